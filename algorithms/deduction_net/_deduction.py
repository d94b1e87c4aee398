"""Which sets of seats can be the spies, and what an onlooker has to go by in weighing them.

The fail counts rule sets out, as in DeepRole's deduction. For each set that is left, `tallies`
counts how its members and the others have played, and a small network, the onlooker, turns the
counts into a public belief. A seat then narrows that belief by its view.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamspiel.algorithms.deduction_net._dense import Floats
from teamspiel.games.avalon.engine import (
    APPROVALS,
    COUNT,
    FAILS,
    FAILURES,
    IS_EVIL,
    LEADER,
    PLAYERS,
    PROPOSALS,
    REJECTIONS,
    SPIES,
    SUCCESSES,
    TEAM,
    TO_WIN,
    Games,
    Ints,
)
from teamspiel.games.avalon.rules import Role, teams_of
from teamspiel.games.core.kernels import kernel

Doubles = NDArray[np.float64]

ALL_SEEING = len(Role)
"""In place of a role, for the critic, whose view is the spies."""

# Where each group of a set's tallies begins.
_VOTES, _PROPOSALS, _CARDS, _OTHERS, TALLIES = 0, 32, 44, 53, 64
# The rows of a narrowed belief.
MASKS, DEDUCED, BELIEVED = range(3)


class Tallies(NamedTuple):
    """The sets of spies that are still possible in some positions.

    Attributes:
        counts: [rows, TALLIES] A row for each such set of each position.
        places: [rows] Its index into a flattened [positions, sets].
    """

    counts: Floats
    places: Ints


@functools.cache
def spy_sets(players: int, spies: int) -> Ints:
    """[sets] The mask of every set of spies, in ascending order."""
    return np.array(teams_of(players, spies))


def sets_of(games: Games) -> Ints:
    return spy_sets(games.players, int(games.limits[SPIES]))


def tallies(games: Games, positions: Ints) -> Tallies:
    """Tallies what was settled before some [positions, 2] games and steps."""
    sets = sets_of(games)
    places = np.empty(len(positions) * len(sets), np.int64)
    places = places[: _find_possible(games.log, positions, sets, places)]
    counts = np.zeros((len(places), TALLIES), np.float32)
    _tally(games.limits, games.cards, games.log, positions, sets, places, counts)
    return Tallies(counts, places)


@kernel
def put(row: Floats, at: int, values: tuple[Any, ...]) -> int:
    """Writes values of one type into a row, and returns the place after them."""
    for i in range(len(values)):
        row[at + i] = values[i]
    return at + len(values)


@kernel
def squash(row: Floats) -> None:
    """Keeps counts within ±4 however long the game, and leaves small ones nearly as they are."""
    for i in range(len(row)):
        row[i] /= np.float32(1) + np.float32(0.25) * abs(row[i])


@kernel
def _find_possible(log: Ints, positions: Ints, sets: Ints, places: Ints) -> int:
    found = 0
    for i in range(len(positions)):
        past, first = log[positions[i, 0], : positions[i, 1]], i * len(sets)
        left = len(sets)
        for k in range(left):
            places[found + k] = first + k
        for proposal in past:
            if proposal[FAILS] > 0:
                kept = 0
                for place in places[found : found + left]:
                    places[found + kept] = place
                    kept += COUNT[sets[place - first] & proposal[TEAM]] >= proposal[FAILS]
                left = kept
        found += left
    return found


@kernel
def _tally(
    limits: Ints, cards: Ints, log: Ints, positions: Ints, sets: Ints, places: Ints, counts: Floats
) -> None:
    for i in range(len(places)):
        game, step = positions[places[i] // len(sets), 0], positions[places[i] // len(sets), 1]
        spies, row = sets[places[i] % len(sets)], counts[i]
        good = (1 << limits[PLAYERS]) - 1 & ~spies
        # Merlin is likely among the good seats that have never backed a spy, or doubted the good.
        wary, trusting, defiant, spiteful = good, good, 0, 0
        for proposal in log[game, :step]:
            team, approvals = proposal[TEAM], proposal[APPROVALS]
            dirty, later = team & spies != 0, proposal[SUCCESSES] + proposal[FAILURES] > 0
            _tally_proposal(limits, proposal, spies, row)
            if dirty:
                wary &= ~(1 << proposal[LEADER])
            if proposal[REJECTIONS] == limits[PROPOSALS] - 1:
                defiant += COUNT[spies & ~approvals]
                spiteful += COUNT[good & ~approvals]
                continue
            at = _VOTES + 16 * later + 8 * dirty
            for voters in (spies & team, spies & ~team, good & team, good & ~team):
                row[at] += COUNT[voters & approvals]
                row[at + 1] += COUNT[voters & ~approvals]
                at += 2
            if later:
                wary &= ~approvals if dirty else good
                trusting &= good if dirty else approvals
        at = put(row, _OTHERS, (defiant, spiteful, COUNT[wary], COUNT[wary & trusting]))
        at = put(row, at, (min(COUNT[wary], 1), min(step, 12) // 3, limits[PLAYERS] - 7))
        for role in (Role.MERLIN, Role.PERCIVAL, Role.MORDRED, Role.OBERON):
            row[at] = cards[game] >> role.value & 1
            at += 1
        squash(row)


@kernel
def _tally_proposal(limits: Ints, proposal: Ints, spies: int, row: Floats) -> None:
    """Counts the team that was proposed, and the cards if it went."""
    aboard, leader = COUNT[proposal[TEAM] & spies], 1 << proposal[LEADER]
    later = proposal[SUCCESSES] + proposal[FAILURES] > 0
    partners = proposal[TEAM] & spies & ~leader != 0
    kind = 2 + 2 * (proposal[TEAM] & leader == 0) if spies & leader else 0
    row[_PROPOSALS + 6 * later + kind + partners] += 1
    if aboard and proposal[FAILS] == 0:
        decisive = max(proposal[SUCCESSES], proposal[FAILURES]) == limits[TO_WIN] - 1
        row[_CARDS + 2 * (2 if decisive else later) + (aboard > 1)] += 1
    elif proposal[FAILS] > 0:
        row[_CARDS + 6 + (aboard > 1) + (aboard > proposal[FAILS])] += 1


@kernel
def narrow(
    sets: Ints, belief: Doubles, cards: int, seat: int, role: int, seen: int, out: Doubles
) -> int:
    """Lists the sets that fit a view, or all possible ones for seat -1, and returns their number.

    `out` [3, sets] gets their MASKS, their probability as DEDUCED, and as BELIEVED.
    """
    among_seen = cards >> Role.MORGANA.value & 1 if role == Role.PERCIVAL else COUNT[seen]
    own = 0 if seat < 0 or role == ALL_SEEING else 1 << seat
    own_if_evil = own if own and IS_EVIL[role] else 0
    count, total = 0, 0.0
    for k in range(len(sets)):
        if belief[k] > 0 and sets[k] & own == own_if_evil and COUNT[sets[k] & seen] == among_seen:
            out[MASKS, count], out[BELIEVED, count] = sets[k], belief[k]
            count, total = count + 1, total + belief[k]
    for k in range(count):
        out[DEDUCED, k], out[BELIEVED, k] = 1 / count, out[BELIEVED, k] / total
    return count


@kernel
def chance_safe(narrowed: Doubles, team: int, required: int) -> tuple[float, float]:
    """The deduced and the believed chance that a team has fewer than `required` spies."""
    deduced = believed = 0.0
    for k in range(narrowed.shape[1]):
        safe = COUNT[int(narrowed[MASKS, k]) & team] < required
        deduced += safe * narrowed[DEDUCED, k]
        believed += safe * narrowed[BELIEVED, k]
    return deduced, believed


@kernel
def sum_within(narrowed: Doubles, within: Doubles) -> None:
    """Writes the believed chance that all spies are in a mask, for each of [2 ** seats] masks."""
    for mask in range(len(within)):
        within[mask] = 0.0
    for k in range(narrowed.shape[1]):
        within[int(narrowed[MASKS, k])] = narrowed[BELIEVED, k]
    bit = 1
    while bit < len(within):
        for start in range(0, len(within), 2 * bit):
            for mask in range(np.uint64(start), np.uint64(start + bit)):
                within[mask + np.uint64(bit)] += within[mask]
        bit *= 2


@kernel
def safe_by_sums(within: Doubles, team: int, required: int) -> float:
    """The believed chance of `chance_safe` from `sum_within`, for one or two `required` fails."""
    others = len(within) - 1 - team
    chance, left = within[others], team if required > 1 else 0
    while left:
        chance += within[others | left & -left] - within[others]
        left &= left - 1
    return float(chance)


@kernel
def chances_evil(narrowed: Doubles, out: Doubles) -> None:
    """Writes each seat's DEDUCED and BELIEVED chance of being evil into `out` [3, seats]."""
    for seat in range(out.shape[1]):
        out[DEDUCED, seat] = out[BELIEVED, seat] = 0.0
    for k in range(narrowed.shape[1]):
        left = int(narrowed[MASKS, k])
        while left:
            seat = COUNT[(left & -left) - 1]
            out[DEDUCED, seat] += narrowed[DEDUCED, k]
            out[BELIEVED, seat] += narrowed[BELIEVED, k]
            left &= left - 1
