"""IDRL's parts, and what the shipped agent knows."""

import itertools
import random

import numpy as np
import pyspiel
import pytest
import torch

from teamspiel.algorithms import load_bot, load_policy
from teamspiel.algorithms.idrl import _policy_module
from teamspiel.algorithms.idrl._identification import stance_chances, stance_weights
from teamspiel.algorithms.idrl._posterior import TRUST, ClueNetwork
from teamspiel.algorithms.red10.players import Exploring, play_out, player_of
from teamspiel.evaluation.identification import assess
from teamspiel.evaluation.red10 import normalised_win_rate
from teamspiel.games.red10 import cards
from teamspiel.games.red10.engine import Choices, Games, Turns
from teamspiel.games.red10.features import counting_posterior
from tests.helpers import ROOT, act, decisions, red10_dealt
from tests.seeds import over_seeds

GAME = pyspiel.load_game("python_red10")
THRESHOLD, SHIPPED = "idrl(choice=threshold)", ROOT / "algorithms/idrl/weights/full_deck"
THREE_PHASES = ROOT / "tests/stored/format_1/idrl"


def test_each_stance_is_a_seat_of_its_pattern():
    rng = np.random.default_rng(0)
    teams, games = _policy_module.draw_teams(300, rng), Games.deal(13, 300, rng)
    turns = Turns(games, np.arange(300), np.zeros(300, int), rng.integers(4, size=300))
    stances = _policy_module.stance_of(turns.teammates(teams))
    assert set(stances) == set(range(8))
    for stance, sides in zip(stances, teams.astype(int).astype(str), strict=True):
        assert _policy_module.PATTERN_OF[stance] in "".join(sides) * 2
        assert _policy_module.PATTERN_OF[stance].count("1") == list(sides).count("1")


def test_returns_follow_the_pattern_and_reward_haste_when_nobody_can_lose():
    games = Games.deal(13, 3, np.random.default_rng(0))
    games.length[:] = 26, 26, 13
    teams = np.array([[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]], bool)
    assert _policy_module.returns(games, teams).tolist() == [[1, 1, -1, -1], [0.5] * 4, [0.75] * 4]


def test_the_gate_tends_to_the_comparison_and_its_gradient_follows_the_better_stance():
    confidence, risk = torch.tensor([[0.9, 0.2, 0.6]]), torch.tensor([0.5], requires_grad=True)
    assert stance_weights(confidence, risk, 1e-3)[0].tolist() == pytest.approx(np.eye(8)[0b101])
    weights = stance_weights(confidence, risk, 0.1)
    assert weights.sum().item() == pytest.approx(1)
    weights[0, 0].backward()
    assert risk.grad > 0


def test_the_chances_of_the_teams_are_those_of_a_fresh_deal():
    """The other seats hold 13 of the 39 unseen cards each."""
    peasant = 26 * 25 / (39 * 38)
    confidence = np.array([[peasant] * 3, [1 / 3] * 3, [0] * 3], np.float32)
    alone, pair = 13 * 12 / (39 * 38), 2 * 13 * 13 / (39 * 38)
    expected = [
        [0, pair, pair, alone, pair, alone, alone, 0],
        [0, 1 / 3, 1 / 3, 0, 1 / 3, 0, 0, 0],
        [1, 0, 0, 0, 0, 0, 0, 0],
    ]
    assert stance_chances(confidence, np.arange(3)) == pytest.approx(np.array(expected), abs=1e-5)


def test_an_untrained_clue_network_counts_cards():
    rng = np.random.default_rng(0)
    turns = play_out(Games.deal(13, 70, rng), [Exploring(rng)]).decisions()
    confidence = ClueNetwork(4).stance_chances(turns) @ _policy_module.COOPERATES
    assert confidence == pytest.approx(counting_posterior(turns), abs=1e-5)


def test_leaving_out_the_moves_that_are_far_behind_hardly_changes_the_choice():
    player = player_of(load_policy("idrl", GAME))
    turns = play_out(Games.deal(13, 30, np.random.default_rng(0)), [player]).decisions()
    legal, chances = turns.legal(), player._clues.stance_chances(turns, TRUST)
    best = legal.moves[legal.best(player._policy.expected(turns, legal, chances))]
    assert (best == turns.made().moves).mean() > 0.99


@over_seeds
@pytest.mark.parametrize("spec", ["idrl", "idrl(choice=posterior,tuned=false)"])
def test_weighing_the_teams_loses_less_value_than_the_threshold_and_none_when_sure(spec, seed):
    weighing, threshold = (player_of(load_policy(s, GAME)) for s in (spec, THRESHOLD))
    games = play_out(Games.deal(13, 60, np.random.default_rng(seed)), [threshold])
    turns, module = games.decisions(), weighing._policy
    legal, truth = turns.legal(), _policy_module.stance_of(turns.teammates(games.landlords()))
    moves = [player.choose(turns, legal) for player in (weighing.told(), weighing, threshold)]
    best, weighed, picked = (
        module(turns, Choices(np.arange(turns.size + 1), made), truth).sum() for made in moves
    )
    assert best - weighed < 0.8 * (best - picked)
    sure = np.isin(counting_posterior(turns), (0, 1)).all(axis=1)
    assert (moves[0] == moves[1])[sure].mean() > 0.995


