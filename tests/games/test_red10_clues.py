"""What Red-10's features show of the 10s' colours: clues to the red ones, or nothing at all."""

import collections
import itertools

import numpy as np
import pytest

from teamspiel.algorithms.red10.players import Exploring, play_out
from teamspiel.games.red10 import cards, clues, features, legal_moves
from teamspiel.games.red10.engine import Games, Turns
from teamspiel.games.red10.moves import Category, move_table, move_text
from tests.games import red10_reference as reference


def random_games(ranks, games):
    rng = np.random.default_rng(0)
    return play_out(Games.deal(ranks, games, rng), [Exploring(rng)])


def views(games, count):
    """Any seat at any time, the end included, each with the reference's table."""
    rng = np.random.default_rng(1)
    for game in rng.integers(len(games.dealt), size=count):
        time, seat = rng.integers(games.length[game] + 1), rng.integers(4)
        table = reference.Table([cards.to_text(int(hand)) for hand in games.dealt[game]])
        table.moves = [move_text(m).replace("pass", "") for m in games.moves[game, :time]]
        yield Turns(games, *np.array([[game], [time], [seat]])), table, int(seat)


def test_the_placements_are_those_of_the_possible_deals():
    for turn, table, seat in views(random_games(4, 30), 60):
        others = [(seat + step) % 4 for step in (1, 2, 3)]
        held = [table.hand(other).count("R") for other in others]
        owners = [other for other in others for _ in table.hand(other)]
        deals = collections.Counter(
            tuple(map(holders.count, others))
            for holders in itertools.combinations(owners, sum(held))
        )
        assert clues.ways_of(turn)[0].tolist() == [deals[tuple(p)] for p in clues.PLACEMENTS]
        (true,) = clues.true_placement(turn)
        assert clues.PLACEMENTS[true].tolist() == held
        teammates = turn.teammates(turn.games.landlords())[0]
        assert (clues.teammates_by_placement(turn)[0, true] == teammates).all()


def plain_clue(moves, numbers, time, seen):
    """The clue in move number `time` of a game so far, whose moves are given as text and as ids."""
    mover, move = time % 4, moves[time]
    ago = next((ago for ago in (1, 2, 3) if ago <= time and moves[time - ago]), 0)
    to_beat, later = moves[time - ago] if ago else "", "".join(moves[time + 4 :: 4])
    shed = ["".join(moves[(mover + step) % 4 : time : 4]) for step in range(4)]
    category = move_table().category[[numbers[time], numbers[time - ago] if ago else 0]]
    tens = [*shed, shed[-ago] if ago else "", move, later, seen]
    return [
        *itertools.chain(*map(reference.encode, (move, to_beat, later))),
        *(own == kind for own in category for kind in Category),
        *(n < 13 - len(played) for played in (shed[0], shed[-ago], shed[1]) for n in range(13)),
        *(text.count(ten) > n for text in tens for ten in "RT" for n in (0, 1)),
        *(ago == n for n in range(4)),
    ], (to_beat, move, later)


def test_each_clue_is_that_of_the_reference():
    lone_replies = set()
    for turn, table, seat in views(random_games(13, 20), 40):
        others = "".join(table.played(other) for other in range(4) if other != seat)
        seen, (rows, about) = table.dealt[seat] + others, clues.clues_of(turn)
        times = [t for t in range(len(table.moves)) if t % 4 != seat and seen.count("R") < 2]
        assert about.tolist() == [(time - seat - 1) % 4 for time in times]
        for time, row in zip(times, rows.tolist(), strict=True):
            numbers = turn.games.moves[turn.game[0]]
            expected, (to_beat, move, later) = plain_clue(table.moves, numbers, time, seen)
            assert row[:-3] == expected
            if len(to_beat) == 1 and len(move) <= 1 and later:
                solos = [reply for reply in legal_moves(later, to_beat) if len(reply) == 1]
                ranks = [reference.RANKS.index(reference.plain(solo)) for solo in solos]
                made = reference.RANKS.index(reference.plain(move))
                lower, other = any(r < made for r in ranks), any(r >= made for r in ranks)
                assert row[-3:] == ([0, lower, other] if move else [bool(solos), 0, 0])
                lone_replies.add(tuple(row[-3:]))
    assert len(lone_replies) > 3


def recoloured(games):
    """The same games with the red 10s black, and the black ones red."""

    def swapped(sets):
        red, black = sets >> 4 * cards.RED & 15, sets >> 4 * cards.BLACK & 15
        return sets & cards.COLOURLESS | black << 4 * cards.RED | red << 4 * cards.BLACK

    table = move_table().cards
    order = np.argsort(table)
    twin = order[np.searchsorted(table, swapped(table), sorter=order)]
    return games._replace(dealt=swapped(games.dealt), moves=twin[games.moves].astype(np.int16))


@pytest.mark.parametrize(
    "shown",
    [
        lambda turns, **view: features.state_features(turns, summary=True, **view),
        lambda turns, **view: features.recent_moves(turns, **view),
        lambda turns, **view: features.move_features(turns, turns.made(), outlook=True, **view),
    ],
)
def test_without_colours_the_features_lose_the_colours_and_no_rank(shown):
    games = random_games(13, 20)
    turns, twins = games.decisions(), recoloured(games).decisions()
    blind = shown(turns, colours=False)
    assert (blind == shown(twins, colours=False)).all()
    differs = (shown(turns) != shown(twins)).any(axis=0)
    assert differs.any()
    assert (blind == shown(turns))[:, ~differs].mean() > 0.999
