"""What networks are shown: Tables 8 and 9 of the IDRL paper, and a summary for small networks.

Every kernel gets the viewer's own cards and the moves, and so cannot see another hand. A set of
cards takes 54 flags: for each rank whether there are at least 1, 2, 3 and 4, and whether there are
at least 1 and 2 red 10s. The other seats come in the order down, front, up.

Without `colours`, the features are the same however the 10s are coloured, as Table 8 is.
"""

import numpy as np
from numpy.typing import NDArray

from teamspiel.games.core.kernels import compiled
from teamspiel.games.red10 import cards as cards_lib
from teamspiel.games.red10.cards import BLACK, COLOURLESS, RED
from teamspiel.games.red10.engine import (
    CARDS,
    CATEGORY,
    FAMILY,
    MAIN,
    STOP,
    Choices,
    History,
    Ints,
    Turns,
    holds,
    played,
    size,
    trick,
)
from teamspiel.games.red10.moves import PASS, Category, move_table
from teamspiel.games.red10.table import SEATS

Bytes = NDArray[np.uint8]

SET, _RANKS, _CATEGORIES, _FEWEST = 54, 13, len(Category), 10
TO_BEAT, HAND, UNSEEN, LATEST, PLAYED = 0, SET, 2 * SET, 3 * SET, 6 * SET
CARDS_LEFT = 9 * SET
TENS = CARDS_LEFT + 3 * _RANKS
SUMMARY = TENS + 5 * 4
_ANSWERS = SUMMARY + SEATS + _CATEGORIES + _RANKS
STATE = _ANSWERS + SEATS * 3 * 8
TABLE_8, TABLE_9 = slice(TO_BEAT, TENS), slice(HAND, SUMMARY)

RECENT_MOVES = 20
MOVE_WITH_OUTLOOK = 2 * SET + _CATEGORIES + _FEWEST + 4

_FAMILY_CATEGORY = move_table().category[move_table().first[:-1]]
_RUNS = MAIN[(_FAMILY_CATEGORY >= Category.SOLO_CHAIN) & (_FAMILY_CATEGORY <= Category.AIRPLANE)]
_ONES = COLOURLESS // 15


def state_features(turns: Turns, *, summary: bool, colours: bool = True) -> Bytes:
    """[turns, STATE] or without the summary [turns, SUMMARY]. The tables are slices of it."""
    out = np.zeros((turns.size, STATE if summary else SUMMARY), np.uint8)
    _tables(*turns.seen(), cards_lib.deck(turns.games.ranks), turns.games.ranks, out)
    if summary:
        _summary(*turns.seen(), turns.games.ranks, colours, out)
    if not colours:
        _hide_red_tens(out[:, :CARDS_LEFT])
        out[:, TENS:SUMMARY] = 0
    return out


