"""Red-10 as plain data. Cards are letters, of which `T` is a black 10 and `R` a red one."""

from typing import Any

import pyspiel

from teamspiel.games.red10 import cards as cards_lib
from teamspiel.games.red10.game import Red10Game, table_of
from teamspiel.games.red10.moves import PASS, Category, cards_of, move_table
from teamspiel.games.red10.table import SEATS, Table
from teamspiel.games.views._scene import Data, Scene


class Red10Scene(Scene):
    def public(self, state: pyspiel.State) -> Data:
        table = table_of(state)
        to_beat, passes = table.trick()
        return {
            "left": [cards_lib.size(hand) for hand in table.hands],
            "red_tens": [cards_lib.count(table.played(s), cards_lib.RED) for s in range(SEATS)],
            "moves": [_move(move) for move in table.moves],
            "to_beat": None if to_beat == PASS else len(table.moves) - 1 - passes,
            "ending": _ending(table) if table.is_over() else None,
        }

    def private(self, state: pyspiel.State, seat: int) -> Data:
        return _holding(table_of(state), seat)

    def choices(self, state: pyspiel.State, seat: int) -> dict[int, Any]:
        return {action: _move(action) for action in state.legal_actions()}

    def beats(self, state: pyspiel.State) -> float:
        return 0.7 if table_of(state).moves[-1:] == (PASS,) else 1.0


def _move(action: int) -> Data:
    kind = Category(move_table().category[action]).name.lower().replace("_", " ")
    return {"cards": cards_lib.to_text(cards_of(action)), "kind": kind}


def _holding(table: Table, seat: int) -> Data:
    return {"hand": cards_lib.to_text(table.hands[seat]), "side": Red10Game.sides[table.side(seat)]}


def _ending(table: Table) -> Data:
    return {"out": table.hands.index(0), "seats": [_holding(table, s) for s in range(SEATS)]}
