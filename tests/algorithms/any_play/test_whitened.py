"""The whitened learner's gradients are autograd's, and its steps are those of its equation."""

import copy

import pytest
import torch

from teamspiel.algorithms.any_play import _dense, _networks
from teamspiel.algorithms.any_play._acting import Schedule, Trajectory
from teamspiel.algorithms.any_play._config import settle
from teamspiel.algorithms.any_play._learning import Learner
from teamspiel.algorithms.any_play._self_play import SelfPlay
from teamspiel.algorithms.runtime.torch_setup import repeatable_torch
from teamspiel.algorithms.training import default_config
from teamspiel.games import load_game

HANABI = load_game("hanabi")


@pytest.fixture(autouse=True)
def _float32(monkeypatch):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False, raising=False)
    assert _networks.precision("cpu") == torch.float32
    with repeatable_torch(0):
        yield


@pytest.mark.parametrize(
    ("algorithm", "changes", "values"),
    [
        ("any_play", {"aux": True, "layers": 3, "skip": True}, 1),
        ("sad", {"skip": True, "layer_norm": False}, 1),
        ("iql", {"layers": 1, "skip": True}, 2),
        ("obl", {}, 1),
    ],
)
def test_an_update_is_adams_on_autograds_gradient_in_whitened_weights(algorithm, changes, values):
    config = default_config(algorithm, "smoke")
    config.update(turns=5, **changes)
    players = SelfPlay(HANABI, settings := settle(HANABI, config), 0, "cpu")
    ours, schedule = players.learners["network"], Schedule(1.0, 1.0)
    reference = Learner(copy.deepcopy(ours.network), settings)
    batch = Trajectory(*(field[3:4] for field in players.actor.play(schedule)[0]))
    targets = torch.randn(settings.games, values)
    losses = [learner.differentiate(batch, targets, 0.3) for learner in (ours, reference)]
    assert losses[0] == pytest.approx(losses[1], rel=1e-4)

    gradients = {own: part.clone() for own, part in ours._weights.gradient.items()}
    ours.step(schedule)
    whiteners = ours._moving._whiteners | ours._waiting._whiteners
    matrices = {linear.weight: whitener.matrix for linear, whitener in whiteners.items()}
    for own, before in zip(ours.network.parameters(), reference.network.parameters(), strict=True):
        gradient, moved = gradients[own], own - before
        if before.grad is None:  # Off-Belief Learning has no use for the waiting seat's value.
            assert not moved.any()
            continue
        expected = before.grad @ matrices[own] if own in matrices else before.grad
        torch.testing.assert_close(gradient, expected, atol=1e-5, rtol=1e-3)
        step = -settings.learning_rate * gradient / (gradient.abs() + 1e-8)  # Adam's first.
        step = _dense._GAIN * step @ matrices[own] if own in matrices else step
        torch.testing.assert_close(moved, step, atol=1e-5, rtol=1e-3)


def test_whitening_shrinks_the_directions_in_which_inputs_are_large():
    turn = torch.linalg.qr(torch.randn(3, 3))[0]
    moments = turn @ torch.tensor([0.0, 2, 99]).diag() @ turn.T
    expected = turn @ torch.tensor([1, 3**-0.5, 0.1]).diag() @ turn.T
    torch.testing.assert_close(_dense.whitening(moments), expected, atol=1e-4, rtol=0)