def recent_moves(turns: Turns, *, colours: bool = True) -> Bytes:
    """[turns, 5, 4 sets] The last 20 moves, oldest first, for the LSTM."""
    out = np.zeros((turns.size, RECENT_MOVES * SET), np.uint8)
    _recent(turns.games.moves, turns.game, turns.time, out)
    if not colours:
        _hide_red_tens(out)
    return out.reshape(turns.size, RECENT_MOVES // SEATS, SEATS * SET)


def move_features(turns: Turns, choices: Choices, *, outlook: bool, colours: bool = True) -> Bytes:
    """[moves, SET] Each move's cards; or [moves, MOVE_WITH_OUTLOOK], with where it leads."""
    out = np.zeros((len(choices.moves), MOVE_WITH_OUTLOOK if outlook else SET), np.uint8)
    _move_cards(choices.moves, out)
    if outlook:
        _outlook(*turns.seen(), cards_lib.deck(turns.games.ranks), *choices, out)
    if not colours:
        _hide_red_tens(out[:, : 2 * SET])
    return out


def counting_posterior(turns: Turns) -> NDArray[np.float32]:
    """[turns, 3] The chance that each other seat is a teammate, if moves say nothing of hands."""
    return _counting(*turns.seen(), turns.games.ranks)


def _hide_red_tens(sets: Bytes) -> None:
    """Clears the last two flags of each set in [rows, whole sets]."""
    sets[:, SET - 2 :: SET] = sets[:, SET - 1 :: SET] = 0


@compiled
def write_set(out: Bytes, row: int, column: int, cards: int) -> None:
    if cards:
        for rank in range(_RANKS):
            for copy in range(4):
                out[row, column + 4 * rank + copy] = cards >> 4 * rank & 15 > copy
        for copy in range(2):
            out[row, column + 4 * _RANKS + copy] = cards >> 4 * RED & 15 > copy


@compiled
def write_tens(out: Bytes, row: int, column: int, cards: int) -> None:
    for copy in range(2):
        out[row, column + copy] = cards >> 4 * RED & 15 > copy
        out[row, column + 2 + copy] = cards >> 4 * BLACK & 15 > copy


@compiled
def _tables(
    own: Ints, moves: History, game: Ints, time: Ints, seat: Ints, deck: int, ranks: int, out: Bytes
) -> None:
    for i in range(len(game)):
        unseen = deck - own[i]
        for other in range(SEATS - 1):
            their_seat = (seat[i] + 1 + other) % SEATS
            cards = played(moves, game[i], time[i], their_seat)
            unseen -= cards
            latest = time[i] - 1 - (time[i] - 1 - their_seat) % SEATS
            if latest >= 0:
                write_set(out, i, LATEST + other * SET, CARDS[moves[game[i], latest]])
            write_set(out, i, PLAYED + other * SET, cards)
            write_tens(out, i, TENS + 4 * other, cards)
            left = ranks - size(cards)
            if left:
                out[i, CARDS_LEFT + other * _RANKS + left - 1] = 1
        write_set(out, i, TO_BEAT, CARDS[trick(moves, game[i], time[i])[0]])
        write_set(out, i, HAND, own[i] - played(moves, game[i], time[i], seat[i]))
        write_set(out, i, UNSEEN, unseen)
        write_tens(out, i, TENS + 12, own[i])
        write_tens(out, i, TENS + 16, unseen)


@compiled
def _summary(
    own: Ints,
    moves: History,
    game: Ints,
    time: Ints,
    seat: Ints,
    ranks: int,
    colours: bool,
    out: Bytes,
) -> None:
    """Who holds the trick and with what, the viewer's cards left, and how seats answered.

    Answers are counted for each seat and each holder of the trick: passes and plays apart, by
    whether the holder had shown a red 10, and whether it had four cards left or fewer.
    """
    shed = np.zeros(SEATS, np.int64)
    for i in range(len(game)):
        shed[:] = 0
        for t in range(time[i]):
            move, ago = moves[game[i], t], trick(moves, game[i], t)[1]
            if ago:
                holder = shed[(t - ago) % SEATS]
                shown = colours and holder >> 4 * RED & 15 > 0
                case = 4 * shown + 2 * (ranks - size(holder) <= 4)
                pair = (t - seat[i]) % SEATS * 3 + ago - 1
                out[i, _ANSWERS + 8 * pair + case + (move != PASS)] += 1
            shed[t % SEATS] += CARDS[move]
        to_beat, ago = trick(moves, game[i], time[i])
        out[i, SUMMARY + (time[i] - ago - seat[i]) % SEATS] = 1
        out[i, SUMMARY + SEATS + CATEGORY[to_beat]] = 1
        left = size(own[i] - shed[seat[i]])
        if left:
            out[i, SUMMARY + SEATS + _CATEGORIES + left - 1] = 1


@compiled
def _recent(moves: History, game: Ints, time: Ints, out: Bytes) -> None:
    for i in range(len(game)):
        for ago in range(1, min(RECENT_MOVES, time[i]) + 1):
            write_set(out, i, (RECENT_MOVES - ago) * SET, CARDS[moves[game[i], time[i] - ago]])


@compiled
def _move_cards(moves: Ints, out: Bytes) -> None:
    for i in range(len(moves)):
        write_set(out, i, 0, CARDS[moves[i]])


@compiled
def _plays_without_runs(cards: int) -> int:
    """A play for each rank, less one for each solo or pair that a trio can carry."""
    present = size((cards | cards >> 1 | cards >> 2) & _ONES)
    trios, bombs = size(cards & cards >> 1 & _ONES), size(cards >> 2 & _ONES)
    return present - min(trios, present - trios - bombs)


@compiled
def fewest_plays(cards: int) -> int:
    """How many leads would shed the cards, with up to two runs, and kickers on trios alone."""
    fewest = _plays_without_runs(cards)
    for first in range(len(_RUNS) if size(cards) >= 5 else 0):
        if holds(cards, _RUNS[first]):
            rest = cards - _RUNS[first]
            fewest = min(fewest, 1 + _plays_without_runs(rest))
            for second in range(first, len(_RUNS) if size(rest) >= 5 else 0):
                if holds(rest, _RUNS[second]):
                    fewest = min(fewest, 2 + _plays_without_runs(rest - _RUNS[second]))
    return fewest


@compiled
def _outlook(
    own: Ints,
    moves: History,
    game: Ints,
    time: Ints,
    seat: Ints,
    deck: int,
    starts: Ints,
    choices: Ints,
    out: Bytes,
) -> None:
    """The hand after a move, its category, the plays still needed, and how easily it is beaten."""
    for i in range(len(game)):
        hand = own[i] - played(moves, game[i], time[i], seat[i])
        unseen = deck - hand
        for anyone in range(SEATS):
            unseen -= played(moves, game[i], time[i], anyone)
        for row in range(starts[i], starts[i + 1]):
            move = choices[row]
            write_set(out, row, SET, hand - CARDS[move])
            out[row, 2 * SET + CATEGORY[move]] = 1
            fewest = min(fewest_plays(hand - CARDS[move]), _FEWEST - 1)
            out[row, 2 * SET + _CATEGORIES + fewest] = 1
            higher = 0
            for family in range(FAMILY[move] + 1, STOP[FAMILY[move]]):
                higher += holds(unseen, MAIN[family])
            for bound in range(4):
                out[row, MOVE_WITH_OUTLOOK - 4 + bound] = move != PASS and higher < 1 << bound


@compiled
def _counting(
    own: Ints, moves: History, game: Ints, time: Ints, seat: Ints, ranks: int
) -> NDArray[np.float32]:
    out, shed = np.zeros((len(game), SEATS - 1), np.float32), np.zeros(SEATS - 1, np.int64)
    for i in range(len(game)):
        hidden_reds, hidden = 2 - (own[i] >> 4 * RED & 15), 0
        for other in range(SEATS - 1):
            shed[other] = played(moves, game[i], time[i], (seat[i] + 1 + other) % SEATS)
            hidden_reds -= shed[other] >> 4 * RED & 15
            hidden += ranks - size(shed[other])
        for other in range(SEATS - 1):
            elsewhere = hidden - (ranks - size(shed[other]))
            peasant = 0.0 if shed[other] >> 4 * RED & 15 else 1.0
            for red in range(hidden_reds):
                peasant *= max(elsewhere - red, 0) / (hidden - red)
            out[i, other] = 1 - peasant if own[i] >> 4 * RED & 15 else peasant
    return out
