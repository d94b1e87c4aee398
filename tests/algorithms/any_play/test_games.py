"""What the learners are shown of a game."""

import random

import numpy as np
import pyspiel
import pytest
import torch

from teamspiel.algorithms.any_play import _notes
from teamspiel.algorithms.any_play._beliefs import HandBelief
from teamspiel.algorithms.any_play._games import best
from teamspiel.algorithms.any_play._hanabi_games import HanabiGames, recolour
from teamspiel.algorithms.any_play._openspiel_games import OpenSpielGames
from teamspiel.algorithms.any_play._tastes import TASTES
from teamspiel.games.hanabi import Engine
from tests.seeds import over_seeds

HANABI = pyspiel.load_game("hanabi")


def hanabi(count=40, seed=0, **options):
    options = {"view": "rich"} | options
    return HanabiGames(Engine(HANABI), count, np.random.default_rng(seed), **options)


def views(games, seats=None):
    rows = np.zeros((games.count, games.size), np.float32)
    games.write_views(games.movers() if seats is None else seats, rows)
    return rows


def wander(games, turns, seed=0):
    """Random moves but few plays, so that games last. Yields before each."""
    rng, plays = np.random.default_rng(seed), np.arange(games.actions) // 5 == 1
    for _ in range(turns):
        yield
        actions = best(rng.random((games.count, games.actions)) - 0.12 * plays, games.legal())
        games.restart(games.step(actions, actions).over)


def test_features_have_the_odds_that_counting_cards_gives():
    games, state = hanabi(1), HANABI.new_initial_state()
    # Seat 0 has R1 R2 Y1 G3 B5, and seat 1 has R1 R1 Y2 W1 W4. Seat 0 is told of its ones.
    for action in (0, 1, 5, 12, 24, 0, 0, 6, 15, 18, 16, 15):
        state.apply_action(action)
    board = 4 + 6 + 9 + 3 + 50
    own = games.recall(state, 0, every_turn=False)[0, board : board + 5 * 18].reshape(5, 18)
    assert own[:, 0].tolist() == [1, 0, 1, 0, 0]
    # Of the 45 cards that it cannot see, 12 are ones, and 5 of the others are fives.
    assert own[:, 2] == pytest.approx([0, 5 / 33, 0, 5 / 33, 5 / 33])


def test_sets_of_cards_count_as_a_table_of_copies_does():
    games, copies, ranks = hanabi(6), np.array([3, 2, 2, 2, 1]), np.arange(5)
    for _ in wander(games, 60):
        for table, row in zip(games.tables, views(games), strict=True):
            seat, heights = table["mover"], table["fireworks"][:, None]
            left = copies - table["discards"] - (ranks < heights)
            gone = (left == 0) & (ranks >= heights)
            dead = (ranks < heights) | (gone.cumsum(axis=1) > gone)
            kinds = np.array([ranks == heights, dead, (left == 1) & ~dead])
            held = table["held"][1 - seat]
            np.subtract.at(
                left, (table["colour"][1 - seat, :held], table["rank"][1 - seat, :held]), 1
            )
            for slot in range(table["held"][seat]):
                hints = (
                    table[key][seat, slot] >> ranks & 1 for key in ("may_be_colour", "may_be_rank")
                )
                counts = left * np.outer(*hints)
                odds = (kinds * counts).sum(axis=(1, 2)) / counts.sum()
                assert np.allclose(row[72 + 18 * slot :][:3], odds)


def after(moves):
    """Seat 0 has R1 R2 Y1 G3 B5, seat 1 has R1 R1 Y2 W1 W4, and the deck goes on with B1s."""
    games = hanabi(1)
    top, rest = [0, 1, 5, 12, 24, 0, 0, 6, 15, 18, 20, 20], games.engine.cards.tolist()
    for card in top:
        rest.remove(card)
    games.tables = games.engine.deal_from(np.array([top + rest], np.int8))
    for move in moves:
        games.step(np.array([move]), np.array([move]))
    return games


def test_the_notes_remember_hints_and_count_deeds():
    # Seat 0 tells white, seat 1 tells ones, seat 0 plays its R1, and seat 1 misplays its W4.
    (notes,) = after([13, 15, 5, 9]).notes
    counted = [dict(filter(lambda item: item[1], enumerate(own))) for own in notes["deeds"]]
    assert counted[0] == dict.fromkeys(
        [_notes._HINT_LEFT_DOUBT, _notes._PLAYED_SURE, _notes._HINTED_WAS_UNPLAYABLE], 1
    )
    misplay = [_notes._PLAYED_HINTED, _notes._MISPLAYED, _notes._MISPLAYED_HINTED]
    assert counted[1] == dict.fromkeys(
        [_notes._WAITED, _notes._HINT_PROVED, _notes._HINTED_WAS_PLAYABLE, *misplay], 1
    )
    # The Y1 has moved up a slot. It was touched once, a turn ago, as one of two, and was sure.
    assert notes["marks"][0, :, :4].tolist() == [[0] * 4, [0.5, 0.5, 0.5, 1], *[[0] * 4] * 3]
    assert notes["marks"][1, 3, :4] == pytest.approx([0.5, 0.25, 0.5, 0.3])


