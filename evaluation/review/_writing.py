"""What `teamspiel review` does: it finds the games, reviews one or many, and writes the files."""

import json
import re
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyspiel

from teamspiel.algorithms.runtime.agent import whole
from teamspiel.algorithms.runtime.files import locked
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.workers import open_workers
from teamspiel.evaluation.pages.exports import write_csv
from teamspiel.evaluation.pages.publishing import lone_page, publish
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.records.transcripts import is_kept_game, journal_entries
from teamspiel.evaluation.review._assembling import review_many, review_one
from teamspiel.evaluation.review._collection import Task, summarise
from teamspiel.games.avalon.logs import games_among, is_record
from teamspiel.games.core.entries import Entry, entries_in, entries_of
from teamspiel.games.core.files import MOST_BYTES, printable
from teamspiel.games.core.loading import short_string

_FEW_GAMES = 80
_MOST_ON_A_PAGE = 200
_OUTPUTS = ("results.json", "report.html", "beliefs.csv", "games.csv")
_HARMLESS = re.compile(r"(python_avalon|python_red10|hanabi)(\([\w=,. -]*\))?")


def write_review(
    log: str | Path,
    out: str | Path,
    *,
    seat: int | str | None = None,
    agent: str | None = None,
    pick: int | None = None,
    seed: int = 0,
    game: pyspiel.Game | None = None,
    workers: int = 0,
    ray_address: str | None = None,
) -> dict[str, Any]:
    """Prints the review, writes it into `out`, and returns the content of its results.json.

    Args:
        log: A file of one game, a file of many, a folder of such files, or a tournament's
            folder. A game is a record that `teamspiel play` saved, or a game of Avalon that was
            typed in or that another site saved.
        out: The folder for report.html, results.json, the plots and any CSV file.
        seat: The number or the name of the player whose view of one game to take. The default is
            an onlooker's view.
        agent: The spec of an agent that says what it would have played. A run of `human_model`
            also replaces the shipped model of people, and DeepRole or IDRL gives the beliefs.
        pick: The number, from 1, of the only game of many to review.
        seed: Starts the playouts that give the chances of winning and the costs of moves.
        game: Your own game, from `load_game`, if the records are of one. Workers then import its
            code too.
        workers: How many processes review many games. With 0 there is one for each core.
        ray_address: The HOST:PORT of a running Ray cluster, to review many games there.

    Example:
        >>> import json, tempfile
        >>> from pathlib import Path
        >>> players = [{"name": "Ann", "agent": None}, {"name": "Bo", "agent": None}]
        >>> record = {"format_version": 1, "game": "kuhn_poker", "seed": 0, "players": players}
        >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
        ...     log = Path(folder, "game.json")
        ...     _ = log.write_text(json.dumps(record | {"actions": [2, 0, 1, 1]}))
        ...     results = write_review(log, Path(folder, "review"))
        The result...
        >>> results["returns"]
        [2.0, -2.0]
    """
    log, out = Path(log).expanduser(), Path(out).expanduser()
    if log.resolve() in [(out / name).resolve() for name in _OUTPUTS]:
        raise ValueError(f"the review would overwrite {log}; give another --out")
    entries = journal_entries(log) or list(games_among(entries_in(log)))
    if not entries:
        raise ValueError(f"{log} has no files of games; check the path")
    entries, is_one = _picked(entries, str(log), pick, seat, is_folder=log.is_dir())
    with locked(out):
        if is_one:
            title, review = entries[0].source, review_one(entries[0], seat, agent, seed)
        else:
            own_game, run = short_string(game) if game else "", uuid.uuid4().hex
            tasks = [Task(entry, agent, seed, run, own_game) for entry in entries]
            if workers == 0 and len(tasks) < _FEW_GAMES:
                workers = 1  # Starting more would take longer than the games do.
            results = []
            with (
                open_workers(workers, ray_address) as pool,
                progress_bar("Games", len(tasks)) as advance,
            ):
                for result in pool.map(summarise, tasks):
                    results.append(result)
                    advance(1)
            title, review = printable(log.resolve().name), review_many(tasks, results)
        for name, rows in review.sheets.items():
            write_csv(out / name, rows)
        publish(out, f"Review: {title}", review.sections, review.results)
        written: dict[str, Any] = json.loads((out / "results.json").read_bytes())
    return written


def review_page(
    log: str | bytes | Record,
    *,
    name: str = "game",
    seat: int | str | None = None,
    pick: int | None = None,
    seed: int = 0,
) -> str:
    """Returns the review as one HTML page that needs no other file. It prints and writes nothing.

    It may be given a stranger's upload. It loads no agent that a record names, and of records in a
    text or in bytes it takes only those of Avalon, Red-10 and Hanabi, which open no file.

    Args:
        log: The content of a file of up to 200 games, in any format that `write_review` reads, or
            a record.
        name: What the page and any error call the log.
        seat: The number or the name of the player whose view of one game to take.
        pick: The number, from 1, of the only game of many to review.
        seed: Starts the playouts.

    Example:
        >>> review_page("players: Ana, Bo, Cy, Di, Ed\\nAna: Ana, Bo, Cy / success")
        Traceback (most recent call last):
        ValueError: game: line 2: the team has 3 members, and needs 2
    """
    name = printable(name)
    if isinstance(log, Record):
        entries: Sequence[Entry] = [Entry(name, log.to_json())]
    else:
        content = log.encode(errors="replace") if isinstance(log, str) else log
        if len(content) > MOST_BYTES:
            raise ValueError(f"{name} is over the limit of {MOST_BYTES // 10**6} MB; cut it down")
        entries = list(map(_harmless, games_among(entries_of(content, name, name))))
    entries, is_one = _picked(entries, name, pick, seat, is_folder=False)
    if is_one:
        name, review = entries[0].source, review_one(entries[0], seat, None, seed)
    elif len(entries) > _MOST_ON_A_PAGE:
        raise ValueError(
            f"{name} has {len(entries):,} games, and this page takes {_MOST_ON_A_PAGE}; give it to"
            " `teamspiel review`"
        )
    else:
        tasks = [Task(entry, None, seed, "", "") for entry in entries]
        review = review_many(tasks, list(map(summarise, tasks)))
    return lone_page(f"Review: {name}", review.sections, review.results)


def _harmless(entry: Entry) -> Entry:
    """Loading another game's string, or a record's files, could open a path."""
    fields = entry.fields
    if (is_record(fields) or is_kept_game(fields)) and (
        fields.get("files") or not _HARMLESS.fullmatch(str(fields.get("game")))
    ):
        fault = "this page reviews Avalon, Red-10 and Hanabi; give the record to `teamspiel review`"
        return Entry(entry.source, {}, fault)
    return entry


def _picked(
    entries: Sequence[Entry], name: str, pick: int | None, seat: object, *, is_folder: bool
) -> tuple[Sequence[Entry], bool]:
    """The games to review, and whether they are one that gets its own page."""
    if pick is not None:
        return [entries[whole("pick", pick, least=1, below=len(entries) + 1) - 1]], True
    is_one = len(entries) == 1 and not is_folder
    if seat is not None and not is_one:
        raise ValueError(f"--seat is for one game, and {name} has {len(entries)}; add --pick=N")
    return entries, is_one
