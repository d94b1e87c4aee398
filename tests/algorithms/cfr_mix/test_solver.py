import shutil

import numpy as np
import pyspiel
import pytest
import torch
from open_spiel.python.pytorch import deep_cfr

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.cfr_mix import CFRMixSolver
from teamspiel.algorithms.cfr_mix._config import METHODS
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.training import default_config, train
from teamspiel.evaluation.team import assess
from tests.helpers import ROOT, decisions

ONE_STEP = "python_nest(rows=3,cols=3,evader=4,pursuers=0_2,exits=1_3_5,horizon=1)"


def smoke(**changes):
    config = default_config("cfr_mix", "smoke")
    config.update(changes)
    return config


@pytest.mark.parametrize("method", METHODS)
def test_every_method_learns(method):
    """From the uniform team's 1/3 towards 2/3, of which the product form can reach 0.618."""
    game = pyspiel.load_game(ONE_STEP)
    iterations = 20 if "Deep CFR" in method else 150
    solver = CFRMixSolver(game, smoke(iterations=iterations, **METHODS[method]))
    before = torch.random.get_rng_state()
    _, losses, _ = solver.solve()
    assert isinstance(solver, deep_cfr.DeepCFRSolver)
    assert (len(losses[0]), torch.equal(before, torch.random.get_rng_state())) == (iterations, True)
    worst_case = assess(game, solver.average_policy()).worst_case.value
    assert 0.42 < worst_case <= (2 / 3 if "team" in METHODS[method] else 0.6181)
    # The slow way, through the policy's own probabilities, gives the same.
    assert assess(game, solver).worst_case.value == pytest.approx(worst_case, abs=1e-6)


def test_it_learns_over_several_steps():
    game = pyspiel.load_game("python_team_goofspiel(cards=3,rounds=3)")
    solver = CFRMixSolver(game, smoke(iterations=250))
    solver.solve()
    assert assess(game, solver.average_policy()).worst_case.value > 0.3  # Uniform play gets -5/18.


@pytest.mark.parametrize(
    ("game", "least"), [("python_nest", 0.55), ("python_team_goofspiel", 2.67)]
)
def test_the_shipped_weights_close_most_of_the_gap(game, least):
    assert assess(pyspiel.load_game(game), "cfr_mix").worst_case.value > least


def test_a_member_ignores_its_teammates_picks_and_the_joint_form_is_the_product():
    game, joint = (pyspiel.load_game(f"python_nest(joint_actions={f})") for f in ("false", "true"))
    policy, root = load_policy("cfr_mix", game), game.new_initial_state()
    first, *seconds = map(
        policy.action_probabilities, [root, *map(root.child, root.legal_actions())]
    )
    assert all(second == seconds[0] for second in seconds)
    product = {5 * a + b: p * q for a, p in first.items() for b, q in seconds[0].items()}
    assert load_policy("cfr_mix", joint).action_probabilities(
        joint.new_initial_state()
    ) == pytest.approx(product)


@pytest.mark.parametrize("base", ["double_neural", "deep_cfr"])
def test_a_run_that_stops_and_resumes_ends_with_the_same_weights(tmp_path, base):
    game, config = pyspiel.load_game("python_nest"), smoke(iterations=4, base=base)
    train("cfr_mix", game, tmp_path / "whole", config=config)
    for _ in range(2):
        train("cfr_mix", game, tmp_path / "parts", config=config, minutes=1e-9)
    assert [row["iteration"] for row in load_checkpoint(tmp_path / "parts").progress["log"]] == [
        0,
        1,
        2,
    ]
    assert load_policy(tmp_path / "parts", game).action_probabilities(game.new_initial_state())
    assert train("cfr_mix", game, tmp_path / "parts", config=config)
    assert not train("cfr_mix", game, tmp_path / "parts", config=config)
    assert load_checkpoint(tmp_path / "parts").sha256 == load_checkpoint(tmp_path / "whole").sha256


def test_a_run_keeps_its_own_map_and_notices_a_changed_one(tmp_path):
    maps, run = shutil.copytree(ROOT / "tests/maps", tmp_path / "maps"), tmp_path / "run"
    train(
        "cfr_mix",
        pyspiel.load_game(f"python_nest(scenario={maps}/town.json)"),
        run,
        config=smoke(iterations=1),
    )
    with (maps / "town.csv").open("a") as file:
        file.write("Station,Harbour\n")
    with pytest.raises(ValueError, match="was trained for"):
        load_policy(run, pyspiel.load_game(f"python_nest(scenario={maps}/town.json)"))
    shutil.rmtree(maps)
    moved = run.rename(tmp_path / "moved")
    game = pyspiel.load_game(f"python_nest(scenario={moved}/scenario.json)")
    assert sum(
        load_policy(moved, game).action_probabilities(decisions(game, 0)[0]).values()
    ) == pytest.approx(1)
    (moved / "scenario.json").write_text(
        (moved / "scenario.json").read_text().replace(": 3", ": 4")
    )
    with pytest.raises(ValueError, match=r"copy of scenario\.json is missing or changed"):
        load_policy(moved.rename(tmp_path / "edited"), game)


@pytest.mark.parametrize(
    "game",
    [
        "python_nest(rows=100,cols=100,seed=0,num_pursuers=16,horizon=8)",
        "python_team_goofspiel(cards=13,members=16,rounds=5)",
    ],
)
def test_a_large_team_or_map_trains_without_overflow(game):
    _, losses, strategy_loss = CFRMixSolver(pyspiel.load_game(game), smoke(iterations=5)).solve()
    assert 0 < np.max([*losses[0], *losses[1], strategy_loss]) < 1e4


def test_divergence_stops_the_run_and_keeps_its_checkpoint(tmp_path):
    with pytest.raises(ValueError, match="diverged"):
        train(
            "cfr_mix", pyspiel.load_game("python_nest"), tmp_path, config=smoke(learning_rate=1e30)
        )
    assert all(np.isfinite(array).all() for array in load_checkpoint(tmp_path).tensors.values())


@pytest.mark.parametrize(
    ("game", "changes", "cause"),
    [
        (
            "python_team_goofspiel(cards=13,members=8)",
            {"team": "joint"},
            r"13\^8 joint actions.*use CFR-MIX",
        ),
        ("python_nest(horizon=1)", {}, "no exit is reachable within the horizon of 1"),
        ("python_nest", {"team": "sum"}, "config.team=sum"),
        ("python_nest", {"vocabulary": 1000}, "a power of two"),
        ("python_nest", {"layers": 3}, "config does not fit cfr_mix"),
        ("python_avalon", {}, "plays only python_nest and python_team_goofspiel"),
    ],
)
def test_a_run_that_cannot_work_is_refused_at_once(tmp_path, game, changes, cause):
    with pytest.raises(ValueError, match=cause):
        train("cfr_mix", pyspiel.load_game(game), tmp_path / "run", config=changes)
    assert not (tmp_path / "run").exists()


def test_a_game_without_weights_names_the_training_command():
    with pytest.raises(ValueError, match=r"no weights.*train --algorithm=cfr_mix"):
        load_policy("cfr_mix", pyspiel.load_game(ONE_STEP))
