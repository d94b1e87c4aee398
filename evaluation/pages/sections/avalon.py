"""One game of Avalon, told through an onlooker's belief."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pyspiel
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from teamspiel.evaluation.pages.blocks import Section, TextTable
from teamspiel.evaluation.pages.plots import NARROW, panels, two_layouts
from teamspiel.games.avalon import text as text_lib
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import Told
from teamspiel.games.avalon.rules import EVIL, Role, Rules, Seats, seats_in
from teamspiel.games.avalon.table import Proposal

MARKS = "Frames mark the team, and dots those who approved it."
_INK = "#1d232a"


class Believer(Protocol):
    """A policy that keeps an onlooker's belief."""

    def belief(self, state: pyspiel.State) -> np.ndarray:
        """Returns [assignments] the probability of each way in which the roles can be dealt."""
        ...


@dataclasses.dataclass(frozen=True)
class Story:
    """A finished game.

    Attributes:
        evil: [proposals + 1][seats] An onlooker's probability that the seat is evil, at the start
            and after each proposal.
    """

    roles: list[str]
    proposals: list[Proposal]
    evil: list[list[float]]
    ending: str
    _rules: Rules


def tell(finished: pyspiel.State, policy: Believer) -> Story:
    """Follows a finished game with the belief of an onlooker who knows the players' policy."""
    table = table_of(finished)
    is_evil = np.isin(assignments_of(table.rules.cards).roles, list(EVIL))
    state = finished.get_game().new_initial_state()
    evil = [(policy.belief(state) @ is_evil).tolist()]
    for action in finished.history():
        state.apply_action(action)
        if len(table_of(state).history) == len(evil):
            evil.append((policy.belief(state) @ is_evil).tolist())
    ending = text_lib.public_lines(table, perfect_recall=False)[-1]
    return Story(list(map(str, table.roles)), list(table.history), evil, ending, table.rules)


def story_section(story: Story) -> Section:
    """Tells a game that DeepRole played in every seat."""
    rules, seats = story._rules, list(map(str, range(len(story.roles))))
    told = [Told.of(rules, proposal) for proposal in story.proposals]
    sides = ["evil" if Role[role.upper()] in EVIL else "good" for role in story.roles]
    labels = [f"Seat {i}: {role} ({sides[i]})" for i, role in enumerate(story.roles)]
    return Section(
        "One game of Avalon",
        [
            two_layouts(
                "belief",
                "Each number is an onlooker's probability, in percent, that the seat is evil. The"
                " onlooker knows how DeepRole plays, but not the roles. 1.2 is the first mission's"
                f" second proposal. {MARKS} {story.ending}",
                "Who looked evil after each proposal, in one game of DeepRole agents",
                lambda narrow: belief_plot(rules, told, labels, story.evil, narrow=narrow),
            ),
            proposals_table(rules, told, seats)._replace(
                caption="The proposals and votes of the game in the plot", detail=True
            ),
        ],
    )


def place_of(told: Told) -> str:
    """Returns `3.2` for the third mission's second proposal."""
    return f"{told.mission + 1}.{told.number or '?'}"


def result_of(rules: Rules, told: Told) -> str:
    """Says in a word what became of a proposal."""
    if not told.fails:
        return "approved" if 2 * told.tallies[0] > rules.players else "rejected"
    return "failed" if told.fails[0] >= rules.fails_required(told.mission) else "success"


def names_in(seats: Seats, names: Sequence[str]) -> str:
    """Lists the players in a set of seats."""
    return ", ".join(names[seat] for seat in seats_in(seats)) or "nobody"


def role_of(roles: frozenset[Role]) -> str:
    """Names the role, or else the side, of one who has one of some roles. It may be neither."""
    if len(roles) == 1:
        return str(min(roles))
    return "evil" if roles <= EVIL else "" if roles & EVIL else "good"


def chance_in_words(chance: float) -> str:
    """Writes a percentage. Only what is certain becomes 0% or 100%."""
    if 1e-12 < chance < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= chance < 1 - 1e-12 else f"{chance:.0%}"


