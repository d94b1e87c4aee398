"""A feed-forward player's memory of a game of Hanabi: notes on each card and on each player.

All of it is public. It names no colour, and prefers no slot, so it suggests no convention.
"""

import numpy as np
from numpy.typing import NDArray

from teamspiel.algorithms.any_play._games import Ints
from teamspiel.algorithms.any_play._hints import named, telling
from teamspiel.algorithms.any_play._odds import Cards, chance, count_cards, is_among, possible
from teamspiel.games.core.kernels import kernel
from teamspiel.games.hanabi.moves import meaning
from teamspiel.games.hanabi.observation import Row
from teamspiel.games.hanabi.table import DISCARD, MOST, PLAY, Rules, Table, Tables

# What is counted of each player. A card is hinted once a hint has touched it.
_DEEDS = 16
(
    _PLAYED_SURE,
    _PLAYED_LIKELY,
    _PLAYED_HINTED,  # Against the odds.
    _PLAYED_BLIND,
    _MISPLAYED,
    _MISPLAYED_HINTED,
    _WAITED,  # It did not play, though it was just hinted at a card that may be playable.
    _HINT_PROVED,
    _HINT_LEFT_DOUBT,
    _HINT_AT_NOTHING_PLAYABLE,
    _HINT_FOLLOWED_UP,  # It touched a card of its last hint again.
    _HINTED_WAS_PLAYABLE,  # When first touched. This shows once the card leaves the hand.
    _HINTED_WAS_UNPLAYABLE,
    _DISCARDED_OLDEST,
    _DISCARDED_HINTED,
    _DISCARDED_OUT_OF_TURN,  # An older card had no hint.
) = range(_DEEDS)
_HABITS = 3
"""The last deeds are the discards, in which a player can have habits that cost nothing."""

_MARKS = 5
_TOUCHES, _FRESHNESS, _SHARE, _CHANCE_THEN, _WAS_PLAYABLE = range(_MARKS)
"""Of each card. The last is hidden from its holder, and is in no view."""

_FADING = np.float32(0.5)

NOTES = np.dtype([("marks", np.float32, (2, MOST, _MARKS)), ("deeds", np.uint8, (2, _DEEDS))])
Notes = NDArray[np.void]
"""[games] Records of `NOTES`, which are all zeros for a new game."""


@kernel
def _note_hint(rules: Rules, table: Table, cards: Cards, hint: int, notes: Table) -> None:
    holder, meant, deeds = 1 - table.mover, named(rules, hint), notes.deeds[table.mover]
    touched, again, hopeful = 0, False, False
    for slot in range(table.held[holder]):
        touched += is_among(table, holder, slot, meant)
    for slot in range(table.held[holder]):
        if is_among(table, holder, slot, meant):
            marks = notes.marks[holder, slot]
            if not marks[_TOUCHES]:
                marks[_WAS_PLAYABLE] = is_among(table, holder, slot, cards.playable)
            again |= marks[_FRESHNESS] == _FADING
            marks[_TOUCHES] += 0.5
            marks[_FRESHNESS], marks[_SHARE] = 1, 1 / touched
            after = possible(table, holder, slot) & cards.left & meant
            marks[_CHANCE_THEN] = chance(after, cards.playable)
            hopeful |= marks[_CHANCE_THEN] > 0
    deeds[_HINT_FOLLOWED_UP] += again
    if telling(rules, table, holder, cards, hint).proves:
        deeds[_HINT_PROVED] += 1
    else:
        deeds[_HINT_LEFT_DOUBT if hopeful else _HINT_AT_NOTHING_PLAYABLE] += 1


@kernel
def _note_play(table: Table, cards: Cards, slot: int, notes: Table) -> None:
    seat = table.mover
    deeds, hinted = notes.deeds[seat], notes.marks[seat, slot, _TOUCHES] > 0
    odds = chance(possible(table, seat, slot) & cards.left, cards.playable)
    if odds > 0.5:
        deeds[_PLAYED_SURE if odds == 1 else _PLAYED_LIKELY] += 1
    else:
        deeds[_PLAYED_HINTED if hinted else _PLAYED_BLIND] += 1
    if not is_among(table, seat, slot, cards.playable):
        deeds[_MISPLAYED] += 1
        deeds[_MISPLAYED_HINTED] += hinted


@kernel
def _note_discard(seat: int, slot: int, notes: Table) -> None:
    deeds, skipped = notes.deeds[seat], False
    for older in range(slot):
        skipped |= notes.marks[seat, older, _TOUCHES] == 0
    deeds[_DISCARDED_OLDEST] += slot == 0
    deeds[_DISCARDED_HINTED] += notes.marks[seat, slot, _TOUCHES] > 0
    deeds[_DISCARDED_OUT_OF_TURN] += skipped


@kernel
def _drop_card(table: Table, gone: int, notes: Table) -> None:
    marks, last = notes.marks[table.mover], table.held[table.mover] - 1
    if marks[gone, _TOUCHES]:
        deed = _HINTED_WAS_PLAYABLE if marks[gone, _WAS_PLAYABLE] else _HINTED_WAS_UNPLAYABLE
        notes.deeds[1 - table.mover, deed] += 1
    for mark in range(_MARKS):
        for slot in range(gone, last):
            marks[slot, mark] = marks[slot + 1, mark]
        marks[last, mark] = 0


@kernel
def take_notes(rules: Rules, tables: Tables, actions: Ints, notes: Notes) -> None:
    """Adds the legal [games] actions that the movers are about to take."""
    for game in range(len(tables)):
        table, own = tables[game], notes[game]
        if table.over:
            continue
        kind, slot = meaning(rules, actions[game])
        cards, invited = count_cards(rules, table), False
        for held in range(rules.hand):
            marks = own.marks[table.mover, held]
            invited |= (marks[_FRESHNESS] == 1) & (marks[_CHANCE_THEN] > 0)
            marks[_FRESHNESS] *= _FADING
        own.deeds[table.mover, _WAITED] += invited & (kind != PLAY)
        if kind == PLAY:
            _note_play(table, cards, slot, own)
        elif kind == DISCARD:
            _note_discard(table.mover, slot, own)
        else:
            _note_hint(rules, table, cards, actions[game] - 2 * rules.hand, own)
            continue
        _drop_card(table, slot, own)


_LEVELS = (2 * np.arange(256) / (np.arange(256) + 3)).astype(np.float32)
"""How a count is shown: the first few deeds say the most."""


@kernel
def write_notes(rules: Rules, notes: Table, seat: int, habits: bool, row: Row, at: int) -> int:
    """Writes a player's cards and deeds from the index `at`, and returns the index after them."""
    part, deeds = row[at:], _DEEDS if habits else _DEEDS - _HABITS
    for slot in range(rules.hand):
        for mark in range(_WAS_PLAYABLE):
            part[_WAS_PLAYABLE * slot + mark] = notes.marks[seat, slot, mark]
    part = part[_WAS_PLAYABLE * rules.hand :]
    for deed in range(deeds):
        part[deed] = _LEVELS[notes.deeds[seat, deed]]
    return at + _WAS_PLAYABLE * rules.hand + deeds
