"""Who looked evil in a game of Avalon, by any belief, and what the fail counts alone imply."""

import math
from typing import NamedTuple

import numpy as np

from teamspiel.evaluation.review._model import Doubles
from teamspiel.games.avalon.assignments import Assignments
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import Role, Seats, teams_of


class Beliefs(NamedTuple):
    """A belief at the start of a game, and after each proposal that was voted on.

    Attributes:
        weights: [steps + 1, assignments]
    """

    assignments: Assignments
    weights: Doubles

    def evil(self) -> Doubles:
        """[steps + 1, seats]"""
        seats = np.arange(self.assignments.roles.shape[1])
        return self._chance(self.assignments.evil[:, None] >> seats & 1 == 1)

    def merlin(self) -> Doubles:
        """[steps + 1, seats]"""
        return self._chance(self.assignments.roles == Role.MERLIN)

    def in_spies(self, spies: Seats) -> Doubles:
        """[steps + 1] The probability that exactly some seats are evil, whatever their roles."""
        return np.asarray(
            np.minimum(self.weights[:, self.assignments.evil == spies].sum(axis=1), 1)
        )

    def _chance(self, holds: np.ndarray) -> Doubles:
        """Of what holds under some assignments. Rounding alone could take it past 1."""
        return np.asarray(np.minimum(self.weights @ holds, 1))


def in_spies_by_fail_counts(log: Log, spies: Seats) -> float:
    """The last belief in some spies, if each fails half the time and nothing else tells."""
    rules = log.table.rules
    sets = np.array(teams_of(rules.players, rules.evil))
    weights = np.ones(len(sets))
    for told in log.told:
        if told.fails and told.has_team(rules):
            chances = [
                sum(math.comb(n, f) for f in told.fails) / 2**n for n in range(rules.evil + 1)
            ]
            weights *= np.array(chances)[np.bitwise_count(sets & told.team)]
    return float(weights[sets == spies].sum() / weights.sum())
