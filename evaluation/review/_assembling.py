"""Putting together the results, the page and the sheets of one game's review, or of many games'."""

import json
from collections.abc import Sequence
from typing import Any

from teamspiel.algorithms import agents
from teamspiel.evaluation.pages.blocks import Section
from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.pages.sections.transcript import transcript_review
from teamspiel.evaluation.pages.text import code
from teamspiel.evaluation.review import _accuracy, _collection, _collection_page
from teamspiel.evaluation.review._collection import Skipped, Summary, Task
from teamspiel.evaluation.review._opinions import opinions_on, opinions_section
from teamspiel.evaluation.review._people import careers, careers_section
from teamspiel.evaluation.review._reviewer import Asked, Review
from teamspiel.evaluation.review._reviewers import reviewer_of
from teamspiel.games.core.entries import Entry
from teamspiel.games.core.files import printable
from teamspiel.games.core.loading import short_string

_UNTOLD = "the log does not tell every role, vote and card"


def review_one(entry: Entry, who: int | str | None, spec: str | None, seed: int) -> Review:
    try:
        reviewer = reviewer_of(entry)
    except ValueError as error:
        raise ValueError(f"{entry.source}: {error}") from error
    played = reviewer.played
    seat = None if who is None else played.seat_of(who)
    agent = agents.load_agent(spec, played.game) if spec else None
    asked = Asked(seed, spec, agent and agent.policy)
    if agent and played.record is None and not reviewer.can_use(asked.policy):
        raise ValueError(f"{_UNTOLD}, which the agent needs; leave --agent out")
    results, sections, sheets = reviewer.review(seat, asked)
    if spec and agent and played.record:
        opinions = opinions_on(played.record, spec, agent, reviewer.shown_seat(seat))
        results["opinions"] = opinions
        sections.append(opinions_section(printable(spec), played.names, opinions))
    elif spec:
        title = f"What {code(printable(spec))} would have played"
        sections.append(Section(title, [f"It cannot say, since {_UNTOLD}."]))
    if played.kept and played.record:
        told, section = transcript_review(played.kept, played.record, seat)
        results, sections = results | told, [*sections, section]
    facts: dict[str, Any] = {"source": entry.source, "game": short_string(played.game)}
    facts |= {"players": played.names, "finished": played.finished, "notes": played.notes}
    return Review(facts | {"seed": seed} | results, sections, sheets)


def review_many(tasks: Sequence[Task], results: Sequence[Summary | Skipped]) -> Review:
    numbered, sources = dict[int, Summary](), dict[str, str]()
    skipped, copies = list[Skipped](), list[Skipped]()
    for number, (task, result) in enumerate(zip(tasks, results, strict=True), start=1):
        if isinstance(result, Skipped):
            skipped.append(result)
        elif (key := _identity(task.entry, result)) in sources:
            copies.append(Skipped(result.source, f"it is the same game as {sources[key]}"))
        else:
            numbered[number] = result
            sources |= {key: result.source} if key else {}
    if not (summaries := list(numbered.values())):
        source, reason = skipped[0]
        raise ValueError(f"there is no game to review; the first fault is in {source}: {reason}")
    if all(summary.agent_fault for summary in summaries):
        raise ValueError(summaries[0].agent_fault)

    games = [
        {"number": number} | plain(s) | (plain(s._findings.verdict) if s._findings else {})
        for number, s in numbered.items()
    ]
    accuracy = _accuracy.accuracies([s._findings for s in summaries if s._findings])
    win_rates, players, spec = _collection.win_rates(summaries), careers(summaries), tasks[0].spec
    agreement = _accuracy.estimate([[s.agreement] for s in summaries if s.agreement is not None])
    return Review(
        {"games": games, "skipped": skipped + copies, "accuracy": accuracy, "win_rates": win_rates}
        | {"people": players, "agreement": agreement if spec else None, "seed": tasks[0].seed},
        [
            _collection_page.games_section(
                games, skipped, copies, spec and printable(spec), agreement
            ),
            *([careers_section(players)] if players else []),
            *(_collection_page.accuracy_section(*item) for item in accuracy.items()),
            *([_collection_page.win_rates_section(win_rates)] if win_rates else []),
        ],
        {"games.csv": _collection_page.game_rows(games)},
    )


def _identity(entry: Entry, summary: Summary) -> str:
    """What tells a game that its site gave an id, since a folder may hold it in two files."""
    given = entry.fields.get("game_id") or entry.fields.get("_id")
    seen = summary._findings and summary._findings.verdict.evil
    return json.dumps([given, summary.players, summary.returns, seen]) if given else ""
