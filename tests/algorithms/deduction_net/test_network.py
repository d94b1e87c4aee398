"""The kernels against plain NumPy and torch, and what the features may depend on."""

import numpy as np
import pyspiel
import pytest

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.deduction_net import _features
from teamspiel.algorithms.deduction_net._credit import IF_APPROVED, IF_REJECTED, VALUES, credit
from teamspiel.algorithms.deduction_net._deduction import sets_of, tallies
from teamspiel.algorithms.deduction_net._dense import dense
from teamspiel.algorithms.deduction_net._learning import Differentiable
from teamspiel.algorithms.deduction_net._network import Follower, network_of
from teamspiel.algorithms.deduction_net._playing import Played, Playout, decisions_made
from teamspiel.algorithms.deduction_net._tables import role_sets, sizes_like
from teamspiel.algorithms.deduction_net.agent import WEIGHTS
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.games.avalon import engine
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.engine import Games
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import Phase, Rules, mask_of, seats_in
from tests.helpers import dealt, decisions, mission, vote

TABLES = [
    "python_avalon",
    "python_avalon(players=6,roles=percival_morgana_oberon)",
    "python_avalon(players=7,roles=merlin_percival_assassin_mordred_oberon)",
    "python_avalon(players=8,roles=merlin_percival_assassin_morgana)",
]


@pytest.fixture(scope="module")
def person():
    return network_of(load_checkpoint(WEIGHTS / "human_model"))


def played(network, players, count, follow=False):
    tables, _ = role_sets(Rules.from_parameters({"players": players}))
    rng = np.random.default_rng(0)
    games = Games.dealt(tables, rng.integers(len(tables), size=count), rng)
    player = Follower(network, games) if follow else network
    return games, Playout(games, [player], np.zeros_like(games.roles), np.arange(count)).finish()


