"""The spec `steady`: a teammate for Hanabi at any table, from two players to five.

It reads nothing but its own observation, and expects no convention of its partners.
"""

import collections
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pyspiel

from teamspiel.algorithms.runtime.agent import Agent, MoverPolicy
from teamspiel.games.core.loading import HANABI_DEFAULTS, short_string

_GOOD_ODDS = 0.6


class _Card(NamedTuple):
    """`face` is such as `R3`. `told` has what clues named, and `possible` what they leave."""

    face: str
    told: str
    possible: str

    def after(self, clue: str) -> "_Card":
        """Returns the card once a clue has pointed at it."""
        others = (c for c in self.possible if c.isdigit() != clue.isdigit())
        return self._replace(possible="".join(others) + clue)


class _Sight:
    """The mover's observation. Its own hand is the first."""

    def __init__(self, state: pyspiel.State, ranks: int) -> None:
        text = state.observation_string(state.current_player())
        fields = dict(re.findall(r"^(\w+)[ \w]*:(.*)$", text, re.MULTILINE))
        self.lives, self.deck = int(fields["Life"]), int(fields["Deck"])
        self.piles = {pile[0]: int(pile[1]) for pile in fields["Fireworks"].split()}
        self.hands = [
            [_Card(*card) for card in re.findall(r"(\w\w) \|\| (\w\w)\|(\w+)", hand)]
            for hand in text.split("-----")
        ]
        self.left = collections.Counter(
            {
                f"{colour}{rank}": (3 if rank == 1 else 1 if rank == ranks else 2) - (rank <= top)
                for colour, top in self.piles.items()
                for rank in range(1, ranks + 1)
            }
        ) - collections.Counter(fields["Discards"].split())

    def fits(self, face: str) -> bool:
        return int(face[1]) == self.piles[face[0]] + 1

    def is_useless(self, face: str) -> bool:
        needed = range(self.piles[face[0]] + 1, int(face[1]) + 1)
        return not needed or not all(self.left[f"{face[0]}{rank}"] for rank in needed)

    def odds(self, holder: int, card: _Card, holds: Callable[[str], bool]) -> float:
        """How likely something is of a card, by what both its holder and the mover can see."""
        hands = (hand for seat, hand in enumerate(self.hands) if seat not in (0, holder))
        unseen = self.left - collections.Counter(other.face for hand in hands for other in hand)
        faces = {face: n for face, n in unseen.items() if set(face) <= set(card.possible)}
        return sum(n for face, n in faces.items() if holds(face)) / sum(faces.values())

    def oldest_unclued(self, holder: int) -> int | None:
        return next((i for i, card in enumerate(self.hands[holder]) if card.told == "XX"), None)


def _wishes(sight: _Sight) -> Iterator[str]:
    """Moves in the order of preference, as OpenSpiel writes them. Some may be illegal."""
    own = sight.hands[0]
    odds = [sight.odds(0, card, sight.fits) for card in own]
    least = 1.0 if sight.lives == 1 else _GOOD_ODDS if sight.deck else 1e-9
    if own and max(odds) >= least:
        yield f"(Play {odds.index(max(odds))})"
    yield from _play_clues(sight)
    if (slot := sight.oldest_unclued(1)) is not None:
        face = sight.hands[1][slot].face
        if sight.left[face] == 1 and not sight.is_useless(face):
            yield _clue(1, face[1])
    waste = [sight.odds(0, card, sight.is_useless) for card in own]
    if own:
        unclued = sight.oldest_unclued(0)
        is_plain = max(waste) == 1 or unclued is None
        yield f"(Discard {waste.index(max(waste)) if is_plain else unclued})"
    for holder, hand in enumerate(sight.hands[1:], start=1):
        yield from (_clue(holder, card.face[1]) for card in hand if card.told[1] == "X")


def _play_clues(sight: _Sight) -> Iterator[str]:
    """The clue that makes a card which fits look the most playable, unless a twin already does."""
    playable = [
        (holder, card)
        for holder, hand in enumerate(sight.hands[1:], start=1)
        for card in hand
        if sight.fits(card.face)
    ]
    known = {card.face for holder, card in playable if sight.odds(holder, card, sight.fits) == 1}
    clues = [
        (-sight.odds(holder, card.after(clue), sight.fits), holder, clue)
        for holder, card in playable
        for clue in card.face
        if card.face not in known and clue not in card.told
    ]
    if clues:
        yield _clue(*min(clues)[1:])


def _clue(holder: int, clue: str) -> str:
    return f"(Reveal player +{holder} {'rank' if clue.isdigit() else 'color'} {clue})"


class SteadyPolicy(MoverPolicy):
    """Plays on good odds, points out cards that fit, saves a last copy, and else discards."""

    def _probabilities(self, state: pyspiel.State) -> dict[int, float]:
        ranks = (HANABI_DEFAULTS | self.game.get_parameters())["ranks"]
        legal = {state.action_to_string(action): action for action in state.legal_actions()}
        wished = (legal[wish] for wish in _wishes(_Sight(state, ranks)) if wish in legal)
        chosen = next(wished, max(legal.values()))
        return {action: float(action == chosen) for action in legal.values()}


def agent(game: pyspiel.Game) -> Agent:
    observed = (HANABI_DEFAULTS | game.get_parameters())["observation_type"]
    if game.get_type().short_name != "hanabi" or observed != "card_knowledge":
        raise ValueError(
            f"steady cannot play {short_string(game)}; give hanabi with the default observation"
        )
    return Agent.of_policy(SteadyPolicy(game))
