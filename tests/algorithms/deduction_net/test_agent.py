"""Beliefs against a sum over every history, playouts against the bots, and who plays where."""

import itertools
import subprocess
import sys

import numpy as np
import pyspiel
import pytest

from teamspiel.algorithms import load_bot, load_policy
from teamspiel.algorithms.agents import default_agent
from teamspiel.algorithms.runtime.agent import MissingWeightsError
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import Phase, Role, mask_of, seats_in
from teamspiel.games.avalon.table import PROPOSE
from tests.avalon_logs import random_game, short_game
from tests.helpers import by_name, dealt, decisions, mission, slow, vote
from tests.seeds import over_seeds

BOTH = ["human_model", "deduction_net"]


def chance_of(policy, table):
    """Of a table's moves, by asking the policy for each."""
    state, chance = policy.game.new_initial_state(), 1.0
    for action in table.actions():
        if not state.is_chance_node():
            chance *= policy.action_probabilities(state).get(action, 0.0)
        if not chance:
            return 0.0
        state.apply_action(action)
    return chance


def likelihoods(policy, table, seat=None):
    """[assignments] A sum over all who could have played the fails, given a seat's own cards."""
    own = 0 if seat is None else 1 << seat
    cards = [
        [
            mask
            for mask in map(mask_of, itertools.combinations(seats_in(past.team), past.fails))
            if mask & own == actual & own
        ]
        for past, actual in zip(table.missions, table.saboteurs, strict=True)
    ]
    return np.array(
        [
            sum(
                chance_of(
                    policy, table._replace(roles=tuple(map(Role, roles)), saboteurs=saboteurs)
                )
                for saboteurs in itertools.product(*cards)
            )
            for roles in assignments_of(table.rules.cards).roles
        ]
    )


@pytest.mark.parametrize("roles", ["merlin_assassin", slow("merlin_percival_assassin_oberon")])
def test_the_belief_is_the_posterior_under_the_policy(roles):
    deal = "merlin servant servant assassin minion"
    deal = deal if roles == "merlin_assassin" else "merlin percival servant assassin oberon"
    state = mission(dealt(deal, f"python_avalon(roles={roles})"), (0, 1))
    table = table_of(mission(state, (1, 3, 4), saboteurs=[4]))
    policy = load_policy("human_model", state.get_game())
    expected = likelihoods(policy, table)
    np.testing.assert_allclose(np.exp(policy.log_likelihoods(table)[-1]), expected, rtol=1e-4)
    tempered = expected**policy.temper
    np.testing.assert_allclose(policy.belief(state), tempered / tempered.sum(), rtol=1e-4)

    index = assignments_of(table.rules.cards).view_index[:, 3]
    view = assignments_of(table.rules.cards).views[3].index(table.view(3))
    own = (likelihoods(policy, table, 3) * (index == view)) ** policy.temper
    bot = load_bot("human_model", state.get_game(), 3)
    np.testing.assert_allclose(bot.belief(state), own / own.sum(), rtol=1e-4)
    np.testing.assert_allclose(policy.seat_beliefs(table, 3)[-1], own / own.sum(), rtol=1e-4)


@pytest.mark.parametrize("spec", BOTH)
def test_a_belief_reads_nothing_hidden(spec):
    game = pyspiel.load_game("python_avalon(players=6,roles=merlin_percival_morgana_assassin)")
    policy, rng = load_policy(spec, game), np.random.default_rng(0)
    states = [game.new_initial_state(), *decisions(game, 3)[::9], random_game(str(game), 3)]
    for seat, state in zip(itertools.cycle(range(6)), states):
        other = state.resample_from_infostate(seat, rng.random)
        for player in (None, seat):
            np.testing.assert_array_equal(
                policy.belief(state, player), policy.belief(other, player)
            )
            assert policy.belief(state, player).sum() == pytest.approx(1)


def test_among_people_their_seats_are_read_by_the_human_model(avalon):
    state, agent = short_game(), load_policy("deduction_net", avalon)
    human = load_policy("human_model", avalon).belief(state)
    np.testing.assert_allclose(agent.among_people(range(5)).belief(state), human, rtol=1e-4)
    assert abs(agent.belief(state) - human).max() > 1e-3
    with pytest.raises(ValueError, match="seat=5"):
        agent.among_people([5])


def test_among_people_it_acts_on_the_human_models_belief(avalon):
    agent, shot = load_policy("deduction_net", avalon), dealt()
    told = agent.among_people(range(5))
    vote(mission(shot, (0, 3), saboteurs=[3]), (1, 3, 4), approvers=(3, 4))
    assert told.action_probabilities(shot) != pytest.approx(agent.action_probabilities(shot))
    for team in ((0, 1, 2), (0, 1), (0, 1, 2)):
        mission(shot, team)
    belief = load_policy("human_model", avalon).belief(shot, 3)
    merlin = belief @ (np.array(agent.assignments) == "merlin")
    assert by_name(shot, told.action_probabilities(shot))[f"assassinate {merlin.argmax()}"] == 1
    for state in decisions(avalon, 1):
        other = state.resample_from_infostate(
            state.current_player(), np.random.default_rng(0).random
        )
        assert told.action_probabilities(state) == told.action_probabilities(other)


