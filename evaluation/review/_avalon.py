"""The review of one game of Avalon, from a record or from a log."""

from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.records.played import Played
from teamspiel.evaluation.review import _avalon_page
from teamspiel.evaluation.review._accuracy import Findings, trace_of
from teamspiel.evaluation.review._judging import Judgement
from teamspiel.evaluation.review._reviewer import Asked, Review, Reviewer
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import Phase


class AvalonReviewer(Reviewer):
    """Tells who looked like what. An unfinished game can be shown as an onlooker saw it."""

    def __init__(self, played: Played) -> None:
        super().__init__(played)
        log = played.log or Log((), table_of(self._record.state()), ())
        agents = tuple(player.agent for player in played.players)
        self._log = log._replace(names=tuple(played.names), notes=played.notes, agents=agents)
        if log.table.phase < Phase.PROPOSAL:
            raise ValueError("the game has not begun; go on with `teamspiel play --resume`")

    def review(self, seat: int | None, asked: Asked) -> Review:
        judgement = self._judgement(asked)
        log, verdict, course = judgement.log, judgement.verdict(), judgement.course(seat)
        return Review(
            plain(verdict) | plain(course) | _avalon_page.in_words(log, course),
            _avalon_page.sections(log, self.played.secret, verdict, course),
            {"beliefs.csv": _avalon_page.belief_rows(log.names, course)},
        )

    def can_use(self, policy: object) -> bool:
        return self._judgement(Asked(policy=policy)).uses_policy

    def outcome(self) -> tuple[list[float] | None, list[str] | None]:
        table, spies = self._log.table, self._log.spies
        if not (self.played.finished and spies):
            return None, None
        is_evil = [spies >> seat & 1 for seat in range(table.rules.players)]
        good = 1.0 if table.phase is Phase.GOOD_WON else -1.0
        returns = [-good * table.rules.evil_payoff if evil else good for evil in is_evil]
        return returns, [self.played.game.sides[evil] for evil in is_evil]

    def findings(self, asked: Asked) -> Findings:
        judgement = self._judgement(asked)
        roles = tuple(str(min(may)) if len(may) == 1 else None for may in self._log.roles)
        return Findings(judgement.verdict(), trace_of(self._log, judgement.public), roles)

    def _judgement(self, asked: Asked) -> Judgement:
        """A seat is the agent's own only under the very same spec: another method plays apart."""
        specs = ["".join((agent or "").split()) for agent in self._log.agents]
        judge = "".join((asked.spec or "").split())
        own = [seat for seat, spec in enumerate(specs) if spec and spec == judge]
        return Judgement(self._log, self.played.secret, asked.policy, own, asked.seed)
