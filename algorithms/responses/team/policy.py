"""Batched strategies as an OpenSpiel policy, in either form of the game."""

import functools
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pyspiel
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms.responses.team.strategies import Strategy, uniform_strategy
from teamspiel.algorithms.runtime.agent import MoverPolicy
from teamspiel.games.team.game import ADVERSARY, TEAM, Step, play_of, rules_of


@runtime_checkable
class Batched(Protocol):
    """A policy that can also give its probabilities for whole batches of a team game."""

    @property
    def strategies(self) -> Sequence[Strategy]:
        """The team's strategy and the adversary's."""


def strategies_of(game: pyspiel.Game, policy: policy_lib.Policy) -> Sequence[Strategy] | None:
    """Returns the team's and the adversary's batched strategies, or None if a policy has none."""
    if isinstance(policy, Batched):
        return policy.strategies
    if type(policy) is policy_lib.UniformRandomPolicy:
        engine = rules_of(game, "a batched strategy").engine()
        return [uniform_strategy(engine, player) for player in (TEAM, ADVERSARY)]
    return None


class ProductPolicy(MoverPolicy):
    """In product form, a member's choice ignores what the others have picked in this step.

    A strategy over joint actions, as two of the paper's baselines learn, does follow those picks.
    With `changing`, the strategies may still be learning, and so no answer is remembered.
    """

    def __init__(
        self, game: pyspiel.Game, strategies: Sequence[Strategy], changing: bool = False
    ) -> None:
        super().__init__(game)
        self.strategies, self._changing = strategies, changing
        self._at = functools.lru_cache(maxsize=0 if changing else 64)(self._strategy_after)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.game, self.strategies, self._changing)

    def _strategy_after(self, player: int, steps: tuple[Step, ...]) -> np.ndarray:
        side, probabilities = self.strategies[player]
        return np.asarray(probabilities(side.engine.replay(steps))[0], np.float64)

    def _probabilities(self, state: pyspiel.State) -> dict[int, float]:
        player, play = state.current_player(), play_of(state)
        strategy, engine = self._at(player, play.steps), self.strategies[player].side.engine
        if player == ADVERSARY:
            weights = strategy[0]
        elif self.game.joint:
            weights = functools.reduce(np.kron, strategy)
        elif len(strategy) == engine.members:
            weights = strategy[len(play.picks)]
        else:
            by_member = strategy.reshape([engine.actions] * engine.members)
            weights = by_member[play.picks].reshape(engine.actions, -1).sum(axis=1)
        actions = state.legal_actions()
        weights = weights[actions] + 1e-300
        return dict(zip(actions, (weights / weights.sum()).tolist(), strict=True))
