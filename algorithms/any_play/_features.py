"""What a Hanabi network is shown: facts that a player can work out from its own observations.

Each writer fills a part of a zeroed row, from the index `at`, and returns the index after it. None
reads the player's own cards or the deck.
"""

from typing import NamedTuple

import numpy as np

from teamspiel.algorithms.any_play._games import Floats, Ints
from teamspiel.algorithms.any_play._hints import hints_for, telling
from teamspiel.algorithms.any_play._notes import Notes, write_notes
from teamspiel.algorithms.any_play._odds import (
    Cards,
    card,
    chance,
    count_cards,
    is_among,
    possible,
    unseen,
)
from teamspiel.games.core.kernels import kernel
from teamspiel.games.hanabi.observation import Row, bits, one_hot, thermometer
from teamspiel.games.hanabi.table import MOST, Rules, Table, Tables

_ENDGAME = 6
_HALVES = (np.arange(2**MOST)[:, None] >> np.arange(MOST) & 1).astype(np.float32) / 2


class View(NamedTuple):
    """The parts that a view has, beside the board, the hands and the last move.

    Attributes:
        hints: What each hint would touch. It singles out the newest card, which suggests one
            convention to every learner.
        tallies: How often each player has made each move.
        notes: A memory of the hints on each card, and of how each player plays and hints.
        details: What each hint would tell, and how each player discards.
    """

    hints: bool = False
    tallies: bool = False
    notes: bool = False
    details: bool = False


VIEWS = {
    "classic": View(hints=True, tallies=True),
    "neutral": View(notes=True),
    "rich": View(hints=True, notes=True, details=True),
}
"""Stored weights are indexed by these layouts, so another layout needs another name."""


@kernel
def _beliefs(
    rules: Rules, table: Table, holder: int, cards: Cards, among: int, row: Row, at: int
) -> int:
    """For each card of a hand, what its hints say of it, if it is `among` a set of cards."""
    size = 8 + rules.colours + rules.ranks
    for slot in range(table.held[holder]):
        part, may_be = row[at + slot * size :], possible(table, holder, slot) & among
        playable, dead = chance(may_be, cards.playable), chance(may_be, cards.dead)
        part[0], part[1], part[2] = playable, dead, chance(may_be, cards.critical)
        part[3], part[4], part[5] = playable == 1, dead == 1, playable == 0
        part[6], part[7] = table.told_colour[holder, slot], table.told_rank[holder, slot]
        _halves(part[8:], table.may_be_colour[holder, slot], rules.colours)
        _halves(part[8 + rules.colours :], table.may_be_rank[holder, slot], rules.ranks)
    return at + rules.hand * size


@kernel
def _halves(part: Row, mask: int, size: int) -> None:
    halves = _HALVES[np.uint8(mask)]
    for i in range(MOST):  # A fixed length is unrolled.
        if i < size:
            part[i] = halves[i]


@kernel
def _partners_cards(rules: Rules, table: Table, seat: int, cards: Cards, row: Row, at: int) -> int:
    partner, size = 1 - seat, 4 + rules.colours + rules.ranks
    for slot in range(table.held[partner]):
        colour, rank = table.colour[partner, slot], table.rank[partner, slot]
        part, own = row[at + slot * size :], card(colour, rank)
        part[0], part[1] = own & cards.playable != 0, own & cards.dead != 0
        part[2], part[3] = own & cards.critical != 0, rank == table.fireworks[colour] + 1
        part[4 + colour] = part[4 + rules.colours + rank] = 1
    return at + rules.hand * size


@kernel
def _touches(rules: Rules, table: Table, seat: int, cards: Cards, row: Row, at: int) -> int:
    """What each hint would point at."""
    partner = 1 - seat
    for slot in range(table.held[partner]):
        playable = np.float32(is_among(table, partner, slot, cards.playable))
        critical = np.float32(is_among(table, partner, slot, cards.critical))
        colour, rank = table.colour[partner, slot], table.rank[partner, slot]
        for hint in (np.int64(colour), rules.colours + rank):
            part = row[at + 4 * hint :]
            part[0] = playable  # The newest card that it touches has the last word.
            part[1], part[2] = max(part[1], playable), max(part[2], 1 - playable)
            part[3] = max(part[3], critical)
    return at + 4 * (rules.colours + rules.ranks)