def proposals_table(rules: Rules, proposals: Sequence[Told], names: Sequence[str]) -> TextTable:
    """Lists the proposals, with their votes and results."""

    def some(seats: Seats, *, more: bool) -> str:
        return ", ".join([*(names[seat] for seat in seats_in(seats)), *"?" * more]) or "nobody"

    def votes(told: Told) -> str:
        if told.number == rules.proposals and not rules.vote_on_last:
            return "no vote"
        if not told.forgotten_votes(rules):
            return some(told.approvals, more=False) if told.rejections else "everybody"
        tally = f" ({told.tallies[0]} in all)" * (len(told.tallies) == 1)
        against = f"; not {names_in(told.rejections, names)}" * bool(told.rejections)
        return some(told.approvals, more=True) + tally + against

    def result(told: Told) -> str:
        fails = told.fails[0] if len(told.fails) == 1 else 0
        return result_of(rules, told) + f" ({fails} fail{'s' * (fails > 1)})" * (fails > 0)

    rows = [
        [
            place_of(told),
            "?" if told.leader is None else names[told.leader],
            some(told.team, more=not told.has_team(rules)),
            votes(told),
            result(told),
        ]
        for told in proposals
    ]
    header = ["Proposal", "Leader", "Team", "Approved by", "Result"]
    return TextTable("The game, by mission and proposal", header, rows, labels=len(header))


def label_steps(ax: Axes, rules: Rules, proposals: Sequence[Told], *more: str) -> None:
    """Puts the start, and each proposal with its result, along the x axis."""
    steps = [*_steps(rules, proposals), *more]
    ax.set_xticks(range(len(steps)), steps, rotation=40, ha="right", rotation_mode="anchor")


def _steps(rules: Rules, proposals: Sequence[Told]) -> list[str]:
    return ["start", *(f"{place_of(p)} {result_of(rules, p)}" for p in proposals)]


def belief_plot(
    rules: Rules,
    proposals: Sequence[Told],
    labels: Sequence[str],
    chances: Sequence[Sequence[float]],
    colours: str = "Oranges",
    *,
    narrow: bool = False,
) -> Figure:
    """Draws [proposals + 1][seats] chances from the start: across, or downwards if `narrow`."""
    wide = min(3.2 + 0.65 * len(chances), 9.8), 1.1 + 0.36 * len(labels)
    figure, (ax,) = panels(size=(NARROW, 1.4 + 0.3 * len(chances)) if narrow else wide)
    grid = np.array(chances) if narrow else np.array(chances).T

    def places(groups: Sequence[Seats]) -> np.ndarray:
        """[cells, 2] Where some seats are drawn, given a group of them for each proposal."""
        cells = [(step, seat) for step, seats in enumerate(groups, 1) for seat in seats_in(seats)]
        return np.reshape(cells, (-1, 2))[:, :: -1 if narrow else 1]

    ax.grid(False)
    ax.imshow(grid, cmap=colours, vmin=0, vmax=1.15, aspect="auto")
    is_crowded = grid.shape[1] >= (8 if narrow else 20)
    # Hundreds of texts take seconds to draw, and as many outlines no time.
    numbers = PathCollection(
        [_outline(f"{100 * chance:.0f}", 7 if is_crowded else 9) for chance in grid.flat],
        offsets=[(x, y) for y, x in np.ndindex(grid.shape)],
        offset_transform=ax.transData,
        transform=Affine2D().scale(1 / 72) + figure.dpi_scale_trans,
        facecolors=["white" if chance > 0.7 else "black" for chance in grid.flat],
        linewidths=0,
    )
    ax.add_collection(numbers, autolim=False)
    frames = [
        Rectangle((x - 0.43, y - 0.42), 0.86, 0.84) for x, y in places([p.team for p in proposals])
    ]
    ax.add_collection(PatchCollection(frames, facecolors="none", edgecolors=_INK, linewidths=1))
    x, y = places([p.approvals for p in proposals]).T
    ax.plot(x + 0.3, y - 0.24, "o", color=_INK, ms=2.5)
    if narrow:
        ax.set_yticks(range(len(chances)), _steps(rules, proposals))
        ax.xaxis.tick_top()
        ax.set_xticks(range(len(labels)), labels, rotation=60, ha="left", rotation_mode="anchor")
    else:
        ax.set_yticks(range(len(labels)), labels)
        label_steps(ax, rules, proposals)
    ax.set(xlim=(-0.5, grid.shape[1] - 0.5), ylim=(grid.shape[0] - 0.5, -0.5))
    return figure


@functools.cache
def _outline(digits: str, points: int) -> Path:
    """Some digits around the origin, in points."""
    text = TextPath((0, 0), digits, size=points)
    corners = np.asarray(text.vertices)[np.asarray(text.codes) != Path.CLOSEPOLY]
    return Path(text.vertices - (corners.min(axis=0) + corners.max(axis=0)) / 2, text.codes)
