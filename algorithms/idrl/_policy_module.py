"""The policy module: a Q function for each choice of teammates, learned by deep Monte Carlo.

A stance says whom a seat cooperates with: bit 0 for the down player, 1 for front and 2 for up. The
eight stances are the seats of the paper's patterns:

    nobody  1000, the landlord      down  1100, first of a side     up  1100, second of a side
    front   1010                    two of them  1000, a peasant    everybody  0000
"""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from teamspiel.algorithms.red10.networks import Config, MoveNetwork, as_array
from teamspiel.algorithms.red10.players import Player
from teamspiel.algorithms.runtime.torch_setup import inference
from teamspiel.games.red10.engine import Choices, Flags, Games, Ints, Turns
from teamspiel.games.red10.table import SEATS

Floats = NDArray[np.float32]

STANCES = 8
COOPERATES = (np.arange(STANCES)[:, None] >> np.arange(SEATS - 1) & 1).astype(bool)
"""[stances, 3]"""
PATTERN_OF = ("1000", "1100", "1010", "1000", "1100", "1000", "1000", "0000")

_SHARES = {"1100": 0.4, "1010": 0.2, "1000": 0.35, "0000": 0.05}
_NEGLIGIBLE = 0.01
_NEAR = 0.15
"""A move that is further behind wins the mean over stances in about one choice of 1,000."""
_CONTEXT = np.hstack([COOPERATES, np.eye(STANCES)]).astype(np.uint8)


def stance_of(cooperates: Flags) -> Ints:
    """[turns] From [turns, 3]."""
    return np.asarray(cooperates @ (1 << np.arange(SEATS - 1)))


def draw_teams(games: int, rng: np.random.Generator) -> Flags:
    """[games, seats] Patterns, turned at random.

    They ignore the red 10s, because the agent may take any stance with any cards.
    """
    patterns = np.array([[digit == "1" for digit in pattern] for pattern in _SHARES])
    drawn = rng.choice(patterns, games, p=list(_SHARES.values()))
    seats = (np.arange(SEATS) + rng.integers(SEATS, size=(games, 1))) % SEATS
    return np.take_along_axis(drawn, seats, axis=1)


def returns(games: Games, teams: Flags) -> Floats:
    """[games, seats] ±1. Pattern 0000 has no loser, so there everybody gains from a short game."""
    haste = np.maximum(1 - games.length / (SEATS * games.ranks), -1)
    payoff = np.where(games.winners(teams), 1, -1)
    return np.where(teams.any(axis=1, keepdims=True), payoff, haste[:, None]).astype(np.float32)


class PolicyModule(nn.Module):
    """One network that is told the stance, or one for each."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        self.networks = nn.ModuleList(
            [MoveNetwork(config, context=_CONTEXT.shape[1])]
            if config["share_patterns"]
            else [MoveNetwork(config) for _ in range(STANCES)]
        )

    def forward(self, turns: Turns, choices: Choices, stances: Ints) -> torch.Tensor:
        """[moves] Q, with a stance for each turn."""
        if len(self.networks) == 1:
            values: torch.Tensor = self.networks[0](turns, choices, _CONTEXT[stances])[:, 0]
            return values
        values = torch.zeros(len(choices.moves), device=next(self.parameters()).device)
        for stance in np.unique(stances).tolist():
            own = stances == stance
            rows = np.flatnonzero(own[choices.turn()])
            values[rows] = self.networks[stance](turns.take(own), choices.where(own))[:, 0]
        return values

    @inference()
    def choose(self, turns: Turns, choices: Choices, stances: Ints) -> Ints:
        return choices.moves[choices.best(as_array(self(turns, choices, stances)))]

    @inference()
    def expected(self, turns: Turns, choices: Choices, chances: Floats) -> Floats:
        """[moves] The mean of Q over the stances, by their [turns, stances] chances if over 1%."""
        values, turn = np.zeros(len(choices.moves), np.float32), choices.turn()
        counted = chances >= _NEGLIGIBLE
        for stance in np.flatnonzero(counted.any(axis=0)):
            own = counted[:, stance]
            rows = own[turn]
            q = self(turns.take(own), choices.where(own), np.full(own.sum(), stance))
            values[rows] += chances[turn[rows], stance] * as_array(q)
        return values

    @inference()
    def choose_by_chances(self, turns: Turns, choices: Choices, chances: Floats) -> Ints:
        """By `expected`, among the moves that the likeliest stance rates near its best."""
        likeliest, turn = chances.argmax(axis=1), choices.turn()
        values = as_array(self(turns, choices, likeliest))
        near = values > values[choices.best(values)][turn] - _NEAR
        choices, values = choices.only(near), (values * chances.max(axis=1)[turn])[near]
        in_doubt = choices.counts()[:, None] > 1
        rest = chances * (in_doubt & (np.arange(STANCES) != likeliest[:, None]))
        return choices.moves[choices.best(values + self.expected(turns, choices, rest))]

    @inference()
    def worth_of_stances(self, turns: Turns, true_stances: Ints) -> Floats:
        """[turns, stances] What each stance's move is worth by the Q of the true one."""
        choices = turns.legal()
        values = np.stack(
            [as_array(self(turns, choices, np.full(turns.size, s))) for s in range(STANCES)]
        )
        true_values = values[true_stances[choices.turn()], np.arange(len(choices.moves))]
        return np.stack([true_values[choices.best(own)] for own in values], axis=1)


class Told(Player):
    """Is told the sides: these [games, seats] ones, or else the true ones. No spec gives it."""

    def __init__(self, policy: PolicyModule, teams: Flags | None = None) -> None:
        self._policy, self._teams = policy, teams

    def choose(self, turns: Turns, choices: Choices) -> Ints:
        teams = turns.games.landlords() if self._teams is None else self._teams
        return self._policy.choose(turns, choices, stance_of(turns.teammates(teams)))
