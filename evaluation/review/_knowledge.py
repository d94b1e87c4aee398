"""What somebody knew at one point of a game: an onlooker, a player, or one who sees the roles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from teamspiel.evaluation.review._model import Doubles, Ints, exactly
from teamspiel.evaluation.review._reading import Reading, Version
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import EVIL, Role, Seats
from teamspiel.games.avalon.table import Table


class Knowledge(NamedTuple):
    """A belief about the version of the game and the assignment.

    Attributes:
        tables: [versions]
        deals: [deals] The assignments that are not ruled out from the start.
        weights: [versions, deals] They sum to 1.
    """

    tables: list[Table]
    deals: Ints
    weights: Doubles

    def spread(self, count: int, offset: float = 0.5) -> tuple[Ints, Ints]:
        """[count] Versions, and [count] assignments, at even steps through the belief."""
        sums = np.cumsum(self.weights)
        places = (np.arange(count) + offset) / count * sums[-1]
        drawn = np.minimum(np.searchsorted(sums, places, side="right"), len(sums) - 1)
        versions, deals = np.divmod(drawn, len(self.deals))
        return versions, self.deals[deals]

    def risks(self, teams: Sequence[Seats]) -> Doubles:
        """[teams] The probability that each has enough spies to fail the mission at hand."""
        table = self.tables[0]
        evil = assignments_of(table.rules.cards).evil[self.deals]
        chances = np.bincount(evil, self.weights.sum(axis=0))
        spies = np.flatnonzero(chances)
        aboard = np.bitwise_count(np.array(teams)[:, None] & spies)
        return np.asarray(
            (aboard >= table.rules.fails_required(table.stage.mission)) @ chances[spies]
        )


def knowing(versions: Sequence[Version], deals: Ints) -> Knowledge:
    """That of an onlooker who can also rule out all assignments but some."""
    weights = np.array([version.weights[deals] for version in versions])
    return Knowledge([version.table for version in versions], deals, weights / weights.sum())


def fitting_deals(log: Log) -> Ints:
    """The assignments that fit what the log says of the roles."""
    roles = assignments_of(log.table.rules.cards).roles
    deals = np.arange(len(roles))
    for seat, may in enumerate(log.roles):
        deals = deals[np.isin(roles[deals, seat], list(may))]
    return deals


class Viewpoint:
    """One player's. Of the secrets, it reads only that seat's view and its own cards.

    Attributes:
        view: Its index among the seat's views.
    """

    def __init__(self, log: Log, reading: Reading, seat: int, view: int) -> None:
        self.seat, self.view, self._reading = seat, view, reading
        self.role, self.seen = reading.assignments.views[seat][view]
        self._deals = reading.deals[reading.assignments.view_index[reading.deals, seat] == view]
        missions = [told for told in log.told if told.fails]
        # Whether it failed each mission, where the log tells or implies who did.
        self.failed = [
            bool(seats >> seat & 1) if told.fails == (seats.bit_count(),) else None
            for told, seats in zip(missions, log.table.saboteurs, strict=True)
        ]

    @property
    def is_evil(self) -> bool:
        return self.role in EVIL

    def knowledge(self, versions: Sequence[Version]) -> Knowledge:
        public = knowing(versions, self._deals)
        if not self.is_evil:
            return public
        weights = public.weights * np.array([self._by_own_cards(version) for version in versions])
        return public._replace(weights=weights / weights.sum())

    def _by_own_cards(self, version: Version) -> Doubles:
        """[deals] The likelihood of the others' fails, over that of the public counts."""
        views, ratio = self._reading.assignments.view_index[self._deals], np.ones(len(self._deals))
        missions = zip(version.table.missions, version.failing, self.failed, strict=False)
        for mission, failing, failed in missions:
            if self.seat in failing and failed is not None and mission.fails:
                others = [own[views[:, seat]] for seat, own in failing.items() if seat != self.seat]
                *_, if_failed, if_passed = exactly(others, mission.fails)
                own = failing[self.seat][self.view]
                public = own * if_failed + (1 - own) * if_passed
                ratio *= (if_failed if failed else if_passed) / np.maximum(public, 1e-300)
        return np.asarray(ratio**self._reading.model.temper)


def viewpoints(log: Log, reading: Reading) -> dict[int, Viewpoint]:
    """By seat, those of the players whose role, and whom they saw, the log tells.

    An assassin and a minion know the same, so the log need not tell which of them a spy was.
    """
    found = {}
    for seat, own in enumerate(reading.assignments.view_index[fitting_deals(log)].T):
        views = [reading.assignments.views[seat][view] for view in np.unique(own)]
        if len({(Role.MINION if r is Role.ASSASSIN else r, seen) for r, seen in views}) == 1:
            found[seat] = Viewpoint(log, reading, seat, int(own.min()))
    return found
