"""Red-10 in words. A black 10 is shown as `10b`, and a red one as `10r`."""

import re
from collections.abc import Sequence

import pyspiel

from teamspiel.games.red10 import cards as cards_lib
from teamspiel.games.red10.cards import BLACK, COLOURLESS, RED, Cards
from teamspiel.games.red10.game import Red10Game, table_of
from teamspiel.games.red10.moves import PASS, Category, cards_of, move_table, moves_from
from teamspiel.games.red10.table import SEATS
from teamspiel.games.views._view import GameView, NotUnderstoodError, tokens

_SHOWN = {"T": "10b", "R": "10r"}
_CARD = re.compile(
    r"(?P<red>red ?10|10 ?red|10r|r10|r)|(?P<black>black ?10|10 ?black|10b|b10|t)"
    r"|(?P<plain>10|[2-9jqka])|(?P<other>[^\s,])"
)
_NAMES = {"ace": "a", "king": "k", "queen": "q", "jack": "j", "ten": "10"}
_COPIES = {"solo": 1, "single": 1, "pair": 2, "trio": 3, "triple": 3, "bomb": 4}
_SET = re.compile(rf"\b({'|'.join(_COPIES)})\b(?: of\b)?")
_KICKERS = {
    Category.TRIO_WITH_SOLO: "any one other card",
    Category.TRIO_WITH_PAIR: "any other pair",
    Category.AIRPLANE_WITH_SMALL_WINGS: "one other card for each trio",
    Category.AIRPLANE_WITH_LARGE_WINGS: "two other pairs",
    Category.FOUR_WITH_TWO_SOLOS: "any two other cards",
    Category.FOUR_WITH_TWO_PAIRS: "two other pairs",
}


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

    def details(self) -> list[str]:
        return [
            f"You are seat {self.seat} of seats 0 to 3, which move in that order. All the cards are"
            " dealt, and hands are secret. Your side gets +1 each if it wins, and -1 if not.",
            "There are two red 10s (10r) and two black ones (10b), of equal rank. One player may"
            " have both red ones, and is then alone. Nobody is told who is on their side, but"
            " playing a red 10 shows a landlord.",
            "A run lies within 3 to A, and has at least 5 solos, 3 pairs or 2 trios. Each trio may"
            " take a solo or a pair as its kicker, and four of a rank two solos or two pairs.",
            "To follow, match the kind and the number of cards, with a higher rank; kickers do not"
            " count. A bomb beats all but a higher bomb. You may always pass unless you lead, and"
            " after three passes the last player leads anything.",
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

    def notes(self, state: pyspiel.State) -> list[str]:
        hands = table_of(state).hands
        return [f"The others hold between them: {_shown(sum(hands) - hands[self.seat])}"]

    def _summary(self, state: pyspiel.State, legal: Sequence[int]) -> list[str]:
        """A line for each category. Moves that differ only in their kickers are shown once."""
        table = move_table()
        groups: dict[Category, dict[str, None]] = {}
        for move in legal:
            category = Category(table.category[move])
            if category in _KICKERS:
                words = _shown(int(table.main[table.family[move]])).replace("10b", "10")
            else:
                words = self.words(state, move)
            groups.setdefault(category, {})[words] = None
        return [
            f"{category.name.replace('_', ' ').capitalize()}: {' | '.join(moves)}"
            + (f", plus {_KICKERS[category]}" if category in _KICKERS else "")
            for category, moves in groups.items()
        ]

    def _example(self, state: pyspiel.State) -> str:
        return self.words(state, state.legal_actions()[-1])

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
    text = re.sub(r"\b(?:with|and|plus)\b|[()\[\]:+]|(?<=\w)-(?=\w)", " ", text.casefold())
    if named := _SET.findall(text):  # A plural by itself does not say how many.
        text = re.sub(r"'?s\b", "", text)
    text = re.sub(rf"\b({'|'.join(_NAMES)})\b", lambda name: _NAMES[name[1]], text)
    found = list(_CARD.finditer(_SET.sub(" ", text)))
    kinds = [card.lastgroup for card in found]
    if not found or "other" in kinds or len(named) > 1:
        raise NotUnderstoodError("Type cards, from 3 4 5 6 7 8 9 10 J Q K A 2, or pass.")
    if named:  # Such as "pair of kings", or "K K (pair)".
        copies = _COPIES[named[0]]
        if len(found) == 1:
            found, kinds = found * copies, kinds * copies
        if len(found) != copies or len({card["plain"] or "10" for card in found}) > 1:
            raise ValueError(f"Those cards are no {named[0]}. Type just the cards.")
    ranks = cards_lib.from_text(" ".join(card["plain"] or "10" for card in found), "That")
    return ranks & COLOURLESS, kinds.count("red"), kinds.count("black")
