"""A team game that a user writes in plain Python."""

import pickle
import random

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.responses.team.search import search_worst_case
from teamspiel.algorithms.responses.team.strategies import uniform_strategy
from teamspiel.algorithms.training import train
from teamspiel.evaluation.team import assess
from teamspiel.games import load_game
from teamspiel.games.team import PlainTeamGame
from teamspiel.games.team.game import play_of
from tests import own_games
from tests.helpers import random_states
from tests.own_games import WALLS
from tests.seeds import over_seeds

write = own_games.write


class Chase(PlainTeamGame):
    """Both sides get news, on which the adversary's legal actions depend."""

    members, actions, steps, payoffs = 2, 3, 2, (-2, 2)

    def payoff(self, past):
        hits = sum(step[:-1].count(step[-1]) for step in past)
        return min(hits, 3) - 1.5 if hits > 1 or len(past) == self.steps else None

    def legal(self, past, chooser):
        barred = past[-1][0 if chooser == self.members else chooser] if past else None
        return np.array([action for action in range(3) if action != barred])

    def news(self, past, player):
        return str(past[-1][0] if player else past[-1][-1] == 0)


class Opaque(policy_lib.UniformRandomPolicy):
    """It has no batched form, so OpenSpiel's best responses measure it."""


def test_it_is_a_sound_openspiel_game():
    pyspiel.random_sim_test(Chase(), num_sims=10, serialize=False, verbose=False)


def test_the_engine_agrees_with_the_states_and_their_information():
    game, views = Chase(), [{}, {}]
    engine = pickle.loads(pickle.dumps(game.rules.engine()))
    for state in (state for seed in range(150) for state in random_states(game, seed)):
        play, player = play_of(state), state.current_player()
        if state.is_terminal():
            last = np.array(play.steps[-1:])
            assert engine.step(engine.replay(play.steps[:-1]), last) == state.returns()[0]
        elif player == 1 or not play.picks:
            row = engine.replay(play.steps)
            shared, own, legal = engine.view(row, player)
            assert np.flatnonzero(legal[0, 0]).tolist() == state.legal_actions()
            seen = row[:, engine.known[player]].tobytes(), shared.tobytes() + own.tobytes()
            assert views[player].setdefault(state.information_state_string(), seen) == seen
    for by_string in views:
        assert [len(set(part)) for part in zip(*by_string.values(), strict=True)] == [
            len(by_string)
        ] * 2


def test_best_responses_on_the_engine_are_openspiels():
    game = Chase()
    ours, theirs = assess(game, "random"), assess(game, Opaque(game))
    assert ours.worst_case.value == pytest.approx(theirs.worst_case.value)
    assert ours.best_case.value == pytest.approx(theirs.best_case.value)


@over_seeds
def test_a_searched_plan_does_no_better_than_the_best_response(seed):
    game = Chase()
    team = uniform_strategy(game.rules.engine(), 0)
    _, payoffs = search_worst_case(team, np.random.default_rng(seed))
    assert payoffs.mean() > assess(game, "random").worst_case.value - 0.1


def test_a_resampled_state_looks_the_same_and_may_differ():
    game, differs = Chase(), set()
    for state in (state for seed in range(20) for state in random_states(game, seed)):
        for player in (0, 1):
            twin = state.resample_from_infostate(player, random.Random(len(str(state))).random)
            assert twin.information_state_string(player) == state.information_state_string(player)
            assert twin.current_player() == state.current_player()
            differs |= {player} if twin.history() != state.history() else set()
    assert differs == {0, 1}


@over_seeds
def test_cfr_mix_comes_near_the_value_of_the_guides_game(write, seed):
    write(walls=WALLS)
    game = load_game("walls:Walls")
    assert assess(game, "random").worst_case.value == pytest.approx(5 / 9)
    train("cfr_mix", game, "run", config={"iterations": 500}, seed=seed, workers=1)
    result = assess(game, pickle.loads(pickle.dumps(load_policy("run", game))))
    assert 0.68 < result.worst_case.value <= 3 / 4 + 1e-6
    assert 3 / 4 - 1e-6 <= result.best_case.value < 0.82


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"members": 0}, "members is 0; give a whole number from 1 to 64"),
        ({"steps": None}, "steps is None"),
        ({"payoffs": (1, 0)}, "the least and the most"),
        ({"defaults": {"payoff": "win"}}, "uses the name payoff itself"),
        ({"payoff": PlainTeamGame.payoff}, "lacks a method payoff"),
        ({"payoff": lambda *_: None}, "must end within steps=2"),
        ({"payoff": lambda *_: 3}, "with a payoff from -2 to 2"),
        ({"payoff": lambda *_: np.nan}, "gives nan"),
        ({"legal": lambda *_: []}, "one or more actions from 0 to 2"),
        ({"legal": lambda *_: [1, 3]}, "one or more actions from 0 to 2"),
        ({"news": lambda *_: 7}, "return a str"),
        ({"news": lambda *_: ""}, "something its side has not seen; tell it that in news"),
    ],
)
def test_a_mistake_in_the_rules_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        assess(type("Faulty", (Chase,), changes)(), "random")
