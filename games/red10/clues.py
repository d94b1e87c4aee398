"""What the other seats' moves may give away: each one as a clue to its maker's red 10s.

Like `features`, every kernel gets the viewer's own cards and the moves, and no other hand.
"""

import itertools
from typing import NamedTuple

import numpy as np

from teamspiel.games.core.kernels import compiled
from teamspiel.games.red10.cards import COLOURLESS, RANKS, RED
from teamspiel.games.red10.engine import (
    CARDS,
    CATEGORY,
    FAMILY,
    MAIN,
    STOP,
    Flags,
    History,
    Ints,
    Turns,
    holds,
    played,
    size,
    trick,
)
from teamspiel.games.red10.features import SET, Bytes, write_set, write_tens
from teamspiel.games.red10.moves import PASS, Category
from teamspiel.games.red10.table import SEATS

_CATEGORIES, _RANKS = len(Category), len(RANKS)
_MOVE, _TO_BEAT, _LATER = 0, SET, 2 * SET
_CATEGORY = 3 * SET
_LEFT = _CATEGORY + 2 * _CATEGORIES
_TENS = _LEFT + 3 * _RANKS
_HOLDER = _TENS + 4 * (SEATS + 4)
_COULD_BEAT = _HOLDER + SEATS
CLUE = _COULD_BEAT + 3

PLACEMENTS = np.array([p for p in itertools.product(range(3), repeat=SEATS - 1) if sum(p) <= 2])
"""[placements, 3] The ways in which the down, front and up players may still hold red 10s."""


class Clues(NamedTuple):
    """Every earlier move of the other seats, for the turns at which a red 10 is still hidden.

    Attributes:
        features: [clues, CLUE] The move, its position, and what its maker has played since.
        about: [clues] Its maker, as 3 * turn + 0 for the down player, 1 for front or 2 for up.
    """

    features: Bytes
    about: Ints


def clues_of(turns: Turns) -> Clues:
    return Clues(*_clues(*turns.seen(), turns.games.ranks))


def ways_of(turns: Turns) -> Ints:
    """[turns, placements] In how many ways the hidden red 10s can lie so among the unseen cards."""
    own, shed = turns.seen()[0], _shed_by_others(*turns.seen()[1:])
    left = turns.games.ranks - (shed & COLOURLESS) % 15
    binomials = np.stack([np.ones_like(left), left, left * (left - 1) // 2], axis=2)
    hidden = 2 - _reds(own) - _reds(shed).sum(axis=1)
    fits = PLACEMENTS.sum(axis=1) == hidden[:, None]
    return np.asarray(fits * binomials[:, np.arange(SEATS - 1), PLACEMENTS].prod(axis=2))


def teammates_by_placement(turns: Turns) -> Flags:
    """[turns, placements, 3] Who would be on the viewer's side."""
    own, shed = turns.seen()[0], _shed_by_others(*turns.seen()[1:])
    landlords = _reds(shed)[:, None] + PLACEMENTS > 0
    return np.asarray(landlords == (_reds(own) > 0)[:, None, None])


def true_placement(turns: Turns) -> Ints:
    """[turns] It alone reads the other hands, and so is only for training."""
    seats = (turns.seat[:, None] + np.arange(1, SEATS)) % SEATS
    held = turns.games.dealt[turns.game[:, None], seats] - _shed_by_others(*turns.seen()[1:])
    return np.asarray((_reds(held)[:, None] == PLACEMENTS).all(axis=2).argmax(axis=1))


def _reds(cards: Ints) -> Ints:
    return cards >> 4 * RED & 15


@compiled
def _shed_by_others(moves: History, game: Ints, time: Ints, seat: Ints) -> Ints:
    """[turns, 3]"""
    shed = np.zeros((len(game), SEATS - 1), np.int64)
    for i in range(len(game)):
        for other in range(SEATS - 1):
            shed[i, other] = played(moves, game[i], time[i], (seat[i] + 1 + other) % SEATS)
    return shed


@compiled
def _write_position(
    out: Bytes, row: int, shed: Ints, mover: int, to_beat: int, ago: int, ranks: int
) -> None:
    """What everybody saw before a move, given [seats] the cards that each had played."""
    write_set(out, row, _TO_BEAT, CARDS[to_beat])
    out[row, _CATEGORY + _CATEGORIES + CATEGORY[to_beat]] = 1
    out[row, _HOLDER + ago] = 1
    holder = (mover - ago) % SEATS
    for place, seat in enumerate((mover, holder, (mover + 1) % SEATS)):
        for fewer in range(ranks - size(shed[seat])):
            out[row, _LEFT + place * _RANKS + fewer] = 1
    for place in range(SEATS):
        write_tens(out, row, _TENS + 4 * place, shed[(mover + place) % SEATS])
    write_tens(out, row, _TENS + 4 * SEATS, shed[holder] if ago else 0)


@compiled
def _write_move(out: Bytes, row: int, move: int, to_beat: int, later: int) -> None:
    """The move, and whether its maker's later cards show that it had a reply, or a lower one."""
    write_set(out, row, _MOVE, CARDS[move])
    write_set(out, row, _LATER, later)
    write_tens(out, row, _TENS + 4 * (SEATS + 1), CARDS[move])
    write_tens(out, row, _TENS + 4 * (SEATS + 2), later)
    out[row, _CATEGORY + CATEGORY[move]] = 1
    if to_beat != PASS:
        for family in range(FAMILY[to_beat] + 1, STOP[FAMILY[to_beat]]):
            if holds(later, MAIN[family]):
                case = 0 if move == PASS else 1 if family < FAMILY[move] else 2
                out[row, _COULD_BEAT + case] = 1


@compiled
def _clues(
    own: Ints, moves: History, game: Ints, time: Ints, seat: Ints, ranks: int
) -> tuple[Bytes, Ints]:
    out, about, n = np.zeros((time.sum(), CLUE), np.uint8), np.zeros(time.sum(), np.int64), 0
    shed, by_now = np.zeros(SEATS, np.int64), np.zeros(SEATS, np.int64)
    for i in range(len(game)):
        for anyone in range(SEATS):
            by_now[anyone] = played(moves, game[i], time[i], anyone)
        seen = own[i] + by_now.sum() - by_now[seat[i]]
        shed[:] = 0
        for t in range(time[i] if seen >> 4 * RED & 15 < 2 else 0):
            mover, move = t % SEATS, moves[game[i], t]
            if mover != seat[i]:
                to_beat, ago = trick(moves, game[i], t)
                _write_position(out, n, shed, mover, to_beat, ago, ranks)
                _write_move(out, n, move, to_beat, by_now[mover] - shed[mover] - CARDS[move])
                write_tens(out, n, _TENS + 4 * (SEATS + 3), seen)
                about[n] = (SEATS - 1) * i + (mover - seat[i] - 1) % SEATS
                n += 1
            shed[mover] += CARDS[move]
    return out[:n], about[:n]
