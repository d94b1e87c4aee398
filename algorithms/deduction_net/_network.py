"""The network at play: its layers, and its forward pass without torch.

Each seat's row goes through one shared layer. The results are pooled over the mover, the team and
all seats, and joined with the table's row into a context. The context gives the logit of a vote or
a card. For a team or a target it gives each seat a logit, and an option scores its members' sum.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from teamspiel.algorithms.deduction_net._deduction import TALLIES, Doubles, sets_of, tallies
from teamspiel.algorithms.deduction_net._dense import BLOCK, Floats, dense
from teamspiel.algorithms.deduction_net._features import (
    OPTION_FEATURES,
    PHASE,
    POOLS,
    SEAT_FEATURES,
    TABLE_FEATURES,
    Features,
    features,
    positions_of,
)
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.games.avalon.engine import COUNT, Games, Ints
from teamspiel.games.avalon.rules import Phase
from teamspiel.games.core.kernels import kernel

Weights = Mapping[str, NDArray[Any]]

OUTPUTS = 2 + OPTION_FEATURES
"""The logits of approving and of failing, and then the weight of each feature of an option."""
_CHUNK = 512


def shapes(context: int, *, more_of_seats: int = 0) -> dict[str, tuple[int, ...]]:
    """The inputs and units of each layer's weights, and of its bias."""
    layers = {
        "onlooker": (TALLIES, BLOCK),
        "onlooker_out": (BLOCK, 1),
        "table": (TABLE_FEATURES, BLOCK),
        "seat": (SEAT_FEATURES + more_of_seats, BLOCK),
        "context": (POOLS * BLOCK + TABLE_FEATURES, context),
        "head": (context, BLOCK),
        "head_out": (BLOCK, OUTPUTS),
        "advice": (context, BLOCK),
        "member": (BLOCK, BLOCK),
        "member_out": (BLOCK, 2),
    }
    # The table's layer is the bias of the seats', and the advice that of the members'.
    biased = (name for name in layers if name not in ("seat", "member"))
    return {**layers, **{f"{name}_bias": (1, layers[name][1]) for name in biased}}


class Choices(NamedTuple):
    """[decisions, options] The masks of teams or targets, then zeros, and their probabilities."""

    options: Ints
    chances: Doubles


class Player(Protocol):
    """Whatever can fill seats of a batch of games. `_features` has the columns of decisions."""

    def agrees(self, games: Games, decisions: Ints) -> Doubles:
        """[decisions] The probability of approving a team, or of failing a mission."""

    def chooses(self, games: Games, decisions: Ints) -> Choices:
        """The probabilities of a leader's teams, or of a shooter's targets."""


class Network:
    """A `Player` with the weights that `shapes` names.

    Two more are not learned. `aim` multiplies the logits of the shot, and `temper` is the power of
    the likelihood in a belief.
    """

    def __init__(self, weights: Weights) -> None:
        self.weights = {name: np.array(array, np.float32) for name, array in weights.items()}

    def agrees(self, games: Games, decisions: Ints) -> Doubles:
        chances = np.empty(len(decisions))
        for start in range(0, len(decisions), _CHUNK):
            some = decisions[start : start + _CHUNK]
            logits = self.agreement_logits(self.describe(games, some, options=False), some)
            chances[start : start + _CHUNK] = sigmoid(logits)
        return chances

    def chooses(self, games: Games, decisions: Ints) -> Choices:
        parts = []
        for start in range(0, max(len(decisions), 1), _CHUNK):
            some = decisions[start : start + _CHUNK]
            described = self.describe(games, some, options=True)
            scores = self.option_scores(described, some)
            scores[some[:, PHASE] == Phase.ASSASSINATION] *= self.weights["aim"]
            parts.append(Choices(described.options, softmax(scores)))
        return Choices(*map(np.concatenate, zip(*parts, strict=True)))

    def describe(self, games: Games, decisions: Ints, *, options: bool) -> Features:
        positions, runs = positions_of(decisions)
        return features(games, decisions, self.onlooker(games, positions), runs, options=options)

    def onlooker(self, games: Games, positions: Ints) -> Doubles:
        """[positions, sets] The public belief over the sets of spies, to any scale."""
        counts, places = tallies(games, positions)
        scores = self._output("onlooker_out", self._layer("onlooker", counts))[:, 0]
        beliefs = np.zeros((len(positions), len(sets_of(games))))
        beliefs.ravel()[places] = np.exp(scores.clip(-80, 80))
        return beliefs

    def outputs(self, described: Features) -> Floats:
        """[decisions, OUTPUTS]"""
        return self._head(self._trunk(described)[1])

    def agreement_logits(self, described: Features, decisions: Ints) -> Floats:
        """[decisions] The logit of approving or of failing."""
        outputs = self.outputs(described)
        return np.where(decisions[:, PHASE] == Phase.VOTE.value, outputs[:, 0], outputs[:, 1])

    def option_scores(self, described: Features, decisions: Ints) -> Doubles:
        """[decisions, options] The logits of teams or targets, and minus infinity after them."""
        seats, context = self._trunk(described)
        advice = self._layer("advice", context, rectify=False)
        members = self._output("member_out", dense(seats, self.weights["member"], advice))
        members = members.reshape(*described.seats.shape[:2], 2)
        scores = np.empty(described.options.shape)
        _score(decisions, members, self._head(context), *described[-2:], scores)
        return scores

    def _trunk(self, described: Features) -> tuple[Floats, Floats]:
        """Each seat's units [decisions * seats, BLOCK], and the context [decisions, units]."""
        rows = described.seats.reshape(-1, described.seats.shape[-1])
        table = self._layer("table", described.table, rectify=False)
        seats = dense(rows, self.weights["seat"], table)
        joined = np.zeros((len(table), POOLS * BLOCK + TABLE_FEATURES), np.float32)
        _pool(seats, described.pools, described.table, joined)
        return seats, self._layer("context", joined)

    def _head(self, context: Floats) -> Floats:
        return self._output("head_out", self._layer("head", context))

    def _layer(self, name: str, inputs: Floats, *, rectify: bool = True) -> Floats:
        return dense(inputs, self.weights[name], self.weights[f"{name}_bias"], rectify=rectify)

    def _output(self, name: str, inputs: Floats) -> Floats:
        weights = self.weights[name]
        outputs = np.empty((len(inputs), weights.shape[1]), np.float32)
        _narrow_layer(
            inputs, np.ascontiguousarray(weights.T), self.weights[f"{name}_bias"], outputs
        )
        return outputs


