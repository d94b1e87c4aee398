"""The Q-learners learn, Any-Play finds the strangers' convention, and bad input is refused."""

import json
import math
from unittest import mock

import numpy as np
import pyspiel
import pytest
import torch
from open_spiel.python.algorithms.expected_game_score import policy_value

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.any_play import _intents, _self_play, training
from teamspiel.algorithms.any_play._acting import Trajectory
from teamspiel.algorithms.any_play._config import settle
from teamspiel.algorithms.any_play._learning import hysteretic_loss, lambda_returns
from teamspiel.algorithms.any_play._replay import Replay, multi_step_returns
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.training import default_config, train
from teamspiel.games import load_game
from teamspiel.games.hanabi import SMALL
from tests.helpers import slow
from tests.seeds import over_seeds

CAT_OR_DOG = load_game("python_cat_or_dog")
QUARTER = {"games": 128, "steps": 75_000}
"""As many updates as the default makes in a tiny game, on a quarter of the games."""


def trained(folder, algorithm, game=CAT_OR_DOG, seed=0, preset="cpu", **changes):
    config = default_config(algorithm, preset)
    config.update(changes)
    train(algorithm, game, folder, config=config, seed=seed, workers=1)
    return folder


def together(first, second, game=CAT_OR_DOG):
    policies = [load_policy(spec, game) for spec in (first, second)]
    return policy_value(game.new_initial_state(), policies)[0]


def curve(folder, key="score"):
    return [row[key] for row in load_checkpoint(folder).progress["log"] if key in row]


@over_seeds
@pytest.mark.parametrize("sizes", [QUARTER, slow({})], ids=["quarter", "default"])
def test_any_play_strangers_lift_the_curtain(tmp_path, sizes, seed):
    first, second = (
        trained(tmp_path / str(own), "any_play", seed=own, **sizes) for own in (seed, seed + 100)
    )
    assert together(first, second) == together(second, first) == 5
    # With all four intents told apart, the specializer's move says nothing of the pet.
    assert 1.5 <= together(f"{first}(specializer=true)", second) <= 1.75


@over_seeds
@pytest.mark.parametrize("algorithm", ["iql", "vdn", "sad"])
def test_self_play_invents_a_code(tmp_path, algorithm, seed):
    """A rare run lifts the curtain for one pet, so a second may be tried."""
    runs = (trained(tmp_path / str(s), algorithm, seed=s, **QUARTER) for s in (seed, seed + 100))
    assert any(together(run, run) == 10 for run in runs)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["iql", "vdn", "sad"])
def test_nearly_every_default_run_invents_a_code(tmp_path, algorithm):
    runs = [trained(tmp_path / str(seed), algorithm, seed=seed) for seed in range(12)]
    assert sum(together(run, run) == 10 for run in runs) >= 10


def test_optimism_overlooks_a_share_of_each_disappointment():
    values, targets = torch.zeros(2), torch.tensor([2.0, -4])
    assert hysteretic_loss(values, targets, 0) == (4 + 16) / 2
    assert hysteretic_loss(values, targets, 0.75) == (4 + 16 / 4) / 2


@over_seeds
def test_off_belief_learning_reads_no_code(tmp_path, seed):
    run = trained(tmp_path, "obl", seed=seed)
    assert together(run, run) == 5


@over_seeds
@pytest.mark.parametrize("skip", [slow(False), True])
def test_the_papers_recurrent_learner_learns(tmp_path, skip, seed):
    sizes = {"steps": 30_000, "games": 64, "width": 32, "replay": 500, "layers": 1 + skip}
    speed = {"learning_rate": 0.005, "temperature": 0.2, "target_period": 5, "batch_size": 32}
    run = trained(
        tmp_path, "iql", seed=seed, preset="paper", skip=skip, updates=3, **sizes, **speed
    )
    assert together(run, run) >= 5


@pytest.mark.parametrize(
    ("layers", "skip", "intents"), [(1, False, 64), (1, True, 64), (2, False, 16), (2, True, 64)]
)
def test_the_papers_preset_has_the_papers_figures(layers, skip, intents):
    config = default_config("any_play", "paper")
    config.update(layers=layers, skip=skip)
    chosen = settle(load_game("hanabi"), config)
    assert (chosen.method, chosen.intents, chosen.intent_weight) == ("SAD+AP", intents, 0.2)
    assert (chosen.rounds * chosen.updates, chosen.batch_size) == (500_000, 128)
    assert (chosen.width, chosen.lookahead, chosen.discount) == (512, 3, 0.999)


def test_the_papers_preset_gives_only_any_play_intents_and_trains(tmp_path):
    assert settle(load_game("hanabi"), default_config("sad", "paper")).method == "SAD"
    assert settle(CAT_OR_DOG, default_config("any_play", "paper")).intents == 4
    sizes = {"steps": 1000, "games": 16, "width": 16, "batch_size": 4, "restarts": 0}
    run = trained(tmp_path, "any_play", load_game("hanabi"), preset="paper", **sizes)
    assert curve(run, "intent_loss")[0] == pytest.approx(math.log(64), abs=0.2)


@over_seeds
@pytest.mark.parametrize(
    ("algorithm", "changes"),
    [
        ("any_play", {"aux": True, "other_play": True, "restarts": 0}),
        ("obl", {"levels": 2}),
        ("any_play", {"view": "rich", "restarts": 0}),
    ],
)
def test_hanabi_is_learned(tmp_path, algorithm, changes, seed):
    sizes = {"steps": 80_000, "games": 256, "width": 32, "learning_rate": 0.005}
    scores = curve(trained(tmp_path, algorithm, load_game(SMALL), seed, **sizes, **changes))
    assert scores[0] < 0.5
    assert scores[-1] > 1


