"""Every way to deal a role set, and which of them a player cannot rule out."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from teamspiel.games.avalon.rules import EVIL, SEES, Phase, Role, Seats, View, mask_of, seats_in
from teamspiel.games.avalon.table import APPROVE, FAIL, REJECT, SUCCEED, Table

Indices = NDArray[np.int64]


class Assignments:
    """The assignments of a role set to the seats, and each seat's views of them.

    Assignments are ordered by the seats of their roles, taken in the order of `Role` with the
    servants left out. For Merlin, assassin and minion that is `permutations(range(5), 3)`. A seat's
    views are ordered by role, then by the seats seen.

    Attributes:
        roles: [assignments, seats] Each seat's role.
        evil: [assignments] The mask of the evil seats.
        views: [seats][views] What a seat can learn from the deal.
        view_index: [assignments, seats] Which of its views each seat has.
    """

    def __init__(self, cards: tuple[Role, ...]) -> None:
        players = len(cards)
        placed = [role for role in cards if role is not Role.SERVANT]
        seatings = _seatings(placed, players)
        self.roles = np.zeros((len(seatings), players), np.int64)
        np.put_along_axis(self.roles, seatings, np.array(placed), axis=1)
        bits = np.zeros((len(Role), len(seatings)), np.int64)
        for role, seats in zip(placed, seatings.T, strict=True):
            bits[role] |= 1 << seats
        self.evil = np.asarray(bits[list(EVIL)].sum(axis=0))
        self._is_evil = self.evil[:, None] >> np.arange(players) & 1 == 1
        self.views: list[list[View]] = []
        self.view_index = np.zeros_like(self.roles)
        shown = np.array([bits[list(SEES[role])].sum(axis=0) for role in Role])
        for seat, own in enumerate(self.roles.T):
            codes = own << players | shown[own, np.arange(len(self))] & ~(1 << seat)
            present = np.flatnonzero(np.bincount(codes)).tolist()
            views = [View(Role(code >> players), code % (1 << players)) for code in present]
            views.sort(key=lambda view: (view.role, seats_in(view.seen)))
            index = np.zeros(len(Role) << players, np.int64)
            index[[view.role << players | view.seen for view in views]] = range(len(views))
            self.views.append(views)
            self.view_index[:, seat] = index[codes]

    def __len__(self) -> int:
        return len(self.roles)

    def payoff(self, evil_payoff: float) -> NDArray[np.float64]:
        """[assignments, seats] What each seat gets if good wins."""
        return np.where(self._is_evil, -evil_payoff, 1.0)

    def evil_among(self, team: Seats) -> Indices:
        """[assignments] How many of a team are evil."""
        return np.asarray(np.bitwise_count(self.evil & team), np.int64)

    @functools.lru_cache(maxsize=256)  # noqa: B019 (instances live as long as the process)
    def _with_view(self, seat: int, view: View) -> Indices:
        return np.flatnonzero(self.view_index[:, seat] == self.views[seat].index(view))

    def possible(self, table: Table, seat: int) -> Indices:
        """The assignments that agree with all that a seat has seen."""
        view = table.view(seat)
        if view is None:
            own = table.roles[seat : seat + 1] or table.rules.cards
            return np.flatnonzero(np.isin(self.roles[:, seat], own))
        possible = self._with_view(seat, view)
        for mission, saboteurs in zip(table.missions, table.saboteurs, strict=True):
            if fails_by_others := (saboteurs & ~(1 << seat)).bit_count():
                suspects = self.evil[possible] & mission.team & ~(1 << seat)
                possible = possible[np.bitwise_count(suspects) >= fails_by_others]
        if table.target is not None:
            shot = self.roles[possible, table.target]
            hit = table.phase is Phase.EVIL_WON
            possible = possible[(shot != table.rules.shooter) & ((shot == Role.MERLIN) == hit)]
        return possible

    def narrowed(self, belief: NDArray[np.float64], table: Table, seat: int) -> NDArray[np.float64]:
        """[assignments] An onlooker's belief, given also what a seat has seen."""
        possible = self.possible(table, seat)
        own = np.bincount(possible, belief[possible], len(belief))
        return np.asarray(own / own.sum())


@functools.cache
def assignments_of(cards: tuple[Role, ...]) -> Assignments:
    return Assignments(cards)


def _seatings(roles: Sequence[Role], players: int) -> Indices:
    """[seatings, roles] The seats that sorted `roles` can take, in ascending order.

    Only minions repeat. They come last, and take their seats in order.
    """
    seatings = np.zeros((1, 0), np.int64)
    for i, role in enumerate(roles):
        free = (1 << seatings).sum(axis=1, keepdims=True) >> np.arange(players) & 1 == 0
        if i and role is roles[i - 1]:
            free &= np.arange(players) > seatings[:, -1:]
        rows, seats = np.nonzero(free)
        seatings = np.column_stack([seatings[rows], seats])
    return seatings


def resample(table: Table, seat: int, uniform: Callable[[], float]) -> Table:
    """A table that a seat cannot tell from this one, with all that is hidden from it drawn anew.

    The assignment is uniform over the possible ones. Given that, so are the others' cards and
    pending votes. The result depends on the seat's information state alone, and on `uniform`, which
    gives numbers in [0, 1).
    """

    def draw(count: int) -> int:
        return min(int(uniform() * count), count - 1)

    assignments = assignments_of(table.rules.cards)
    possible = assignments.possible(table, seat)
    assignment = possible[draw(len(possible))]
    roles = tuple(map(Role, assignments.roles[assignment, : len(table.roles)].tolist()))
    other_evil = int(assignments.evil[assignment]) & ~(1 << seat)

    saboteurs = []
    for mission, actual in zip(table.missions, table.saboteurs, strict=True):
        own = actual & 1 << seat
        suspects = seats_in(other_evil & mission.team)
        options = list(itertools.combinations(suspects, (actual - own).bit_count()))
        saboteurs.append(own | mask_of(options[draw(len(options))]))

    pending = []
    for decider, action in zip(table.deciders, table.pending, strict=False):
        cards = (SUCCEED, FAIL) if roles[decider] in EVIL else (SUCCEED,)
        choices = (REJECT, APPROVE) if table.phase is Phase.VOTE else cards
        pending.append(action if decider == seat else choices[draw(len(choices))])
    return table._replace(roles=roles, saboteurs=tuple(saboteurs), pending=tuple(pending))
