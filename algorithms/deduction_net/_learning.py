"""The network in torch, for its gradients, and the optimizer that both kinds of training use."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from teamspiel.algorithms.deduction_net._deduction import sets_of, tallies
from teamspiel.algorithms.deduction_net._dense import Floats
from teamspiel.algorithms.deduction_net._features import PHASE, Features
from teamspiel.algorithms.deduction_net._network import Weights
from teamspiel.algorithms.runtime.torch_setup import mixed_precision
from teamspiel.games.avalon.engine import Games, Ints
from teamspiel.games.avalon.rules import Phase

_NOT_LEARNED = "aim", "temper"
_NEVER = -1e4


def new_weights(
    shapes: Mapping[str, tuple[int, ...]], rng: np.random.Generator
) -> dict[str, Floats]:
    """Random hidden layers, under outputs that start at zero."""
    weights = {name: np.ones(1, np.float32) for name in _NOT_LEARNED}
    for name, shape in shapes.items():
        scale = _is_hidden(name) / np.sqrt(shape[0])
        weights[name] = (scale * rng.standard_normal(shape)).astype(np.float32)
    return weights


def _is_hidden(name: str) -> bool:
    return not name.endswith(("_out", "_bias"))


class Differentiable:
    """What `_network.Network` computes, with gradients."""

    def __init__(
        self,
        weights: Weights,
        device: str,
        dropout: float = 0.0,
        rng: np.random.Generator | None = None,
    ) -> None:
        """`dropout` is the share of the context's inputs and units that each decision loses."""
        self._device, self._dropout, self._rng = device, dropout, rng
        self.arrays = weights
        self._weights = {
            name: self.tensor(array).requires_grad_()
            for name, array in weights.items()
            if name not in _NOT_LEARNED
        }

    def tensor(self, array: NDArray[Any]) -> Tensor:
        narrow = array.dtype == np.float64
        return torch.as_tensor(array.astype(np.float32) if narrow else array, device=self._device)

    def gradients(self) -> dict[str, Floats]:
        """Of the losses whose `backward` has been called."""
        grads = {name: weight.grad for name, weight in self._weights.items()}
        return {name: grad.cpu().numpy() for name, grad in grads.items() if grad is not None}

    def onlooker_loss(self, games: Games, positions: Ints) -> Tensor:
        """Minus the mean log of the public belief in the true spies."""
        found = tallies(games, positions)
        counts, places = self.tensor(found.counts), self.tensor(found.places)
        sets = sets_of(games)
        scores = self._layer("onlooker_out", self._layer("onlooker", counts).relu())[:, 0]
        logits = scores.new_full((len(positions) * len(sets),), _NEVER).index_copy(
            0, places, scores
        )
        truth = self.tensor(np.searchsorted(sets, games.evil()[positions[:, 0]]))
        return torch.nn.functional.cross_entropy(logits.view(-1, len(sets)), truth)

    def outputs(self, described: Features) -> Tensor:
        """[decisions, OUTPUTS]"""
        return self._head(self._trunk(described)[1])

    def agreement_logits(self, described: Features, decisions: Ints) -> Tensor:
        """[decisions] The logit of approving or of failing."""
        outputs, votes = self.outputs(described), decisions[:, PHASE] == Phase.VOTE
        return torch.where(self.tensor(votes), outputs[:, 0], outputs[:, 1])

    def option_log_chances(self, described: Features, decisions: Ints) -> Tensor:
        """[decisions, options] The log-probabilities of teams or targets, before any `aim`."""
        seats, context = self._trunk(described)
        with mixed_precision(self._device):
            advice = self._layer("advice", context)[:, None]
            units = (seats @ self._weights["member"] + advice).relu()
        members = self._layer("member_out", units.float())
        shots = self.tensor(decisions[:, PHASE, None] == Phase.ASSASSINATION)
        players, options = seats.shape[1], self.tensor(described.options)
        in_mask = self.tensor(1.0 * (np.arange(2**players) >> np.arange(players)[:, None] & 1))
        sums = (torch.where(shots, members[..., 1], members[..., 0]) @ in_mask).gather(1, options)
        extras = (self.tensor(described.of_options) * self._head(context)[:, None, 2:]).sum(dim=2)
        return (sums + extras).masked_fill(options == 0, _NEVER).log_softmax(dim=1)

    def _trunk(self, described: Features) -> tuple[Tensor, Tensor]:
        rows, table, pools = map(self.tensor, described[:3])
        with mixed_precision(self._device):
            seats = (rows @ self._weights["seat"] + self._layer("table", table)[:, None]).relu()
            joined = torch.cat([(pools @ seats).flatten(1), table.to(seats.dtype)], dim=1)
            return seats, self._dropped(self._layer("context", self._dropped(joined)).relu())

    def _dropped(self, units: Tensor) -> Tensor:
        if not self._dropout or self._rng is None:
            return units
        lots = np.frombuffer(self._rng.bytes(units.numel()), np.uint8).reshape(units.shape)
        least = round(256 * self._dropout)
        return units * (self.tensor(lots >= least).to(units.dtype) * (256 / (256 - least)))

    def _head(self, context: Tensor) -> Tensor:
        with mixed_precision(self._device):
            units = self._layer("head", context).relu()
        return self._layer("head_out", units.float())

    def _layer(self, name: str, inputs: Tensor) -> Tensor:
        weights, bias = self._weights[name], self._weights[f"{name}_bias"]
        return torch.nn.functional.linear(inputs, weights.T, bias[0])


class Optimizer:
    """Muon for the hidden layers, and Adam for the outputs and biases. It changes the arrays.

    Muon makes a layer's step orthogonal, so rare features learn as fast as common ones. Torch has
    it only from version 2.9.

    Attributes:
        state: The running means, by the weights' names.
    """

    def __init__(self, state: Weights) -> None:
        self.state = {name: np.array(array) for name, array in state.items()}

    def step(self, weights: Weights, gradients: Weights, rate: float, decay: float) -> None:
        """Moves each weight by about `rate`, and shrinks hidden layers by `rate * decay`."""
        for name, gradient in gradients.items():
            mean = self._running(f"{name}/mean", gradient, 0.9)
            if _is_hidden(name):
                step = _orthogonal(0.9 * mean + 0.1 * gradient) + decay * weights[name]
            else:
                count = self._running(f"{name}/count", np.ones(1, np.float32), 0.99)
                square = self._running(f"{name}/square", gradient**2, 0.99)
                step = mean / (np.sqrt(square / count) + 1e-9)
            weights[name][...] -= rate * step

    def _running(self, key: str, value: Floats, kept: float) -> Floats:
        self.state[key] = kept * self.state.get(key, 0) + (1 - kept) * value
        return self.state[key]


def _orthogonal(gradient: Floats) -> Floats:
    """Nearly the closest orthogonal matrix, by Newton and Schulz, at the scale of Adam's steps."""
    tall = gradient.shape[0] > gradient.shape[1]
    matrix = torch.from_numpy(gradient.T if tall else gradient)
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        polynomial = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrix = torch.addmm(matrix, polynomial, matrix, beta=3.4445)
    return np.asarray((matrix.T if tall else matrix).numpy() * (0.2 * max(gradient.shape) ** 0.5))