@pytest.mark.parametrize(("rows", "starts", "units"), [(1, 1, 64), (20, 4, 128), (13, 13, 64)])
def test_the_dense_layer_is_a_product(rows, starts, units):
    rng = np.random.default_rng(0)
    shapes = (rows, 7), (7, units), (starts, units)
    inputs, weights, start = (rng.standard_normal(shape, np.float32) for shape in shapes)
    expected = inputs @ weights + start.repeat(rows // starts, axis=0)
    np.testing.assert_allclose(dense(inputs, weights, start, rectify=False), expected, atol=1e-5)
    np.testing.assert_allclose(dense(inputs, weights, start), expected.clip(0), atol=1e-5)


@pytest.mark.parametrize("players", [5, 9])
def test_torch_computes_what_the_kernels_do(person, players, monkeypatch):
    monkeypatch.setattr("torch.cpu._is_avx512_bf16_supported", lambda: False, raising=False)
    games, _ = played(person, players, 20)
    learner, (agreements, choices) = Differentiable(person.weights, "cpu"), decisions_made(games)
    logits = learner.agreement_logits(person.describe(games, agreements, options=False), agreements)
    np.testing.assert_allclose(
        logits.sigmoid().detach(), person.agrees(games, agreements), atol=1e-4
    )
    logs = learner.option_log_chances(person.describe(games, choices, options=True), choices)
    np.testing.assert_allclose(
        logs.exp().detach(), person.chooses(games, choices).chances, atol=1e-4
    )
    positions = _features.positions_of(choices)[0]
    beliefs = person.onlooker(games, positions)
    true = beliefs[sets_of(games) == games.evil()[positions[:, :1]]] / beliefs.sum(axis=1)
    assert learner.onlooker_loss(games, positions).item() == pytest.approx(
        -np.log(true).mean(), 1e-4
    )


def test_a_decision_looks_the_same_at_the_time_and_from_the_end_of_the_game(person):
    games, then = played(person, 7, 40, follow=True)
    agreements, _ = decisions_made(games)
    game, step, phase, seat = agreements[:, :4].T
    at_the_time = then.agreed[game, step, phase - Phase.VOTE, seat]
    np.testing.assert_allclose(person.agrees(games, agreements), at_the_time, atol=1e-6)


@pytest.mark.parametrize("game", TABLES)
def test_the_deduction_is_that_of_the_assignments(person, game):
    for seed in range(3):
        for table in map(table_of, decisions(pyspiel.load_game(game), seed)):
            if table.phase is not Phase.VOTE:
                continue
            mover, games = table.mover(), Games.of_tables([table])
            decision = np.array([[0, len(table.history), table.phase, mover, *table.view(mover)]])
            assignments = assignments_of(table.rules.cards)
            views = assignments.view_index[:, mover]
            evil = assignments.evil[views == assignments.views[mover].index(table.view(mover))]
            for past in table.missions:
                evil = evil[np.bitwise_count(evil & past.team) >= past.fails]
            required = table.rules.fails_required(table.stage.mission)
            row = person.describe(games, decision, options=False).table[0]
            safe = np.mean(np.bitwise_count(evil & table.team) < required)
            assert row[_features.TEAM_DEDUCED] == pytest.approx(safe, abs=1e-6)
            assert row[_features.LEADER_DEDUCED] == pytest.approx(np.mean(evil >> table.leader & 1))


def test_a_teams_features_are_the_chances_that_it_is_safe(person):
    games, _ = played(person, 7, 30)
    choices = decisions_made(games)[1]
    choices = choices[choices[:, _features.PHASE] == Phase.PROPOSAL]
    described, beliefs = (
        person.describe(games, choices, options=True),
        person.onlooker(games, choices[:, :2].copy()),
    )
    required = 1 + (games.log[choices[:, 0], choices[:, 1], :2].sum(axis=1) == 3)
    safe = np.bitwise_count(described.options[..., None] & sets_of(games)) < required[:, None, None]
    expected = np.einsum("dos,ds->do", safe, beliefs / beliefs.sum(axis=1, keepdims=True))
    assert required.max() == 2
    np.testing.assert_allclose(
        (described.of_options[..., 1] / 4) ** 2, expected * (described.options > 0), atol=1e-5
    )


def test_the_tallies_count_every_vote_once_for_each_possible_set():
    state = vote(mission(dealt(), (0, 3), saboteurs=[3]), (1, 3, 4), approvers=(3, 4))
    games = Games.of_tables([table_of(state)])
    counts, places = tallies(games, np.array([[0, 2]]))
    assert sets_of(games)[places].tolist() == [s for s in sets_of(games) if s & mask_of((0, 3))]
    votes = counts[:, :32] / (1 - counts[:, :32] / 4)
    np.testing.assert_allclose(votes.sum(axis=1), 10, rtol=1e-5)
    # In the later mission, on a dirty team: both spies approve aboard, and the good reject.
    true = votes[sets_of(games)[places] == mask_of((3, 4))][0]
    np.testing.assert_allclose(true[24:], [2, 0, 0, 0, 0, 1, 0, 2], rtol=1e-5)


@pytest.mark.parametrize("game", TABLES[::3])
def test_turning_the_table_turns_the_policy(game):
    game = pyspiel.load_game(game)
    policy, players = load_policy("human_model", game), game.num_players()

    def turned(mask):
        return mask_of((seat + 2) % players for seat in seats_in(mask))

    for table in map(table_of, decisions(game, 4)):
        if table.phase is Phase.VOTE:
            history = tuple(
                p._replace(
                    leader=(p.leader + 2) % players,
                    team=turned(p.team),
                    approvals=turned(p.approvals),
                )
                for p in table.history
            )
            other = table._replace(
                history=history, leader=(table.leader + 2) % players, team=turned(table.team)
            )
            seat, views = table.mover(), assignments_of(table.rules.cards).views
            to = (seat + 2) % players
            order = [views[to].index(view._replace(seen=turned(view.seen))) for view in views[seat]]
            there = policy.probabilities_by_view(other, to)[order]
            np.testing.assert_allclose(there, policy.probabilities_by_view(table, seat), atol=1e-4)


def test_a_votes_credit_is_unbiased_whatever_the_critic_says():
    """Over all 32 votes on one proposal, whose results are arbitrary numbers."""
    rng, masks = np.random.default_rng(0), np.arange(32)
    chances, results = rng.uniform(0.1, 0.9, 5), rng.random(32)
    games = Games.of_tables([table_of(dealt())] * 32)
    for move in (np.full(32, 3), masks):
        games.move(masks, move)
    went = np.flatnonzero(games.phase == Phase.MISSION)
    games.move(went, 0 * went)
    agreed = np.zeros((32, 26, 2, 5), np.float32)
    agreed[:, 0, 0] = chances
    values = np.tile(rng.random(VALUES), (32, 1))
    credited = credit(games, Played(agreed, results), np.stack([masks, 0 * masks], 1), values, 0.5)

    votes = masks[:, None] >> np.arange(5) & 1
    weights = np.where(votes, chances, 1 - chances).prod(axis=1)
    gradient = (weights * results) @ (votes - chances)
    np.testing.assert_allclose(weights @ credited.slopes[:, 0], gradient, atol=1e-6)
    assert weights @ credited.proposed == pytest.approx(weights @ results - values[0, 0], abs=1e-6)
    passed = engine.COUNT[masks] >= 3
    np.testing.assert_allclose(
        credited.targets[masks, np.where(passed, IF_APPROVED, IF_REJECTED)], results
    )


def test_self_play_meets_every_role_set_at_every_size():
    sizes = sizes_like(Rules.from_parameters({}))
    assert [rules.players for rules in sizes] == [5, 6, 7, 8, 9, 10]
    tables, shares = role_sets(sizes[-1])
    assert shares.sum() == pytest.approx(1)
    assert shares.min() > 0
    # All subsets of the six special roles, but for Merlin with no evil role to shoot.
    assert len({rules.cards for rules in tables}) == 64 - 2
