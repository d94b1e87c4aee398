"""The Red-10 learners: that they learn, resume, and survive their actors."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import time

import numpy as np
import pyspiel
import pytest
import torch

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.baselines.red10.cql import Decompositions
from teamspiel.algorithms.red10.networks import log_softmax, sum_by_turn
from teamspiel.algorithms.red10.players import Exploring, play_out, player_of
from teamspiel.algorithms.red10.replay import Transitions
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.runtime.rounds import rounds_done
from teamspiel.algorithms.runtime.workers import Workers
from teamspiel.algorithms.training import default_config, train
from teamspiel.evaluation.identification import assess
from teamspiel.evaluation.red10 import normalised_win_rate
from teamspiel.games.red10.cards import COLOURLESS
from teamspiel.games.red10.engine import CARDS, Choices, Games, played
from tests.games.test_red10_clues import recoloured
from tests.helpers import ROOT, command, decisions
from tests.seeds import over_seeds

LEARNERS = ["idrl", "douzero", "cql", "mfq", "airl"]
GAME = pyspiel.load_game("python_red10(ranks=5)")
STORED, STORED_GAME = (
    ROOT / "tests/stored/format_1/idrl",
    pyspiel.load_game("python_red10(ranks=4)"),
)


def smoke(algorithm, **changes):
    config = default_config(algorithm, "smoke")
    config.update(changes | ({"expert": "rule"} if algorithm == "airl" else {}))
    return config


@pytest.fixture
def games():
    rng = np.random.default_rng(0)
    return play_out(Games.deal(13, 20, rng), [Exploring(rng)])


def win_rate(run, rival):
    return normalised_win_rate(GAME, run, rival, games=1000, workers=1).normalised["overall"].mean


def agreement_with_the_rule(run):
    rule, player = (player_of(load_policy(spec, GAME)) for spec in ("rule", run))
    turns = play_out(Games.deal(5, 300, np.random.default_rng(1)), [rule]).decisions()
    return (player.choose(turns, turns.legal()) == turns.made().moves).mean()


@over_seeds
@pytest.mark.parametrize("algorithm", LEARNERS)
def test_it_learns_to_beat_random_play(algorithm, tmp_path, seed):
    """And to beat its own first weights, which may be better than random by luck.

    Lucky weights can be nearly as strong as AIRL's expert, so AIRL must instead imitate it better.
    """
    rounds = 16 if algorithm in ("cql", "airl") else 12
    config = smoke(algorithm, rounds=rounds, games=256, actors=1, learning_rate=5e-3)
    config.batch_size = 64 if algorithm == "airl" else config.batch_size
    untrained = smoke(algorithm, rounds=1, learning_rate=1e-9)
    train(algorithm, GAME, tmp_path / "after", config=config, seed=seed, workers=1)
    train(algorithm, GAME, tmp_path / "before", config=untrained, seed=seed, workers=1)
    assert win_rate(tmp_path / "after", "random") > 0.55
    if algorithm == "airl":
        before, after = (agreement_with_the_rule(tmp_path / run) for run in ("before", "after"))
        assert after > before + 0.1
    else:
        assert win_rate(tmp_path / "after", tmp_path / "before") > 0.5
    assert not train(algorithm, GAME, tmp_path / "after", config=config, seed=seed, workers=1)


@pytest.mark.parametrize("algorithm", LEARNERS)
def test_the_papers_preset_trains_and_plays(algorithm, tmp_path):
    config = default_config(algorithm, "paper")
    assert (config.history, config.width, config.depth) == ("lstm", 512, 5)
    tiny = {"rounds": 1, "games": 4, "width": 16, "reuse": 1.0, "expert": "rule"}
    tiny |= {"identification_rounds": 1, "tuning_rounds": 1, "identification_width": 16}
    config.update({key: v for key, v in (tiny | {"expert_decisions": 50}).items() if key in config})
    train(algorithm, GAME, tmp_path, config=config, workers=1)
    policy = pickle.loads(pickle.dumps(load_policy(tmp_path, GAME)))
    assert all(sum(policy.action_probabilities(s).values()) == 1 for s in decisions(GAME, 0))


def test_a_run_cut_short_plays_and_then_goes_on(tmp_path):
    train("idrl", GAME, tmp_path, config=smoke("idrl"), minutes=1e-9, workers=1)
    phases = ("policy", "identification", "tuning", "posterior")
    assert [rounds_done(load_checkpoint(tmp_path), phase) for phase in phases] == [1, 1, 1, 1]
    assert load_policy(tmp_path, GAME).identify(decisions(GAME, 0)[0]).risk > 0
    assert train("idrl", GAME, tmp_path, config=smoke("idrl"), workers=1)
    run = load_checkpoint(tmp_path)
    assert [rounds_done(run, phase) for phase in phases] == [6, 3, 2, 2]
    assert [row["round"] for row in run.progress["log"] if row["phase"] == "tuning"] == [1, 2]
    assert not any("optimizer" in name for name in run.tensors)


def stored_config(**changes):
    return {k: v for k, v in load_checkpoint(STORED).config.items() if k != "seed"} | changes


@over_seeds
def test_the_fourth_phase_learns_what_the_moves_give_away(tmp_path, seed):
    config = smoke("idrl", games=256, actors=1, posterior_rounds=10, clue_rate=0.01)
    train("idrl", GAME, tmp_path, config=config, seed=seed, workers=1)
    player = load_policy(tmp_path, GAME).identifying_player()
    assert assess(player, 5, games=1000, seed=seed).log_loss["gain"].low > 0.01


def test_a_run_of_three_phases_gets_the_fourth_in_a_new_folder(tmp_path):
    config = stored_config(continue_from=str(STORED), posterior_rounds=2)
    for minutes in (1e-9, None):
        assert train("idrl", STORED_GAME, tmp_path, config=config, minutes=minutes, workers=1)
    old, new = load_checkpoint(STORED), load_checkpoint(tmp_path)
    for name in (name for name in old.tensors if "optimizer" not in name):
        assert (new.tensors[name] == old.tensors[name].astype(np.float16)).all()
    assert new.progress["log"][:-2] == old.progress["log"]
    assert rounds_done(new, "posterior") == 2
    assert type(player_of(load_policy(tmp_path, STORED_GAME))).__name__ == "Inferring"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"continue_from": str(STORED), "colours": False}, "config.colours=True; give the same"),
        ({"continue_from": str(STORED), "counting_prior": False}, "counting_prior=True"),
        ({"continue_from": str(STORED), "identification_width": 3}, "no networks of this size"),
        ({"continue_from": str(STORED), "policy_from": str(STORED)}, "leave out"),
        ({"continue_from": str(STORED), "posterior_rounds": 0}, "posterior_rounds=0"),
        ({"policy_from": str(STORED), "colours": False}, "config.colours=True; give the same"),
    ],
)
def test_networks_that_mean_something_else_are_not_borrowed(changes, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        train("idrl", STORED_GAME, tmp_path, config=stored_config(**changes), workers=1)


def test_a_run_begun_with_the_long_defaults_resumes_without_naming_them(tmp_path):
    run = shutil.copytree(STORED, tmp_path / "run")
    long = {"rounds": 6500, "identification_rounds": 100, "tuning_rounds": 12}
    manifest = json.loads((run / "run.json").read_text())
    manifest["config"] |= long
    (run / "run.json").write_text(json.dumps(manifest))
    config = {key: value for key, value in stored_config().items() if key not in long}
    for key, value in {"posterior_rounds": 7, "colours": False, "rounds": 7}.items():
        with pytest.raises(ValueError, match=f"config.{key}="):
            train("idrl", STORED_GAME, run, config=config | {key: value}, workers=1)
    assert train("idrl", STORED_GAME, run, config=config, minutes=1e-9, workers=1)
    resumed = load_checkpoint(run)
    assert resumed.config == manifest["config"]
    assert [rounds_done(resumed, phase) for phase in ("policy", "posterior")] == [2, 0]


def test_the_long_preset_is_that_of_the_shipped_run():
    shipped = load_checkpoint(ROOT / "algorithms/idrl/weights/full_deck").config
    assert shipped | {"continue_from": ""} == default_config("idrl", "long").to_dict() | {"seed": 0}


@pytest.mark.parametrize("history", ["summary", "lstm"])
@pytest.mark.parametrize("algorithm", ["idrl", "douzero", "mfq", "airl"])
def test_a_colour_blind_learner_plays_the_same_ranks_however_the_tens_are_coloured(
    algorithm, history, tmp_path
):
    config = smoke(algorithm, rounds=1, games=8, colours=False, history=history)
    train(algorithm, GAME, tmp_path, config=config, workers=1)
    player = player_of(load_policy(f"{tmp_path}{'(risk=1)' * (algorithm == 'idrl')}", GAME))
    games = play_out(Games.deal(5, 100, np.random.default_rng(0)), [player])
    twins = recoloured(games).decisions()
    chosen = CARDS[player.choose(twins, twins.legal())]
    assert ((chosen ^ CARDS[twins.made().moves]) & COLOURLESS == 0).mean() > 0.998


def test_the_weights_do_not_depend_on_when_an_actor_works_or_how_often(tmp_path, monkeypatch):
    def at_once_and_twice(workers, function, task):
        results = [function(pickle.loads(pickle.dumps(task))) for _ in range(2)]
        return lambda: results[1]

    train("douzero", GAME, tmp_path / "a", config=smoke("douzero"), workers=1)
    monkeypatch.setattr(Workers, "submit", at_once_and_twice)
    train("douzero", GAME, tmp_path / "b", config=smoke("douzero"), workers=1)
    assert load_checkpoint(tmp_path / "a").sha256 == load_checkpoint(tmp_path / "b").sha256


@pytest.mark.slow
def test_a_run_whose_actor_dies_gives_the_weights_of_one_process(tmp_path):
    flags = ["--algorithm=douzero", f"--game={GAME}", "--preset=smoke", "--config.rounds=10"]
    process = subprocess.Popen(command("train", *flags, "--workers=2", f"--out={tmp_path / 'a'}"))
    try:
        victim, deadline = [], time.monotonic() + 120
        while not victim and time.monotonic() < deadline:
            find = ["pgrep", "-P", str(process.pid), "-f", "spawn_main"]
            victim = subprocess.run(find, capture_output=True).stdout.split()[:1]
            time.sleep(0.1)
        os.kill(int(victim[0]), signal.SIGKILL)
        train("douzero", GAME, tmp_path / "b", config=smoke("douzero", rounds=10), workers=1)
        assert process.wait(200) == 0
    finally:
        process.kill()
    assert load_checkpoint(tmp_path / "a").sha256 == load_checkpoint(tmp_path / "b").sha256


def test_a_loss_that_turns_nan_stops_the_run(tmp_path):
    with pytest.raises(ValueError, match="diverged"):
        train("douzero", GAME, tmp_path, config=smoke("douzero", learning_rate=1e30), workers=1)


@pytest.mark.parametrize(
    ("algorithm", "game", "config", "cause"),
    [
        ("idrl", "python_avalon", {}, "idrl plays only python_red10"),
        ("cql", "kuhn_poker", {}, "only python_red10"),
        ("idrl", "python_red10", {"games": 0}, "config.games=0"),
        ("idrl", "python_red10", {"policy_from": "nowhere"}, "nowhere has no run.json"),
        ("mfq", "python_red10", {"history": "gru"}, "summary or lstm"),
        ("airl", "python_red10", {"expert": "random"}, "config.expert=random"),
    ],
)
def test_what_cannot_train_is_refused_before_a_folder_is_made(
    algorithm, game, config, cause, tmp_path
):
    with pytest.raises(ValueError, match=cause):
        train(algorithm, pyspiel.load_game(game), tmp_path / "run", config=config)
    assert not (tmp_path / "run").exists()


def test_a_transition_leads_to_the_seats_next_choice_or_its_payoff(games):
    steps, won = Transitions.of(games), games.winners(games.landlords())
    values = steps.backed_up(torch.tensor(steps.following().time, dtype=torch.float32))
    for game, now, seat, value in zip(*steps.turns[1:], values.tolist(), strict=True):
        later = [t for t in range(now + 4, games.length[game], 4) if games.had_choice[game, t]]
        assert value == (later[0] if later else 2 * won[game, seat] - 1)


def test_the_softmax_is_over_each_turns_own_moves():
    choices, scores = Choices(np.array([0, 2, 5]), np.arange(5)), torch.tensor([0, 1, 900, 2, 3.0])
    expected = torch.cat([scores[:2].log_softmax(0), scores[2:].log_softmax(0)])
    assert torch.allclose(log_softmax(scores, choices), expected)
    assert sum_by_turn(scores, choices).tolist() == [1, 905]


def test_a_decomposition_splits_the_hand_and_offers_a_legal_move(games):
    turns = games.decisions()
    legal = turns.legal()
    splits = Decompositions.draw(turns, legal, 3)
    hands = [
        own - played(games.moves, *at) for own, *at in zip(turns.seen()[0], *turns[1:], strict=True)
    ]
    sums = np.add.reduceat(CARDS[splits.groups.moves], splits.groups.starts[:-1])
    assert (sums.reshape(-1, 3) == np.array(hands)[:, None]).all()
    offered = splits.offer(legal, np.full(turns.size, 2))
    assert (np.maximum.reduceat(offered.moves, offered.starts[:-1]) > 0).all()
    assert set(zip(offered.turn(), offered.moves, strict=True)) < set(
        zip(legal.turn(), legal.moves, strict=True)
    )
