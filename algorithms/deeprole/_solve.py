"""`solve`: one proposal, from the caller's belief."""

import functools
from pathlib import Path

import numpy as np
import pyspiel
from numpy.typing import ArrayLike

from teamspiel.algorithms.deeprole._hiding import solve_hiding
from teamspiel.algorithms.deeprole._iteration import PRUNED, UNPRUNED
from teamspiel.algorithms.deeprole._lookahead import TREMBLE, Solution, solve_stage
from teamspiel.algorithms.deeprole._networks import PAPER, HidingNetworks, networks_for
from teamspiel.algorithms.deeprole.strategy import Doubles
from teamspiel.algorithms.runtime.agent import require, whole
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.rules import Stage


def solve(
    belief: ArrayLike,
    *,
    proposer: int = 0,
    successes: int = 0,
    failures: int = 0,
    rejections: int = 0,
    iterations: int = 100,
    delay: int | None = None,
    tremble: float = TREMBLE,
    prune: bool = True,
    game: pyspiel.Game | None = None,
    run: str | Path | None = None,
    method: str | None = None,
) -> Solution:
    """Solves one proposal by vector-form CFR+, with value networks at the next (Algorithm 1).

    Args:
        belief: [assignments] The public belief, which need not be normalised. For the paper's
            roles the order is `permutations(range(5), 3)`: the seats of Merlin, assassin, minion.
        proposer: The leader's seat.
        successes: Missions won by good so far.
        failures: Missions won by evil so far.
        rejections: Proposals rejected since the last mission.
        iterations: How many iterations the solver runs.
        delay: How many of them stay out of the averages; half, unless given.
        tremble: The share of uniformly random play in every strategy.
        prune: False to work on every branch and leaf in every iteration, as the paper does.
        game: The table; by default `python_avalon`, with the paper's roles.
        run: The folder of a training run for that table; by default the shipped networks.
        method: `paper`, or `hiding` for the solver of the agent `deeprole`, which has no delay and
            no tremble. By default it is the method that trained `run`, and else the paper's.

    Example:
        >>> import numpy as np
        >>> solution = solve(np.ones(60), proposer=2, successes=1, rejections=3, iterations=50)
        >>> solution.values.shape
        (5, 15)
    """
    checkpoint = None if run is None else load_checkpoint(Path(run))
    networks = networks_for(game or _default_game(), checkpoint, method or (None if run else PAPER))
    rules = networks.rules
    scores = len(rules.team_sizes) // 2 + 1
    stage = Stage(
        whole("successes", successes, least=0, below=scores),
        whole("failures", failures, least=0, below=scores),
        whole("rejections", rejections, least=0, below=rules.proposals),
    )
    weights = _normalised(belief, len(assignments_of(rules.cards)))
    situation = weights, whole("proposer", proposer, least=0, below=rules.players), stage
    averaged_after = check_solver_options(iterations, delay, tremble)
    if isinstance(networks, HidingNetworks):
        if delay is not None or tremble != TREMBLE:
            raise ValueError("the hiding method has no delay and no tremble; leave them out")
        return solve_hiding(networks, *situation, iterations=iterations, prune=prune)
    return solve_stage(
        networks,
        *situation,
        iterations=iterations,
        delay=averaged_after,
        tremble=tremble,
        pruning=PRUNED if prune else UNPRUNED,
    )


def check_solver_options(iterations: int, delay: int | None, tremble: float) -> int:
    """Refuses options that the solver cannot run with, and returns the delay."""
    iterations = whole("iterations", iterations, least=1, below=10**9)
    require(0 <= tremble < 1, "tremble", tremble, "a share from 0 to below 1")
    return whole("delay", iterations // 2 if delay is None else delay, least=0, below=iterations)


@functools.cache
def _default_game() -> pyspiel.Game:
    return pyspiel.load_game("python_avalon")


def _normalised(belief: ArrayLike, assignments: int) -> Doubles:
    try:
        weights = np.asarray(belief, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"belief is not a list of numbers; give {assignments}") from error
    if weights.shape != (assignments,):
        raise ValueError(
            f"belief has the wrong length, {weights.shape}; give {assignments} numbers, one for"
            " each assignment"
        )
    for fault, wrong in (("NaN", np.isnan), ("infinite", np.isinf), ("negative", lambda w: w < 0)):
        if (entries := np.flatnonzero(wrong(weights))).size:
            raise ValueError(f"belief[{entries[0]}] is {fault}; give probabilities")
    if not weights.any():
        raise ValueError("belief is all zero; give some assignment a positive probability")
    weights = weights / weights.max()
    return np.asarray(weights / weights.sum())
