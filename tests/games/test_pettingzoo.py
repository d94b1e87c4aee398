"""Our games under PettingZoo, through Shimmy."""

import pyspiel
import pytest
from shimmy import OpenSpielCompatibilityV0

from tests.own_games import PETTINGZOO


def test_the_guides_example_plays_avalon_for_seven(capsys):
    exec(PETTINGZOO, {})
    rewards = [float(line.split()[1]) for line in capsys.readouterr().out.splitlines()]
    assert len(rewards) == 7
    assert sum(rewards) == pytest.approx(0) != rewards[0]


@pytest.mark.parametrize(
    ("name", "config"),
    [
        ("python_avalon", {"players": 6}),
        ("python_red10", {"ranks": 5}),
        ("python_team_goofspiel", {"cards": 5, "rounds": 2}),
        ("python_nest", {"horizon": 4}),
        ("python_cat_or_dog", {}),
    ],
)
def test_a_game_keeps_its_parameters_and_pays_its_returns(name, config):
    env, paid = OpenSpielCompatibilityV0(game_name=name, config=config), {}
    env.reset(seed=0)
    env.game_length = 0
    assert str(env.game_state.get_game()) == str(pyspiel.load_game(name, config))
    for agent in env.agent_iter():
        observation, _, terminated, truncated, info = env.last()
        assert observation.shape == env.observation_space(agent).shape
        paid[agent] = env.rewards[agent]
        over = terminated or truncated
        env.step(None if over else env.action_space(agent).sample(info["action_mask"]))
    assert env.game_state.is_terminal()
    assert [paid[agent] for agent in env.possible_agents] == env.game_state.returns()


def test_shimmy_drops_the_parameters_of_a_loaded_game_as_the_guide_warns():
    env = OpenSpielCompatibilityV0(env=pyspiel.load_game("python_team_goofspiel(cards=6)"))
    env.reset()
    assert env.game_state.get_game().num_distinct_actions() == 4


def test_shimmy_pays_the_second_agent_twice_as_the_guide_warns():
    env, paid = (
        OpenSpielCompatibilityV0(game_name="python_team_goofspiel", config={"rounds": 1}),
        [],
    )
    env.reset()
    for action in (0, 0, 3, None, None):
        paid.append(env.last()[1])
        env.step(action)
    assert (env.game_state.returns(), paid[-2:]) == ([-4, 4], [-4, 8])


def test_shimmy_counts_the_deal_as_moves_as_the_guide_warns():
    env = OpenSpielCompatibilityV0(game_name="python_cat_or_dog")
    env.reset()
    env.step(env.game_state.string_to_action("lift curtain"))
    assert all(env.truncations.values())
    assert not env.game_state.is_terminal()
