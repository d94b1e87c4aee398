"""What `exploitability` says of any patrol in NEST."""

import json
import random
import zlib
from pathlib import Path

import pyspiel
import pytest
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms.double_oracle import solve
from teamspiel.algorithms.responses.nest import cases, escapes, routes
from teamspiel.evaluation import team
from tests.algorithms.double_oracle.pursuits import GRID, random_game, worst_and_best


class Erratic(policy_lib.Policy):
    """A user's policy, which hangs on all that a side knows and leaves out most actions."""

    def __init__(self, game):
        super().__init__(game, [0, 1])

    def action_probabilities(self, state, player_id=None):
        rng = random.Random(zlib.crc32(state.information_state_string().encode()))
        actions = state.legal_actions()
        weights = {action: rng.random() for action in rng.sample(actions, min(len(actions), 3))}
        return {action: weight / sum(weights.values()) for action, weight in weights.items()}


class Opaque(policy_lib.Policy):
    """Another policy, as a user would wrap it."""

    def __init__(self, policy):
        super().__init__(policy.game, [0, 1])
        self.action_probabilities = policy.action_probabilities


@pytest.mark.parametrize("seed", [0, 1, pytest.param(2, marks=pytest.mark.slow), 3])
def test_a_users_policy_gets_openspiels_figures(seed, tmp_path):
    members, horizon = ((1, 4), (2, 2))[seed % 2]
    game = random_game(tmp_path, seed, members=members, horizon=horizon, joint=seed == 1)
    result, expected = team.assess(game, Erratic(game)), worst_and_best(game, Erratic(game))
    assert (result.worst_case.value, result.best_case.value) == pytest.approx(expected)
    assert expected[0] - 1e-9 <= result.game_value.upper <= expected[1] + 1e-9
    assert not result.exploitability.games


def test_a_users_policy_is_exact_on_a_map_that_openspiel_could_not_walk():
    game = pyspiel.load_game(GRID(7, 24, "8_27_43_45", "3_21_42_48", 6))
    result = team.assess(game, Opaque(solve(game)))
    assert (*result.worst_case, *result.best_case) == pytest.approx(2 * (0.5, 0, 0))


def test_past_the_limits_both_cases_are_estimated(monkeypatch):
    game = pyspiel.load_game("python_nest")
    policy = Opaque(policy_lib.UniformRandomPolicy(game))
    exact = team.assess(game, policy)
    monkeypatch.setattr(cases, "_MOST_NODES", 1)
    monkeypatch.setattr(routes, "_LAST_GAMES", 500)
    result = team.assess(game, policy, max_histories=10)
    assert exact.worst_case.value == pytest.approx(1 / 12)
    for estimate, true in ((result.worst_case, 1 / 12), (result.best_case, exact.best_case.value)):
        assert estimate.games
        assert estimate.value == pytest.approx(true, abs=2 * estimate.margin)


def test_a_search_that_meets_its_limit_says_so(monkeypatch):
    game = pyspiel.load_game(GRID(4, 5, "0_15", "3_11_12_14", 4))
    policy = solve(game, effort=1e-9)
    assert not team.assess(game, policy).bounds_only
    monkeypatch.setitem(escapes.best_walks.__kwdefaults__, "most_cells", 1)
    result = team.assess(game, policy)
    assert result.bounds_only
    assert result.worst_case.value == pytest.approx(policy.lower)


def test_the_command_says_what_each_patrol_ensures(cli):
    status, output, _ = cli("exploitability", "--game=python_nest", "--agents=double_oracle,random")
    assert status == 0
    for agent, ensured in (("double_oracle", "0.6667"), ("random", "0.0833")):
        assert f"{agent} ensures {ensured}, and no plan ensures more than 0.6667." in output
    results = json.loads(Path("out/exploitability/results.json").read_text())
    assert results["agents"]["random"]["game_value"]["upper"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("game", "told"),
    [
        (GRID(4, 6, "15_", "4_", 3), "No pursuer can touch the route 6 → 5 → 4"),
        (GRID(4, 0, "3_", "15_", 2), "random ensures 1.0000"),
    ],
)
def test_the_command_tells_a_pursuit_that_is_settled_from_the_start(cli, game, told):
    status, output, _ = cli("exploitability", f"--game={game}", "--agent=random", "--plans=5")
    assert (status, told in output) == (0, True)
