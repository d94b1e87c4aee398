"""Playing a batch of games to the end, and listing the decisions that were made in one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamspiel.algorithms.deduction_net._deduction import Doubles
from teamspiel.algorithms.deduction_net._dense import Floats
from teamspiel.algorithms.deduction_net._features import GAME, PHASE, SEAT, STEP
from teamspiel.algorithms.deduction_net._network import Player
from teamspiel.games.avalon.engine import (
    FAILS,
    FAILURES,
    IS_EVIL,
    LEADER,
    PROPOSALS,
    REJECTIONS,
    SUCCESSES,
    TEAM,
    VOTE_ON_LAST,
    Games,
    Ints,
)
from teamspiel.games.avalon.rules import Phase, Role
from teamspiel.games.core.kernels import kernel


class Played(NamedTuple):
    """What the players of some games were likely to do, and what came of it.

    Attributes:
        agreed: [games, steps, 2, seats] The probability of approving, and of failing.
        good_wins: [games] 1 or 0, or the chance that the shot misses.
    """

    agreed: Floats
    good_wins: Doubles


class Playout:
    """Moves a batch of games on, with each seat's moves drawn from its player.

    A draw depends on the game's seed, the stage, the phase and the seat alone. Two games with one
    seed therefore share their luck wherever they meet again.

    Attributes:
        seating: [games, seats] Each seat's index into `players`.
    """

    def __init__(self, games: Games, players: Sequence[Player], seating: Ints, seeds: Ints) -> None:
        self._games, self._players, self._seating, self._seeds = games, players, seating, seeds
        self._seen = games.seen()
        self._agreed = np.zeros((*games.log.shape[:2], 2, games.players), np.float32)

    def finish(self, until: Ints | None = None) -> Played:
        """Plays until every game is over or awaits its shot, which is weighed and not drawn.

        A game also stops when it awaits a proposal at its step in `until` [games], or later.
        """
        games = self._games
        while True:
            self._propose(
                (games.phase == Phase.PROPOSAL.value) & (until is None or games.step < until)
            )
            if not self.agree():
                break
        good_wins = (games.phase == Phase.GOOD_WON).astype(np.float64)
        for player, decisions in self._by_player(games.phase == Phase.ASSASSINATION):
            options, chances = player.chooses(games, decisions)
            merlin = (games.roles[decisions[:, GAME]] == Role.MERLIN).argmax(axis=1)
            good_wins[decisions[:, GAME]] = (chances * (options != 1 << merlin[:, None])).sum(
                axis=1
            )
        return Played(self._agreed, good_wins)

    def _propose(self, waiting: NDArray[np.bool_]) -> None:
        for player, decisions in self._by_player(waiting):
            options, chances = player.chooses(self._games, decisions)
            teams = draw(options, chances, self._luck(decisions))
            self._games.move(decisions[:, GAME].copy(), teams)

    def agree(self, fixed: Ints | None = None, to: Ints | None = None) -> bool:
        """Draws the votes or the cards in each game that awaits them, and says if any did.

        In each game the seats of the mask `fixed` draw nothing, and agree if they are in `to`.
        """
        games = self._games
        moves = np.zeros(len(games), np.int64)
        waiting = (games.phase == Phase.VOTE.value) | (games.phase == Phase.MISSION.value)
        for player, decisions in self._by_player(waiting):
            chances = player.agrees(games, decisions)
            _note(decisions, chances, self._luck(decisions), self._agreed, moves)
        if fixed is not None and to is not None:
            moves = moves & ~fixed | to & fixed
            moves &= np.where(games.phase == Phase.MISSION, games.evil(), -1)
        games.move(np.flatnonzero(waiting), moves[waiting])
        return bool(waiting.any())

    def _by_player(self, waiting: NDArray[np.bool_]) -> list[tuple[Player, Ints]]:
        """The decisions at hand in some of the [games]."""
        games, which = self._games, np.flatnonzero(waiting)
        decisions = decisions_at(games, self._seen, which, games.step[which], games.phase[which])
        owners = self._seating[decisions[:, GAME], decisions[:, SEAT]]
        shares = ((player, decisions[owners == i]) for i, player in enumerate(self._players))
        return [(player, share) for player, share in shares if len(share)]

    def _luck(self, decisions: Ints) -> Doubles:
        uniforms = np.empty(len(decisions))
        _luck(self._games.log, self._seeds, decisions, uniforms)
        return uniforms


def draw(options: Ints, chances: Doubles, uniforms: Doubles) -> Ints:
    """[decisions] The option that each number in [0, 1) picks."""
    sums = chances.cumsum(axis=1)
    picks = (sums > uniforms[:, None] * sums[:, -1:]).argmax(axis=1)
    return np.asarray(options[np.arange(len(options)), picks])


def decisions_at(games: Games, seen: Ints, which: Ints, steps: Ints, phases: Ints) -> Ints:
    """[decisions, 6] Those of all who have a choice at some games' steps and phases."""
    decisions = np.empty((len(which) * games.players, 6), np.int64)
    arrays = games.shooter, games.roles, seen, games.log
    return decisions[: _list_decisions(*arrays, which, steps, phases, decisions)]


