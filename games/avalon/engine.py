"""Many games of Avalon as arrays, which compiled code moves on together.

The games of a batch share their number of players, their missions and their rules for proposals.
Each has its own role set. A whole vote, or all the cards of a mission, are one move.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from teamspiel.games.avalon.rules import EVIL, SEES, Phase, Role, Rules, mask_of
from teamspiel.games.avalon.table import Proposal, Table
from teamspiel.games.core.kernels import kernel

Ints = NDArray[np.int64]

# The columns of a game's log. FAILS is -1 unless the team has been on its mission.
SUCCESSES, FAILURES, REJECTIONS, LEADER, TEAM, APPROVALS, FAILS, SABOTEURS = range(8)
# The entries of `limits`. Each mission's team size, and the fails that sink it, follow them.
PLAYERS, SPIES, PROPOSALS, VOTE_ON_LAST, TO_WIN, MISSIONS = range(6)

COUNT = np.bitwise_count(np.arange(1024)).astype(np.int64)
"""The number of seats in each mask."""
IS_EVIL = np.array([role in EVIL for role in Role])
_SEES = np.array([[other in SEES[role] for other in Role] for role in Role])


@functools.cache
def limits_of(rules: Rules) -> Ints:
    """What kernels need of the rules: all but the role set."""
    missions = [(size, rules.fails_required(i)) for i, size in enumerate(rules.team_sizes)]
    head = rules.players, rules.evil, rules.proposals, rules.vote_on_last, len(missions) // 2 + 1
    return np.array([*head, *np.ravel(missions)], np.int64)


@kernel
def mission_of(limits: Ints, proposal: Ints) -> tuple[int, int]:
    """The team's size and the fails that sink the mission, for a row of a log."""
    at = min(MISSIONS + 2 * (proposal[SUCCESSES] + proposal[FAILURES]), len(limits) - 2)
    return limits[at], limits[at + 1]


@dataclasses.dataclass(frozen=True)
class Games:
    """A batch of games. Only `roles` and the log's SABOTEURS are hidden from the players.

    Attributes:
        limits: See `limits_of`.
        cards: [games] The roles in play, as a mask.
        shooter: [games] The role that guesses Merlin, or -1.
        roles: [games, seats] Each seat's role, or servants only where they are not known.
        log: [games, steps, columns] A row for each proposal, and one for what follows the last.
        step: [games] The row of the proposal at hand.
        phase: [games] A value of `Phase`.
        target: [games] Whom the shooter named, or -1.
    """

    limits: Ints
    cards: Ints
    shooter: Ints
    roles: Ints
    log: Ints
    step: Ints
    phase: Ints
    target: Ints

    @classmethod
    def of_tables(cls, tables: Sequence[Table]) -> Self:
        """Takes over tables whose first leader is known, without their pending votes or cards."""
        rules = tables[0].rules
        steps = len(rules.team_sizes) * rules.proposals + 1
        log = np.zeros((len(tables), steps, SABOTEURS + 1), np.int64)
        log[..., FAILS] = -1
        for rows, table in zip(log, tables, strict=True):
            at_hand = Proposal(table.stage, table.leader, table.team, table.approvals, None)
            saboteurs = iter(table.saboteurs)
            rows[: len(table.history) + 1] = [
                (*stage, *seen, *((-1, 0) if fails is None else (fails, next(saboteurs, 0))))
                for stage, *seen, fails in (*table.history, at_hand)
            ]
        return cls(
            limits_of(rules),
            np.array([mask_of(set(table.rules.cards)) for table in tables]),
            np.array([table.rules.shooter or -1 for table in tables], np.int64),
            np.array([table.roles or (0,) * rules.players for table in tables], np.int64),
            log,
            np.array([len(table.history) for table in tables]),
            np.array([table.phase for table in tables], np.int64),
            np.array([-1 if table.target is None else table.target for table in tables]),
        )

    @classmethod
    def dealt(cls, rules: Sequence[Rules], which: Ints, rng: np.random.Generator) -> Self:
        """Starts a game for each index into `rules`, with random roles and a random leader."""
        tables = [Table(each, Phase.PROPOSAL, leader=0, roles=each.cards) for each in rules]
        games = cls.of_tables(tables).take(which)
        rng.permuted(games.roles, axis=1, out=games.roles)
        games.log[:, 0, LEADER] = rng.integers(games.players, size=len(which))
        return games

    def __len__(self) -> int:
        return len(self.step)

    @property
    def players(self) -> int:
        return int(self.limits[PLAYERS])

    def take(self, games: Ints, roles: Ints | None = None) -> Self:
        """Copies some games, which may repeat, and gives them other `roles` if there are any."""
        own = {name: array[games] for name, array in vars(self).items() if name != "limits"}
        if roles is not None:
            own["roles"] = np.array(roles, np.int64, order="C")
        return dataclasses.replace(self, **own)

    def evil(self) -> Ints:
        """[games] The mask of the evil seats."""
        return np.asarray(IS_EVIL[self.roles] @ (1 << np.arange(self.players)))

    def seen(self) -> Ints:
        """[games, seats] The mask of the seats that each seat is shown."""
        bits = 1 << np.arange(self.players)
        return np.asarray(_SEES[self.roles[:, :, None], self.roles[:, None]] @ bits & ~bits)

    def move(self, games: Ints, moves: Ints) -> None:
        """Makes one move in each of some games, by its phase.

        A move is the mask of a team, of those who approve, of those who fail, or of the target.
        """
        arrays = self.shooter, self.roles, self.log, self.step, self.phase, self.target
        _move(self.limits, *arrays, games, moves)


