"""What a review makes of one game of Avalon: who looked like what, and what the moves cost."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from teamspiel.algorithms.deeprole.analysis import Analysis
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation.records.seated import AllowsForPeople
from teamspiel.evaluation.review._beliefs import Beliefs, in_spies_by_fail_counts
from teamspiel.evaluation.review._costs import Cost, costs_of
from teamspiel.evaluation.review._knowledge import (
    Knowledge,
    Viewpoint,
    fitting_deals,
    knowing,
    viewpoints,
)
from teamspiel.evaluation.review._model import SHIPPED, Doubles, model_for
from teamspiel.evaluation.review._moves import moves_of
from teamspiel.evaluation.review._playouts import Trial, effort, play_out, softened
from teamspiel.evaluation.review._reading import Reading
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import Phase, Role
from teamspiel.games.avalon.table import SHOOT, Table

HUMAN_MODEL, DEEPROLE = SHIPPED, "deeprole"

# The playouts of one curve of chances: their horizon, their budget, and the most for one point.
_HORIZON, _BUDGET, _MOST = 1, 0.35e6, 400
# A shot that missed is listed only if the likeliest Merlin led its target by so much.
_PLAINER_MERLIN = 0.25


@runtime_checkable
class Solver(AllowsForPeople, Protocol):
    """A policy that has its own beliefs and chances of winning, for a game that is told in full."""

    def public_beliefs(self, table: Table) -> Doubles:
        """[steps + 1, assignments] At the start, and after each proposal that was voted on."""

    def analyse(self, table: Table) -> Analysis:
        """Good's chances, of a table with its roles."""


@dataclasses.dataclass(frozen=True)
class Verdict:
    """What an onlooker believes after the last vote or mission.

    Attributes:
        method: `human_model`, or `deeprole` where that is the review's agent.
        evil: [seats] The probability of being evil.
        merlin: [seats] That of being Merlin.
        roles: [seats] None unless all are revealed.
        log_score: The log of the belief in the true spies, where they are revealed.
        fail_counts_log_score: The same by the fail counts alone.
    """

    method: str
    evil: list[float]
    merlin: list[float]
    winner: str | None
    roles: list[str] | None
    log_score: float | None
    fail_counts_log_score: float | None


@dataclasses.dataclass(frozen=True)
class Course:
    """The game from one view. Each list has the start, and then every proposal that was voted on.

    Attributes:
        seat: Whose view it is, or None for an onlooker's.
        good_wins: Good's chance of winning.
        good_wins_given_roles: The same for one who knows the roles, where the spies are revealed.
        merlin_to_the_spies: [seats] The probability of being Merlin, as the shooter could judge it
            once good had won the missions.
        costly_moves: The worst first.
        judged_seats: Those whose moves were weighed.
    """

    seat: int | None
    evil_by_step: list[list[float]]
    merlin_by_step: list[list[float]]
    good_wins: list[float]
    good_wins_given_roles: list[float] | None
    merlin_to_the_spies: list[float] | None
    costly_moves: Sequence[Cost]
    judged_seats: list[int]