def test_tastes_reward_what_they_name():
    games, tastes = after([13, 15]), np.zeros(1, TASTES)
    tastes[["sure", "unsure", "useful", "news", "old", "hinted"]] = 1, -5, 2, 0.25, 4, -10
    discards, plays, colours, ranks = games.private_rewards(tastes, np.array([True])).reshape(4, 5)
    assert discards.tolist() == [-6, 3, -8, 1, 0]
    assert plays.tolist() == [1, -5, 1, -5, -5]
    assert (colours.tolist(), ranks.tolist()) == ([2.5, 0.25, 0, 0, 0], [2.75, 0.25, 0, 0.25, 0])
    assert not games.private_rewards(tastes, np.array([False])).any()


def test_other_play_shows_the_game_that_a_renamed_deck_would_give():
    engine, rng = Engine(HANABI), np.random.default_rng(0)
    tables, names = engine.deal(20, rng), rng.permuted(np.tile(np.arange(5), (20, 1)), axis=1)
    colours, ranks = np.divmod(tables["deck"], 5)
    twins = engine.deal_from(np.take_along_axis(names, colours, axis=1) * 5 + ranks)
    games, renamed = hanabi(20), np.empty_like(tables)
    for _ in range(30):
        actions = best(rng.random((20, 20)) - (np.arange(20) // 5 == 1) / 5, engine.legal(tables))
        hinted = names[np.arange(20), actions % 5]
        engine.step(tables, actions)
        engine.step(twins, np.where(actions // 5 == 2, 10 + hinted, actions))
        recolour(engine.rules, tables, names, renamed)
        seen = [np.zeros((20, games.size), np.float32) for _ in range(2)]
        for batch, rows in zip((renamed, twins), seen, strict=True):
            games.write_tables(batch, games.notes, games.movers(), rows)
        assert (seen[0] == seen[1]).all()


def test_under_other_play_a_hint_reaches_the_cards_that_its_giver_meant():
    games = hanabi(other_play=True, view=None)
    assert (games.names[:, 0] != games.names[:, 1]).any()
    first_cards_colour = views(games)[:, :25].argmax(axis=1) // 5
    games.step(10 + first_cards_colour, 10 + first_cards_colour)
    assert (games.tables["last_touched"] & 1).all()


@pytest.mark.parametrize("name", ["hanabi", "tiny_hanabi"])
def test_sad_changes_only_the_partners_extra_input(name):
    game = pyspiel.load_game(name)
    honest = hanabi(3) if name == "hanabi" else OpenSpielGames(game, 3, np.random.default_rng(0))
    exploring, extra = honest.copy(), 25 if name == "hanabi" else 3
    taken = honest.legal().argmax(axis=1)
    honest.step(taken, taken)
    exploring.step(taken, taken + 1)
    assert (views(honest)[:, :-extra] == views(exploring)[:, :-extra]).all()
    assert (views(exploring)[:, -extra:].argmax(axis=1) == taken + 1).all()


def test_the_auxiliary_task_classifies_the_movers_own_cards():
    games = hanabi(1)
    games.tables["fireworks"][0] = [2, 0, 0, 0, 0]
    games.tables["colour"][0, 0], games.tables["rank"][0, 0] = [0, 0, 0, 1, 1], [2, 1, 3, 0, 0]
    games.tables["held"][0, 0] = 4
    assert games.secret_classes().tolist() == [[0, 1, 2, 0, -1]]


@pytest.mark.parametrize("view", ["classic", "neutral", "rich", None])
def test_an_imagined_hand_changes_nothing_that_its_holder_sees(view):
    games = hanabi(view=view)
    belief, changed = HandBelief(games, games.size, 8, "cpu"), []
    for _ in wander(games, 75):
        world = belief.imagine(torch.from_numpy(views(games)))
        assert (views(world) == views(games)).all()
        assert (world.legal() == games.legal()).all()
        changed += (world.tables["rank"] != games.tables["rank"]).any(axis=(1, 2)).tolist()
    assert np.mean(changed) > 0.9


@over_seeds
def test_the_belief_of_level_one_counts_cards_and_the_next_learns_a_convention(seed):
    torch.manual_seed(seed)
    games = hanabi(100, seed)
    belief = HandBelief(games, 1, 8, "cpu")

    def ones_in_slot_zero():
        worlds = [belief.imagine(torch.ones(100, 1)) for _ in range(20)]
        return np.mean([world.tables["rank"][:, 0, 0] == 0 for world in worlds])

    assert ones_in_slot_zero() == pytest.approx(0.3, abs=0.07)
    games.tables = games.engine.deal_from(np.tile(np.roll(games.engine.cards, -2), (100, 1)))
    for _ in range(1600):
        belief.study(torch.ones(100, 1))
    assert ones_in_slot_zero() < 0.4
    belief.advance()
    assert ones_in_slot_zero() > 0.8


@pytest.mark.parametrize("name", ["coop_box_pushing(horizon=3)", "tiny_bridge_2p", "tiny_hanabi"])
def test_training_and_play_show_a_seat_the_same_turns(name):
    game, rng = pyspiel.load_game(name), random.Random(0)
    games = OpenSpielGames(game, 1, np.random.default_rng(0))
    seen, total = [], 0
    while not (turn := games.turns[0]).over:
        seen.append([views(games, np.array([seat]))[0] for seat in range(2)])
        if not turn.state.is_terminal():
            own = np.array(seen)[:, turn.mover]
            assert (games.recall(turn.state, turn.mover, every_turn=True) == own).all()
            assert (games.recall(turn.state, turn.mover, every_turn=False) == own[-1]).all()
        actions = np.array([rng.choice(np.flatnonzero(games.legal()[0]))])
        total += games.step(actions, actions).reward[0]
    assert total == pytest.approx(turn.state.returns()[0], abs=1e-5)
