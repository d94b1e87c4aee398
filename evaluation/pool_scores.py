"""The four scores of the Any-Play paper's equations 1 to 4, with intervals over seeds."""

import functools
import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

SCORES = ("self_play", "intra_algorithm", "inter_algorithm", "one_sided")

Matrix = NDArray[np.float64]
Groups = Mapping[str, Sequence[int]]
"""Each algorithm's agents, as indices into the matrix."""


class Score(NamedTuple):
    """A pool's figure, with its 95% interval over seeds.

    Attributes:
        mean: The figure, or None if the pool cannot give it.
        low: The interval's lower end, or None if the pool has too few seeds for one.
        high: The interval's upper end, likewise.
        why: The reason that the figure or its interval is missing.
    """

    mean: float | None
    low: float | None = None
    high: float | None = None
    why: str = ""


def groups_of(algorithms: Sequence[str]) -> Groups:
    return {name: [i for i, own in enumerate(algorithms) if own == name] for name in algorithms}


def self_play(matrix: Matrix, groups: Groups, name: str) -> float:
    return float(matrix.diagonal()[list(groups[name])].mean())


def intra_algorithm(matrix: Matrix, groups: Groups, name: str) -> float:
    block = matrix[np.ix_(groups[name], groups[name])]
    return float(block[~np.eye(len(block), dtype=np.bool_)].mean())


def beside(matrix: Matrix, groups: Groups, name: str, partners: Collection[str]) -> float:
    """In both seats. Each of the partners' algorithms counts once, however many seeds it has."""
    both = (matrix + matrix.T) / 2
    return float(np.mean([both[np.ix_(groups[name], groups[other])].mean() for other in partners]))


def over_seeds(statistic: Callable[[Groups], float], groups: Groups, seeds: int) -> Score:
    """Student's interval for so many seeds, from a jackknife over every algorithm's agents."""
    mean, variance = statistic(groups), 0.0
    for name, members in groups.items():
        if len(members) > 1:
            without = [{**groups, name: [i for i in members if i != out]} for out in members]
            variance += (len(members) - 1) * float(np.var(list(map(statistic, without))))
    margin = float(special.stdtrit(seeds - 1, 0.975)) * math.sqrt(variance)
    return Score(mean, mean - margin, mean + margin)


def scores_of(
    matrix: Matrix, groups: Groups, name: str, baselines: Collection[str]
) -> dict[str, Score]:
    """An algorithm's `SCORES`."""
    seeds, others = len(groups[name]), [other for other in groups if other != name]

    def score(statistic: Callable[[Groups], float], needs: int = 2) -> Score:
        if seeds < needs:
            return Score(statistic(groups), why=f"an interval needs {needs} seeds")
        return over_seeds(statistic, groups, seeds)

    scores = dict.fromkeys(SCORES, score(lambda kept: self_play(matrix, kept, name)))
    scores["intra_algorithm"] = (
        score(lambda kept: intra_algorithm(matrix, kept, name), needs=3)
        if seeds > 1
        else Score(None, why="needs a second seed")
    )
    scores["inter_algorithm"] = (
        score(lambda kept: beside(matrix, kept, name, others))
        if others
        else Score(None, why="needs a second algorithm")
    )
    scores["one_sided"] = (
        score(lambda kept: beside(matrix, kept, name, baselines))
        if baselines and name not in baselines
        else Score(None, why="is a baseline" if baselines else "needs a baseline")
    )
    return scores


def gains(matrix: Matrix, groups: Groups, method: str, base: str) -> dict[str, Score]:
    """A method's first three `SCORES`, less those of its base. Each needs three seeds.

    Inter-algorithm cross-play is beside the same partners for both: all the other algorithms.
    """
    others = [name for name in groups if name not in (method, base)]
    seeds = min(len(groups[method]), len(groups[base]))

    def gain(score: Callable[[Matrix, Groups, str], float]) -> Score:
        if seeds < 3:
            return Score(None, why="needs 3 seeds")
        return over_seeds(
            lambda kept: score(matrix, kept, method) - score(matrix, kept, base), groups, seeds
        )

    return {
        "self_play": gain(self_play),
        "intra_algorithm": gain(intra_algorithm),
        "inter_algorithm": gain(functools.partial(beside, partners=others))
        if others
        else Score(None, why="needs a third algorithm"),
    }


def correlations_of(scores: Mapping[str, Mapping[str, Score]]) -> dict[str, dict[str, Score]]:
    """Of each of the `SCORES` with each later one, over the algorithms."""
    correlations: dict[str, dict[str, Score]] = {}
    for pair in itertools.combinations(SCORES, 2):
        first, second = ([own[key] for own in scores.values()] for key in pair)
        correlations.setdefault(pair[0], {})[pair[1]] = correlation(first, second)
    return correlations


def correlation(first: Sequence[Score], second: Sequence[Score]) -> Score:
    """Pearson's, over the algorithms that have both scores, with Fisher's interval."""
    pairs = np.array([(a.mean, b.mean) for a, b in zip(first, second, strict=True)], np.float64)
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 3:
        return Score(None, why="needs 3 algorithms")
    if (np.ptp(pairs, axis=0) < 1e-9).any():
        return Score(None, why="a score does not vary")
    r = float(np.asarray(np.corrcoef(pairs.T))[0, 1])
    if len(pairs) == 3:
        return Score(r, why="an interval needs 4 algorithms")
    z, margin = math.atanh(r * (1 - 1e-12)), special.ndtri(0.975) / math.sqrt(len(pairs) - 3)
    return Score(r, math.tanh(z - margin), math.tanh(z + margin))
