"""The shipped Q-learners in OpenSpiel's own Hanabi."""

import json
import pickle
import random
import shutil

import numpy as np
import pyspiel
import pytest

from teamspiel.algorithms import agents, load_bot, load_policy
from teamspiel.algorithms.any_play._tastes import STYLES
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.training import default_config, train
from teamspiel.evaluation.partners import play_hanabi
from teamspiel.games.hanabi import SMALL, Engine
from tests.helpers import ROOT, decisions
from tests.seeds import over_seeds

SHIPPED = sorted({(name, game) for name, game in agents.shipped_weights() if "hanabi" in game})


def played(game, specs, deck):
    """Every state of the bots' game on a deck, the last included."""
    bots = [load_bot(spec, game, seat) for seat, spec in enumerate(specs)]
    states, cards = [game.new_initial_state()], iter(deck.tolist())
    while not (state := states[-1]).is_terminal():
        action = next(cards) if state.is_chance_node() else bots[state.current_player()].step(state)
        states.append(state.child(action))
    return states


def with_another_hand(state, deck, rules, rng):
    """The same moves with one of the mover's cards swapped into the deck, if it sees no change."""
    seat, history = state.current_player(), state.full_history()
    drawn, deck = sum(item.player < 0 for item in history), deck.tolist()
    if drawn == rules.deck:
        return None
    mine, other = rng.randrange(drawn), rng.randrange(drawn, rules.deck)
    if deck[mine] == deck[other]:
        return None
    deck[mine], deck[other] = deck[other], deck[mine]
    real, twin = (state.get_game().new_initial_state() for _ in range(2))
    cards = iter(deck)
    for item in history:
        action = next(cards) if item.player < 0 else item.action
        if twin.is_terminal() or action not in twin.legal_actions():
            return None
        real.apply_action(item.action)
        twin.apply_action(action)
        if not real.is_chance_node() and (
            twin.observation_string(seat) != real.observation_string(seat)
        ):
            return None
    return twin


@pytest.mark.parametrize(("spec", "name"), SHIPPED)
def test_a_choice_depends_on_no_hidden_card(spec, name):
    game, rng = pyspiel.load_game(name), random.Random(0)
    engine, player, compared = Engine(game), load_policy(spec, game).player, 0
    for deck in engine.deal(2, np.random.default_rng(0))["deck"]:
        for state in played(game, [spec, spec], deck):
            for _ in range(12 if (seat := state.current_player()) >= 0 else 0):
                if twin := with_another_hand(state, deck, engine.rules, rng):
                    assert player.values(twin, seat) == player.values(state, seat)
                    compared += 1
    assert compared > 10


@pytest.mark.parametrize(("spec", "least"), [("sad", 19), ("any_play", 19)])
def test_the_shipped_agents_score_in_openspiel_as_on_the_engine(spec, least):
    game = pyspiel.load_game("hanabi(players=2)")
    tables = Engine(game).deal(300, np.random.default_rng(0))
    scores = play_hanabi(Engine(game), [load_policy(spec, game)] * 2, tables)
    assert scores.mean() > least
    for deck, score in zip(tables["deck"][:4], scores, strict=False):
        assert played(game, [spec, spec], deck)[-1].returns()[0] == score


def test_the_shipped_any_play_is_a_good_partner_for_a_literal_player():
    game = pyspiel.load_game("hanabi")
    deals = Engine(game).deal(100, np.random.default_rng(0))
    pair = [load_policy(spec, game) for spec in ("any_play", "plain")]
    assert play_hanabi(Engine(game), pair, deals).mean() > 17


def test_the_shipped_styles_reach_from_literal_to_bold():
    game = pyspiel.load_game("hanabi")
    engine, policy, unsure = Engine(game), load_policy("any_play", game), {}
    for name in ("literal and candid", "bold and free"):
        seats = (
            policy.hanabi_styles()[STYLES.index(name)].hanabi_seat(0, 0),
            policy.hanabi_seat(1, 0),
        )
        tables = engine.deal(30, np.random.default_rng(0))
        for turn in range(40):
            seats[1 - turn % 2].watch(tables)
            engine.step(tables, seats[turn % 2].choose(tables))
        plays = seats[1]._notes["deeds"][:, 0, :4].sum(axis=0)  # The first kind is sure.
        unsure[name] = 1 - plays[0] / plays.sum()
    assert unsure["literal and candid"] < 0.15 < 0.3 < unsure["bold and free"]


