"""What an agent's spec comes to for one game."""

import dataclasses
import operator
from collections.abc import Callable
from numbers import Integral
from typing import Self, cast

import numpy as np
import pyspiel
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms.runtime.bots import StatelessBot

_PROBABILITY = operator.itemgetter(1)


class MissingWeightsError(ValueError):
    """An agent could play a game, but no weights for that game are shipped.

    Attributes:
        agent: The name of the agent.
        game: The string of the game.
    """

    def __init__(self, agent: str, game: str, alternatives: str = "") -> None:
        super().__init__(agent, game, alternatives)
        self.agent, self.game, self._alternatives = agent, game, alternatives

    def __str__(self) -> str:
        return (
            f"{self.agent} has no weights for {self.game}; train some with `teamspiel train"
            f" --algorithm={self.agent} --game='{self.game}' --out=DIR` and give DIR as the agent"
            + (f". {self._alternatives}" if self._alternatives else "")
        )


class PolicyBot(StatelessBot):
    """Samples from a policy.

    OpenSpiel's bot of this name takes action 0 for no action when it is the only legal one.
    """

    def __init__(self, policy: policy_lib.Policy, player: int, seed: int) -> None:
        super().__init__()
        self.policy = policy
        self._player = player
        self._rng = np.random.default_rng(seed)

    def player_id(self) -> int:
        """Returns the seat that this bot plays."""
        return self._player

    def provides_policy(self) -> bool:
        """Returns True, since this bot can state its probabilities."""
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        """Returns each action with its probability, at this bot's turn."""
        check_turn(state, self._player)
        return list(self.policy.action_probabilities(state, self._player).items())

    def step_with_policy(self, state: pyspiel.State) -> tuple[list[tuple[int, float]], int]:
        """Returns the actions' probabilities, and an action that is drawn from them."""
        policy = self.get_policy(state)
        return policy, sample(policy, self._rng.random())

    def step(self, state: pyspiel.State) -> int:
        """Returns this bot's action."""
        return self.step_with_policy(state)[1]

    def skip_move(self) -> None:
        """Draws the number that `step` would have, so that the bot's later moves are the same."""
        self._rng.random()


def sample(outcomes: list[tuple[int, float]], uniform: float) -> int:
    """The outcome that a number in [0, 1) picks from (outcome, probability) pairs."""
    left = uniform * sum(map(_PROBABILITY, outcomes))
    for outcome, probability in outcomes:
        left -= probability
        if left < 0:
            return int(outcome)
    return int(max(outcomes, key=lambda pair: pair[1])[0])


@dataclasses.dataclass(frozen=True)
class Agent:
    """An agent that is ready to play.

    Attributes:
        bot: Makes a bot from a player and a seed.
        policy: None for an agent that cannot state its probabilities.
        fingerprint: Changes when the weights or the user's code behind the spec do.
        is_users: Whether it runs a user's code, which may fail or hang.
    """

    bot: Callable[[int, int], pyspiel.Bot]
    policy: policy_lib.Policy | None = None
    fingerprint: str = ""
    is_users: bool = False

    @classmethod
    def of_policy(cls, policy: policy_lib.Policy, fingerprint: str = "") -> Self:
        return cls(lambda player, seed: PolicyBot(policy, player, seed), policy, fingerprint)


class MoverPolicy(policy_lib.Policy):
    """A policy for every player of a sequential game, which says what the mover does."""

    def __init__(self, game: pyspiel.Game) -> None:
        super().__init__(game, list(range(game.num_players())))

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        """Returns the probability of each of the mover's legal actions."""
        check_turn(state, player_id)
        return self._probabilities(state)

    def _probabilities(self, state: pyspiel.State) -> dict[int, float]:
        raise NotImplementedError


def check_turn(state: pyspiel.State, player: int | None) -> None:
    """Refuses to move for a player, or for None for anybody, whose turn it is not."""
    mover = state.current_player()
    if not state.is_simultaneous_node() and (mover < 0 or player not in (None, mover)):
        who = "no player's" if player is None else f"not player {player}'s"
        raise ValueError(f"it is {who} turn; ask only when state.current_player() is to move")


def whole(name: str, value: object, *, least: int | None = None, below: int | None = None) -> int:
    """A caller's whole number as a Python int. Refuses anything else by name."""
    fits = (
        isinstance(value, Integral)
        and (least is None or int(value) >= least)
        and (below is None or int(value) < below)
    )
    span = ("" if least is None else f" from {least}") + (
        "" if below is None else f" to {below - 1}"
    )
    require(fits, name, value, f"a whole number{span}")
    return int(cast(int, value))


def require(condition: bool, name: str, value: object, expected: str) -> None:
    """Refuses an option's value by name."""
    if not condition:
        raise ValueError(f"{name}={value}: give {expected}")
