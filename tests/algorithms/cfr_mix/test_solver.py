import pickle
import re
import shutil
import time

import numpy as np
import pyspiel
import pytest
import torch
from open_spiel.python.pytorch import deep_cfr

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.cfr_mix import CFRMixSolver
from teamspiel.algorithms.cfr_mix._config import METHODS
from teamspiel.algorithms.responses.team.worst_case import worst_case
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.runtime.workers import Workers
from teamspiel.algorithms.training import default_config, train
from teamspiel.evaluation.team import assess
from tests.helpers import ROOT, decisions

ONE_STEP = "python_nest(rows=3,cols=3,evader=4,pursuers=0_2,exits=1_3_5,horizon=1)"
SEED = 0


def smoke(**changes):
    config = default_config("cfr_mix", "smoke")
    config.update(changes)
    return config


def solved(game, **changes):
    solver = CFRMixSolver(pyspiel.load_game(game), smoke(**changes), seed=SEED)
    solver.solve()
    return solver


def ensured(solver):
    return worst_case(solver.game, solver.strategies[0], np.random.default_rng(0), quick=True)[0][0]


@pytest.mark.parametrize("method", [method for method in METHODS if "Deep CFR" not in method])
def test_double_neural_methods_learn_to_mix(method):
    """From the uniform team's 1/3 towards 2/3, of which the product form can reach 0.618."""
    solver = solved(ONE_STEP, iterations=100, batch_size=64, **METHODS[method])
    assert 0.45 < ensured(solver) <= (2 / 3 if METHODS[method].get("team") == "joint" else 0.6181)


@pytest.mark.parametrize("method", [method for method in METHODS if "Deep CFR" in method])
def test_deep_cfr_methods_learn_to_guard_an_exit_each(method):
    """From the uniform team's 1/3 towards 1."""
    game = ONE_STEP.replace("1_3_5", "3_5")
    assert ensured(solved(game, iterations=6, batch_size=64, **METHODS[method])) > 0.5


def test_like_members_part():
    """To win, they must take turns with their top cards. The uniform team gets about 0."""
    solver = solved("python_team_goofspiel(cards=5,members=4,rounds=5,payoff=win)", iterations=150)
    opening = solver.strategies[0].probabilities(solver.strategies[0].side.engine.start)[0]
    assert ensured(solver) > 0.7
    assert np.abs(opening - opening.mean(axis=0)).max() > 0.3


def test_deep_cfr_fits_the_mean_regrets_in_its_memory():
    solver = solved(ONE_STEP, iterations=3, base="deep_cfr", team="joint")
    states, actions, regret, weight = solver.advantage_buffers[0].columns
    total, count = (np.bincount(actions.ravel(), w.ravel()) for w in (weight * regret, weight))
    means = total[count > 0] / count[count > 0]
    fitted = solver._learners[0].regret(states[:1]).detach().numpy().ravel()[: len(count)]
    assert np.square(fitted[count > 0] - means).mean() < 0.1 * np.square(means).mean()


def test_the_solver_keeps_the_promises_of_openspiels():
    game, before = pyspiel.load_game(ONE_STEP), torch.random.get_rng_state()
    solver = CFRMixSolver(game, smoke(iterations=2))
    assert [len(memory) for memory in solver.strategy_buffer] == [0, 0]
    networks, losses, _ = solver.solve()
    assert isinstance(solver, deep_cfr.DeepCFRSolver)
    assert isinstance(networks, torch.nn.Module)
    assert (len(losses[1]), torch.equal(before, torch.random.get_rng_state())) == (2, True)
    assert [len(memory) for memory in solver.advantage_buffers] == [0, 0]
    assert solver.strategy_buffer[0].sample(3)[1].sum(axis=2) == pytest.approx(1, abs=0.01)
    # OpenSpiel's way, through the policy's own probabilities, gives the same worst case.
    assert assess(game, solver.to_tabular()).worst_case.value == pytest.approx(ensured(solver))
    copy, policy = pickle.loads(pickle.dumps((solver, solver.average_policy())))
    assert ensured(copy) == ensured(policy) == ensured(solver)
    assert copy.solve()[1:] == solver.solve()[1:]


class Pickling(Workers):
    """Hands over tasks as to another process."""

    submitted = 0

    def submit(self, function, task):
        self.submitted += 1
        return super().submit(*pickle.loads(pickle.dumps((function, task))))


