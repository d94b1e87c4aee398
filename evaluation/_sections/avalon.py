"""One game of Avalon, told through DeepRole's belief."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyspiel
from matplotlib.figure import Figure

from teamspiel.algorithms.deeprole import DeepRolePolicy
from teamspiel.evaluation._page import Plot, Section, Table
from teamspiel.evaluation._plots import panels
from teamspiel.games.avalon import _text
from teamspiel.games.avalon._assignments import assignments_of
from teamspiel.games.avalon._game import table_of
from teamspiel.games.avalon._rules import EVIL, Role, seat_list, seats_in
from teamspiel.games.avalon._table import Proposal


class Story(NamedTuple):
    """A finished game.

    Attributes:
        evil: [proposals + 1][seats] An onlooker's probability that the seat is evil, at the start
            and after each proposal.
    """

    roles: list[str]
    proposals: list[Proposal]
    evil: list[list[float]]
    ending: str


def tell(finished: pyspiel.State, policy: DeepRolePolicy) -> Story:
    table = table_of(finished)
    is_evil = np.isin(assignments_of(table.rules.cards).roles, list(EVIL))
    state = finished.get_game().new_initial_state()
    evil = [(policy.belief(state) @ is_evil).tolist()]
    for action in finished.history():
        state.apply_action(action)
        if len(table_of(state).history) == len(evil):
            evil.append((policy.belief(state) @ is_evil).tolist())
    ending = _text.public_lines(table, perfect_recall=False)[-1]
    return Story(list(map(str, table.roles)), list(table.history), evil, ending)


def story_section(story: Story) -> Section:
    rows = [
        [
            str(i),
            str(p.stage.mission + 1),
            str(p.leader),
            seat_list(p.team),
            seat_list(p.approvals),
            _result(p),
        ]
        for i, p in enumerate(story.proposals, start=1)
    ]
    return Section(
        "Avalon: who is on my side?",
        [
            "Two of five players are secretly evil. Players take turns proposing a team, everybody"
            " votes on it, and an approved team goes on a mission, which its evil members may"
            " secretly fail. Evil wins with three failed missions. Good wins with three successes,"
            " unless evil then guesses who Merlin is: the one good player who knew them all along.",
            "DeepRole keeps a probability for every way the roles could have been dealt, and before"
            " each proposal it solves the game from there. Here five DeepRole agents play, and the"
            f" plot shows what an onlooker can infer. {story.ending}",
            Plot(
                "belief",
                "The probability that each seat is evil, in percent, after each proposal. Frames"
                " mark the team. The true roles, on the left, are hidden from the onlooker.",
                _belief_plot(story.roles, story.proposals, np.array(story.evil).T),
            ),
            Table(
                "The game, proposal by proposal",
                ["Proposal", "Mission", "Leader", "Team", "Approved by", "Result"],
                rows,
                labels=6,
                detail=True,
            ),
        ],
    )


def _result(proposal: Proposal) -> str:
    return "rejected" if proposal.fails is None else "failed" if proposal.fails else "success"


def _belief_plot(roles: Sequence[str], proposals: Sequence[Proposal], evil: np.ndarray) -> Figure:
    figure, (ax,) = panels(size=(9.5, 3.2))
    ax.grid(False)
    ax.imshow(evil, cmap="Oranges", vmin=0, vmax=1.15, aspect="auto")
    for (seat, step), chance in np.ndenumerate(evil):
        shade = "white" if chance > 0.7 else "black"
        ax.text(
            step, seat, f"{100 * chance:.0f}", ha="center", va="center", color=shade, fontsize=9
        )
    for step, proposal in enumerate(proposals, start=1):
        for seat in seats_in(proposal.team):
            ax.bar(step, 0.84, 0.86, seat - 0.42, fill=False, edgecolor="#1d232a", linewidth=1)
    sides = ["evil" if Role[role.upper()] in EVIL else "good" for role in roles]
    ax.set_yticks(range(len(roles)), [f"Seat {i}: {r} ({sides[i]})" for i, r in enumerate(roles)])
    ax.set_xticks(
        range(evil.shape[1]), ["start", *map(_result, proposals)], rotation=40, ha="right"
    )
    ax.set(xlim=(-0.5, evil.shape[1] - 0.5), ylim=(len(roles) - 0.5, -0.5))
    return figure
