"""A strategy's value against a best response: exact where that fits, and otherwise estimated."""

import math
from typing import NamedTuple, Self

import numpy as np

from teamspiel.algorithms.cfr_mix._batch import Floats, Strategy
from teamspiel.algorithms.cfr_mix._best_response import MOST_BRANCHES, best_response
from teamspiel.algorithms.cfr_mix._search import search_worst_case


class Utility(NamedTuple):
    """An expected payoff.

    Attributes:
        margin: Half the width of its 95% interval; 0 if it is exact.
        games: How many games an estimate was measured on; 0 if it is exact.
    """

    value: float
    margin: float = 0.0
    games: int = 0

    @classmethod
    def of_games(cls, payoffs: Floats, payoff_range: float) -> Self:
        # Games that all end alike still leave room for a rare other ending: the rule of three.
        games = len(payoffs)
        margin = max(1.96 * float(payoffs.std(ddof=1)) / math.sqrt(games), 3 * payoff_range / games)
        return cls(float(payoffs.mean(dtype=np.float64)), margin, games)


def worst_case(
    team: Strategy, payoff_range: float, rng: np.random.Generator, *, quick: bool = False
) -> tuple[Utility, list[int]]:
    """The team's worst-case utility, and the adversary's moves that bring it about."""
    if exact := best_response(team, MOST_BRANCHES // 20 if quick else MOST_BRANCHES):
        return Utility(exact.value), [move for (move,) in exact.line]
    plan, payoffs = search_worst_case(team, rng, effort=1 if quick else 8)
    return Utility.of_games(payoffs, payoff_range), plan
