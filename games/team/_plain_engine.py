"""A user's plain team game in batches. It calls the user's methods once for each history.

A state is the number of finished steps, then [steps, members + 1] the actions, then
[steps, 2, 4] a 64-bit hash of each side's news. What has not happened is -1. Weights are indexed by
the tokens made here, so changing those needs a new format of runs.
"""

import functools
import hashlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamspiel.games.team._plain import PlainRules, Position
from teamspiel.games.team.engine import Engine, States, Tokens, View
from teamspiel.games.team.game import ADVERSARY, TEAM

_STEP, _ACTION, _NEWS, _MEMBER, _OWN_ACTION = range(5)
_REMEMBERED_BYTES = 100_000_000


class _Node(NamedTuple):
    """A history, with its [columns] state and [members + 1, actions] what is legal next."""

    position: Position
    state: States
    payoff: float
    legal: NDArray[np.bool_]


class PlainEngine(Engine):
    def __init__(self, rules: PlainRules) -> None:
        self._rules = rules
        self.members, self.actions, self.steps = rules.members, rules.actions, rules.steps
        choosers = self.members + 1
        self._moves = 1 + np.arange(self.steps * choosers).reshape(self.steps, choosers)
        self._news = 1 + self._moves.size + np.arange(self.steps * 8).reshape(self.steps, 2, 4)
        self._own = self._moves[:, :-1], self._moves[:, -1:]
        self.known = (
            [0, *self._own[TEAM].flat, *self._news[:, TEAM].flat],
            [0, *self._own[ADVERSARY].flat, *self._news[:, ADVERSARY].flat],
        )
        self.start = np.full((1, 1 + self._moves.size + self._news.size), -1, np.int16)
        self.start[0, 0] = 0
        node_bytes = 1000 + self.start.nbytes + choosers * self.actions
        self._node = functools.lru_cache(_REMEMBERED_BYTES // node_bytes)(self._make_node)

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared_engine, (self._rules,)

    def _make_node(self, moves: bytes) -> _Node:
        """`moves` has the actions of the finished steps, as int16."""
        rules, size = self._rules, 2 * (self.members + 1)
        position, state, payoff = rules.start(), self.start[0].copy(), None
        if moves:
            parent, step = (
                self._node(moves[:-size]),
                np.frombuffer(moves[-size:], np.int16).tolist(),
            )
            if not parent.legal[-1, step[-1]]:  # A searched plan is blind to the adversary's news.
                step[-1] = int(parent.legal[-1].argmax())
            position, state = rules.after(parent.position, tuple(step)), parent.state.copy()
            state[self._moves[state[0]]] = step
            state[self._news[state[0]]] = list(map(_hash, position.news[-1]))
            state[0] += 1
            payoff = rules.payoff(position)
        legal = np.full((self.members + 1, self.actions), payoff is not None)
        for chooser in range(self.members + 1) if payoff is None else ():
            legal[chooser, rules.legal(position, chooser)] = True
        return _Node(position, state, np.nan if payoff is None else payoff, legal)

    def _nodes(self, states: States) -> list[_Node]:
        moves, row = states[:, 1 : 1 + self._moves.size].tobytes(), 2 * self._moves.size
        size, steps = 2 * (self.members + 1), enumerate(states[:, 0].tolist())
        return [self._node(moves[i * row : i * row + done * size]) for i, done in steps]

    def step(self, states: States, actions: NDArray[np.int64]) -> NDArray[np.float32]:
        np.put_along_axis(states, self._moves[states[:, 0]], actions, axis=1)
        states[:, 0] += 1
        nodes = self._nodes(states)
        states[:] = np.array([node.state for node in nodes], np.int16).reshape(states.shape)
        return np.array([node.payoff for node in nodes], np.float32)

    def view(self, states: States, side: int) -> View:
        # No choice follows the last step, so it gives no tokens.
        moves = states[:, self._own[side][:-1]].astype(np.int64)
        news = states[:, self._news[:-1, side, :2]].astype(np.int64)
        (games, earlier, choosers), now = moves.shape, states[:, :1].astype(np.int64)
        by_chooser = moves.reshape(games, earlier * choosers)
        shared = (
            _tokens(_STEP, 0, now),
            _tokens(_ACTION, np.arange(earlier * choosers), by_chooser),
            _tokens(_NEWS, np.arange(earlier), news[..., 0] * 2**16 + news[..., 1]),
        )
        own = (
            _tokens(_MEMBER, np.arange(choosers), now)[..., None],
            _tokens(_OWN_ACTION, np.arange(earlier), moves.transpose(0, 2, 1)),
        )
        legal = np.array([node.legal for node in self._nodes(states)], np.bool_)
        legal = legal.reshape(games, self.members + 1, self.actions)
        return View(
            np.ascontiguousarray(np.hstack(shared)),
            np.ascontiguousarray(np.dstack(own)),
            np.ascontiguousarray(legal[:, -1:] if side else legal[:, :-1]),
        )


@functools.lru_cache(maxsize=4)
def _shared_engine(rules: PlainRules) -> PlainEngine:
    """A worker keeps what it has worked out from one task to the next."""
    return PlainEngine(rules)


def _hash(news: str) -> States:
    text = news.encode(errors="backslashreplace")
    return np.frombuffer(hashlib.blake2b(text, digest_size=8).digest(), "<i2")


def _tokens(kind: int, place: int | NDArray[np.int64], value: NDArray[np.int64]) -> Tokens:
    """Hashes each fact that a place has a value."""
    mixed = ((kind * 2**16 + place) * 2**34 + value).astype(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed >> np.uint64(34)).astype(np.int32)