def test_a_specializer_has_its_tastes_in_openspiel_as_on_the_engine():
    game = pyspiel.load_game("hanabi")
    policy, deal = load_policy("any_play", game), Engine(game).deal(1, np.random.default_rng(0))
    style, state = STYLES.index("literal and talkative"), game.new_initial_state()
    cards = iter(deal["deck"][0].tolist())
    while not state.is_terminal():
        seat = state.current_player()
        intent = style if seat == 0 else None
        state.apply_action(next(cards) if seat < 0 else policy.player.action(state, seat, intent))
    pair = policy.hanabi_styles()[style], policy
    assert state.returns()[0] == play_hanabi(Engine(game), pair, deal)[0]


def test_a_run_of_the_first_release_plays_as_it_did_and_resumes(tmp_path):
    """That release wrote the run, and its values at some turns of one game."""
    game, stored = pyspiel.load_game("hanabi"), ROOT / "tests/stored/hanabi_0_1"
    run = shutil.copytree(stored / "unfinished", tmp_path / "run")
    known, state = json.loads((stored / "values.json").read_text()), game.new_initial_state()
    player, found = load_policy(run, game).player, {}
    for length, action in enumerate(known["history"]):
        if str(length) in known["values"]:
            found[str(length)] = [*player.values(state, state.current_player()).values()]
        state.apply_action(action)
    assert found == {turn: pytest.approx(own, abs=1e-4) for turn, own in known["values"].items()}

    config = default_config("any_play", "smoke")
    config.update(steps=3072, width=4, skip=True)
    with pytest.raises(ValueError, match=r"config.view=.?rich.*classic"):
        train("any_play", game, run, config=config.to_dict() | {"view": "rich"}, workers=1)
    assert train("any_play", game, run, config=config, workers=1)
    assert [row["round"] for row in load_checkpoint(run).progress["log"]] == [1, 2, 3]


@over_seeds
def test_a_recurrent_run_plays_in_openspiel_as_on_the_engine(tmp_path, seed):
    game, config = pyspiel.load_game(SMALL), default_config("sad", "smoke")
    config.update(replay=200, batch_size=16, steps=3000)
    train("sad", game, tmp_path, config=config, seed=seed, workers=1)
    specs, tables = [tmp_path, "vdn"], Engine(game).deal(20, np.random.default_rng(0))
    scores = play_hanabi(Engine(game), [load_policy(spec, game) for spec in specs], tables)
    assert [played(game, specs, deck)[-1].returns()[0] for deck in tables["deck"]] == [*scores]


@pytest.mark.parametrize("name", [SMALL, "python_cat_or_dog"])
@pytest.mark.parametrize("arguments", ["", "(specializer=true)"])
def test_a_pickled_bot_needs_its_run_no_more(tmp_path, name, arguments):
    game, config = pyspiel.load_game(name), default_config("any_play", "smoke")
    config.steps = 500
    train("any_play", game, tmp_path / "run", config=config, workers=1)
    bot = load_bot(f"{tmp_path / 'run'}{arguments}", game, 0, seed=3)
    pickled = pickle.dumps(bot)
    shutil.rmtree(tmp_path / "run")
    states = [decisions(game, seed)[0] for seed in range(10)]
    assert [*map(pickle.loads(pickled).step, states)] == [*map(bot.step, states)]


@pytest.mark.parametrize(
    ("spec", "game", "cause"),
    [
        ("sad", "kuhn_poker", "not cooperative"),
        ("sad", "tiny_hanabi", "no weights for tiny_hanabi; train some"),
        ("sad(seed=9)", "hanabi", "seed=9"),
    ],
)
def test_a_game_without_weights_is_refused_by_name(spec, game, cause):
    with pytest.raises(ValueError, match=cause):
        load_policy(spec, pyspiel.load_game(game))
