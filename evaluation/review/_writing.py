"""What `teamspiel review` does: it finds the games, reviews one or many, and writes the files."""

import itertools
import json
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from teamspiel.algorithms import agents
from teamspiel.algorithms.runtime.agent import whole
from teamspiel.algorithms.runtime.files import locked
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.workers import open_workers
from teamspiel.evaluation.pages.exports import plain, write_csv
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.review import _accuracy, _collection, _collection_page
from teamspiel.evaluation.review._opinions import opinions_on, opinions_section
from teamspiel.evaluation.review._reviewer import Review
from teamspiel.evaluation.review._reviewers import reviewer_of
from teamspiel.games.avalon.logs import games_among
from teamspiel.games.core.entries import Entry, entries_in
from teamspiel.games.core.files import printable
from teamspiel.games.core.loading import short_string

_FEW_GAMES = 80
_OUTPUTS = ("results.json", "report.html", "beliefs.csv", "games.csv")


def write_review(
    log: str | Path,
    out: str | Path,
    *,
    seat: int | str | None = None,
    agent: str | None = None,
    pick: int | None = None,
    workers: int = 0,
    ray_address: str | None = None,
) -> dict[str, Any]:
    """Prints the review, writes it into `out`, and returns the content of its results.json.

    Args:
        log: A file of one game, a file of many, or a folder of such files. A game is a record
            that `teamspiel play` saved, or a download from avalongame.online.
        out: The folder for report.html, results.json, the plots and any CSV file.
        seat: The number or the name of the player whose view of one game to take. The default is
            an onlooker's view.
        agent: The spec of an agent that says what it would have played. If it keeps beliefs, as
            DeepRole and IDRL do, the review shows its own.
        pick: The number, from 1, of the only game of many to review.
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
    entries = list(games_among(entries_in(log)))
    if not entries:
        raise ValueError(f"{log} has no files of games; check the path")
    if pick is not None:
        entries = [entries[whole("pick", pick, least=1, below=len(entries) + 1) - 1]]
    is_one = pick is not None or (len(entries) == 1 and not log.is_dir())
    if seat is not None and not is_one:
        raise ValueError(f"--seat is for one game, and {log} has {len(entries)}; add --pick=N")
    with locked(out):
        if is_one:
            title, review = entries[0].source, _one(entries[0], seat, agent)
        else:
            title = printable(log.resolve().name)
            review = _many(entries, agent, workers, ray_address)
        for name, rows in review.sheets.items():
            write_csv(out / name, rows)
        publish(out, f"Review: {title}", review.sections, review.results)
        written: dict[str, Any] = json.loads((out / "results.json").read_bytes())
    return written


def _one(entry: Entry, who: int | str | None, spec: str | None) -> Review:
    try:
        reviewer = reviewer_of(entry)
    except ValueError as error:
        raise ValueError(f"{entry.source}: {error}") from error
    played = reviewer.played
    seat = None if who is None else played.seat_of(who)
    if spec and played.record is None:
        raise ValueError("the log does not tell every role and card; leave --agent out")
    agent = agents.load_agent(spec, played.game) if spec else None
    results, sections, sheets = reviewer.review(seat, agent and agent.policy)
    if spec and agent and played.record:
        opinions = opinions_on(played.record, spec, agent, reviewer.shown_seat(seat))
        results["opinions"] = opinions
        sections.append(opinions_section(printable(spec), played.names, opinions))
    for note in played.notes:
        print(note)
    facts: dict[str, Any] = {
        "source": entry.source,
        "game": short_string(played.game),
        "players": played.names,
    }
    facts |= {"finished": played.finished, "notes": played.notes}
    return Review(facts | results, sections, sheets)


def _many(
    entries: Sequence[Entry], spec: str | None, workers: int, ray_address: str | None
) -> Review:
    if workers == 0 and len(entries) < _FEW_GAMES:
        workers = 1  # Starting more would take longer than the games do.
    summaries, skipped, numbers = [], [], []
    with open_workers(workers, ray_address) as pool, progress_bar("Games", len(entries)) as advance:
        tasks = zip(
            entries, itertools.repeat(spec), itertools.repeat(uuid.uuid4().hex), strict=False
        )
        for number, result in enumerate(pool.map(_collection.summarise, tasks), start=1):
            if isinstance(result, _collection.Skipped):
                skipped.append(result)
            else:
                summaries.append(result)
                numbers.append(number)
            advance(1)
    if not summaries:
        source, reason = skipped[0]
        raise ValueError(f"there is no game to review; the first fault is in {source}: {reason}")
    if all(summary.agent_fault for summary in summaries):
        raise ValueError(summaries[0].agent_fault)

    verdicts: list[dict[str, Any]] = [
        plain(s._findings.verdict) if s._findings else {} for s in summaries
    ]
    games = [
        {"number": number} | plain(summary) | verdict
        for number, summary, verdict in zip(numbers, summaries, verdicts, strict=True)
    ]
    accuracy = _accuracy.accuracies([s._findings for s in summaries if s._findings])
    win_rates = _collection.win_rates(summaries)
    agreement = _accuracy.estimate([[s.agreement] for s in summaries if s.agreement is not None])
    results = {"games": games, "skipped": skipped, "accuracy": accuracy, "win_rates": win_rates}
    return Review(
        results | {"agreement": agreement if spec else None},
        [
            _collection_page.games_section(games, skipped, spec and printable(spec), agreement),
            *(_collection_page.accuracy_section(*item) for item in accuracy.items()),
            *([_collection_page.win_rates_section(win_rates)] if win_rates else []),
        ],
        {"games.csv": _collection_page.game_rows(games)},
    )