@pytest.mark.parametrize("spec", BOTH)
def test_the_policy_by_view_is_the_policy(spec, avalon):
    policy = load_policy(spec, avalon)
    for state in decisions(avalon, 0):
        table, seat = table_of(state), state.current_player()
        if len(state.legal_actions()) > 1:
            rows = policy.probabilities_by_view(table._replace(roles=(), pending=()), seat)
            row = rows[assignments_of(table.rules.cards).views[seat].index(table.view(seat))]
            assert np.isfinite(rows).all()
            assert row.tolist() == list(policy.action_probabilities(state).values())


def good_wins(policy, state):
    """Exactly, over every way to go on."""
    if state.is_terminal():
        return float(table_of(state).phase is Phase.GOOD_WON)
    moves = policy.action_probabilities(state).items()
    return sum(chance * good_wins(policy, state.child(action)) for action, chance in moves)


@over_seeds
def test_playouts_give_the_policys_value(seed):
    state = dealt("merlin servant assassin", "python_avalon(players=3,missions=2_,proposals=2)")
    policy, table, count = load_policy("human_model", state.get_game()), table_of(state), 20_000
    roles, luck = np.tile(table.roles, (count, 1)), seed * count + np.arange(count)
    wins = policy.rollouts([table], np.zeros(count, int), roles, luck)
    assert wins.mean() == pytest.approx(good_wins(policy, state), abs=0.015)


def test_playouts_share_their_luck_and_obey_fixed_moves(avalon):
    policy, state = load_policy("human_model", avalon), dealt()
    for team in ((0, 3), (0, 1, 3)):
        mission(state, team, saboteurs=[3])
    table = table_of(state).after(PROPOSE + mask_of((0, 3)))
    which, roles = np.zeros(200, int), np.tile(table.roles, (200, 1))
    wins = policy.rollouts([table], which, roles, np.arange(200) % 100)
    assert wins[:100].tolist() == wins[100:].tolist()
    assert 0 < wins.mean() < 1

    sent = table._replace(phase=Phase.MISSION, approvals=31)
    fixed = np.full(200, 1 << 3)
    assert not policy.rollouts([sent], which, roles, np.arange(200), fixed, fixed).any()
    assert policy.rollouts([sent], which, roles, np.arange(200), fixed, 0 * fixed).any()


@over_seeds
@pytest.mark.parametrize("players", [5, slow(7), slow(10)])
def test_deduction_net_beats_logic(players, seed):
    game, wins = pyspiel.load_game(f"python_avalon(players={players})"), 0
    policies = [load_policy(spec, game) for spec in ("logic", "deduction_net")]
    rng = np.random.default_rng(seed)
    for number in range(50):
        state = game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                moves = dict(state.chance_outcomes())
            else:
                moves = policies[
                    state.side(state.current_player()) == number % 2
                ].action_probabilities(state)
            state.apply_action(rng.choice(list(moves), p=list(moves.values())))
        wins += (state.returns()[0] > 0) == (state.side(0) == number % 2)
    assert wins > 33


@pytest.mark.parametrize(
    "parameters", ["players=3,missions=2_", "missions=2_3_3_2_3", "players=6,evil=3", "proposals=3"]
)
def test_a_table_outside_the_standard_rules_gets_an_agent_that_can_play_it(parameters):
    game = pyspiel.load_game(f"python_avalon({parameters})")
    with pytest.raises(MissingWeightsError, match="standard rules"):
        load_policy("deduction_net", game)
    spec, notice = default_agent(game)
    assert "deduction_net has no weights" in notice
    for playing in (spec, "human_model"):
        bots = [load_bot(playing, game, seat, seat) for seat in range(game.num_players())]
        assert any(pyspiel.evaluate_bots(game.new_initial_state(), bots, 0))


def test_it_plays_without_torch():
    code = """if True:
        import sys, pyspiel, teamspiel.games
        from teamspiel.algorithms import load_bot
        game = pyspiel.load_game("python_avalon(players=10,roles=none)")
        bots = [load_bot("deduction_net", game, seat) for seat in range(10)]
        pyspiel.evaluate_bots(game.new_initial_state(), bots, 0)
        sys.exit("torch" in sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=300)


@over_seeds
def test_the_critic_agrees_with_whole_playouts(seed, avalon):
    policy, ahead, behind = load_policy("human_model", avalon), dealt(), dealt()
    for team in ((0, 1), (0, 1, 2)):
        mission(ahead, team)
    for team in ((0, 3), (0, 1, 4)):
        mission(behind, team, saboteurs=[3, 4])
    tables = [table_of(state) for state in (behind, dealt(), ahead)]
    which, roles = np.arange(3).repeat(600), np.tile(tables[0].roles, (1800, 1))
    at_once, soon, whole = (
        policy.rollouts(
            tables, which, roles, seed * 1800 + np.arange(1800), horizon=horizon
        ).reshape(3, -1)
        for horizon in (0, 1, None)
    )
    assert at_once.std(axis=1) == pytest.approx(0)
    assert (soon.std(axis=1) < whole.std(axis=1)).all()
    for early in (at_once, soon):
        assert early.mean(axis=1) == pytest.approx(whole.mean(axis=1), abs=0.1)
