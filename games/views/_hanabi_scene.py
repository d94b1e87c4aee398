"""OpenSpiel's Hanabi as plain data. A card is such as `R3`."""

from typing import Any

import pyspiel

from teamspiel.games.views._hanabi import HanabiView, _field, _hands
from teamspiel.games.views._scene import Data, Scene


class HanabiScene(Scene):
    """An onlooker sees no hand, since a player could be that onlooker in another window."""

    def public(self, state: pyspiel.State) -> Data:
        text, start = str(state), str(state.get_game().new_initial_state())
        counts = {"lives": "Life", "clues": "Info", "deck": "Deck"}
        return {
            **{key: int(_field(text, name)) for key, name in counts.items()},
            "most": {key: int(_field(start, name)) for key, name in counts.items()},
            "fireworks": {pile[0]: int(pile[1]) for pile in _field(text, "Fireworks").split()},
            "discards": sorted(_field(text, "Discards").split()),
            "possible": [[card.possible for card in hand] for hand in _hands(text)],
            "moves": _moves(state),
            "ending": {"score": int(state.returns()[0]), "hands": _faces(state)}
            if state.is_terminal()
            else None,
        }

    def private(self, state: pyspiel.State, seat: int) -> Data:
        return {"hands": [None if s == seat else hand for s, hand in enumerate(_faces(state))]}

    def choices(self, state: pyspiel.State, seat: int) -> dict[int, Any]:
        view = HanabiView(state.get_game(), seat)
        return {action: view._move(state, action)._asdict() for action in state.legal_actions()}

    def beats(self, state: pyspiel.State) -> float:
        return 1.5


def _faces(state: pyspiel.State) -> list[list[str]]:
    return [[card.face for card in hand] for hand in _hands(str(state))]


def _moves(state: pyspiel.State) -> list[Data]:
    """Each move, with the slots that a clue touched or the card that left a hand."""
    game = state.get_game()
    view, past, moves = HanabiView(game, 0), game.new_initial_state(), []
    for action in state.history():
        if past.is_chance_node():
            past.apply_action(action)
            continue
        seat, move, before = past.current_player(), view._move(past, action), str(past)
        past.apply_action(action)
        told = {"seat": seat, **move._asdict()}
        if move.clue:
            hand = _hands(before)[move.target]
            told["slots"] = [slot for slot, card in enumerate(hand) if move.clue in card.face]
        else:
            told["card"] = _hands(before)[seat][move.target].face
            told["misfired"] = _field(before, "Life") != _field(str(past), "Life")
        moves.append(told)
    return moves
