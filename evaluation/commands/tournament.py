"""What `teamspiel tournament` does."""

import itertools
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import pyspiel

from teamspiel.algorithms.runtime.faults import FaultPolicy
from teamspiel.evaluation import tournament
from teamspiel.evaluation.arena.matches import Arena, check_agents, open_arena, spec_list
from teamspiel.evaluation.arena.playing import AgentError, play_alone
from teamspiel.evaluation.pages.blocks import Part
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.pages.sections.conduct import conduct_sections
from teamspiel.evaluation.pages.sections.tournament import (
    headlines,
    last_player_section,
    lineup_section,
)
from teamspiel.evaluation.records.transcripts import kept_game
from teamspiel.games.core.files import printable
from teamspiel.games.core.loading import short_string

__all__ = ["print_replay", "write_tournament"]


class _OwnMeasures(Protocol):
    """What a game adds to a tournament. A module with these functions will do."""

    def duels(self, arena: Arena, pairs: Sequence[tuple[str, str]], games: int) -> Part: ...
    def more_parts(self, arena: Arena, specs: Sequence[str], games: int) -> Iterator[Part]: ...


# Each is imported for its own game alone, since Red-10's needs torch.
_OWN_MEASURES = {"python_red10": f"{__package__}._red10"}


def write_tournament(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    out: str | Path,
    *,
    games: int | Sequence[int] = 200,
    beside: str | Path | None = None,
    companions: Sequence[int] | None = None,
    against: Sequence[str | Path] = (),
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> None:
    """Plays a tournament, prints its tables, and writes results.json, the plots and report.html.

    By default the agents are a line-up, as for `teamspiel.evaluation.tournament.play_lineup`. In
    Red-10, two agents play for the first one's normalised win rate.

    Args:
        beside: An agent to compare each of `agents` with as the last player. `companions` and a
            list for `games` go with it, as for `teamspiel.evaluation.tournament.last_player`.
        against: In Red-10, the opponents against which each of `agents` gets a normalised win rate.
    """
    specs, rivals = spec_list(agents), spec_list(against)
    if not beside and (companions is not None or isinstance(games, Sequence)):
        raise ValueError("--companions, or a list for --games, goes with --beside")
    if beside and rivals:
        raise ValueError("--against and --beside are two kinds of tournament; give one")
    first = games[0] if isinstance(games, Sequence) else games
    with open_arena(
        game,
        seed=seed,
        workers=workers,
        ray_address=ray_address,
        out=out,
        faults=faults,
        concurrency=concurrency,
    ) as arena:
        own, name = _own_measures(game), short_string(game)
        scores: list[tournament.Score] = []
        if beside:
            compared = tournament.last_player_in(arena, specs, str(beside), games, companions)
            parts: list[Part] = [
                ("comparisons", compared, last_player_section(compared, game.num_players()))
            ]
        elif own and (rivals or len(specs) == 2):
            check_agents(game, list(dict.fromkeys(specs + rivals)))
            pairs = list(itertools.product(specs, rivals)) or [(specs[0], specs[1])]
            parts = [own.duels(arena, pairs, first)]
        elif rivals:
            raise ValueError(
                f"the normalised win rate is for {' and '.join(_OWN_MEASURES)}, not {name}; give an"
                " agent for each seat"
            )
        else:
            scores = tournament.play_lineup_in(arena, specs, first)
            parts = [("scores", scores, lineup_section(scores, first))]
        conduct = arena.conduct()
        sections = [parts[0][2], *conduct_sections(conduct, *headlines(scores))]
        if own:
            parts += own.more_parts(arena, specs + rivals + [str(beside)] * bool(beside), first)
        results: dict[str, object] = {"game": name, "agents": specs, "games": games, "seed": seed}
        results |= {key: result for key, result, _ in parts} | {"conduct": conduct}
        sections += [section for *_, section in parts[1:]]
        publish(Path(out), f"Tournament: {name}", sections, results)


def _own_measures(game: pyspiel.Game) -> _OwnMeasures | None:
    module = _OWN_MEASURES.get(game.get_type().short_name)
    return pkgutil.resolve_name(module) if module else None


def print_replay(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    seed: int,
    *,
    out: str | Path | None = None,
    faults: FaultPolicy | None = None,
) -> None:
    """Prints the one game of a tournament that a seed names.

    If an agent fails in it, this prints the game so far with the agent's traceback, and raises.

    Args:
        out: The tournament's folder. A game that is kept there is read, and no agent is loaded.
            Any other game is played.
    """
    lineup = tournament.full_lineup(game, spec_list(agents))
    if out is not None and (kept := kept_game(Path(out), game, lineup, seed)):
        seats = printable(",".join(kept.key.agents))
        print(f"This game of {seats} is kept in {out}; --afresh plays it again.", file=sys.stderr)
        state, returns = kept.replay(game)[0], kept.outcome.returns
    else:
        check_agents(game, list(dict.fromkeys(lineup)))
        try:
            state, (returns, *_), _ = play_alone(game, lineup, seed, faults)
        except AgentError as error:
            lines = "".join(traceback.format_exception(error.__cause__)).split("\n")
            print(error.state, "\n".join(map(printable, lines)), sep="\n\n")
            raise ValueError(error.fault) from error
    ending = "" if state.is_terminal() else "The game was forfeited here.\n"
    print(f"{state}\n{ending}Returns: {list(returns)}")
