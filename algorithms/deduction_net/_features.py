"""What the network is told of a decision: a row for each seat, and one for the table.

Nothing here names a seat, so the network treats seats alike. A decision's features depend on the
mover's view and on the public log up to the decision, though the log may go on beyond it.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from teamspiel.algorithms.deduction_net._deduction import (
    ALL_SEEING,
    BELIEVED,
    DEDUCED,
    Doubles,
    chance_safe,
    chances_evil,
    narrow,
    put,
    safe_by_sums,
    sets_of,
    squash,
    sum_within,
)
from teamspiel.algorithms.deduction_net._dense import Floats
from teamspiel.games.avalon.engine import (
    APPROVALS,
    COUNT,
    FAILS,
    FAILURES,
    IS_EVIL,
    LEADER,
    MISSIONS,
    PLAYERS,
    PROPOSALS,
    REJECTIONS,
    SPIES,
    SUCCESSES,
    TEAM,
    TO_WIN,
    Games,
    Ints,
    mission_of,
)
from teamspiel.games.avalon.rules import Phase, Role, teams_of
from teamspiel.games.core.kernels import kernel

# The columns of [decisions, 6]: where a decision is made, by whom, and with which view.
GAME, STEP, PHASE, SEAT, ROLE, SEEN = range(6)

_RECORD, SEAT_FEATURES, TABLE_FEATURES, OPTION_FEATURES, POOLS = 32, 60, 72, 4, 3
# The columns that scripted players read: one of a seat's row, and two of the table's.
SEAT_DEDUCED, TEAM_DEDUCED, LEADER_DEDUCED = _RECORD + 9, 0, 1


class Features(NamedTuple):
    """Some decisions, as the network takes them.

    Attributes:
        seats: [decisions, seats, SEAT_FEATURES]
        table: [decisions, TABLE_FEATURES]
        pools: [decisions, POOLS, seats] The weights that pool the mover, the team and all seats.
        options: [decisions, options] The mask of each team or target in ascending order, and then
            zeros. Votes and cards have no options.
        of_options: [decisions, options, OPTION_FEATURES]
    """

    seats: Floats
    table: Floats
    pools: Floats
    options: Ints
    of_options: Floats


def positions_of(decisions: Ints) -> tuple[Ints, Ints]:
    """The [positions, 2] games and steps of runs of decisions, and [decisions] each one's run."""
    positions, runs = np.empty((len(decisions), 2), np.int64), np.empty(len(decisions), np.int64)
    return positions[: _find_runs(decisions, positions, runs)], runs


def features(
    games: Games, decisions: Ints, beliefs: Doubles, runs: Ints, *, options: bool
) -> Features:
    """Describes decisions, given the public [positions, sets] belief for each of their `runs`.

    With `options` they are all proposals or shots.
    """
    count, players, sets = len(decisions), games.players, sets_of(games)
    teams = _teams(players, tuple(games.limits[MISSIONS::2].tolist()))
    width = teams.shape[1] if options else 0
    out = Features(
        np.empty((count, players, SEAT_FEATURES), np.float32),
        np.zeros((count, TABLE_FEATURES), np.float32),
        np.empty((count, POOLS, players), np.float32),
        np.zeros((count, width), np.int64),
        np.zeros((count, width, OPTION_FEATURES), np.float32),
    )
    narrowed, evil = np.empty((2, 3, len(sets))), np.empty((2, 3, players))
    scratch = narrowed, evil, np.empty(games.log.shape[1]), np.empty((2, 2**players))
    public = games.limits, games.cards, games.shooter, games.log
    written: tuple[Any, ...] = *scratch, *out
    _describe(*public, sets, teams, decisions, beliefs, runs, *written)
    return out


@functools.cache
def _teams(players: int, sizes: tuple[int, ...]) -> Ints:
    """[size, options] The teams of each size, padded with zeros."""
    teams = np.zeros((players + 1, max(math.comb(players, s) for s in (1, *sizes))), np.int64)
    for size in sizes:
        teams[size, : math.comb(players, size)] = teams_of(players, size)
    return teams


@kernel
def _find_runs(decisions: Ints, positions: Ints, runs: Ints) -> int:
    last = -1
    for i in range(len(decisions)):
        game, step = decisions[i, GAME], decisions[i, STEP]
        if last < 0 or positions[last, 0] != game or positions[last, 1] != step:
            last += 1
            positions[last, 0], positions[last, 1] = game, step
        runs[i] = last
    return last + 1


