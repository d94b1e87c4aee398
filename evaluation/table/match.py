"""One game among any number of people and agents. It prints, reads and saves nothing."""

import dataclasses
from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

import pyspiel

from teamspiel.algorithms import agents
from teamspiel.algorithms.runtime.agent import Agent, whole
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.records.seated import Seated
from teamspiel.evaluation.table.referee import Referee
from teamspiel.games.views import view_for


@dataclasses.dataclass(frozen=True)
class Snapshot:
    """All that one seat may be shown at one moment, as plain data.

    It does not say who else is to move, since that can be a secret.

    Attributes:
        rules: What a newcomer needs to know.
        how_to_move: How to write a move for `Match.read`.
        events: What has happened. A later snapshot's events start with the same lines.
        situation: How the game stands now.
        question: What the seat is asked, or nothing if it is not its turn.
        moves: The words for each of its legal actions, on its turn.
        ending: All that was hidden, once the game is over.
        returns: Each seat's, once the game is over.
    """

    seat: int
    rules: list[str]
    how_to_move: str
    events: list[str]
    situation: list[str]
    question: str
    moves: dict[int, str]
    ending: list[str]
    returns: list[float] | None


class Hint(NamedTuple):
    """What the adviser would play in a person's seat.

    Attributes:
        adviser: Its spec.
        probabilities: Those of its actions.
        has_policy: False for a bot that cannot state probabilities, whose one move gets them all.
    """

    adviser: str
    probabilities: dict[int, float]
    has_policy: bool


class Match(Referee):
    """A game in progress, in which people move by `play` and agents by `advance`.

    Chance moves by itself. Agents think only in `advance` and `hint`, so the caller decides when
    and on which thread; it must not call two methods at once. A refused move changes nothing.

    Args:
        record: The game so far. Its agents are loaded at once, so a wrong spec is refused here.
        adviser: The spec of the agent that gives hints, or None for a match without them.
        load: It makes the agent of a spec, for a caller who keeps agents between matches.

    Example:
        >>> from teamspiel.evaluation.table.seating import new_record
        >>> from teamspiel.games import load_game
        >>> match = Match(new_record(load_game("kuhn_poker"), ["random"], {1: "Ann"}, seed=0))
        >>> while match.advance():
        ...     pass
        >>> match.snapshot(1).moves
        {0: 'Pass', 1: 'Bet'}
        >>> match.play(1, match.read(1, "bet"))
    """

    def __init__(
        self,
        record: Record,
        adviser: str | None = None,
        load: Callable[[str, pyspiel.Game], Agent] = agents.load_agent,
    ) -> None:
        self._adviser = adviser
        self._views = [view_for(record.game, seat) for seat in range(len(record.players))]
        specs = dict.fromkeys(record.specs if adviser is None else [adviser, *record.specs])
        self._agents = {spec: Seated(spec, load(spec, record.game), record) for spec in specs}
        for state, action in record.steps():
            for agent in self._agents.values():
                agent.witness(state, action)
        super().__init__(record)

    def snapshot(self, seat: int) -> Snapshot:
        """Returns what a seat sees now. Until the end, it depends on nothing hidden from it."""
        view, state = self._views[self._checked(seat)], self._state
        to_move = state.current_player() == seat
        return Snapshot(
            view.seat,
            view.rules(),
            view.how_to_move,
            view.events(state),
            view.situation(state),
            view.question(state) if to_move else "",
            view.labels(state, state.legal_actions()) if to_move else {},
            view.ending(state) if self.is_over else [],
            list(state.returns()) if self.is_over else None,
        )

    def read(self, seat: int, text: str) -> int:
        """Returns the action that a person's text names. Its `ValueError` says what to write."""
        self._check_turn(seat)
        return self._views[seat].read(self._state, text)

    def play(self, seat: int, action: int) -> None:
        """Makes a person's move. Raises `ValueError` if it is illegal or out of turn."""
        self._check_turn(seat)
        is_id = isinstance(action, Integral) and not isinstance(action, bool)
        if not is_id or action not in self._state.legal_actions():
            raise ValueError(f"{action!r:.40} is not a move of seat {seat}; choose one of its own")
        self._apply(int(action))
        self._let_chance_move()

    def advance(self) -> bool:
        """Lets an agent make one move, and returns False if it is no agent's turn.

        Call it until then after each person's move, even the last, since bots hear of the moves
        here. An agent that fails raises `AgentError`, and the game stays as it was.
        """
        for agent in self._agents.values():
            agent.inform()
        spec = None if self.is_over else self._record.players[self._state.current_player()].agent
        if spec is None:
            return False
        self._apply(self._agents[spec].move(self._state))
        self._let_chance_move()
        return True

    def hint(self, seat: int) -> Hint:
        """Asks the adviser about a person's move. The rest of the game goes as it would have."""
        self._check_turn(seat)
        if self._adviser is None:
            raise ValueError("this match has no adviser; start one with an adviser for hints")
        adviser = self._agents[self._adviser]
        return Hint(adviser.spec, adviser.probabilities(self._state), adviser.has_policy)

    def _checked(self, seat: int) -> int:
        return whole("seat", seat, least=0, below=len(self._views))

    def _check_turn(self, seat: int) -> None:
        if self._checked(seat) not in self._record.people:
            raise ValueError(f"an agent plays seat {seat}; move in a person's seat")
        if self.is_over:
            raise ValueError("the game is over; start another")
        if seat != self._state.current_player():
            raise ValueError(f"it is not the turn of seat {seat}; wait until it is asked")

    def _apply(self, action: int) -> None:
        for agent in self._agents.values():
            agent.witness(self._state, action)
        super()._apply(action)
