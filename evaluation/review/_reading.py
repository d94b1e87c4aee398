"""Following a logged game with the belief of an onlooker, who sums over what the log leaves out.

A belief weighs each assignment by the model's probability of all that the log tells. Where moves
are forgotten, it is a sum over *versions* of the game. While the versions are few, each is followed
exactly. Beyond that, the forgotten moves of a proposal are still summed over in its own likelihood,
but a few drawn versions stand for all the others as the history to which later moves respond.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from teamspiel.evaluation.review._model import Doubles, Model, exactly
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.logs import Log, Told, settled
from teamspiel.games.avalon.rules import EVIL, Phase, Seats, mask_of, seats_in
from teamspiel.games.avalon.table import PROPOSE, Table

AGENTS_NOISE = 0.5
"""The share of an agent's moves that are taken for random. benchmarks/review.py compares others."""

_LEAST = 1e-9
# Versions times views times seats, which is about what following them costs.
_EFFORT = 40_000
_FEWEST_VERSIONS, _MOST_VERSIONS = 3, 16
# How often a spy fails a mission whose team is forgotten.
_FAILS = 0.7


class Version(NamedTuple):
    """One way in which the game may have gone so far.

    Attributes:
        table: Its public fields.
        weights: [assignments] The joint probability of this version and each assignment.
        failing: For each of its missions, each member's [views] probability of failing it. It has
            nobody for a mission whose team is forgotten.
    """

    table: Table
    weights: Doubles
    failing: tuple[dict[int, Doubles], ...] = ()


class Step(NamedTuple):
    """The versions before each move of one proposal, and after it. A rejection has no `playing`."""

    proposing: list[Version]
    voting: list[Version]
    playing: list[Version]
    after: list[Version]


