"""A stack of dense layers with its gradients worked out by hand, and its steps whitened.

A layer's inputs are far from independent: most facts about a game come in clusters. Adam then
spends its steps on a few directions. Here a layer with weights W is trained as if it were V P,
where P is the damped inverse square root of its inputs' second moments. The network that plays
is an ordinary one.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from teamspiel.algorithms.any_play._networks import precision

_ATEN = torch.ops.aten
_DAMPING = 1.0
_GAIN = 3.0
_PASSES_PER_SAMPLE = 16
_PASSES_PER_INVERSE = 512
_NEW_SHARE = 0.25


class Weights:
    """Moves a network's parameters into one tensor, so that an update is a few large operations.

    Attributes:
        steps: What the optimizer is given. It is zero until the optimizer has stepped.
        gradient: Each parameter's part of the gradient of `steps`.
        step: Each parameter's part of `steps`.
        rounded: Each parameter in the type that it is multiplied in.
    """

    def __init__(self, network: nn.Module) -> None:
        parameters = list(network.parameters())
        self._all = nn.utils.parameters_to_vector(parameters).detach()
        self._rounded = self._all.to(precision(str(self._all.device)), copy=True)
        self.steps = torch.zeros_like(self._all)
        self.steps.grad = torch.zeros_like(self._all)

        def parts(whole: Tensor) -> dict[Tensor, Tensor]:
            split = torch.split(whole, [parameter.numel() for parameter in parameters])
            return {own: part.view_as(own) for own, part in zip(parameters, split, strict=True)}

        for parameter, part in parts(self._all).items():
            parameter.data = part
        self.gradient, self.step = parts(self.steps.grad), parts(self.steps)
        self.rounded = parts(self._rounded)
        network.register_load_state_dict_post_hook(  # type: ignore[no-untyped-call, unused-ignore]
            lambda *_: self.take_steps()
        )

    def take_steps(self) -> None:
        self._rounded.copy_(self._all.add_(self.steps))
        self.steps.zero_()


class Whitener:
    """Follows the inputs of one layer. It is not saved: a resumed run measures them again."""

    def __init__(self) -> None:
        self._passes = 0
        self._moments = self.matrix = torch.empty(0)

    def watch(self, inputs: Tensor) -> None:
        """Takes [games, inputs]. The matrix is renewed often at first, and then more rarely."""
        passes, self._passes = self._passes, self._passes + 1
        if passes % _PASSES_PER_SAMPLE:
            return
        moments = (inputs.T @ inputs).float() / len(inputs)
        self._moments = self._moments.lerp(moments, _NEW_SHARE) if passes else moments
        if passes % _PASSES_PER_INVERSE == 0 or passes in (32, 64, 128, 256):
            self.matrix = whitening(self._moments).to(inputs)


def whitening(moments: Tensor) -> Tensor:
    """(1 + moments / damping) ^ -1/2. The damping is the mean eigenvalue, but for the largest."""
    values, vectors = torch.linalg.eigh(moments.nan_to_num(0, 0, 0).cpu().double())
    values = values.clamp(min=1e-12)
    damping = _DAMPING * values[: max(len(values) - 1, 1)].mean()
    matrix: Tensor = (vectors * (1 + values / damping).rsqrt()).float() @ vectors.T.float()
    return matrix


class _Pass(NamedTuple):
    """What a layer's gradient needs of its forward pass, each [games, ...]."""

    inputs: Tensor
    sums: Tensor
    moments: list[Tensor]
    outputs: Tensor


class Stack:
    """Dense layers and the head on them. With `skip`, the last layer's input joins its output."""

    def __init__(
        self, weights: Weights, dense: nn.Sequential, head: nn.Linear, *, skip: bool
    ) -> None:
        self._weights, self._head, self._skip = weights, head, skip
        self._linears = [layer for layer in dense if isinstance(layer, nn.Linear)]
        self._norms = [layer for layer in dense if isinstance(layer, nn.LayerNorm)]
        self._whiteners = {linear: Whitener() for linear in (*self._linears, head)}
        self._passes: list[_Pass] = []

    def forward(self, hidden: Tensor) -> Tensor:
        """[outputs, games] from [games, columns]. Torch is faster along the longer side."""
        rounded, self._passes = self._weights.rounded, []
        for depth, linear in enumerate(self._linears):
            outputs = sums = (hidden @ rounded[linear.weight].T).add_(rounded[linear.bias])
            moments: list[Tensor] = []
            if self._norms:
                norm = self._norms[depth]
                outputs, *moments = torch.native_layer_norm(
                    sums, norm.normalized_shape, norm.weight, norm.bias, norm.eps
                )
            self._passes.append(_Pass(hidden, sums, moments, outputs.relu_()))
            hidden = outputs
        self._top = hidden + self._passes[-1].inputs if self._skip else hidden
        # The value's rounding is small beside a return's noise, and no choice depends on it.
        heads = (rounded[self._head.weight] @ self._top.T).float()
        return heads.add_(self._head.bias[:, None])

    def backward(self, heads: Tensor) -> None:
        """Sets the whitened gradients, from the [outputs, games] ones of the last pass."""
        rounded, heads = self._weights.rounded, heads.to(self._top.dtype)
        self._differentiate(self._head, self._top, heads)
        top = above = heads.T @ rounded[self._head.weight]
        for depth, linear in reversed(list(enumerate(self._linears))):
            passed = self._passes[depth]
            sums = _ATEN.threshold_backward(above, passed.outputs, 0)
            if self._norms:
                sums = self._through_norm(self._norms[depth], passed, sums)
            self._differentiate(linear, passed.inputs, sums.T)
            if depth:
                skipped, above = self._skip and above is top, sums @ rounded[linear.weight]
                above = above.add_(top) if skipped else above

    def whiten_steps(self) -> None:
        """Turns the optimizer's step for each V into that for its W."""
        for linear, whitener in self._whiteners.items():
            step = self._weights.step[linear.weight]
            step.copy_(step.to(whitener.matrix.dtype) @ whitener.matrix).mul_(_GAIN)

    def _differentiate(self, linear: nn.Linear, inputs: Tensor, sums: Tensor) -> None:
        """From a layer's [games, inputs], and the [outputs, games] gradients of its sums."""
        gradient, whitener = self._weights.gradient, self._whiteners[linear]
        whitener.watch(inputs)
        gradient[linear.bias].copy_(sums.sum(dim=1))
        gradient[linear.weight].copy_(sums @ inputs @ whitener.matrix)

    def _through_norm(self, norm: nn.LayerNorm, passed: _Pass, above: Tensor) -> Tensor:
        inputs = passed.sums, norm.normalized_shape, *passed.moments, norm.weight, norm.bias
        gradients: list[Tensor] = _ATEN.native_layer_norm_backward(above, *inputs, [True] * 3)
        sums, weight, bias = gradients
        self._weights.gradient[norm.weight].copy_(weight)
        self._weights.gradient[norm.bias].copy_(bias)
        return sums
