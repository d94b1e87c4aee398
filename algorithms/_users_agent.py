"""The spec `package.module:factory`: loading a user's code, and checking what it gives."""

import dataclasses
import functools
import hashlib
import importlib
import inspect
import math
import pkgutil
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import pyspiel
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms.runtime.agent import Agent, PolicyBot
from teamspiel.algorithms.runtime.waiting import as_bot


def users_agent(name: str, arguments: Mapping[str, object], game: pyspiel.Game) -> Agent:
    """`factory(game, player, seed)` returns a Bot, or `factory(game)` a Policy."""
    call = functools.partial(_call, f"cannot load agent {name}")
    factory = call(pkgutil.resolve_name, name)
    per_seat = _takes_a_seat(call(inspect.signature, factory), arguments)

    def make(*seat_and_seed: int) -> Any:
        made = call(factory, game, *seat_and_seed, **arguments)
        if isinstance(made, policy_lib.Policy):
            return _CheckedPolicy(game, name, made)
        if not (per_seat and hasattr(made, "step")):
            raise ValueError(
                f"{name} returned {type(made).__name__}; factory(game, player, seed) must return"
                " a Bot, or factory(game) a Policy"
            )
        return made

    def bot(player: int, seed: int) -> pyspiel.Bot:
        made = make(player, seed)
        return (
            PolicyBot(made, player, seed) if isinstance(made, policy_lib.Policy) else as_bot(made)
        )

    fingerprint = _digest(importlib.import_module(name.partition(":")[0]))
    agent = Agent(bot) if per_seat else Agent.of_policy(make())
    return dataclasses.replace(agent, fingerprint=fingerprint, is_users=True)


def _call(blame: str, function: Callable[..., Any], /, *inputs: object, **options: object) -> Any:
    try:
        return function(*inputs, **options)
    except (Exception, SystemExit) as error:
        raise ValueError(f"{blame}: {type(error).__name__}: {error}") from error


def _takes_a_seat(signature: inspect.Signature, arguments: Mapping[str, object]) -> bool:
    """Whether a factory has a player and a seed, and not just options with defaults."""
    kinds = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    inputs = [
        p for p in signature.parameters.values() if p.kind in kinds and p.name not in arguments
    ]
    return len(inputs) >= 3 and (inputs[1].default is inputs[1].empty or inputs[2].name == "seed")


@functools.cache
def _digest(module: ModuleType) -> str:
    """Of the module's file when first met: a later edit does not change the code that runs."""
    source = getattr(module, "__file__", None)
    return hashlib.sha256(Path(source).read_bytes()).hexdigest() if source else ""


class _CheckedPolicy(policy_lib.Policy):
    """A user's policy, whose mistakes are named and not silently turned into figures."""

    def __init__(self, game: pyspiel.Game, name: str, policy: policy_lib.Policy) -> None:
        super().__init__(game, list(range(game.num_players())))
        self._name, self._policy = name, policy

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        player = state.current_player() if player_id is None else player_id
        return dict(_call(f"agent {self._name} failed", self._checked, state, player))

    def _checked(self, state: pyspiel.State, player: int) -> dict[int, float]:
        chances, legal = (
            dict(self._policy.action_probabilities(state, player)),
            state.legal_actions(player),
        )
        allowed = all(p == 0 or (p > 0 and action in legal) for action, p in chances.items())
        if not allowed or not math.isclose(sum(chances.values()), 1, abs_tol=1e-4):
            # It names no action, since `play` shows this to a person who must not see them.
            total = f"{sum(chances.values()):g}"
            raise ValueError(
                f"its numbers, which sum to {total}, are not probabilities of legal actions"
            )
        return {action: float(chances.get(action, 0)) for action in legal}