@over_seeds
def test_any_play_tells_intents_apart_in_tiny_hanabi(tmp_path, seed):
    game = load_game("tiny_hanabi")
    run = trained(tmp_path, "any_play", game, seed, restarts=0, **QUARTER)
    assert curve(run, "intent_loss")[-1] < 0.8 * math.log(3)  # A blind guess has log 3.
    assert together(run, run, game) >= 8  # Random play scores 3.7.


@over_seeds
def test_a_lambda_that_tells_no_intent_apart_is_raised(tmp_path, monkeypatch, seed):
    """The specializer explores widely, so no style comes of noise, and any score will do."""
    monkeypatch.setattr(training, "_random_score", lambda game: -100)
    sizes = {"games": 128, "steps": 10_000, "width": 32, "style_entropy": 1e5}
    run = trained(tmp_path, "any_play", seed=seed, intent_weight=0.01, restarts=1, **sizes)
    progress = load_checkpoint(run).progress
    assert (progress["restarts"], progress["settings"]["intent_weight"]) == (1, 0.015)


def test_a_lambda_that_stops_the_scoring_is_lowered():
    assert _intents.better_weight(3, 4, intent_loss=0.1, scores=False) == 2
    assert _intents.better_weight(3, 4, intent_loss=0.1, scores=True) is None


def test_the_intrinsic_reward_is_the_log_of_the_true_intents_probability():
    logits = torch.tensor([[[0.5, 0.5]], [[0.8, 0.2]], [[0.5, 0.5]], [[0.9, 0.1]]]).log()
    intents, over = torch.tensor([[-1], [1], [-1], [0]]), torch.tensor([[0], [0], [1], [0]]) > 0
    rewards = _intents.intrinsic_rewards(logits, intents, over, strictness=1)
    assert rewards[:, 0].tolist() == pytest.approx([math.log(0.2), 0, 0])


@pytest.mark.parametrize(("value", "size"), [(1, 1), (4, 1), (0.5, 4), (-1, 4), (300, 4)])
def test_the_replay_keeps_views_as_bytes_only_if_that_loses_nothing(value, size):
    views, others = torch.zeros(3, 2, 1, 4), [torch.zeros(3, 1)] * 6
    views[1, 0, 0, 2] = value
    replay = Replay(1, np.random.default_rng(0))
    replay.add(Trajectory(views, *others, over=torch.tensor([[False], [True], [False]])))
    assert replay.games[0].views.element_size() == size
    torch.testing.assert_close(replay.sample(1)[2].views[:2], views[:2], rtol=0, atol=0)


def test_returns_by_hand():
    rewards, discounts = torch.tensor([[1.0], [2], [4]]), torch.tensor([[0.5], [0.5], [0], [0.5]])
    best = torch.tensor([0.0, 8, 16, 32])[:, None, None]
    assert multi_step_returns(rewards, discounts, best, 1).flatten().tolist() == [5, 10, 4]
    assert multi_step_returns(rewards, discounts, best, 2).flatten().tolist() == [6, 4, 4]
    for trace, expected in ((0, [5, 10, 4]), (1, [3, 4, 4])):
        returns = lambda_returns(rewards, discounts, best=best, taken=best, trace=trace)
        assert returns.flatten().tolist() == expected


@pytest.mark.parametrize("game", [CAT_OR_DOG, load_game("hanabi")], ids=str)
def test_a_loss_of_nan_stops_the_run_and_keeps_the_last_checkpoint(tmp_path, game):
    config = default_config("sad", "smoke")
    config.steps = 2100
    train("sad", game, tmp_path, config=config, minutes=1e-9, workers=1)
    before = json.loads((tmp_path / "run.json").read_text())
    poisoned = _self_play.Schedule(annealed=1.0, strictness=math.nan)
    with (
        mock.patch.object(_self_play.SelfPlay, "schedule", return_value=poisoned),
        pytest.raises(ValueError, match="NaN"),
    ):
        train("sad", game, tmp_path, config=config, workers=1)
    assert load_checkpoint(tmp_path).sha256 == before["sha256"]
    assert train("sad", game, tmp_path, config=config, workers=1)


@pytest.mark.parametrize(
    ("game", "config", "cause"),
    [
        ("kuhn_poker", {}, "kuhn_poker is not cooperative"),
        ("hanabi(players=3)", {}, r"hanabi\(players=3\) has 3 players"),
        ("tiny_hanabi", {"other_play": True}, "config.other_play"),
        ("hanabi", {"levels": 2}, "config.levels"),
        ("hanabi", {"intents": 0}, "config.intents"),
        ("hanabi", {"replay": 5}, "config.replay"),
        ("hanabi", {"view": "wide"}, "config.view"),
        ("hanabi", {"view": "rich", "features": False}, "config.view"),
        ("tiny_hanabi", {"view": "neutral"}, "config.view"),
        ("hanabi", {"styles": "tastes", "intents": 4}, "config.styles"),
        ("tiny_hanabi", {"styles": "tastes", "intents": 16}, "config.styles"),
    ],
)
def test_what_cannot_be_trained_is_refused_by_name(tmp_path, game, config, cause):
    with pytest.raises(ValueError, match=cause):
        train("any_play", pyspiel.load_game(game), tmp_path / "run", config=config)
    assert not (tmp_path / "run").exists()