@kernel
def _describe(
    limits: Ints,
    cards: Ints,
    shooter: Ints,
    log: Ints,
    sets: Ints,
    teams: Ints,
    decisions: Ints,
    beliefs: Doubles,
    runs: Ints,
    narrowed: Doubles,
    evil: Doubles,
    dirt: Doubles,
    within: Doubles,
    seats: Floats,
    table: Floats,
    pools: Floats,
    options: Ints,
    of_options: Floats,
) -> None:
    """`dirt` is scratch, as are `narrowed`, `evil` and `within`: the onlooker's and the mover's."""
    players, possible = limits[PLAYERS], 0
    for i in range(len(decisions)):
        decision, belief = decisions[i], beliefs[runs[i]]
        game, step, phase, mover = decision[GAME], decision[STEP], decision[PHASE], decision[SEAT]
        past, now, role, seen = log[game, :step], log[game, step], decision[ROLE], decision[SEEN]
        team = now[TEAM] if phase == Phase.VOTE or phase == Phase.MISSION else 0
        approvals = now[APPROVALS] if phase == Phase.MISSION else 0
        if i and runs[i] == runs[i - 1]:
            for seat in range(players):
                for column in range(_RECORD):
                    seats[i, seat, column] = seats[i - 1, seat, column]
        else:
            nobody: Any = np.int64(0)  # A literal would have `narrow` compiled twice.
            possible = narrow(sets, belief, cards[game], nobody - 1, nobody, nobody, narrowed[0])
            chances_evil(narrowed[0, :, :possible], evil[0])
            for seat in range(players):
                _seat_record(limits, past, now, seat, evil[0], seats[i, seat])
        public = narrowed[0, :, :possible]
        own = narrowed[1, :, : narrow(sets, belief, cards[game], mover, role, seen, narrowed[1])]
        chances_evil(own, evil[1])
        for earlier in range(step):
            dirt[earlier] = 1 - chance_safe(own, past[earlier, TEAM], 1)[1]
        for seat in range(players):
            row = seats[i, seat, _RECORD:]
            _seat_as_seen(past, decision, team, approvals, seat, evil[1], dirt, row)
            pools[i, 0, seat], pools[i, 1, seat] = seat == mover, (team >> seat & 1) / 3
            pools[i, 2, seat] = 1 / players
        at = _team_in_view(
            limits, past, now, decision, team, approvals, public, own, evil, table[i]
        )
        _stage(limits, cards[game], shooter[game], past, now, decision, table[i, at:])
        if options.shape[1] and phase == Phase.ASSASSINATION:
            for k in range(players - 1):
                options[i, k] = 1 << k + (k >= mover)
        elif options.shape[1]:
            sum_within(public, within[0])
            sum_within(own, within[1])
            _team_options(limits, past, now, teams, within, options[i], of_options[i])


@kernel
def _seat_record(
    limits: Ints, past: Ints, now: Ints, seat: int, evil: Doubles, row: Floats
) -> None:
    """What everybody knows of a seat: its place in the order of leaders, and how it has played."""
    passed = sunk = blame = latest = led_passed = led_sunk = led = led_aside = picked = 0.0
    yes_on = no_on = yes_off = no_off = early_yes_off = defied = against = 0.0
    yes_passed = no_passed = yes_sunk = no_sunk = last_vote = last_aboard = last_dropped = 0.0
    for proposal in past:
        aboard, yes = proposal[TEAM] >> seat & 1, proposal[APPROVALS] >> seat & 1
        leads, went = proposal[LEADER] == seat, proposal[FAILS] >= 0
        led, led_aside = led + leads, led_aside + leads * (1 - aboard)
        picked += aboard * (not leads)
        last_aboard, last_dropped = aboard, aboard * (not went)
        if proposal[FAILS] > 0:
            sunk, led_sunk, latest = sunk + aboard, led_sunk + leads, -aboard
            blame += aboard * proposal[FAILS] / COUNT[proposal[TEAM]]
        elif went:
            passed, led_passed, latest = passed + aboard, led_passed + leads, aboard
        if proposal[REJECTIONS] == limits[PROPOSALS] - 1:
            defied += 1 - yes
            continue
        yes_on, no_on = yes_on + aboard * yes, no_on + aboard * (1 - yes)
        yes_off, no_off = yes_off + (1 - aboard) * yes, no_off + (1 - aboard) * (1 - yes)
        first_mission = proposal[SUCCESSES] + proposal[FAILURES] == 0
        early_yes_off += first_mission * (1 - aboard) * (2 * yes - 1)
        against, last_vote = against + (yes != went), 2 * yes - 1
        if proposal[FAILS] > 0:
            yes_sunk, no_sunk = yes_sunk + yes * (1 - aboard), no_sunk + 1 - yes
        elif went:
            yes_passed, no_passed = yes_passed + yes * (1 - aboard), no_passed + 1 - yes
    wait, left = (seat - now[LEADER]) % limits[PLAYERS], limits[PROPOSALS] - now[REJECTIONS]
    at = put(row, 0, (wait == 0, wait == 1, wait == left - 1, wait < left))
    at = put(
        row, at, (wait / limits[PLAYERS], 2 * evil[DEDUCED, seat], 2 * evil[BELIEVED, seat], blame)
    )
    at = put(row, at, (passed, sunk, latest, led_passed))
    at = put(row, at, (led_sunk, led, led_aside, 2 * picked / (len(past) + 1)))
    at = put(row, at, (yes_on / 2, no_on, yes_off / 2, no_off / 2))
    at = put(row, at, (early_yes_off, defied, against / 2, last_vote))
    at = put(row, at, (yes_passed, no_passed, yes_sunk, no_sunk))
    off_rate, on_rate = (yes_off - no_off) / (yes_off + no_off + 1), no_on / (yes_on + no_on + 1)
    put(row, at, (last_aboard, last_dropped, off_rate, 2 * on_rate))
    squash(row[:_RECORD])


