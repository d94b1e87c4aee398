"""Cross-play's matrix, its four scores, and what a pool cannot give."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from scipy import stats

from teamspiel.algorithms.training import default_config, train
from teamspiel.evaluation.crossplay import cross_play, pool_game
from teamspiel.evaluation.pool_scores import Score, correlation, gains, groups_of, scores_of
from teamspiel.games import load_game
from teamspiel.games.hanabi import SMALL
from tests.seeds import over_seeds

MATRIX = np.array([[10, 2, 4, 1], [6, 8, 0, 3], [2, 2, 9, 5], [1, 7, 3, 7]], float)


def smoke_run(folder, algorithm="vdn", game="python_cat_or_dog", seed=0):
    config = default_config(algorithm, "smoke")
    config.steps = 500
    train(algorithm, load_game(game), folder, config=config, seed=seed, workers=1)
    return folder


def test_the_four_scores_by_hand():
    groups = groups_of(["a", "a", "b", "c"])
    means = {key: score.mean for key, score in scores_of(MATRIX, groups, "a", ["b"]).items()}
    assert means == {"self_play": 9, "intra_algorithm": 4, "inter_algorithm": 2.5, "one_sided": 2}


def test_self_plays_interval_is_students_over_the_seeds():
    score = scores_of(MATRIX, groups_of("aaaa"), "a", [])["self_play"]
    interval = stats.ttest_1samp(MATRIX.diagonal(), 0).confidence_interval()
    assert (score.low, score.high) == pytest.approx(interval)


def test_a_score_that_the_pool_cannot_give_is_missing_with_the_reason():
    alone = scores_of(MATRIX, groups_of(["a", "a", "b", "c"]), "b", ["b"])
    assert alone["intra_algorithm"] == Score(None, why="needs a second seed")
    assert alone["one_sided"] == Score(None, why="is a baseline")
    assert alone["self_play"] == Score(9, why="an interval needs 2 seeds")


def test_a_methods_gains_are_beside_the_same_partners_as_its_bases():
    groups, matrix = groups_of([name for name in "ABC" for _ in range(3)]), np.zeros((9, 9))
    matrix[:3, :3], matrix[:3, 3:6] = 2 + np.eye(3), 99  # The two together count for neither.
    matrix[:3, 6:] = np.array([[2], [4], [12]])
    found = gains(matrix, groups, "A", "B")
    assert (found["self_play"].mean, found["intra_algorithm"].mean) == (3, 2)
    interval = stats.ttest_1samp([1, 2, 6], 0).confidence_interval()
    assert found["inter_algorithm"][:3] == pytest.approx((3, *interval))
    assert gains(matrix, {**groups, "B": [3, 4]}, "A", "B")["self_play"].why == "needs 3 seeds"


def test_correlations_are_scipys():
    first, second = [1, 4, 2, 8, 5], [2, 3, 3, 9, 4]
    ours = correlation([*map(Score, [*first, None])], [*map(Score, [*second, 1])])
    theirs = stats.pearsonr(first, second)
    assert ours[:3] == pytest.approx((theirs.statistic, *theirs.confidence_interval()))


def test_a_tiny_game_is_worked_out_exactly():
    result = cross_play(
        load_game("python_cat_or_dog"), ["random", "tests.sample_agents:first_action"], workers=1
    )
    assert result.games is None
    assert np.ravel(result.matrix) == pytest.approx([-7 / 8, -5 / 8, 1, 1])


@over_seeds
def test_the_shipped_pool_is_grouped_and_obl_plays_best_with_its_own_kind(seed):
    specs = ["obl(seed=0)", "iql", "obl(seed=1)", "any_play", "sad"]
    result = cross_play(pyspiel.load_game(SMALL), specs, games=300, seed=seed, workers=1)
    assert result.algorithms == ["OBL", "OBL", "IQL", "SAD+AP", "SAD"]
    assert result.baselines == ["IQL", "SAD"]
    assert result.scores["SAD"]["self_play"].mean > 7
    obl = result.scores["OBL"]
    assert obl["intra_algorithm"].mean - obl["inter_algorithm"].mean > 0.3


def test_any_bot_can_join_a_pool():
    result = cross_play(pyspiel.load_game(SMALL), ["sad", "random"], games=20, workers=1)
    assert result.matrix[0][0] > 6 > 1 > result.matrix[1][1]


def test_a_folder_of_runs_hands_its_arguments_to_each(tmp_path):
    runs = [smoke_run(tmp_path / "a(1)" / str(seed), "any_play", seed=seed) for seed in range(2)]
    pool = [f"{tmp_path / 'a(1)'}(specializer=true)", tmp_path / "a(1)"]
    result = cross_play(load_game(pool_game(pool)), pool, workers=1)
    assert result.agents == [*(f"{run}(specializer=true)" for run in runs), *map(str, runs)]
    assert result.algorithms == ["SAD+AP specializer"] * 2 + ["SAD+AP"] * 2


def test_the_command_takes_a_folder_of_runs(cli):
    for seed in range(2):
        smoke_run(Path("pool", f"=<b>{seed}"), seed=seed)
    smoke_run(Path("pool/other"), "iql")
    status, output, _ = cli("crossplay", "--agents=pool", "--workers=1")
    results = json.loads(Path("out/crossplay/results.json").read_text())
    assert (status, results["algorithms"]) == (0, ["VDN", "VDN", "IQL"])
    assert results["scores"]["IQL"]["intra_algorithm"]["why"] == "needs a second seed"
    assert "missing: needs a second seed" in " ".join(output.split())
    assert "=<b>" not in Path("out/crossplay/report.html").read_text()


def test_a_wrong_pool_is_refused_by_name(tmp_path):
    game, run = load_game("python_cat_or_dog"), smoke_run(tmp_path / "a")
    other = smoke_run(tmp_path / "b", game="tiny_hanabi")
    with pytest.raises(ValueError, match=r"mixes games.*python_cat_or_dog.*tiny_hanabi"):
        cross_play(game, [run, other])
    with pytest.raises(ValueError, match="same weights"):
        cross_play(game, [run, shutil.copytree(run, tmp_path / "copy")])
    with pytest.raises(ValueError, match="kuhn_poker is not cooperative"):
        cross_play(pyspiel.load_game("kuhn_poker"), ["random"])
    with pytest.raises(ValueError, match="baselines=SAD"):
        cross_play(game, [run], baselines=["SAD"])