@kernel
def _tellings(rules: Rules, table: Table, seat: int, cards: Cards, row: Row, at: int) -> int:
    """What each hint would tell, if the player can give one now."""
    hints = hints_for(rules, table, 1 - seat) if table.mover == seat and table.tokens else 0
    for hint in range(rules.colours + rules.ranks):
        if hints >> hint & 1:
            part, told = row[at + 4 * hint :], telling(rules, table, 1 - seat, cards, hint)
            part[0], part[1] = told.news / 2, told.useful > 0
            part[2], part[3] = told.proves, told.tempts
    return at + 4 * (rules.colours + rules.ranks)


@kernel
def _board(rules: Rules, table: Table, cards: Cards, row: Row) -> int:
    left = rules.deck - table.drawn
    row[0], row[1] = 2 * left / rules.deck, 2 * table.score / (rules.colours * rules.ranks)
    row[2], row[3] = 2 * table.tokens / rules.tokens, table.turns_left == 1
    at = thermometer(row, 4, max(_ENDGAME - left, 0), _ENDGAME)
    at = one_hot(row, at, table.tokens, rules.tokens + 1)
    at = thermometer(row, at, rules.lives - table.lives, rules.lives)
    for colour in range(rules.colours):
        part = row[at + 2 * rules.ranks * colour :]
        for rank in range(rules.ranks):
            own = card(colour, rank)
            part[2 * rank] = own & cards.playable != 0
            part[2 * rank + 1] = int(own & cards.critical != 0) - int(own & cards.dead != 0)
    return at + 2 * rules.colours * rules.ranks


@kernel
def _last_move(rules: Rules, table: Table, seat: int, row: Row, at: int) -> int:
    row[at], row[at + 1] = table.mover == seat, table.last_scored
    at = one_hot(row, at + 2, table.last_action, rules.actions)
    at = bits(row, at, table.last_touched, rules.hand)
    at = one_hot(row, at, table.last_colour, rules.colours)
    return one_hot(row, at, table.last_rank, rules.ranks)


@kernel
def _tallies(rules: Rules, table: Table, seat: int, row: Row, at: int) -> int:
    for action in range(rules.actions):
        row[at + action] = table.tally[seat, action] / 4
        row[at + rules.actions + action] = table.tally[1 - seat, action] / 4
    return at + 2 * rules.actions


@kernel
def write_features(
    rules: Rules, view: View, tables: Tables, notes: Notes, seats: Ints, rows: Floats
) -> int:
    """Writes for [games] seats at the start of zeroed [games, columns] rows. Returns how many."""
    at = 0
    for game in range(len(tables)):
        table, seat, row = tables[game], seats[game], rows[game]
        cards = count_cards(rules, table)
        at = _board(rules, table, cards, row)
        at = _beliefs(rules, table, seat, cards, unseen(table, seat, cards.left), row, at)
        at = _beliefs(rules, table, 1 - seat, cards, cards.left, row, at)
        at = _partners_cards(rules, table, seat, cards, row, at)
        if view.hints:
            at = _touches(rules, table, seat, cards, row, at)
        at = _last_move(rules, table, seat, row, at)
        if view.tallies:
            at = _tallies(rules, table, seat, row, at)
        if view.notes:
            at = write_notes(rules, notes[game], seat, view.details, row, at)
            at = write_notes(rules, notes[game], 1 - seat, view.details, row, at)
        if view.details:
            at = _tellings(rules, table, seat, cards, row, at)
    return at


@kernel
def write_shown(rules: Rules, tables: Tables, rows: Floats, at: int) -> None:
    """SAD's input: the move that the last mover announced, and the cards that it would touch."""
    for game in range(len(tables)):
        touched = one_hot(rows[game], at, tables[game].shown_action, rules.actions)
        bits(rows[game], touched, tables[game].shown_touched, rules.hand)
