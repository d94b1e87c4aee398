"""The review of a record of any game. The other reviewers build on this one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from teamspiel.evaluation.pages.blocks import Section, TextTable
from teamspiel.evaluation.records.played import Played
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.review._accuracy import Findings
from teamspiel.games.core.files import printable
from teamspiel.games.views import view_for

_NOBODY = -1


class Review(NamedTuple):
    """What a review writes: results.json, the page's sections, and CSV files by their names."""

    results: dict[str, Any]
    sections: list[Section]
    sheets: Mapping[str, Iterable[Sequence[object]]] = {}


class Asked(NamedTuple):
    """How a review is to be made.

    Attributes:
        spec: That of the review's agent, if there is one.
        policy: That agent's. It gives the beliefs, if it has any that the reviewer can use.
    """

    seed: int = 0
    spec: str | None = None
    policy: object = None


class Reviewer:
    """Reviews one game. For a game with nothing to review, making one raises `ValueError`."""

    def __init__(self, played: Played) -> None:
        self.played = played

    def review(self, seat: int | None, asked: Asked) -> Review:
        """From a seat's view or an onlooker's."""
        played, seat = self.played, self.shown_seat(seat)
        state = self._record.state()
        results = {"seat": seat, "returns": state.returns() if played.finished else None}
        if played.kept and not played.finished:
            return Review(results, [])  # The transcript tells a forfeited game.
        view = view_for(played.game, _NOBODY if played.finished or seat is None else seat)
        if played.finished:
            blocks = _finished(self._record, played.names, view.ending(state))
        else:
            seen = [[printable(line)] for line in view.events(state) + view.situation(state)]
            blocks = [
                "The game is unfinished. It can be resumed, so only one player's view is shown.",
                TextTable(f"What {played.names[view.seat]} has seen", [], seen),
            ]
        return Review(results, [Section("What happened", blocks)])

    def can_use(self, policy: object) -> bool:
        """Whether a policy would give this review its beliefs."""
        return False

    def shown_seat(self, seat: int | None) -> int | None:
        """A game that can be resumed shows no secrets but the chosen seat's, or its person's."""
        if seat is None and self.played.secret:
            return [*self._record.people, 0][0]
        return seat

    def outcome(self) -> tuple[list[float] | None, list[str] | None]:
        """Each seat's return and side, as far as a finished game tells them."""
        if not self.played.finished or self.played.record is None:
            return None, None
        state, names = self._record.state(), getattr(self.played.game, "sides", ())
        seats = range(len(self.played.players))
        return list(state.returns()), [names[state.side(s)] for s in seats] if names else None

    def findings(self, asked: Asked) -> Findings | None:
        """What an onlooker made of the hidden sides, for the figures over many games."""
        return None

    @property
    def _record(self) -> Record:
        assert self.played.record is not None
        return self.played.record


def _finished(record: Record, names: Sequence[str], ending: Sequence[str]) -> list[str | TextTable]:
    moves = [
        [str(number), names[mover], printable(before.action_to_string(action))]
        for number, (before, action) in enumerate(record.steps(), start=1)
        if (mover := before.current_player()) >= 0
    ]
    payoffs = record.state().returns()
    returns = [[str(seat), names[seat], f"{payoff:g}"] for seat, payoff in enumerate(payoffs)]
    return [
        TextTable("The result", ["Seat", "Player", "Return"], returns, labels=2),
        TextTable("At the end", [], [[printable(line)] for line in ending]),
        TextTable("Every move", ["Action", "Player", "Played"], moves, labels=3, detail=True),
    ]
