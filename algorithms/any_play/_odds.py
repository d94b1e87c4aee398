"""Counting Hanabi's cards. A set of cards is an integer, with a bit for each copy of each card."""

from typing import NamedTuple

import numpy as np

from teamspiel.games.core.kernels import kernel
from teamspiel.games.hanabi.moves import copies
from teamspiel.games.hanabi.table import MOST, Rules, Table

_FIRST_COPY = np.array([0, 3, 5, 7, 9, 11])
"""[ranks + 1] Where each rank's bits start, among those of a colour."""

_COLOUR = int(_FIRST_COPY[-1])
_OF_RANK = np.diff(1 << _FIRST_COPY)
_MEMBERS = np.arange(2**MOST)[:, None] >> np.arange(MOST) & 1
_OF_RANKS = _MEMBERS @ _OF_RANK
_OF_COLOURS = _MEMBERS @ (1 << _COLOUR * np.arange(MOST))


class Cards(NamedTuple):
    """Sets of cards that both players know.

    Attributes:
        left: The copies that are neither played nor discarded.
        dead: Those that are played already, or never to be playable.
        critical: The last copy of each card that is still needed.
    """

    left: int
    playable: int
    dead: int
    critical: int


@kernel
def card(colour: int, rank: int) -> int:
    """All the copies of a card."""
    return int(_OF_RANK[rank] << _COLOUR * colour)


@kernel
def allowed(colours: int, ranks: int) -> int:
    """The cards of some colours and some ranks, each given as a bit for each."""
    return int(_OF_COLOURS[colours] * _OF_RANKS[ranks])


@kernel
def possible(table: Table, holder: int, slot: int) -> int:
    """The cards that the hints allow in a slot."""
    return allowed(table.may_be_colour[holder, slot], table.may_be_rank[holder, slot])


@kernel
def is_among(table: Table, holder: int, slot: int, cards: int) -> bool:
    """Whether the card in a slot is one of a set, which its holder cannot see."""
    return card(table.colour[holder, slot], table.rank[holder, slot]) & cards != 0


@kernel
def count(cards: int) -> int:
    """The compiler turns this loop into one instruction."""
    total = 0
    while cards:
        cards &= cards - 1
        total += 1
    return total


@kernel
def chance(among: int, of: int) -> np.float32:
    """The share of a set that is in another."""
    return np.float32(count(among & of)) / np.float32(count(among))


@kernel
def count_cards(rules: Rules, table: Table) -> Cards:
    left = playable = dead = critical = 0
    for colour in range(rules.colours):
        height, blocked = table.fireworks[colour], False
        for rank in range(rules.ranks):
            number = copies(rules, rank) - table.discards[colour, rank] - (rank < height)
            own, useless = card(colour, rank), blocked | (rank < height)
            left |= (1 << number) - 1 << _FIRST_COPY[rank] + _COLOUR * colour
            playable |= own * (rank == height)
            dead |= own * useless
            critical |= own * ((number == 1) & (not useless))
            blocked |= (number == 0) & (rank >= height)
    return Cards(left, playable, dead, critical)


@kernel
def unseen(table: Table, seat: int, left: int) -> int:
    """The copies that are left, less those that the seat sees in its partner's hand."""
    for slot in range(table.held[1 - seat]):
        own = left & card(table.colour[1 - seat, slot], table.rank[1 - seat, slot])
        left ^= own & -own
    return left