@pytest.mark.parametrize(("cards", "shared"), [(4, 0), (10, 2)])
def test_workers_help_in_a_large_game_and_change_nothing(cards, shared):
    game = pyspiel.load_game(f"python_team_goofspiel(cards={cards},rounds={cards},members=4)")
    alone, helped, workers = CFRMixSolver(game, smoke()), CFRMixSolver(game, smoke()), Pickling()
    for _ in range(2):
        assert alone.iterate() == helped.iterate(workers=workers)
    assert workers.submitted == shared


def test_a_run_that_stops_on_time_is_annealed_by_its_time(tmp_path, monkeypatch):
    clock, used, iterate = [0.0], [], CFRMixSolver.iterate

    def take_six_seconds(solver, share, workers):
        clock[0] += 6
        used.append(share)
        return iterate(solver, share, workers)

    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(CFRMixSolver, "iterate", take_six_seconds)
    game, config = pyspiel.load_game(ONE_STEP), smoke(iterations=10)
    for minutes in (0.4, 0.3, None):
        train("cfr_mix", game, tmp_path, config=config, minutes=minutes, workers=1)
    assert used == pytest.approx([0, 0.25, 0.5, 0.75, 0.4, 0.6, 0.8, 0.7, 0.8, 0.9])


def test_the_average_policy_follows_the_solver_also_where_it_was_asked_before():
    game = pyspiel.load_game(ONE_STEP)
    solver, start = CFRMixSolver(game, smoke(iterations=3)), game.new_initial_state()
    policy = solver.average_policy()
    before = policy.action_probabilities(start)
    solver.solve()
    assert policy.action_probabilities(start) == solver.action_probabilities(start) != before


def test_a_route_that_nobody_can_touch_ends_the_run_at_once(tmp_path, capsys):
    game = pyspiel.load_game("python_nest(pursuers=15_,exits=0_)")
    assert train("cfr_mix", game, tmp_path, config=smoke(), workers=1)
    said = "\n".join([*game.notices(), capsys.readouterr().err])
    assert "Training ends at once" in said
    assert len(re.findall(r"6\W+2\W+1\W+0", said)) == 1
    assert load_checkpoint(tmp_path).progress["log"][-1]["iteration"] == 1
    assert not train("cfr_mix", game, tmp_path, config=smoke(), workers=1)


def test_an_unfinished_run_without_leanings_plays_as_it_did_and_resumes(tmp_path):
    run = shutil.copytree(ROOT / "tests/stored/format_1_unfinished/cfr_mix", tmp_path / "run")
    game = pyspiel.load_game("python_team_goofspiel(cards=3,rounds=3)")
    assert load_policy(run, game).action_probabilities(game.new_initial_state()) == pytest.approx(
        {0: 0.327466, 1: 0.325688, 2: 0.346846}, abs=1e-6
    )
    options = {"width": 8, "vocabulary": 64, "memory": 100, "learning_rate": 0.02}
    with pytest.raises(ValueError, match="has no leanings"):
        train("cfr_mix", game, run, config={**options, "leaning": 2.0})
    assert train("cfr_mix", game, run, config=options, minutes=1e-9, workers=1)
    assert [row["iteration"] for row in load_checkpoint(run).progress["log"]] == [0, 1, 2, 3]
    assert load_policy(run, game).action_probabilities(game.new_initial_state())


@pytest.mark.parametrize(("game", "least"), [("python_nest", 0.59), ("python_team_goofspiel", 3.0)])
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
    game, config = pyspiel.load_game("python_nest"), smoke(iterations=3, base=base, batch_size=16)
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
    _, losses, strategy_loss = CFRMixSolver(pyspiel.load_game(game), smoke(iterations=3)).solve()
    assert 0 < np.max([*losses[0], *losses[1], strategy_loss]) < 1e4


def test_divergence_stops_the_run_and_keeps_its_checkpoint(tmp_path):
    game, config = pyspiel.load_game("python_nest"), smoke(learning_rate=1e30)
    train("cfr_mix", game, tmp_path, config=config, minutes=1e-9)
    with pytest.raises(ValueError, match="diverged"):
        train("cfr_mix", game, tmp_path, config=config)
    assert load_checkpoint(tmp_path).tensors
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
        ("python_nest", {"recency": 400.0}, "config.recency=400"),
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
