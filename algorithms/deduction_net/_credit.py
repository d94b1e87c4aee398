"""Who did how much for the result: a critic that sees the roles, and the advantages that it gives.

The critic estimates good's chance before each proposal, and for a proposed team its chance after
each outcome. That takes the luck of the votes and the cards out of the λ-return, and gives a voter
who tips the balance the exact worth of doing so.
"""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from teamspiel.algorithms.deduction_net._deduction import ALL_SEEING, Doubles
from teamspiel.algorithms.deduction_net._dense import Floats
from teamspiel.algorithms.deduction_net._features import Features, features
from teamspiel.algorithms.deduction_net._network import Network, Weights, sigmoid
from teamspiel.algorithms.deduction_net._playing import Played
from teamspiel.games.avalon.engine import (
    APPROVALS,
    COUNT,
    FAILS,
    FAILURES,
    LEADER,
    PLAYERS,
    PROPOSALS,
    REJECTIONS,
    SABOTEURS,
    TO_WIN,
    VOTE_ON_LAST,
    Games,
    Ints,
    mission_of,
)
from teamspiel.games.avalon.rules import Phase, Role
from teamspiel.games.core.kernels import kernel


class Kind(enum.IntEnum):
    """Who fills a seat."""

    LEARNER = 0
    PERSON = 1
    COPY = 2
    SCRIPT = 3


CRITICS_FEATURES = len(Role) + len(Kind)
"""Of each seat, the critic is also told its role and the kind of its player."""

# The critic's outputs. The first is from a proposal's row, and the others are from its vote's.
BEFORE, IF_REJECTED, IF_APPROVED, IF_PASSED, IF_SUNK, VALUES = range(6)


class Credit(NamedTuple):
    """For each settled proposal of some games, in terms of good's chance of winning.

    Attributes:
        proposed: [positions] The advantage of the team that was proposed.
        slopes: [positions, 2, seats] The gradient by each seat's logits: to approve, and to fail.
        targets: [positions, VALUES] What the critic should have said, or NaN.
    """

    proposed: Doubles
    slopes: Doubles
    targets: Doubles


def new_critic(network: Weights) -> Weights:
    """A critic that starts with a network's hidden layers."""
    more = np.zeros((CRITICS_FEATURES, network["seat"].shape[1]), np.float32)
    outputs = {name: 0 * network[name] for name in ("head_out", "head_out_bias")}
    return {**network, **outputs, "seat": np.vstack([network["seat"], more])}


def peoples_features(network: Network, games: Games, positions: Ints) -> Features:
    """The critic's row before each position's proposal, at a table of people."""
    kinds, beliefs = np.full_like(games.roles, Kind.PERSON), network.onlooker(games, positions)
    return critics_features(games, kinds, positions, beliefs, [Phase.PROPOSAL])


def chances_before(critic: Network, network: Network, games: Games, which: Ints) -> Doubles:
    """Good's chance in some games of people, each of which awaits a proposal."""
    positions = np.stack([which, games.step[which]], axis=1)
    return sigmoid(critic.outputs(peoples_features(network, games, positions))[:, BEFORE])


def critics_features(
    games: Games, kinds: Ints, positions: Ints, beliefs: Doubles, phases: Sequence[Phase]
) -> Features:
    """A row for each position and each of some phases.

    The critic looks from Merlin's seat, or else the leader's. `kinds` is [games, seats].
    """
    runs = np.arange(len(positions)).repeat(len(phases))
    game, step = positions[runs].T
    is_merlin = games.roles == Role.MERLIN
    seat = np.where(
        is_merlin.any(1)[game], is_merlin.argmax(1)[game], games.log[game, step, LEADER]
    )
    phase = np.tile(np.array(phases, np.int64), len(positions))
    decisions = np.stack(
        [game, step, phase, seat, 0 * game + ALL_SEEING, games.evil()[game]], axis=1
    )
    described = features(games, decisions, beliefs, runs, options=False)
    codes = np.eye(CRITICS_FEATURES, dtype=np.float32)
    secrets = codes[games.roles] + codes[len(Role) + kinds]
    return described._replace(seats=np.concatenate([described.seats, secrets[game]], axis=2))


def credit(games: Games, played: Played, positions: Ints, values: Doubles, trace: float) -> Credit:
    """`positions` are all settled proposals in order, with their `values` [positions, VALUES]."""
    out = Credit(
        np.empty(len(positions)),
        np.zeros((len(positions), 2, games.players)),
        np.full((len(positions), VALUES), np.nan),
    )
    _credit(
        games.limits,
        games.log,
        *played,
        positions,
        values,
        trace,
        np.empty(games.players + 1),
        *out,
    )
    return out


@kernel
def _credit(
    limits: Ints,
    log: Ints,
    agreed: Floats,
    good_wins: Doubles,
    positions: Ints,
    values: Doubles,
    trace: float,
    scratch: Doubles,
    proposed: Doubles,
    slopes: Doubles,
    targets: Doubles,
) -> None:
    after = 0.0
    for i in range(len(positions) - 1, -1, -1):
        game, step = positions[i, 0], positions[i, 1]
        if i == len(positions) - 1 or positions[i + 1, 0] != game:
            after = good_wins[game]
        now, value, chances = log[game, step], values[i], agreed[game, step]
        last_proposal = now[REJECTIONS] == limits[PROPOSALS] - 1
        if now[FAILS] >= 0:
            required = mission_of(limits, now)[1]
            targets[i, IF_SUNK if now[FAILS] >= required else IF_PASSED] = after
            if_sunk = 0.0 if now[FAILURES] == limits[TO_WIN] - 1 else value[IF_SUNK]
            outcomes = value[IF_PASSED], if_sunk
            after = _tip(
                chances[1], now[SABOTEURS], required, outcomes, after, scratch, slopes[i, 1]
            )
        targets[i, IF_APPROVED if now[FAILS] >= 0 else IF_REJECTED] = after
        if limits[VOTE_ON_LAST] or not last_proposal:
            outcomes = 0.0 if last_proposal else value[IF_REJECTED], value[IF_APPROVED]
            majority = limits[PLAYERS] // 2 + 1
            after = _tip(
                chances[0], now[APPROVALS], majority, outcomes, after, scratch, slopes[i, 0]
            )
        proposed[i], targets[i, BEFORE] = after - value[BEFORE], after
        after = value[BEFORE] + trace * proposed[i]


@kernel
def _tip(
    chances: Floats,
    agreed: int,
    needed: int,
    outcomes: tuple[float, float],
    after: float,
    exactly: Doubles,
    slopes: Doubles,
) -> float:
    """Credits one vote or one mission's cards, and returns the return before it, less its luck.

    `outcomes` are the critic's values if fewer than `needed` agree, and if enough do.
    """
    surprise, stake = after - outcomes[int(COUNT[agreed] >= needed)], outcomes[1] - outcomes[0]
    for count in range(needed):
        exactly[count] = count == 0
    for seat in range(len(chances)):
        chance, did = chances[seat], agreed >> seat & 1
        tips = COUNT[agreed] - did == needed - 1
        slopes[seat] = (did - chance) * surprise + chance * (1 - chance) * tips * stake
        for count in range(needed - 1, -1, -1):
            exactly[count] = exactly[count] * (1 - chance) + (
                exactly[count - 1] * chance if count else 0
            )
    too_few = 0.0
    for count in range(needed):
        too_few += exactly[count]
    return float(outcomes[1] - too_few * stake + surprise)
