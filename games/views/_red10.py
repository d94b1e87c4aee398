"""Red-10 in words. A black 10 is shown as `10b`, and a red one as `10r`."""

import re

import pyspiel

from teamspiel.games.red10 import cards as cards_lib
from teamspiel.games.red10.cards import BLACK, COLOURLESS, RED, Cards
from teamspiel.games.red10.game import Red10Game, table_of
from teamspiel.games.red10.moves import PASS, cards_of, moves_from
from teamspiel.games.red10.table import SEATS
from teamspiel.games.views._view import GameView, tokens

_SHOWN = {"T": "10b", "R": "10r"}
_CARD = re.compile(
    r"(?P<red>red ?10|10 ?red|10r|r10|r)|(?P<black>black ?10|10 ?black|10b|b10|t)"
    r"|(?P<plain>10|[2-9jqka])|(?P<other>[^\s,])"
)


class Red10View(GameView):
    how_to_move = (
        "Type cards in any order (10 j q k a), or pass. Where the colour of a 10 is your choice,"
        " write 10r for a red one and 10b for a black one."
    )

    def rules(self) -> list[str]:
        return [
            "Whoever is dealt a red 10 is a landlord, and the rest are peasants. The first player"
            " out of cards wins for their side.",
            "Ranks run from 3 to K, A and 2. Lead a solo, a pair, a trio with or without kickers,"
            " or a run. Follow with a higher move of the same kind, or with a bomb of four.",
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        return [
            f"Seat {self.who(time % SEATS)}: {_shown(cards_of(move)) or 'pass'}"
            for time, move in enumerate(table_of(state).moves)
        ]

    def situation(self, state: pyspiel.State) -> list[str]:
        table = table_of(state)
        others = [
            f"seat {seat} has {cards_lib.size(hand)}"
            + " (a landlord)" * bool(cards_lib.count(table.played(seat), RED))
            for seat, hand in enumerate(table.hands)
            if seat != self.seat
        ]
        side, hand = Red10Game.sides[table.side(self.seat)], _shown(table.hands[self.seat])
        return [f"Cards left: {', '.join(others)}.", f"You are a {side}, and hold: {hand}"]

    def question(self, state: pyspiel.State) -> str:
        table = table_of(state)
        to_beat, passes = table.trick()
        if to_beat == PASS:
            return "Your lead"
        return (
            f"Beat seat {(self.seat - 1 - passes) % SEATS}'s {self.words(state, to_beat)}, or pass"
        )

    def words(self, state: pyspiel.State, action: int) -> str:
        return _shown(cards_of(action)) or "pass"

    def read(self, state: pyspiel.State, text: str) -> int:
        table, legal = table_of(state), state.legal_actions()
        if tokens(text) in (["p"], ["pass"]):
            if PASS not in legal:
                raise ValueError("You lead, so you cannot pass.")
            return PASS
        ranks, red, black = _typed(text)

        def has_colours(cards: Cards) -> bool:
            return cards_lib.count(cards, RED) >= red and cards_lib.count(cards, BLACK) >= black

        hand = table.hands[self.seat]
        if not (cards_lib.holds(hand, ranks) and has_colours(hand)):
            raise ValueError(f"You do not hold those cards. You hold: {_shown(hand)}")
        moves = [
            move
            for move in moves_from(hand, PASS)
            if cards_of(move) & COLOURLESS == ranks and has_colours(cards_of(move))
        ]
        if not moves:
            raise ValueError("Those cards are no combination.")
        if moves[0] not in legal:
            last = self.words(state, table.trick()[0])
            raise ValueError(
                f"That does not beat {last}: play higher cards of its kind, or a bomb."
            )
        if len(moves) > 1:
            raise ValueError(f"Which 10? A red one shows your side. {self.listed(state, moves)}")
        return moves[0]

    def ending(self, state: pyspiel.State) -> list[str]:
        table = table_of(state)
        first = table.hands.index(0)
        return [
            f"Seat {self.who(first)} went out: the {Red10Game.sides[table.side(first)]}s won.",
            *(
                f"Seat {self.who(seat)}, a {Red10Game.sides[table.side(seat)]}, was dealt"
                f" {_shown(dealt)}; left with {_shown(table.hands[seat]) or 'nothing'}."
                for seat, dealt in enumerate(table.dealt)
            ),
        ]


def _shown(cards: Cards) -> str:
    return " ".join(_SHOWN.get(card, card) for card in cards_lib.to_text(cards))


def _typed(text: str) -> tuple[Cards, int, int]:
    """The ranks of typed cards, and how many of their 10s are said to be red, and black."""
    found = list(_CARD.finditer(text.casefold()))
    kinds = [card.lastgroup for card in found]
    if not found or "other" in kinds:
        raise ValueError("Type cards, from 3 4 5 6 7 8 9 10 J Q K A 2, or pass.")
    ranks = cards_lib.from_text(" ".join(card["plain"] or "10" for card in found), "That")
    return ranks & COLOURLESS, kinds.count("red"), kinds.count("black")
