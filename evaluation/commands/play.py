"""What `teamspiel play` does."""

import secrets
from collections.abc import Sequence
from pathlib import Path

import pyspiel

from teamspiel.algorithms.agents import default_agent, default_game
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.records.record_file import RecordFile
from teamspiel.evaluation.table import seating
from teamspiel.evaluation.table.match import Match
from teamspiel.evaluation.table.terminal.session import Session, say
from teamspiel.games.core.loading import check_game, identity, load_game

__all__ = ["play_in_terminal"]

_DEFAULT_OUT = "out/play"


def play_in_terminal(
    game: pyspiel.Game | None = None,
    agents: Sequence[str] = (),
    out: str | Path | None = None,
    *,
    seat: int | None = None,
    name: str | None = None,
    adviser: str | None = None,
    seed: int | None = None,
    resume: str | Path | None = None,
) -> Path:
    """Seats one person among agents until the game ends or they leave, and returns its file.

    It prints to standard output, reads moves from standard input, and saves every move.

    Args:
        game: Any sequential game. The default is the one that the agents play, or else Avalon.
        agents: One spec for all the other seats, or one for each in seat order. The default is
            the best shipped agent, or the agents of the resumed record.
        out: The folder in which the record becomes the next free game-N.json, or a new file whose
            name ends in .json. The default is out/play.
        seat: The person's seat. The default is 0.
        name: The person's name in the record.
        adviser: The spec of the agent that gives hints. The default is the first of the agents.
        seed: It decides the deal and the agents' choices. By default every game gets a new one.
        resume: The record of a game to go on with. The game, the seat, the name, the seed and
            `out` must then be the record's own, or be left out.
    """
    if game is not None:
        check_game(game)
    specs, file = [agents] if isinstance(agents, str) else list(map(str, agents)), None
    if resume:
        file, record = RecordFile.open(Path(resume).expanduser())
        _check_same_game(record, Path(resume), game, seat, seed, name, out)
        record = seating.with_agents(record, specs)
    else:
        game = load_game(default_game(specs)) if game is None else game
        specs = specs or [_best_agent(game)]
        seed = secrets.randbits(31) if seed is None else seed
        record = seating.new_record(game, specs, {seat or 0: name or ""}, seed)
    match = Match(record, next(filter(None, [adviser, *record.specs, *specs, "random"])))
    file = file or RecordFile.create(Path(_DEFAULT_OUT if out is None else out).expanduser())
    Session(match, file).run()
    return file.path


def _best_agent(game: pyspiel.Game) -> str:
    spec, reason = default_agent(game)
    say(f"You play with {spec}, " + (f"since {reason}" if reason else "the default for this game."))
    return spec


def _check_same_game(
    record: Record,
    path: Path,
    game: pyspiel.Game | None,
    seat: int | None,
    seed: int | None,
    name: str | None,
    out: str | Path | None,
) -> None:
    if len(record.people) != 1:
        raise ValueError(
            f"the record has {len(record.people)} people; only a game of one can be resumed"
        )
    (person,) = record.people
    same = {
        "game": game is None or identity(game) == identity(record.game),
        "seat": seat in (None, person),
        "seed": seed in (None, record.seed),
        "name": name in (None, record.players[person].name),
        "out": out is None or Path(out) in (path, path.parent),
    }
    for flag, is_same in same.items():
        if not is_same:
            raise ValueError(f"{path} has another {flag}; leave --{flag} out")
