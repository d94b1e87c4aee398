"""OpenSpiel's Hanabi in words."""

import itertools
import re
from typing import NamedTuple

import pyspiel

from teamspiel.games.core.loading import HANABI_DEFAULTS
from teamspiel.games.views._view import GameView, NotUnderstoodError, tokens

_COLOURS = {"R": "red", "Y": "yellow", "G": "green", "W": "white", "B": "blue"}
_CLUE_WORDS = {"tell", "hint", "clue", "reveal", "colour", "color", "rank", "about"}
_SEAT_WORDS = {"seat", "player"}


class _Card(NamedTuple):
    """`face` is such as `R3`, or `XX` for one's own. `possible` has the colours and ranks left."""

    face: str
    possible: str


class _Move(NamedTuple):
    """`target` is a slot in the mover's hand, or for `tell` the seat that gets the clue."""

    verb: str
    target: int
    clue: str = ""


class HanabiView(GameView):
    how_to_move = (
        "Type play 0 or discard 1 for one of your cards, and tell red or tell 3 for a clue. With"
        " more than two players, a clue names its seat first: tell 2 red."
    )

    def __init__(self, game: pyspiel.Game, seat: int) -> None:
        super().__init__(game, seat)
        if game.get_parameters().get("random_start_player"):
            raise ValueError("a record cannot hold a random start; leave random_start_player out")

    def rules(self) -> list[str]:
        return [
            "Together you build a firework of each colour, from 1 upwards. You see every hand but"
            " your own.",
            "A clue costs a token, and a discard wins one back. A wrong card costs a life, and"
            " losing the last life scores 0. A new card joins a hand at its end.",
        ]

    def details(self) -> list[str]:
        given = HANABI_DEFAULTS | self.game.get_parameters()
        colours, top = list(_COLOURS.items())[: given["colors"]], given["ranks"]
        copies = [1] * 3 + [rank for rank in range(2, top + 1) for _ in range(1 + (rank < top))]
        to_seat = " A clue names the seat that gets it, and then its colour or rank."
        return [
            f"You are seat {self.seat}. The colours are"
            f" {', '.join(f'{name} ({letter})' for letter, name in colours)}, and each has the"
            f" cards {' '.join(map(str, copies))}. The fireworks show each colour's top card, and a"
            " card can be played if it is the next of its colour.",
            "On your turn, play or discard the card in one of your slots, or tell a partner which"
            " of their cards have one colour or one rank."
            + to_seat
            * (self.game.num_players() > 2),
            f"There are at most {given['max_information_tokens']} clue tokens, and with all of"
            f" them in hand you cannot discard. Playing a {top} wins one back.",
            "When the deck runs out, everybody has one more turn. You all score the number of cards"
            " in the fireworks.",
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        lines, past = [], self.game.new_initial_state()
        for action in state.history():
            if not past.is_chance_node():
                lines.append(self._event(past, action))
            past.apply_action(action)
        return lines

    def _event(self, state: pyspiel.State, action: int) -> str:
        """A card that leaves a hand is shown to all, and so are the cards that a clue touches."""
        mover, move, hands = state.current_player(), self._move(state, action), _hands(str(state))
        if move.verb == "tell":
            slots = [str(i) for i, card in enumerate(hands[move.target]) if move.clue in card.face]
            deed = (
                f"told seat {self.who(move.target)}: {_named(move.clue)} in slot {', '.join(slots)}"
            )
        else:
            lost = _field(str(state.child(action)), "Life") != _field(str(state), "Life")
            face = hands[mover][move.target].face
            deed = f"{move.verb}ed {face} from slot {move.target}" + ", and lost a life" * lost
        return f"Seat {self.who(mover)} {deed}."

    def situation(self, state: pyspiel.State) -> list[str]:
        return self._table(state.observation_string(self.seat), self.seat)

    def notes(self, state: pyspiel.State) -> list[str]:
        return []

    def ending(self, state: pyspiel.State) -> list[str]:
        return [*self._table(str(state), 0), f"The score is {state.returns()[0]:g}."]

    def _table(self, text: str, first_seat: int) -> list[str]:
        """From OpenSpiel's text, whose hands go round the table from `first_seat`."""
        lines = [
            f"Fireworks: {_field(text, 'Fireworks')}. Lives: {_field(text, 'Life')}. Clue tokens:"
            f" {_field(text, 'Info')}. Deck: {_field(text, 'Deck')}.",
            f"Discards: {' '.join(sorted(_field(text, 'Discards').split())) or 'none'}.",
        ]
        columns = [
            [f"Seat {self.who(seat % self.game.num_players())}"]
            + [f"{card.face.replace('XX', '??')} [{card.possible}]" for card in hand]
            for seat, hand in enumerate(_hands(text), start=first_seat)
        ]
        for slot, row in enumerate(itertools.zip_longest(*columns, fillvalue=""), start=-1):
            cells = "".join(cell.ljust(18) for cell in row)
            lines.append(f"{'Slot' if slot < 0 else slot:>4}  {cells}".rstrip())
        return [*lines, "Brackets hold the colours and ranks that the clues leave possible."]

    def _move(self, state: pyspiel.State, action: int) -> _Move:
        verb, *rest = state.action_to_string(action).strip("()").split()
        if verb != "Reveal":
            return _Move(verb.lower(), int(rest[0]))
        return _Move("tell", (state.current_player() + int(rest[1])) % state.num_players(), rest[3])

    def question(self, state: pyspiel.State) -> str:
        verbs = {
            self._move(state, a).verb: self.words(state, a) for a in state.legal_actions()[::-1]
        }
        return f"Your move (such as {', '.join(sorted(verbs.values()))})"

    def words(self, state: pyspiel.State, action: int) -> str:
        verb, target, clue = self._move(state, action)
        if clue and state.num_players() == 2:
            return f"tell {_named(clue)}"
        return f"{verb} {target} {_named(clue)}".strip()

    def read(self, state: pyspiel.State, text: str) -> int:
        typed = re.findall(r"[^\W\d]+|\d+", text.casefold())
        typed = [word for word in typed if word != "slot"]
        clue_words = _CLUE_WORDS | _SEAT_WORDS
        is_clue = bool(clue_words & set(typed)) or any(not word.isdecimal() for word in typed[-1:])
        subject = [word for word in typed if word not in clue_words]
        # A number is no rank after `seat`, and no seat after `rank`.
        needs_seat = state.num_players() > 2 or bool(_SEAT_WORDS & set(typed))
        is_clue &= "rank" not in typed[:-2]
        for action in state.legal_actions():
            verb, target, clue = self._move(state, action)
            if tokens(text) == tokens(state.action_to_string(action)):
                return int(action)
            if not clue and typed in ([verb, str(target)], [verb[0], str(target)]):
                return int(action)
            seats = [[str(target)], *[[]] * (not needs_seat)]
            clues = [[*seat, name] for seat in seats for name in (clue.lower(), _named(clue))]
            if clue and is_clue and subject in clues:
                return int(action)
        places = [word.isdecimal() or word in _COLOURS.values() for word in subject[1:]]
        kind = ValueError if places and all(places) else NotUnderstoodError
        raise kind(f"Your moves are: {self.listed(state, state.legal_actions())}")


def _named(clue: str) -> str:
    return _COLOURS.get(clue, clue)


def _field(text: str, name: str) -> str:
    line = next(line for line in text.splitlines() if line.startswith(name))
    return line.partition(":")[2].strip()


def _hands(text: str) -> list[list[_Card]]:
    return [
        [_Card(*card) for card in re.findall(r"(\w\w) \|\| \w\w\|(\w+)", hand)]
        for hand in text.split("-----")
    ]
