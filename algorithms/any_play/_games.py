"""What the learners ask of a game: a batch of plays, in each of which one of two seats moves."""

import abc
from typing import NamedTuple, Self

import numpy as np
import pyspiel
from numpy.typing import NDArray

from teamspiel.games.core.kernels import compiled

Floats = NDArray[np.float32]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


@compiled
def best(q: Floats, legal: Mask) -> Ints:
    """[games] The first legal action with the highest value. It is legal even if they are NaN."""
    actions = np.zeros(len(q), np.int64)
    for game in range(len(q)):
        chosen, highest = -1, -np.inf
        for action in range(q.shape[1]):
            better = legal[game, action] & ((chosen < 0) | (q[game, action] > highest))
            chosen, highest = (action, q[game, action]) if better else (chosen, highest)
        actions[game] = max(chosen, 0)
    return actions


class Outcome(NamedTuple):
    """What a move brought in each of [games].

    Attributes:
        forfeit: Points that were won before, and are lost now that the game is.
        score: The game's return so far.
    """

    reward: Floats
    forfeit: Floats
    over: Mask
    score: Floats


class Games(abc.ABC):
    """A game that is over ignores moves until it is restarted.

    Attributes:
        size: The columns of a view.
        secrets: How many facts the auxiliary task predicts, each one of three classes.
    """

    count: int
    size: int
    actions: int
    secrets = 0

    @abc.abstractmethod
    def movers(self) -> Ints:
        """[games] The seat to move."""

    @abc.abstractmethod
    def write_views(self, seats: Ints, rows: Floats) -> None:
        """Writes what [games] seats see into the first columns of zeroed [games, columns] rows."""

    @abc.abstractmethod
    def legal(self) -> Mask:
        """[games, actions]"""

    def secret_classes(self) -> Ints:
        """[games, secrets] The answers to the mover's auxiliary task, or -1 for none."""
        return np.zeros((self.count, 0), np.int64)

    @abc.abstractmethod
    def step(self, actions: Ints, shown: Ints) -> Outcome:
        """Plays [games] actions. The partner is also shown [games] actions: SAD's greedy ones."""

    @abc.abstractmethod
    def restart(self, which: Mask) -> None: ...

    @abc.abstractmethod
    def copy(self) -> Self: ...

    @abc.abstractmethod
    def recall(self, state: pyspiel.State, seat: int, *, every_turn: bool) -> Floats:
        """[turns, size] The seat's view of an OpenSpiel state, after its earlier ones if asked."""
