"""Reading a game's moves: their likelihood under every assignment.

A seat's proposals and votes depend on the assignment only through its view, so their likelihood is
worked out once for each view, and then gathered. Of a mission only the number of fails is known,
whose probability is a sum over who played them.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from teamspiel.algorithms.deduction_net._deduction import Doubles
from teamspiel.algorithms.deduction_net._network import Network
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.engine import IS_EVIL, Games, Ints
from teamspiel.games.avalon.rules import Phase, Role, Rules, seats_in
from teamspiel.games.avalon.table import Proposal, Table


class Reader(NamedTuple):
    """How seats are taken to play.

    Attributes:
        networks: Each seat plays a whole game as one of these.
        priors: [networks, seats] The chance of each beforehand.
    """

    networks: tuple[Network, ...]
    priors: Doubles


def public_part(table: Table) -> Table:
    return table._replace(roles=(), saboteurs=(), pending=(), target=None)


@functools.cache
def all_views(cards: tuple[Role, ...]) -> tuple[Ints, Ints]:
    """The [views, 3] seat, role and seats seen, and [seats, assignments] indices into them."""
    assignments = assignments_of(cards)
    views = np.array([(seat, *view) for seat, own in enumerate(assignments.views) for view in own])
    firsts = np.searchsorted(views[:, 0], np.arange(len(cards)))
    return views, np.ascontiguousarray((assignments.view_index + firsts).T)


def with_views(step: int, phase: Phase, views: Ints) -> Ints:
    """The decisions of some views at one point of a batch's first game."""
    return np.hstack([np.broadcast_to([0, step, phase.value], views.shape), views])


class Informed(Network):
    """A network that is given the public belief [sets] in place of its own onlooker's."""

    def __init__(self, network: Network, belief: Doubles) -> None:
        self.weights, self._belief = network.weights, belief

    def onlooker(self, games: Games, positions: Ints) -> Doubles:
        return np.tile(self._belief, (len(positions), 1))


def log_likelihoods(reader: Reader, table: Table, seat: int | None, first: int = 0) -> Doubles:
    """[steps + 1 - first, assignments] Of all that was public after so many voted proposals.

    With a seat, its own cards count as known.
    """
    (views, index), voted = all_views(table.rules.cards), table.voted
    totals = np.zeros((len(voted) + 1 - first, index.shape[1]))
    with np.errstate(divide="ignore"):
        by_view = np.log(reader.priors[:, views[:, 0]])
        by_cards, saboteurs = np.zeros(index.shape[1]), iter(table.saboteurs)
        for step, proposal in enumerate(voted, start=1):
            moves = np.array([_moves(each, table.rules, voted[:step]) for each in reader.networks])
            by_view += np.log(moves[:, 0])
            mixed = np.logaddexp.reduce(by_view)
            if proposal.fails is not None:
                fail = (np.exp(by_view - mixed) * moves[:, 1]).sum(axis=0)
                others, fails = proposal.team, proposal.fails
                known = next(saboteurs, 0) if seat is not None else 0
                if seat is not None and others >> seat & 1 and known.bit_count() == fails:
                    others, fails = others & ~(1 << seat), fails - (known >> seat & 1)
                members = [fail[index[member]] for member in seats_in(others)]
                by_cards += np.log(_chance_of_count(members, fails))
            if step >= first:
                totals[step - first] = sum((mixed[own] for own in index), by_cards)
    return totals


@functools.lru_cache(maxsize=128)
def _moves(network: Network, rules: Rules, voted: tuple[Proposal, ...]) -> tuple[Doubles, Doubles]:
    """[views] The chance of what each did openly in the last proposal, and that it would fail."""
    views, step, proposal = all_views(rules.cards)[0], len(voted) - 1, voted[-1]
    games = Games.of_tables([Table(rules, history=voted)])
    done, fail = np.ones(len(views)), np.zeros(len(views))
    if rules.has_vote(proposal.stage):
        approve = network.agrees(games, with_views(step, Phase.VOTE, views))
        done = np.where(proposal.approvals >> views[:, 0] & 1, approve, 1 - approve)
    leads = views[:, 0] == proposal.leader
    options, chances = network.chooses(games, with_views(step, Phase.PROPOSAL, views[leads]))
    done[leads] *= np.maximum(chances[options == proposal.team], 1e-12)
    if proposal.fails is not None:
        spies = IS_EVIL[views[:, 1]] & (proposal.team >> views[:, 0] & 1 == 1)
        fail[spies] = network.agrees(games, with_views(step, Phase.MISSION, views[spies]))
    return done, fail


def _chance_of_count(chances: Sequence[Doubles], count: int) -> Doubles | float:
    """The probability that exactly so many of some independent events happen."""
    exactly: list[Doubles | float] = [1.0, *[0.0] * count]
    for chance in chances:
        exactly = [
            now * (1 - chance) + fewer * chance
            for now, fewer in zip(exactly, [0.0, *exactly], strict=False)
        ]
    return exactly[count]