def settled(games: Games) -> Ints:
    """[positions, 2] The game and the step of every settled proposal, in order."""
    return np.ascontiguousarray(np.argwhere(np.arange(games.log.shape[1]) < games.step[:, None]))


def decisions_made(games: Games) -> tuple[Ints, Ints]:
    """The settled proposals' votes and cards, and their teams followed by the shots.

    A game that awaits its shot counts as having one.
    """
    seen = games.seen()
    which, steps = settled(games).T
    rows = games.log[which, steps]
    voted = (rows[:, REJECTIONS] < games.limits[PROPOSALS] - 1) | bool(games.limits[VOTE_ON_LAST])
    at, is_card = np.nonzero(np.stack([voted, rows[:, FAILS] >= 0], axis=1))
    agreements = decisions_at(games, seen, which[at], steps[at], Phase.VOTE.value + is_card)
    shots = np.flatnonzero((games.phase == Phase.ASSASSINATION) | (games.target >= 0))
    phases = np.repeat([Phase.PROPOSAL.value, Phase.ASSASSINATION.value], [len(which), len(shots)])
    which, steps = np.append(which, shots), np.append(steps, games.step[shots])
    return agreements, decisions_at(games, seen, which, steps, phases)


@kernel
def _list_decisions(
    shooter: Ints,
    roles: Ints,
    seen: Ints,
    log: Ints,
    which: Ints,
    steps: Ints,
    phases: Ints,
    decisions: Ints,
) -> int:
    count = 0
    for i in range(len(which)):
        game, phase, now = which[i], phases[i], log[which[i], steps[i]]
        for seat in range(roles.shape[1]):
            role = roles[game, seat]
            if (
                phase == Phase.VOTE
                or (phase == Phase.PROPOSAL and seat == now[LEADER])
                or (phase == Phase.MISSION and IS_EVIL[role] and now[TEAM] >> seat & 1 == 1)
                or (phase == Phase.ASSASSINATION and role == shooter[game])
            ):
                decision = game, steps[i], phase, seat, role, seen[game, seat]
                for column in range(len(decision)):
                    decisions[count, column] = decision[column]
                count += 1
    return count


@kernel
def _luck(log: Ints, seeds: Ints, decisions: Ints, uniforms: Doubles) -> None:
    """Writes SplitMix64's number for each decision's place in the stream of its game's seed."""
    for i in range(len(decisions)):
        decision = decisions[i]
        now = log[decision[GAME], decision[STEP]]
        stage = 16 * (now[SUCCESSES] + now[FAILURES]) + now[REJECTIONS]
        place = seeds[decision[GAME]] << 16 | stage << 8 | decision[PHASE] << 4 | decision[SEAT]
        bits = np.uint64(place) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        uniforms[i] = ((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) / 2.0**53


@kernel
def _note(
    decisions: Ints, chances: Doubles, uniforms: Doubles, agreed: Floats, moves: Ints
) -> None:
    """Keeps each probability in `agreed`, and adds those who agree to their game's move."""
    for i in range(len(decisions)):
        game, seat = decisions[i, GAME], decisions[i, SEAT]
        agreed[game, decisions[i, STEP], decisions[i, PHASE] - Phase.VOTE.value, seat] = chances[i]
        moves[game] |= (uniforms[i] < chances[i]) << seat