class Judgement:
    """One game, before the model of people or a solver. Each part is worked out when asked for.

    Args:
        log: The game.
        secret: Whether the roles must stay hidden.
        policy: That of the review's agent, if there is one.
        own_seats: Those that this agent played.
    """

    def __init__(
        self, log: Log, secret: bool, policy: object, own_seats: Sequence[int], seed: int
    ) -> None:
        self._secret, self._seed, self._model = secret, seed, model_for(policy)
        self._solver: Solver | None = None
        if isinstance(policy, Solver) and log.is_whole and log.table.roles:
            self._solver = policy.among_people(set(range(len(log.names))) - set(own_seats))
        is_model = self._model is policy
        self.uses_policy = is_model or self._solver is not None
        others = (None if is_model and s in own_seats else a for s, a in enumerate(log.agents))
        self.log = log._replace(agents=tuple(others))
        self._assignments = assignments_of(log.table.rules.cards)

    def _rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self._seed, purpose))

    @functools.cached_property
    def _reading(self) -> Reading:
        return Reading(self.log, self._model, self._rng("reading"))

    @functools.cached_property
    def _players(self) -> dict[int, Viewpoint]:
        return viewpoints(self.log, self._reading)

    @functools.cached_property
    def public(self) -> Beliefs:
        """An onlooker's. For a whole game among people, the model has a quicker way to the same."""
        if self._solver or (self.log.is_whole and not any(self.log.agents)):
            judge = self._solver or self._model
            return Beliefs(self._assignments, judge.public_beliefs(self.log.table))
        return Beliefs(self._assignments, self._reading.beliefs())

    def verdict(self) -> Verdict:
        log, last = self.log, self.public._replace(weights=self.public.weights[-1:])
        spies = None if self._secret else log.spies
        return Verdict(
            DEEPROLE if self._solver else HUMAN_MODEL,
            last.evil()[0].tolist(),
            last.merlin()[0].tolist(),
            {Phase.GOOD_WON: "good", Phase.EVIL_WON: "evil"}.get(log.table.phase),
            list(map(str, log.table.roles)) if log.table.roles and not self._secret else None,
            math.log(max(last.in_spies(spies)[0], 1e-300)) if spies else None,
            math.log(in_spies_by_fail_counts(log, spies)) if spies else None,
        )

    def course(self, seat: int | None) -> Course:
        players = self._judged(seat)
        viewer = None if seat is None else players[seat]
        beliefs, good_wins, given_roles = (
            self._solved(seat) if self._solver else self.chances(viewer)
        )
        return Course(
            seat,
            beliefs.evil().tolist(),
            beliefs.merlin().tolist(),
            good_wins,
            given_roles,
            self._shot(players)[0],
            self.costly_moves(seat),
            list(players),
        )

    def costly_moves(self, seat: int | None = None) -> list[Cost]:
        """One player's, or everybody's. The worst comes first."""
        players, teams = self._judged(seat), [told.team for told in self.log.told]
        moves = list(moves_of(self.log, self._reading, players))
        costs = costs_of(self._model, moves, teams, self._rng("costs")) + self._shot(players)[1]
        return sorted(costs, key=lambda cost: cost.chance - cost.best_chance)

    def _judged(self, seat: int | None) -> dict[int, Viewpoint]:
        """The players whose knowledge a review from a seat, or an onlooker's, may show."""
        if seat is None:
            return {} if self._secret else self._players
        if seat not in self._players:
            raise ValueError(
                f"the log does not tell the role of {self.log.names[seat]!r:.60} and whom they saw,"
                " so their view is unknown; leave --seat out"
            )
        return {seat: self._players[seat]}

    def chances(
        self, viewer: Viewpoint | None = None, most: int = _MOST
    ) -> tuple[Beliefs, list[float], list[float] | None]:
        """A view's beliefs, its chances that good wins, and those of one who knows the roles."""
        steps, everything = self._reading.versions, self._reading.deals
        known = [viewer.knowledge(now) if viewer else knowing(now, everything) for now in steps]
        beliefs = self.public
        if viewer:
            beliefs = beliefs._replace(weights=np.zeros_like(beliefs.weights))
            beliefs.weights[:, known[0].deals] = [own.weights.sum(axis=0) for own in known]
        if self._secret or not self.log.spies:
            return beliefs, self._curve(known, most), None
        true = fitting_deals(self.log)
        given_roles = [knowing(now, true) for now in steps]
        return beliefs, self._curve(known, most), self._curve(given_roles, most // 2)

    def _curve(self, known: Sequence[Knowledge], most: int) -> list[float]:
        count = min(int(_BUDGET / sum(effort(own.tables[0], _HORIZON) for own in known)), most)
        trials = [Trial(own, max(count, 1)) for own in known]
        played = play_out(self._model, trials, self._rng("chances"), _HORIZON)
        return [softened(wins.mean()) for wins in played]

    def _solved(self, seat: int | None) -> tuple[Beliefs, list[float], list[float] | None]:
        """What `chances` gives, by the solver."""
        assert self._solver
        table, beliefs = self.log.table, self.public
        if seat is not None:
            rows = enumerate(beliefs.weights)
            own = [self._assignments.narrowed(row, table.before(step), seat) for step, row in rows]
            beliefs = beliefs._replace(weights=np.array(own))
        good_wins = self._solver.analyse(table).good_wins.clip(0, 1)
        given_roles = None if self._secret else good_wins[:, fitting_deals(self.log)[0]].tolist()
        return beliefs, (beliefs.weights * good_wins).sum(axis=1).clip(0, 1).tolist(), given_roles

    def _shot(self, players: dict[int, Viewpoint]) -> tuple[list[float] | None, list[Cost]]:
        """Who looked like Merlin to the shooter, and the cost of a shot that missed a plain one."""
        table = self.log.table
        shooter = next((p for p in players.values() if p.role is table.rules.shooter), None)
        if shooter is None or table.rules.phase_at(table.stage) is not Phase.ASSASSINATION:
            return None, []
        known = shooter.knowledge(self._reading.versions[-1])
        is_merlin = self._assignments.roles[known.deals] == Role.MERLIN
        merlin = (known.weights.sum(axis=0) @ is_merlin).clip(0, 1).tolist()
        is_named = self.log.roles[shooter.seat] == {shooter.role}
        if table.target is None or table.phase is not Phase.GOOD_WON or not is_named:
            return merlin, []
        best = int(np.argmax(merlin))
        cost, step = merlin[best] - merlin[table.target], len(self.log.told) - 1
        # People hear the talk, so a guess of the model's that was wrong too is no advice.
        if merlin[table.target] and self.log.roles[best] != {Role.MERLIN}:
            return merlin, []
        chances = SHOOT + table.target, merlin[table.target], SHOOT + best, merlin[best]
        return merlin, [Cost(step, shooter.seat, *chances, cost, cost, ())] * (
            cost >= _PLAINER_MERLIN
        )