@kernel
def _seat_as_seen(
    past: Ints,
    decision: Ints,
    team: int,
    approvals: int,
    seat: int,
    evil: Doubles,
    dirt: Doubles,
    row: Floats,
) -> None:
    """A seat in the mover's eyes. `dirt` [steps] is the mover's belief that each team had a spy."""
    mover, role = decision[SEAT], decision[ROLE]
    agreed = last_agreed = chosen = last_chosen = chose_mover = backed = last_backed = 0.0
    backed_mover = yes_dirty = no_dirty = yes_clean = no_clean = led_dirty = led_clean = 0.0
    insight = 0.0
    for step in range(len(past)):
        members, votes, leader = past[step, TEAM], past[step, APPROVALS], past[step, LEADER]
        aboard, mover_aboard = members >> seat & 1, members >> mover & 1
        yes, mover_vote, dirty = votes >> seat & 1, 2 * (votes >> mover & 1) - 1, dirt[step]
        last_agreed = (2 * yes - 1) * mover_vote
        agreed, backed = agreed + last_agreed, backed + aboard * mover_vote
        last_backed = mover_vote if aboard else last_backed
        backed_mover += mover_aboard * (2 * yes - 1)
        yes_dirty, no_dirty = yes_dirty + yes * dirty, no_dirty + (1 - yes) * dirty
        yes_clean, no_clean = yes_clean + yes * (1 - dirty), no_clean + (1 - yes) * (1 - dirty)
        # How much better than the table's the seat's vote was.
        insight += (yes - COUNT[votes] / evil.shape[1]) * (1 - 2 * dirty)
        if leader == mover:
            chosen, last_chosen = chosen + 2 * aboard - 1, 2 * aboard - 1
        if leader == seat:
            chose_mover += 2 * mover_aboard - 1
            led_dirty, led_clean = led_dirty + dirty, led_clean + 1 - dirty
    seen, aboard = decision[SEEN] >> seat & 1 == 1, team >> seat & 1 == 1
    spy = role != ALL_SEEING and IS_EVIL[role]
    at = put(row, 0, (seat == mover, aboard, approvals >> seat & 1 == 1, seen))
    at = put(
        row,
        at,
        (
            seen and spy,
            seen and role == Role.MERLIN,
            seen and role == Role.PERCIVAL,
            evil[DEDUCED, seat] == 0,
        ),
    )
    believed = 2 * evil[BELIEVED, seat]
    at = put(row, at, (believed, 2 * evil[DEDUCED, seat], aboard * believed, insight))
    at = put(row, at, (agreed / 2, last_agreed, chosen, last_chosen))
    at = put(row, at, (chose_mover, backed / 2, last_backed, backed_mover / 2))
    at = put(row, at, (yes_dirty / 2, no_dirty / 2, yes_clean / 2, no_clean))
    put(
        row, at, (led_dirty, led_clean, 2 * agreed / (len(past) + 1), 4 * insight / (len(past) + 1))
    )
    squash(row)


