"""Styles of Hanabi from literal to bold: an intent gives the specializer tastes of its own.

A taste is a private reward for one move, in points, which the specializer adds to the values that
it has learned. An intent is a manner of playing and a manner of hinting. Within those, the
strengths of the tastes are drawn anew for each game, so the accommodator meets no partner twice.
"""

import numpy as np

from teamspiel.algorithms.any_play._games import Floats, Ints, Mask
from teamspiel.algorithms.any_play._hints import hints_for, telling
from teamspiel.algorithms.any_play._odds import chance, count_cards, possible, unseen
from teamspiel.games.core.kernels import kernel
from teamspiel.games.hanabi.table import Rules, Table, Tables

Ranges = dict[str, tuple[float, float]]

_PLAYING: dict[str, Ranges] = {
    "bold": {},
    "wary": {"doubt": (-1.5, 0), "sure": (0, 1)},
    "literal": {"unsure": (-8, -4), "sure": (0, 4)},
    "gambling": {"unsure": (-8, -4), "sure": (0, 4), "nerve": (0.1, 0.7)},
}
_HINTING: dict[str, Ranges] = {
    "free": {},
    "candid": {"hint": (-2, 0), "useful": (1.5, 4), "rank": (-1, 1), "whim": (0, 0.3)},
    "talkative": {"useful": (0, 3), "news": (0, 1), "rank": (-0.5, 0.5), "whim": (0, 0.3)},
    "erratic": {"hint": (-1, 0.5), "useful": (0, 2), "whim": (0.2, 1)},
}
_DISCARDING: Ranges = {"old": (-0.3, 1), "dead": (0, 1), "hinted": (-1, 0.3), "caprice": (0, 0.2)}
"""For every style but the first, which has no tastes."""

STYLES = [f"{playing} and {hinting}" for playing in _PLAYING for hinting in _HINTING]

TASTES = np.dtype(
    [
        (name, np.float32)
        for name in (
            "sure",  # For playing a card that its hints prove, within the player's nerve.
            "unsure",  # For playing any other.
            "nerve",  # The chance of a misplay that it overlooks.
            "doubt",  # For a play, times that chance.
            "hint",  # For any hint.
            "useful",  # For a hint that is news for a playable card.
            "news",  # For each card that a hint is news for.
            "rank",  # For naming a rank, while naming a colour gets the opposite.
            "whim",  # The scale of a random reward for each hint.
            "old",  # For a discard, times the card's place from newest, 0, to oldest, 1.
            "dead",  # For a discard, times the chance that the card is dead.
            "hinted",  # For discarding a card that a hint has touched.
            "caprice",  # The scale of a random reward for each discard.
        )
    ]
)


def _bounds() -> Floats:
    """[styles, tastes, low and high]"""
    styles = [
        playing | hinting | (_DISCARDING if playing or hinting else {})
        for playing in _PLAYING.values()
        for hinting in _HINTING.values()
    ]
    names = TASTES.names or ()
    return np.array([[style.get(name, (0, 0)) for name in names] for style in styles], np.float32)


_BOUNDS = _bounds()


def draw_tastes(intents: Ints, rng: np.random.Generator | None) -> Tables:
    """[games] Records of `TASTES` for [games] intents. Without `rng`, each is mid-range."""
    low, high = _BOUNDS[intents].transpose(2, 0, 1)
    drawn = low + (high - low) * (rng.random(low.shape, np.float32) if rng else 0.5)
    return np.ascontiguousarray(drawn).view(TASTES)[:, 0]


@kernel
def _reward_moves(rules: Rules, table: Table, taste: Table, noise: Floats, rewards: Floats) -> None:
    seat, cards = table.mover, count_cards(rules, table)
    hidden = unseen(table, seat, cards.left)
    for slot in range(table.held[seat]):
        may_be = possible(table, seat, slot) & hidden
        doubt = 1 - chance(may_be, cards.playable)
        proof = taste.sure if doubt <= taste.nerve else taste.unsure
        rewards[rules.hand + slot] = proof + taste.doubt * doubt
        rewards[slot] = (
            taste.old * (1 - slot / max(rules.hand - 1, 1))
            + taste.dead * chance(may_be, cards.dead)
            + taste.hinted * (table.told_colour[seat, slot] | table.told_rank[seat, slot])
            + taste.caprice * noise[slot]
        )
    hints = hints_for(rules, table, 1 - seat) if table.tokens else 0
    for hint in range(rules.colours + rules.ranks):
        if hints >> hint & 1:
            action, told = 2 * rules.hand + hint, telling(rules, table, 1 - seat, cards, hint)
            rewards[action] = (
                taste.hint
                + taste.useful * (told.useful > 0)
                + taste.news * told.news
                + taste.rank * (0.5 if hint >= rules.colours else -0.5)
                + taste.whim * noise[action]
            )


@kernel
def reward_moves(
    rules: Rules, tables: Tables, tastes: Tables, which: Mask, noise: Floats, rewards: Floats
) -> None:
    """Fills zeroed [games, actions] rewards for the movers of some games, given as much noise."""
    for game in range(len(tables)):
        if which[game]:
            _reward_moves(rules, tables[game], tastes[game], noise[game], rewards[game])
