"""One round of a game: the seats that are asked choose in any order, and then all is played."""

import dataclasses
import functools
from typing import Any, Self

from teamspiel.evaluation.records.record import Player
from teamspiel.evaluation.table.referee import Referee, after
from teamspiel.evaluation.table.web.limits import RefusedError
from teamspiel.games.views.scenes import Data, scene_of


class Round:
    """The game between two changes of its record, and the choices that are in so far.

    Attributes:
        turn: It names the round, by nothing that is hidden.
        held: People's choices, by seat.
        bots_moves: The bots' choices, once it is time for them to be in.
        hints: Each seat's advice, or None while it is being worked out.
    """

    def __init__(self, referee: Referee, game_number: int) -> None:
        self.referee, self._game_number = referee, game_number
        self.scene = scene_of(referee.record.game)
        self.turn = f"{game_number}.{len(referee.record.actions)}"
        self.asked = self.scene.asked(referee.state)
        self._people = [seat for seat in self.asked if seat in referee.record.people]
        self.held: dict[int, int] = {}
        self.bots_moves: dict[int, int] | None = {} if self._people == self.asked else None
        self.hints: dict[int, list[tuple[int, float | None]] | None] = {}
        self._choices = functools.cache(lambda seat: self.scene.choices(referee.state, seat))
        self._private = functools.cache(lambda seat: self.scene.private(referee.state, seat))
        self._public = self.scene.public(referee.state)

    def check_asked(self, seat: int, turn: str) -> None:
        """Refuses a seat that has no choice to make. The reason rests only on what it knows."""
        if self.referee.is_over:
            raise RefusedError("The game is over.")
        if turn != self.turn:
            raise RefusedError("The game has moved on. Look at the table again.")
        if seat not in self.referee.record.people:
            raise RefusedError("A bot is playing your seat. Take it back first.")
        if seat not in self.asked:
            raise RefusedError("It is not your move.")
        if seat in self.held:
            raise RefusedError("You have already chosen.")

    def with_choice(self, seat: int, turn: str, action: int) -> dict[int, int]:
        """Returns what would be held after a person's move, or refuses it."""
        self.check_asked(seat, turn)
        if action not in self._choices(seat):
            raise RefusedError("That is not one of your moves.")
        return self.held | {seat: action}

    def is_complete(self, held: dict[int, int]) -> bool:
        """Tells whether all choices would be in with these of the people's."""
        return bool(self.asked) and self.bots_moves is not None and set(self._people) <= set(held)

    def following(self, held: dict[int, int]) -> Self:
        """Returns the round that follows once this one is complete."""
        return type(self)(after(self.referee, (self.bots_moves or {}) | held), self._game_number)

    def played_by(self, seat: int, spec: str | None) -> Self:
        """Returns this round with an agent, or for None its person, in a seat.

        A choice that the person has made stands. The bots take their time again all the same.
        """
        players = list(self.referee.record.players)
        players[seat] = Player(players[seat].name, spec)
        record = dataclasses.replace(self.referee.record, players=tuple(players))
        changed = type(self)(Referee(record), self._game_number)
        changed.held = self.held
        return changed

    def seen_from(self, seat: int | None) -> Data:
        """Returns all that a seat, or for None an onlooker, is told of the game."""
        state = self.referee.state
        is_asked = seat in self._people and seat not in self.held
        seen: dict[str, Any] = {
            "turn": self.turn,
            "public": self._public,
            "asked": self.asked,
            "awaited": None if self.scene.is_discreet(state) else self._awaited(),
            "returns": state.returns() if self.referee.is_over else None,
            "private": None if seat is None else self._private(seat),
            "choices": list(self._choices(seat).items()) if is_asked else [],
            "chosen": self._choices(seat)[self.held[seat]] if seat in self.held else None,
        }
        if is_asked and seat in self.hints:
            seen["hint"] = self.hints[seat]
        return seen

    def _awaited(self) -> list[int]:
        bots_are_in = self.bots_moves is not None
        return [
            seat
            for seat in self.asked
            if seat not in self.held and (seat in self._people or not bots_are_in)
        ]
