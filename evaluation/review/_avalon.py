"""The review of one game of Avalon, from a record or from a log."""

from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.records.played import Played
from teamspiel.evaluation.review import _avalon_page
from teamspiel.evaluation.review._accuracy import Findings, trace_of
from teamspiel.evaluation.review._judging import course_of, judge_for, public_view, verdict_on
from teamspiel.evaluation.review._reviewer import Review, Reviewer
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import EVIL, Phase


class AvalonReviewer(Reviewer):
    """Tells who looked like what. An unfinished game can be shown as an onlooker saw it."""

    def __init__(self, played: Played) -> None:
        super().__init__(played)
        self._table = played.log.table if played.log else table_of(self._record.state())
        if self._table.phase < Phase.PROPOSAL:
            raise ValueError("the game has not begun; go on with `teamspiel play --resume`")

    def review(self, seat: int | None, policy: object) -> Review:
        played, table = self.played, self._table
        judge = None if played.log and played.log.gaps else judge_for(table, played.players, policy)
        verdict, course = verdict_on(played, table, judge), course_of(played, table, judge, seat)
        return Review(
            plain(verdict) | plain(course) | _avalon_page.in_words(table, course),
            _avalon_page.sections(played, table, verdict, course),
            {"beliefs.csv": _avalon_page.belief_rows(played.names, course)},
        )

    def outcome(self) -> tuple[list[float] | None, list[str] | None]:
        table, sides = self._table, self.played.game.sides
        if not (self.played.finished and table.roles):
            return None, None
        return table.returns(), [sides[role in EVIL] for role in table.roles]

    def findings(self, policy: object) -> Findings:
        table = self._table
        judge = judge_for(table, self.played.players, policy)
        verdict = verdict_on(self.played, table, judge)
        trace = trace_of(table, public_view(table, judge)) if verdict.roles else None
        return Findings(verdict, trace)
