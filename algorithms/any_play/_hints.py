"""What a hint in Hanabi would tell the partner, taken literally."""

from typing import NamedTuple

import numpy as np

from teamspiel.algorithms.any_play._odds import Cards, allowed, chance, is_among, possible
from teamspiel.games.core.kernels import kernel
from teamspiel.games.hanabi.table import MOST, Rules, Table

_ANY = 2**MOST - 1


class Telling(NamedTuple):
    """The chances here are those of being playable, by what both players know.

    Attributes:
        news: How many cards it touches that were not told this before.
        useful: How many of those are playable, and not yet sure to be.
        proves: Whether it makes a card sure to be playable.
        tempts: The highest chance that it leaves to a card that is not playable.
    """

    news: int
    useful: int
    proves: bool
    tempts: np.float32


@kernel
def named(rules: Rules, hint: int) -> int:
    """The cards that a hint would touch. Hints are numbered from 0, with the colours first."""
    if hint < rules.colours:
        return allowed(1 << hint, _ANY)
    return allowed(_ANY, 1 << hint - rules.colours)


@kernel
def hints_for(rules: Rules, table: Table, holder: int) -> int:
    """A bit for each hint that would touch one of the holder's cards."""
    hints = 0
    for slot in range(table.held[holder]):
        hints |= 1 << table.colour[holder, slot] | 1 << rules.colours + table.rank[holder, slot]
    return hints


@kernel
def telling(rules: Rules, table: Table, holder: int, cards: Cards, hint: int) -> Telling:
    told = table.told_colour if hint < rules.colours else table.told_rank
    meant, news, useful, proves, tempts = named(rules, hint), 0, 0, False, np.float32(0)
    for slot in range(table.held[holder]):
        touched = is_among(table, holder, slot, meant)
        playable = is_among(table, holder, slot, cards.playable)
        before = possible(table, holder, slot) & cards.left
        after = before & (meant if touched else ~meant)
        fresh, doubted = touched & (not told[holder, slot]), before & ~cards.playable != 0
        news += fresh
        useful += fresh & playable & doubted
        proves |= doubted & (after & ~cards.playable == 0)
        tempts = max(tempts, chance(after, cards.playable) * np.float32(not playable))
    return Telling(news, useful, proves, tempts)
