"""Matches of Avalon in which one agent has all the good seats and another all the evil ones."""

import numpy as np
import pyspiel
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.runtime.agent import MoverPolicy, PolicyBot
from teamspiel.evaluation import statistics
from teamspiel.evaluation.arena.matches import open_arena
from teamspiel.games import load_game

COLUMNS = ["Overall", "As good", "As evil"]


class TwoSides(MoverPolicy):
    """A policy for each side. A player knows its own side, so this tells nobody a secret."""

    def __init__(
        self, game: pyspiel.Game, ours: policy_lib.Policy, theirs: policy_lib.Policy, our_side: int
    ) -> None:
        super().__init__(game)
        self._by_side = [theirs, ours] if our_side else [ours, theirs]

    def _probabilities(self, state: pyspiel.State) -> dict[int, float]:
        return self._by_side[state.side(state.current_player())].action_probabilities(state)


def against_papers_method(
    game: pyspiel.Game, *, suspicion: float, rival: int, our_side: int
) -> policy_lib.Policy:
    """A factory for `win_rates`: DeepRole against the paper's method at `rival` iterations."""
    ours = load_policy(f"deeprole({suspicion=})", game)
    theirs = load_policy(f"deeprole(method=paper,iterations={rival})", game)
    return TwoSides(game, ours, theirs, our_side)


def two_sides(game: pyspiel.Game, *, ours: str, theirs: str, our_side: int) -> policy_lib.Policy:
    """A factory for two agents without arguments. `paper` is DeepRole by the paper's method."""
    theirs = "deeprole(method=paper)" if theirs == "paper" else theirs
    return TwoSides(game, load_policy(ours, game), load_policy(theirs, game), our_side)


def among_people(game: pyspiel.Game, player: int, seed: int) -> pyspiel.Bot:
    """A factory for `deduction_net`, which is told that all other seats have people."""
    others = set(range(game.num_players())) - {player}
    return PolicyBot(load_policy("deduction_net", game).among_people(others), player, seed)


def win_rates(spec: str, deals: int, *, seed: int, workers: int) -> list[statistics.Estimate]:
    """Our `COLUMNS`, with every deal played from both sides. `spec` has `{}` for our side."""
    game = load_game("python_avalon")
    with open_arena(game, seed=seed, workers=workers, ray_address=None, out=None) as arena:
        results = arena.play([(spec.format(side),) * 5 for side in (0, 1)], deals, seating="fixed")
    # [deals, our side] Seat 0's result tells which side won.
    wins = np.transpose(
        [(r.payoff[:, 0] > 0) == (r.side[:, 0] == side) for side, r in enumerate(results)]
    )
    return [
        statistics.rate(statistics.Sample(results[0].deal, wins * 1.0, np.array(sides)))
        for sides in ([True, True], [True, False], [False, True])
    ]