class Reading:
    """An onlooker's beliefs over one game. It never reads the log's roles or cards.

    Attributes:
        deals: All assignments in the order of their spies, so that even steps through a belief
            meet each set of spies about as often as they should.
        steps: One for each of `Log.told`.
        versions: Those at the start, and after each step. Each list's weights sum to 1.
    """

    def __init__(
        self, log: Log, model: Model, rng: np.random.Generator, noise: float = AGENTS_NOISE
    ) -> None:
        self.model, self.rules = model, log.table.rules
        self.assignments = assignments_of(self.rules.cards)
        self._rng, self._noises = rng, [noise if agent else 0.0 for agent in log.agents]
        self.deals = np.argsort(self.assignments.evil, kind="stable")
        self._known: dict[tuple[Table, int], Doubles] = {}
        self._index = np.ascontiguousarray(self.assignments.view_index.T)
        effort = sum(map(len, self.assignments.views)) * self.rules.players
        self._room = int(np.clip(_EFFORT // effort, _FEWEST_VERSIONS, _MOST_VERSIONS))

        turns = log.told[0].turns if log.told else [(log.table.leader, 0)]
        leaders = sorted({(leader - count) % self.rules.players for leader, count in turns})
        even = np.full(len(self.assignments), 1 / len(self.assignments) / len(leaders))
        self.versions = [
            [Version(Table(self.rules, Phase.PROPOSAL, leader=s), even) for s in leaders]
        ]
        self.steps: list[Step] = []
        for told in log.told:
            self.steps.append(self._step(self.versions[-1], told))
            self.versions.append(self.steps[-1].after)

    def beliefs(self) -> Doubles:
        """[steps + 1, assignments]"""
        return np.array([sum(version.weights for version in now) for now in self.versions])

    def chances(self, table: Table, seat: int) -> Doubles:
        """[views, actions] How a seat is taken to play."""
        if (table, seat) in self._known:
            return self._known[table, seat]
        own, noise = self.model.probabilities_by_view(table, seat), self._noises[seat]
        chances: Doubles = ((1 - noise) * own + noise / own.shape[1]).clip(_LEAST, 1 - _LEAST)
        if table.phase is Phase.MISSION:
            chances[[view.role not in EVIL for view in self.assignments.views[seat]]] = 1, 0
        self._known[table, seat] = chances
        return chances

    def _step(self, versions: list[Version], told: Told) -> Step:
        proposing = list(self._at_turn(versions, told))
        voting = self._thinned([self._proposed(version, told) for version in proposing])
        share = self._room // len(voting)
        voted = [after for version in voting for after in self._voted(version, told, share)]
        if not told.fails:
            return Step(proposing, voting, [], _normalised(voted))
        played = [after for version in voted for after in self._played(version, told)]
        return Step(proposing, voting, voted, _normalised(self._thinned(played)))

    def _at_turn(self, versions: list[Version], told: Told) -> Iterator[Version]:
        """Yields the versions at each turn that the proposal may have had, after forgotten ones."""
        players = self.rules.players
        forgotten = Told(told.mission, (), 0, 0, 0, tuple(range(players // 2 + 1)), ())
        while versions:
            later = []
            for version in versions:
                leader, count = version.table.leader, version.table.stage.rejections
                if (leader, count) in told.turns:
                    yield version
                if any(n > count and (leader + n - count) % players == s for s, n in told.turns):
                    later.append(version)
            versions = [
                self._voted(self._proposed(version, forgotten), forgotten, 1)[0]
                for version in self._thinned(later)
            ]

    def _proposed(self, version: Version, told: Told) -> Version:
        table = version.table
        teams, views = np.array(self.rules.teams(table.stage)), self._index[table.leader]
        fitting = teams & told.team == told.team
        teams, chances = teams[fitting], self.chances(table, table.leader)[:, fitting]
        if len(teams) > 1 and told.fails:
            spies, which = np.unique(self.assignments.evil, return_inverse=True)
            by_count = [sum(_binomial(n, f) for f in told.fails) for n in range(len(self._noises))]
            results = np.array(by_count)[np.bitwise_count(spies[:, None] & teams)]
            weights = self._times(version.weights, (chances @ results.T)[views, which])
            drawn = self._draw(weights)
            team = teams[self._draw(chances[views[drawn]] * results[which[drawn]])]
        else:
            weights = self._times(version.weights, chances.sum(axis=1), views)
            team = teams[self._draw(chances[views[self._draw(weights)]]) if len(teams) > 1 else 0]
        return version._replace(table=table.after(PROPOSE + int(team)), weights=weights)

    def _voted(self, version: Version, told: Told, share: int) -> list[Version]:
        """The versions after the vote: `share` of them at most."""
        table, weights = version.table, version.weights
        if table.phase is not Phase.VOTE:
            return [version]
        yes = [self.chances(table, seat)[:, 1] for seat in range(self.rules.players)]
        unknown = seats_in(told.forgotten_votes(self.rules))
        counts = [tally - told.approvals.bit_count() for tally in told.tallies]
        votes = [mask_of(c) for n in counts for c in itertools.combinations(unknown, n)]

        def after(approvals: Seats, weights: Doubles) -> Version:
            voted = settled(table, table.team, told.approvals | approvals, None)
            return version._replace(table=voted, weights=weights)

        def times(weights: Doubles, seats: Sequence[int], approvals: Seats) -> Doubles:
            for seat in seats:
                chance = yes[seat] if approvals >> seat & 1 else 1 - yes[seat]
                weights = self._times(weights, chance, self._index[seat])
            return weights

        if not told.has_team(self.rules):
            # Votes on a drawn team would tell of that team, so they only weigh this version.
            sample = self._draw(weights, 64)
            each = self._by_vote(yes, sample, range(len(yes)), [told.approvals | v for v in votes])
            chance = float(each.sum(axis=1).mean()) ** self.model.temper
            return [after(votes[self._draw(each.sum(axis=0))], weights * chance)]
        weights = times(weights, seats_in(told.approvals | told.rejections), told.approvals)
        if len(votes) <= share:
            return [after(vote, times(weights, unknown, vote)) for vote in votes]
        tallied = exactly([yes[seat][self._index[seat]] for seat in unknown], counts[-1])
        weights = self._times(weights, np.sum([tallied[count] for count in counts], axis=0))
        each = self._by_vote(yes, self._draw(weights, share), unknown, votes)
        return [after(votes[self._draw(row)], weights / share) for row in each]

    def _by_vote(
        self, yes: Sequence[Doubles], sample: np.ndarray, seats: Sequence[int], votes: list[Seats]
    ) -> Doubles:
        """[sample, votes] The probability that some seats vote so, under some assignments."""
        chances = np.ones((len(sample), len(votes)))
        for seat in seats:
            own = yes[seat][self._index[seat, sample], None]
            chances *= np.where(np.array(votes) >> seat & 1, own, 1 - own)
        return chances

    def _played(self, version: Version, told: Told) -> Iterator[Version]:
        table = version.table
        if not told.has_team(self.rules):  # The result was weighed together with the team.
            played = settled(table, table.team, table.approvals, told.fails[0])
            yield Version(played, version.weights, (*version.failing, {}))
            return
        failing = {seat: self.chances(table, seat)[:, 1] for seat in seats_in(table.team)}
        counts = exactly([own[self._index[seat]] for seat, own in failing.items()], told.fails[-1])
        for fails in told.fails:
            if (weights := self._times(version.weights, counts[fails])).any():
                played = settled(table, table.team, table.approvals, fails)
                yield Version(played, weights, (*version.failing, failing))

    def _times(
        self, weights: Doubles, chances: Doubles, index: np.ndarray | None = None
    ) -> Doubles:
        """Weighs in a likelihood that is given by assignment, or by view with a seat's `index`."""
        tempered = chances**self.model.temper
        return np.asarray(weights * (tempered if index is None else tempered[index]))

    def _thinned(self, versions: list[Version]) -> list[Version]:
        """Keeps as many as there is room for. They share the weights of the others."""
        if len(versions) <= self._room:
            return versions
        sizes = np.array([version.weights.sum() for version in versions])
        kept = np.argsort(self._rng.exponential(size=len(sizes)) / (sizes + 1e-300))[: self._room]
        rest = sum(version.weights for i, version in enumerate(versions) if i not in kept)
        shares = sizes / sizes[kept].sum()
        return [versions[i]._replace(weights=versions[i].weights + shares[i] * rest) for i in kept]

    def _draw(self, weights: Doubles, count: int | None = None) -> np.ndarray:
        sums = np.cumsum(weights)
        drawn = np.searchsorted(sums, self._rng.random(count) * sums[-1], side="right")
        return np.asarray(np.minimum(drawn, len(sums) - 1))


def _normalised(versions: list[Version]) -> list[Version]:
    total = sum(version.weights.sum() for version in versions)
    return [version._replace(weights=version.weights / total) for version in versions]


def _binomial(spies: int, fails: int) -> float:
    return math.comb(spies, fails) * _FAILS**fails * (1 - _FAILS) ** (spies - fails)