class Follower(Network):
    """A network for one batch of games, which keeps each game's latest public belief."""

    def __init__(self, network: Network, games: Games) -> None:
        self.weights = network.weights
        self._steps = np.full(len(games), -1)
        self._beliefs = np.empty((len(games), len(sets_of(games))))

    def onlooker(self, games: Games, positions: Ints) -> Doubles:
        """As the network's, for at most one position of each game."""
        new = positions[self._steps[positions[:, 0]] != positions[:, 1]]
        if len(new):
            self._beliefs[new[:, 0]] = super().onlooker(games, new)
            self._steps[new[:, 0]] = new[:, 1]
        return self._beliefs[positions[:, 0]]


@functools.lru_cache(maxsize=16)
def network_of(run: Checkpoint, name: str = "network", more_of_seats: int = 0) -> Network:
    """One of a run's networks. Raises `ValueError` if the run has none that fits."""
    if not run.progress:
        raise ValueError(f"{run.folder} has no checkpoint yet; train it for longer")
    weights = {key.removeprefix(f"{name}/"): array for key, array in run.tensors.items()}
    weights = {key: array for key, array in weights.items() if f"{name}/{key}" in run.tensors}
    context = weights["context"].shape[-1] if "context" in weights else 0
    wanted = {"aim": (1,), "temper": (1,)} | shapes(context, more_of_seats=more_of_seats)
    if context % BLOCK or wanted != {key: array.shape for key, array in weights.items()}:
        raise ValueError(f"{run.folder} has weights of other shapes; train into a new folder")
    return Network(weights)


def sigmoid(logits: NDArray[Any]) -> Doubles:
    return np.asarray(1 / (1 + np.exp(-logits.astype(np.float64).clip(-30, 30))))


def softmax(scores: Doubles) -> Doubles:
    """Along the last axis."""
    powers = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=-1, keepdims=True))


@kernel
def _narrow_layer(inputs: Floats, by_unit: Floats, bias: Floats, outputs: Floats) -> None:
    """`inputs` [rows, BLOCK] times a few units' weights, in four sums that run side by side."""
    for row in range(len(inputs)):
        for unit in range(len(by_unit)):
            x, w = inputs[row], by_unit[unit]
            a = b = c = d = np.float32(0)
            for k in range(0, BLOCK, 4):
                a, b = a + x[k] * w[k], b + x[k + 1] * w[k + 1]
                c, d = c + x[k + 2] * w[k + 2], d + x[k + 3] * w[k + 3]
            outputs[row, unit] = bias[0, unit] + a + b + c + d


@kernel
def _pool(seats: Floats, pools: Floats, table: Floats, joined: Floats) -> None:
    """Adds the pooled units to `joined` [decisions, POOLS * BLOCK + TABLE_FEATURES]."""
    players = pools.shape[2]
    for i in range(len(pools)):
        for pool in range(POOLS):
            total = joined[i, pool * BLOCK : (pool + 1) * BLOCK]
            for seat in range(players):
                weight, units = pools[i, pool, seat], seats[i * players + seat]
                if weight:
                    for k in range(len(total)):
                        total[k] += weight * units[k]
        rest = joined[i, POOLS * BLOCK :]
        for k in range(len(rest)):
            rest[k] = table[i, k]


@kernel
def _score(
    decisions: Ints,
    members: Floats,
    outputs: Floats,
    options: Ints,
    of_options: Floats,
    scores: Doubles,
) -> None:
    """`members` [decisions, seats, 2] has each seat's logit as a member, and as the target."""
    for i in range(len(options)):
        kind = int(decisions[i, PHASE] == Phase.ASSASSINATION)
        for k in range(options.shape[1]):
            left = options[i, k]
            score = 0.0 if left else -np.inf
            while left:
                score += members[i, COUNT[(left & -left) - 1], kind]
                left &= left - 1
            for feature in range(OPTION_FEATURES):
                score += outputs[i, 2 + feature] * of_options[i, k, feature]
            scores[i, k] = score