@kernel
def _team_in_view(
    limits: Ints,
    past: Ints,
    now: Ints,
    decision: Ints,
    team: int,
    approvals: int,
    public: Doubles,
    own: Doubles,
    evil: Doubles,
    row: Floats,
) -> int:
    """The team at hand, if any, as the onlooker and the mover judge it. Returns the next column."""
    players, mover, leader = limits[PLAYERS], decision[SEAT], now[LEADER]
    size, required = mission_of(limits, now)
    deduced, believed = chance_safe(own, team, required) if team else (0.0, 0.0)
    in_public = chance_safe(public, team, required) if team else (0.0, 0.0)
    at = put(row, 0, (deduced, evil[1, DEDUCED, leader], believed, math.sqrt(believed)))
    at = put(row, at, (*in_public, math.sqrt(in_public[1]), evil[1, BELIEVED, leader]))
    for chances in (evil[0, BELIEVED], evil[1, BELIEVED]):
        spies = doubt = worst_aboard = 0.0
        best_aside = 1.0
        for seat in range(players):
            doubt += 4 * chances[seat] * (1 - chances[seat]) / players
            if team >> seat & 1:
                spies, worst_aboard = spies + chances[seat], max(worst_aboard, chances[seat])
            else:
                best_aside = min(best_aside, chances[seat])
        at = put(row, at, (spies, doubt, worst_aboard, 2 * max(worst_aboard - best_aside, 0.0)))
    again = own_vote = keeps_passed = keeps_sunk = last_share = shares = 0.0
    for proposal in past:
        members, kept = proposal[TEAM], proposal[TEAM] & ~team == 0
        if members == team:
            again, own_vote = 1.0, 2.0 * (proposal[APPROVALS] >> mover & 1) - 1
        keeps_passed = 1.0 * kept if proposal[FAILS] == 0 else keeps_passed
        keeps_sunk = 1.0 if kept and proposal[FAILS] > 0 else keeps_sunk
        last_share = 2 * COUNT[proposal[APPROVALS]] / players - 1
        shares += 2 * last_share / (len(past) + 1)
    at = put(row, at, (again, own_vote, keeps_passed, keeps_sunk))
    seen_aboard = decision[SEEN] & team
    at = put(row, at, (last_share, shares, COUNT[approvals] / players, 1.0 * COUNT[seen_aboard]))
    # Spies on one mission can tell by their order from the leader which of them is to fail it.
    ahead = 0
    for wait in range((mover - leader) % players):
        ahead += seen_aboard >> (leader + wait) % players & 1
    aboard, leader_aboard = team >> mover & 1 == 1, team >> leader & 1 == 1
    at = put(row, at, (aboard, mover == leader, leader_aboard, decision[SEEN] >> leader & 1 == 1))
    no_room = not aboard and size == players - limits[SPIES]
    at = put(row, at, (ahead > 0, ahead > 1, team > 0 and deduced == 0, deduced > 0.999))
    return put(row, at, (no_room, required > 1, seen_aboard > 0, team > 0 and in_public[0] == 0))


@kernel
def _stage(
    limits: Ints, cards: int, shooter: int, past: Ints, now: Ints, decision: Ints, row: Floats
) -> None:
    """The kind of decision, the mover's role, the roles in play and how the game stands."""
    players, role, size = limits[PLAYERS], decision[ROLE], mission_of(limits, now)[0]
    row[decision[PHASE] - Phase.PROPOSAL.value] = 1
    if role != ALL_SEEING:
        row[4 + role] = 1
    for card in range(Role.MERLIN.value, Role.MINION.value):
        row[11 + card] = cards >> card & 1
    to_pass, to_sink = limits[TO_WIN] - now[SUCCESSES], limits[TO_WIN] - now[FAILURES]
    left, spy = limits[PROPOSALS] - now[REJECTIONS], role != ALL_SEEING and IS_EVIL[role]
    at = put(row, 18, (to_pass == 1, to_pass == 2, to_sink == 1, to_sink == 2))
    at = put(row, at, (left == 1, left == 2, left == 3, now[REJECTIONS] == 0))
    at = put(row, at, (spy, role == shooter, players % 2 == 0, now[SUCCESSES] + now[FAILURES] == 0))
    spare = (players - limits[SPIES] - size) / 2
    put(row, at, ((players - 7) / 2, limits[SPIES] - 3.0, spare, min(len(past), 16) / 8))


@kernel
def _team_options(
    limits: Ints, past: Ints, now: Ints, teams: Ints, within: Doubles, options: Ints, out: Floats
) -> None:
    """What a sum over a team's members cannot tell of it."""
    size, required = mission_of(limits, now)
    for k in range(len(options)):
        options[k] = team = teams[size, k]
        if team:
            public = 4 * math.sqrt(safe_by_sums(within[0], team, required))
            own, again = 4 * math.sqrt(safe_by_sums(within[1], team, required)), 0.0
            for proposal in past:
                again = 1.0 if proposal[TEAM] == team else again
            put(out[k], 0, (own, public, 2.0 * (own > 0), again))
