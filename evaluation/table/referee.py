"""The part of a match that needs no agent: the record, its state and the moves of chance."""

from collections.abc import Mapping

import pyspiel

from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.records.seated import draw


class Referee:
    """Keeps a record and its state in step, and lets chance move by itself."""

    def __init__(self, record: Record) -> None:
        self._record, self._state = record, record.state()
        self._let_chance_move()

    @property
    def record(self) -> Record:
        """This is the game so far, with all its secrets. A match made from it goes on from here."""
        return self._record

    @property
    def state(self) -> pyspiel.State:
        """This is the record's state, with all its secrets. It is to be read, and not changed."""
        return self._state

    @property
    def is_over(self) -> bool:
        """This tells whether the game has ended."""
        return bool(self._state.is_terminal())

    def _apply(self, action: int) -> None:
        self._state.apply_action(action)
        self._record = self._record.after(action)

    def _let_chance_move(self) -> None:
        while self._state.is_chance_node():
            self._apply(draw(self._state.chance_outcomes(), self._record.seed, self._state))


def after(referee: Referee, moves: Mapping[int, int]) -> Referee:
    """Returns a new referee, with whom these seats made these legal moves as their turns came."""
    later, left = Referee.__new__(Referee), dict(moves)
    later._record, later._state = referee.record, referee.state.clone()
    while (seat := later.state.current_player()) in left:
        later._apply(left.pop(seat))
        later._let_chance_move()
    return later
