"""Cloning and self-play learn, resume, and refuse what they cannot use."""

import gzip
import json
import random
from pathlib import Path
from unittest import mock

import numpy as np
import pyspiel
import pytest

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.deduction_net.rooms import part_of
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.training import default_config, train
from teamspiel.games.avalon.table import APPROVE, FAIL, REJECT
from tests.avalon_logs import SEVEN, log_of
from tests.helpers import act, command, dealt, vote
from tests.ray_cluster import run_beside_ray
from tests.seeds import over_seeds

ONE_MISSION = "python_avalon(players=3,missions=2_,proposals=1,roles=none)"


def club_game(seed):
    """At this club, those on a team reject it and the others approve, and no spy ever fails."""
    rng = random.Random(seed)
    state = pyspiel.load_game(("python_avalon", SEVEN)[seed % 4 == 0]).new_initial_state()
    team = []
    while not state.is_terminal():
        actions = [action for action in state.legal_actions() if action != FAIL]
        if state.is_player_node() and actions == [REJECT, APPROVE]:
            actions = [REJECT if str(state.current_player()) in team else APPROVE]
        action = rng.choice(actions if state.is_player_node() else state.legal_actions())
        if (words := state.action_to_string(action).split())[0] == "propose":
            team = words
        state.apply_action(action)
    return log_of(state)


@pytest.fixture(scope="module")
def club(tmp_path_factory):
    file = tmp_path_factory.mktemp("club") / "games.jsonl.gz"
    lines = [json.dumps(club_game(seed)) for seed in range(40)] + ['{"missions": 3}']
    file.write_bytes(gzip.compress("\n".join(lines).encode()))
    return file


def same(first, second):
    first, second = (load_checkpoint(Path(folder)).tensors for folder in (first, second))
    return first.keys() == second.keys() and all((first[k] == second[k]).all() for k in first)


@over_seeds
@pytest.mark.parametrize(
    "start",
    [{"learning_rate": 0.2}, {"adapt_below": 0, "learning_rate": 0.02}],
    ids=["adapted", "new"],
)
def test_a_club_gets_a_model_of_its_own_habits_for_any_table(club, start, seed, avalon, tmp_path):
    config = {"logs": str(club), "batch_size": 128, "epochs": 3.0, "critic_rounds": 1, **start}
    train("human_model", avalon, tmp_path, config=config, seed=seed, workers=1)
    progress = load_checkpoint(tmp_path).progress
    assert [progress[f"games_{part}"] for part in ("to_train", "to_tune", "skipped")] == [36, 4, 1]
    assert progress["log"][-2]["held_out_vote_loss"] < 0.3

    state = dealt("merlin servant servant assassin minion servant", "python_avalon(players=6)")
    act(state, "propose 0 3")
    assert load_policy("human_model", state.get_game()).action_probabilities(state)[APPROVE] > 0.5
    assert load_policy(tmp_path, state.get_game()).action_probabilities(state)[APPROVE] < 0.5


def test_held_out_rooms_change_nothing(avalon, tmp_path):
    rooms = [str(room) for room in range(110)]
    assert {part_of(room) for room in rooms} == {"train", "tune", "report"}
    games = [club_game(seed) for seed in (1, 2)]
    for name, held_out in zip("ab", games, strict=True):
        logs = [
            (games[0] if part_of(room) == "train" else held_out) | {"room": room} for room in rooms
        ]
        (tmp_path / f"{name}.json").write_text(json.dumps(logs))
        config = {
            "logs": str(tmp_path / f"{name}.json"),
            "epochs": 0.1,
            "batch_size": 128,
            "critic_rounds": 1,
        }
        train("human_model", avalon, tmp_path / name, config=config, workers=1)
    assert same(tmp_path / "a", tmp_path / "b")


def test_the_command_takes_logs_and_names_what_is_wrong_with_them(club, cli):
    def cloning(*flags):
        return cli(
            "train", "--algorithm=human_model", "--preset=smoke", "--out=run", "--workers=1", *flags
        )

    Path("no_roles.json").write_text(json.dumps(club_game(1) | {"outcome": {}}))
    for flags, words in [
        ((), "--logs"),
        (("--logs=nowhere",), "logs=nowhere"),
        (("--logs=no_roles.json",), "no game with its roles"),
        ((f"--logs={club}", "--algorithm=mccfr"), "learns from no logs"),
    ]:
        status, _, errors = cloning(*flags)
        assert (status, errors.count("\n"), words in errors) == (1, 1, True), errors
    Path("games").write_text(json.dumps(club_game(1)))
    assert (outcome := cloning("--logs=games"))[0] == 0, outcome
    assert "already finished" in cloning("--logs=games")[1]
    Path("games").write_text(json.dumps(club_game(2)))
    assert "other games" in cloning("--logs=games")[2]


@over_seeds
def test_self_play_learns_at_a_table_outside_the_standard_rules(seed, tmp_path):
    """With one proposal, a rejection wins for evil, which the human model's spies do not use."""
    game = pyspiel.load_game(ONE_MISSION)
    config = {"rounds": 60, "people_rounds": 0, "tasks": 1, "games": 48, "learning_rate": 0.01}
    train("deduction_net", game, tmp_path, config=config, seed=seed, workers=1)
    state = act(dealt("minion servant servant", ONE_MISSION, leader=1), "propose 1 2")
    before, after = (load_policy(spec, game) for spec in ("human_model", tmp_path))
    failing = vote(dealt("minion servant servant", ONE_MISSION), (0, 1))
    assert after.action_probabilities(failing)[FAIL] > 0.9
    assert after.action_probabilities(state)[APPROVE] < before.action_probabilities(state)[APPROVE]
    with pytest.raises(ValueError, match="same missions"):
        load_policy(tmp_path, pyspiel.load_game("python_avalon"))


def test_a_run_that_was_stopped_ends_as_one_that_was_not(avalon, tmp_path):
    config = default_config("deduction_net", "smoke")
    config.update(games=8, copy_every=1)
    train("deduction_net", avalon, tmp_path / "whole", config=config, workers=1)
    with mock.patch("teamspiel.algorithms.runtime.rounds._SECONDS_BETWEEN_SAVES", (0, 0)):
        for _ in range(2):
            stop = mock.Mock(side_effect=KeyboardInterrupt)
            with pytest.raises(KeyboardInterrupt):
                train(
                    "deduction_net",
                    avalon,
                    tmp_path / "run",
                    config=config,
                    workers=1,
                    on_progress=stop,
                )
    assert load_checkpoint(tmp_path / "run").progress["log"][-1]["round"] == 2
    assert train("deduction_net", avalon, tmp_path / "run", config=config, workers=1)
    assert same(tmp_path / "run", tmp_path / "whole")
    other = pyspiel.load_game("python_avalon(players=9,roles=percival_oberon)")
    assert np.isfinite(load_policy(tmp_path / "run", other).belief(other.new_initial_state())).all()


@pytest.mark.slow
def test_workers_and_ray_train_the_same_weights(avalon, tmp_path):
    config = default_config("deduction_net", "smoke")
    for workers in (1, 2):
        train("deduction_net", avalon, tmp_path / str(workers), config=config, workers=workers)
    assert same(tmp_path / "1", tmp_path / "2")
    pytest.importorskip("ray")
    flags = "--algorithm=deduction_net", "--preset=smoke", f"--out={tmp_path / 'ray'}"
    run_beside_ray([command("train", *flags)], Path(__file__).parents[3])
    assert same(tmp_path / "1", tmp_path / "ray")
