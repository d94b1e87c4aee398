"""The model of people's play by which a review reads a game of Avalon and plays it on."""

import functools
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
import pyspiel
from numpy.typing import NDArray

from teamspiel.algorithms import load_policy
from teamspiel.games.avalon.table import Table

Doubles = NDArray[np.float64]
Ints = NDArray[np.int64]

SHIPPED = "human_model"


@runtime_checkable
class Model(Protocol):
    """A policy for any table. Its methods read only a table's public fields.

    Attributes:
        models_people: Whether it was fitted to people's games.
        temper: The power to which a belief raises the likelihood.
    """

    models_people: bool
    temper: float

    def public_beliefs(self, table: Table) -> Doubles:
        """[steps + 1, assignments] At the start, and after each proposal that was voted on."""

    def probabilities_by_view(self, table: Table, seat: int) -> Doubles:
        """[views, actions] Over the teams, reject and approve, or succeed and fail."""

    def rollouts(
        self,
        tables: Sequence[Table],
        which: Ints,
        roles: Ints,
        luck: Ints,
        fixed: Ints | None = None,
        to: Ints | None = None,
        *,
        horizon: int | None = None,
    ) -> Doubles:
        """[playouts] Good's chance at the end, or by a critic after `horizon` more proposals."""


def model_for(policy: object) -> Model:
    """The policy if it is a model of people, such as a club's own, or else the shipped one."""
    return policy if isinstance(policy, Model) and policy.models_people else _shipped()


@functools.cache
def _shipped() -> Model:
    model: Model = load_policy(SHIPPED, pyspiel.load_game("python_avalon"))
    return model


def exactly(yes: Sequence[Doubles], most: int) -> list[Doubles]:
    """The chances that 0 to `most` of some independent events happen, element by element."""
    counts = [np.ones(1), *[np.zeros(1)] * most]
    for chance in yes:
        miss = 1 - chance
        counts = [counts[0] * miss] + [
            counts[n] * miss + counts[n - 1] * chance for n in range(1, most + 1)
        ]
    return counts
