"""The page on one game of Avalon."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from teamspiel.algorithms.deeprole.agent import PEOPLES_NOISE
from teamspiel.evaluation.pages.blocks import Block, Finding, Plot, Section, TextTable
from teamspiel.evaluation.pages.plots import (
    NARROW,
    colour,
    legend_below,
    panels,
    seat_label,
    two_layouts,
)
from teamspiel.evaluation.pages.sections import avalon as story
from teamspiel.evaluation.review._costs_page import costs_section
from teamspiel.evaluation.review._judging import DEEPROLE, HUMAN_MODEL, Course, Verdict
from teamspiel.evaluation.review._reading import AGENTS_NOISE
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import Phase, Role, seats_in
from teamspiel.games.avalon.text import action_string

BELIEFS_BY = {
    HUMAN_MODEL: "The beliefs come from a model of how people play. They weigh every deal of the"
    " roles by how well it explains the teams, the votes and the fails, and hear none of the talk.",
    DEEPROLE: "The beliefs are DeepRole's. It solves each proposal, and weighs every deal of the"
    " roles by how well that explains the proposal, the votes and the fails. It takes"
    f" {PEOPLES_NOISE:.0%} of a person's moves to be random, and hears none of the talk.",
}
_AGENTS = (
    "Agents played some of the seats. They are read as people who make"
    f" {AGENTS_NOISE:.0%} of their moves at random, so the figures here are rough."
)
_GAPS = (
    "A question mark stands for what the log does not tell. The figures sum over the ways in which"
    " it may have gone."
)
_WITHOUT_MERLIN = (
    "Without Merlin, DeepRole's values favour good: its evil players give themselves away. Good's"
    " chances here are too high."
)


def sections(log: Log, secret: bool, verdict: Verdict, course: Course) -> list[Section]:
    viewer = "an onlooker" if course.seat is None else log.names[course.seat]
    game = story.proposals_table(log.table.rules, log.told, log.names)
    notes = [*log.notes, *[_AGENTS] * (any(log.agents) and verdict.method == HUMAN_MODEL)]
    winner, *ending = _ending(log, secret)
    return [
        Section(
            "What happened",
            [*[_GAPS] * (not log.is_whole), game],
            Finding(winner, [" ".join(ending), *notes]),
        ),
        _suspects(log, secret, verdict, course, viewer),
        _chances(log, verdict, course, viewer),
        costs_section(log, secret, course),
    ]


def in_words(log: Log, course: Course) -> dict[str, Any]:
    """The proposals and the costly moves for results.json, without masks and action ids."""
    rules = log.table.rules
    proposals = [
        {
            "mission": told.mission + 1,
            "proposal": told.number,
            "leader": told.leader,
            "team": seats_in(told.team),
            "approvals": seats_in(told.approvals),
            "forgotten_votes": seats_in(told.forgotten_votes(rules)),
            "fails": told.fails[0] if len(told.fails) == 1 else None,
            "result": story.result_of(rules, told),
        }
        for told in log.told
    ]
    moves = [
        {key: proposals[move.step][key] for key in ("mission", "proposal")}
        | {"seat": move.seat, "move": action_string(move.action), "chance": move.chance}
        | {"best_move": action_string(move.best_action), "best_chance": move.best_chance}
        | {"cost": move.best_chance - move.chance, "low": move.low, "high": move.high}
        for move in course.costly_moves
    ]
    return {"proposals": proposals, "costly_moves": moves}


def belief_rows(names: Sequence[str], course: Course) -> Iterator[Sequence[object]]:
    yield "step", "seat", "player", "evil", "merlin"
    for step, rows in enumerate(zip(course.evil_by_step, course.merlin_by_step, strict=True)):
        for seat, (name, evil, merlin) in enumerate(zip(names, *rows, strict=True)):
            yield step, seat, name, round(evil, 6), round(merlin, 6)


def _ending(log: Log, secret: bool) -> list[str]:
    """Who won, and then how."""
    table, stage = log.table, log.table.stage
    score = f"{stage.successes} of the missions succeeded and {stage.failures} failed."
    if table.phase is Phase.ASSASSINATION and not secret:
        return ["Good won the missions.", score, "The log does not tell how the shot went."]
    if not table.is_over():
        hidden = ["Its roles stay hidden here, since it can be resumed."] * secret
        return ["The game is unfinished.", "It is reviewed as far as it goes.", score, *hidden]
    is_good = table.phase is Phase.GOOD_WON
    lines = ["Good won." if is_good else "Evil won.", score]
    if table.target is not None:
        shooters = [
            n for n, may in zip(log.names, log.roles, strict=True) if may == {table.rules.shooter}
        ]
        named = f"{[*shooters, 'the assassin'][0]} named {log.names[table.target]} as Merlin"
        return [*lines, f"Then {named}, {'wrongly' if is_good else 'rightly'}."]
    if table.rules.phase_at(stage) is Phase.ASSASSINATION:
        return [*lines, "Merlin survived." if is_good else "Then the assassin's shot hit."]
    return lines + [f"Then {stage.rejections} teams in a row were rejected."] * (
        stage.rejections > 0
    )


def _suspects(log: Log, secret: bool, verdict: Verdict, course: Course, viewer: str) -> Section:
    rules, names = log.table.rules, log.names
    roles = [""] * len(names) if secret else list(map(story.role_of, log.roles))
    columns = {"Looked evil": course.evil_by_step[-1]}
    if has_merlin := Role.MERLIN in rules.cards:
        columns["Looked like Merlin"] = course.merlin_by_step[-1]
    if course.merlin_to_the_spies and course.seat is None:
        columns["Merlin, to the assassin"] = course.merlin_to_the_spies
    rows = [
        [name + f" ({roles[seat]})" * bool(roles[seat])]
        + [story.chance_in_words(column[seat]) for column in columns.values()]
        for seat, name in enumerate(names)
    ]
    labels = [
        seat_label(seat, name) + (f" ({roles[seat]})" if roles[seat] else "")
        for seat, name in enumerate(names)
    ]

    def plot(name: str, title: str, what: str, chances: list[list[float]], colours: str) -> Plot:
        return two_layouts(
            name,
            f"The probability that each player is {what}, in percent, as {viewer} could judge it"
            f" after each proposal. {story.MARKS}",
            title,
            lambda narrow: story.belief_plot(
                rules, log.told, labels, chances, colours, narrow=narrow
            ),
        )

    blocks: list[Block] = [
        BELIEFS_BY[verdict.method],
        TextTable(f"As {viewer} saw it last", ["Player", *columns], rows),
        plot("evil", "Who looked evil", "evil", course.evil_by_step, "Oranges"),
    ]
    if has_merlin:
        blocks.append(
            plot("merlin", "Who looked like Merlin", "Merlin", course.merlin_by_step, "Blues")
        )
    title = "Who looked evil" + ", and who like Merlin" * has_merlin
    return Section(title, blocks, _most_suspect(log, roles, course, viewer))


def _most_suspect(log: Log, roles: Sequence[str], course: Course, viewer: str) -> Finding | None:
    if not log.told:
        return None
    evil = course.evil_by_step[-1]
    seats = sorted(range(len(evil)), key=lambda seat: -evil[seat])[: log.table.rules.evil]
    each = [
        f"{log.names[s]} {story.chance_in_words(evil[s])}" + (f" ({roles[s]})" if roles[s] else "")
        for s in seats
    ]
    evidence = [f"As {viewer} saw it last: {', '.join(each)}."]
    if any(roles) and log.spies and (unseen := [s for s in seats_in(log.spies) if s not in seats]):
        hidden = (f"{log.names[s]} {story.chance_in_words(evil[s])}" for s in unseen)
        evidence.append(f"Evil, but less suspected: {', '.join(hidden)}.")
    *others, last = (log.names[seat] for seat in seats)
    return Finding(f"{', '.join(others)}{' and ' * bool(others)}{last} looked most evil.", evidence)


def _chances(log: Log, verdict: Verdict, course: Course, viewer: str) -> Section:
    is_solved = verdict.method == DEEPROLE
    caption = (
        "Good's chance of winning after each proposal, if everybody plays"
        f" {'like DeepRole' if is_solved else 'as people usually do'} from there on. The view is"
        f" that of {viewer}."
    )
    plot = two_layouts(
        "chances",
        caption,
        "Good's chance of winning",
        lambda narrow: _chances_plot(log, course, narrow),
    )
    limit = [_WITHOUT_MERLIN] * (is_solved and Role.MERLIN not in log.table.rules.cards)
    return Section("The chance of winning", [*limit, plot])


def _chances_plot(log: Log, course: Course, narrow: bool) -> Figure:
    figure, (ax,) = panels(size=(NARROW if narrow else 9.5, 3.4))
    table = log.table
    had_shot = table.is_over() and table.rules.phase_at(table.stage) is Phase.ASSASSINATION
    shot = [float(table.phase is Phase.GOOD_WON)] * had_shot
    view = "An onlooker's view"
    if course.seat is not None:
        view = f"The view of {seat_label(course.seat, log.names[course.seat])}"
    curves = {view: course.good_wins, "Knowing the roles": course.good_wins_given_roles}
    for i, (label, chances) in enumerate(curves.items()):
        if chances is not None:
            style = "o--" if i else "o-"
            ax.plot(100 * np.array(chances + shot), style, color=colour(i), label=label, ms=4)
    story.label_steps(ax, table.rules, log.told, *["assassination"] * had_shot)
    ax.set(ylim=(-3, 103), ylabel="Good wins, %")
    for step in ax.get_xticklabels() if narrow else ():
        step.set(rotation=90, va="center", fontsize="small")
    legend_below(figure)
    return figure