@pytest.mark.parametrize(
    ("spec", "kind"),
    [
        ("idrl", "Inferring"),
        (SHIPPED, "Inferring"),
        ("idrl(tuned=false,choice=posterior)", "Weighing"),
        (f"{THREE_PHASES}(choice=posterior)", "Weighing"),
        (THRESHOLD, "Identifying"),
        ("idrl(risk=0.5)", "Identifying"),
        ("idrl(tuned=false)", "Identifying"),
        (THREE_PHASES, "Identifying"),
    ],
    ids=lambda value: str(value).rpartition("/")[2],
)
def test_runs_of_three_phases_and_the_papers_variants_keep_the_threshold(spec, kind):
    game = pyspiel.load_game("python_red10(ranks=4)") if "stored" in str(spec) else GAME
    assert type(player_of(load_policy(spec, game))).__name__ == kind


def test_identification_is_exposed_and_depends_on_nothing_hidden():
    policy, rng = load_policy("idrl", GAME), random.Random(0)
    for state, seat in zip(decisions(GAME, 0)[::3], itertools.cycle(range(4))):
        seen = policy.identify(state, seat)
        world = state.resample_from_infostate(seat, rng.random)
        assert seen == load_bot("idrl", GAME, seat).identify(world)
        assert seen.cooperates == tuple(c > seen.risk for c in seen.confidence)


def test_a_played_red_ten_settles_the_teams_for_the_other_landlord():
    ranks = "3456789JQKA2"
    state = act(red10_dealt(ranks + "R", ranks + "T", ranks + "R", ranks + "T"), "R")
    seen = load_policy("idrl(risk=0.5)", GAME).identify(state, 2)
    assert seen.confidence == pytest.approx((0, 1, 0), abs=0.05)
    assert (seen.risk, seen.cooperates, seen.pattern) == (0.5, (False, True, False), "1010")


@over_seeds
@pytest.mark.parametrize(("spec", "gain"), [(THRESHOLD, 0), ("idrl", 0.07)])
def test_the_shipped_networks_are_calibrated_and_beat_card_counting(spec, gain, seed):
    known = assess(load_policy(spec, GAME).identifying_player(), 13, games=400, seed=seed)
    assert known.log_loss["gain"].low > gain
    assert known.calibration_error < 0.04
    assert known.sure_when_certain.mean == 1
    assert all(estimate.mean < 0.05 for estimate in known.with_both_red_tens.values())


@over_seeds
def test_the_shipped_agent_beats_the_rule(seed):
    duel = normalised_win_rate(GAME, "idrl", "rule", games=300, seed=seed, workers=1)
    assert duel.normalised["overall"].mean > 0.55
    assert duel.side_against_side["overall"].low > 0.6


@pytest.mark.parametrize("spec", ["rule", "idrl", THRESHOLD])
def test_the_bot_makes_the_moves_that_the_batched_player_makes(spec):
    games = Games.deal(13, 3, np.random.default_rng(0))
    play_out(games, [player_of(load_policy(spec, GAME))])
    bots = [load_bot(spec, GAME, seat) for seat in range(4)]
    for dealt, moves, length in zip(games.dealt.tolist(), games.moves, games.length, strict=True):
        state = red10_dealt(*map(cards.to_text, dealt))
        for move in moves[:length].tolist():
            assert bots[state.current_player()].step(state) == move
            state.apply_action(move)


@pytest.mark.parametrize(
    ("hand", "lead", "answer"),
    [
        ("3333446789JQK", "3333", "5555"),
        ("333444555789J", "333444555", "pass"),
        ("33456789JJJQK", "3456789", "pass"),
        ("334456JJQQKKA", "33", "55"),
        ("4TTRRJJQQKKAA", "4", "5"),
    ],
)
def test_the_rule_leads_its_lowest_group_and_follows_low_without_bombing(hand, lead, answer):
    rest = cards.to_text(cards.deck(13) - cards.from_text(hand))
    second = "".join(sorted(rest, key=lambda card: "25".find(card), reverse=True)[:8])
    rest = cards.to_text(cards.from_text(rest) - cards.from_text(second))
    state = red10_dealt(hand, second + rest[-5:], rest[:13], rest[13:26])
    for seat, expected in enumerate((lead, answer)):
        assert state.action_to_string(load_bot("rule", GAME, seat).step(state)) == expected
        act(state, expected)


@pytest.mark.parametrize(
    ("spec", "game", "cause"),
    [
        ("idrl(risk=2)", "python_red10", "risk=2"),
        ("idrl(choice=best)", "python_red10", "posterior or threshold"),
        ("idrl(choice=posterior,risk=1)", "python_red10", "uses no risk"),
        ("idrl", "python_red10(ranks=4)", "no weights for python_red10.ranks=4.; train"),
        ("cql", "python_red10", "--algorithm=cql"),
        ("rule", "python_avalon", "rule plays only python_red10"),
    ],
)
def test_what_cannot_play_is_refused(spec, game, cause):
    with pytest.raises(ValueError, match=cause):
        load_policy(spec, pyspiel.load_game(game))