@kernel
def _move(
    limits: Ints,
    shooter: Ints,
    roles: Ints,
    log: Ints,
    step: Ints,
    phase: Ints,
    target: Ints,
    games: Ints,
    moves: Ints,
) -> None:
    for i in range(len(games)):
        game, move = games[i], moves[i]
        now, settled = log[game, step[game]], False
        if phase[game] == Phase.PROPOSAL:
            now[TEAM], phase[game] = move, Phase.VOTE.value
            if now[REJECTIONS] == limits[PROPOSALS] - 1 and not limits[VOTE_ON_LAST]:
                now[APPROVALS], phase[game] = (1 << limits[PLAYERS]) - 1, Phase.MISSION.value
        elif phase[game] == Phase.VOTE:
            now[APPROVALS], phase[game] = move, Phase.MISSION.value
            settled = 2 * COUNT[move] <= limits[PLAYERS]
        elif phase[game] == Phase.MISSION:
            now[SABOTEURS], now[FAILS], settled = move, COUNT[move], True
        else:
            target[game] = COUNT[move - 1]
            hit = roles[game, target[game]] == Role.MERLIN
            phase[game] = Phase.EVIL_WON.value if hit else Phase.GOOD_WON.value
        if settled:
            step[game] += 1
            phase[game] = _settle(limits, now, log[game, step[game]], shooter[game] >= 0)


@kernel
def _settle(limits: Ints, settled: Ints, following: Ints, has_merlin: bool) -> int:
    """Starts the log's row after a settled proposal, and returns the phase that it begins in."""
    went, sunk = settled[FAILS] >= 0, settled[FAILS] >= mission_of(limits, settled)[1]
    following[SUCCESSES] = settled[SUCCESSES] + (went and not sunk)
    following[FAILURES] = settled[FAILURES] + sunk
    following[REJECTIONS] = 0 if went else settled[REJECTIONS] + 1
    following[LEADER] = (settled[LEADER] + 1) % limits[PLAYERS]
    if following[FAILURES] == limits[TO_WIN] or following[REJECTIONS] == limits[PROPOSALS]:
        return Phase.EVIL_WON.value
    if following[SUCCESSES] == limits[TO_WIN]:
        return Phase.ASSASSINATION.value if has_merlin else Phase.GOOD_WON.value
    return Phase.PROPOSAL.value
