"""Who led each proposal, and after how many rejections, where a log leaves that open."""

import dataclasses
import itertools
from collections.abc import Sequence

from teamspiel.games.avalon.logs._account import Account, Round
from teamspiel.games.avalon.rules import mask_of, seats_in

Turn = tuple[int, int]
"""A leader, and the number of rejections in the mission so far."""

_PROPOSALS = 5
# The players' order stands unless it needs over this many times the forgotten proposals.
_AS_LISTED = 3


def follows(players: int, before: Turn, was_rejected: bool, turn: Turn) -> bool:
    """Tells whether a turn can come after another, with only rejected proposals between them."""
    skipped = turn[1] - (before[1] + 1 if was_rejected else 0)
    return skipped >= 0 and turn[0] == (before[0] + 1 + skipped) % players


def turns_of(account: Account) -> list[list[Turn]]:
    """The turns that each round can have had. The first that can have had none is refused."""
    turns = _forward(account, account.rounds)
    if turns and not turns[-1]:
        raise ValueError(_misfit(account, turns))
    rounds, players = account.rounds, len(account.names)
    for i in reversed(range(len(rounds) - 1)):
        rejected = rounds[i].mission == rounds[i + 1].mission
        turns[i] = [
            turn
            for turn in turns[i]
            if any(follows(players, turn, rejected, later) for later in turns[i + 1])
        ]
    return turns


def _forward(account: Account, rounds: Sequence[Round]) -> list[list[Turn]]:
    """The turns that each round can have had, given those before it, up to one that has none."""
    players, turns = len(account.names), list[list[Turn]]()
    for i, told in enumerate(rounds):
        leaders = range(players) if told.leader is None else [told.leader]
        counts = range(_PROPOSALS) if told.number is None else [told.number]
        if i == 0 and told.number is None and told.leader is not None:
            counts = [0]
        own = [(leader, count) for count in counts for leader in leaders if count < _PROPOSALS]
        if i > 0:
            rejected = rounds[i - 1].mission == told.mission
            own = [t for t in own if any(follows(players, b, rejected, t) for b in turns[-1])]
        turns.append(own)
        if not own:
            break
    return turns


def _misfit(account: Account, turns: Sequence[Sequence[Turn]]) -> str:
    i, names = len(turns) - 1, account.names
    told, before = account.rounds[i], turns[i - 1] if i else []
    least = min(count for _, count in before) + 1 if i and not account.rounds[i - 1].approved else 0
    if max(least, told.number or 0) >= _PROPOSALS:
        return f"{told.place}: it comes after five rejections in a row, which end the game"
    if told.number is not None and told.number < least:
        return f"{told.place}: it is numbered {told.number + 1}, but {least} come before it"
    if told.leader is None or len(before) != 1:
        return f"{told.place}: its leader and its number do not fit the proposals before it"
    due = (before[0][0] + 1 + (0 if told.number is None else told.number - least)) % len(names)
    return f"{told.place}: {names[told.leader]!r} proposes, but {names[due]!r} has the lead"


def seat_by_lead(account: Account) -> bool:
    """Turns the table round if the lead passes the other way. Tells whether it did."""
    players = len(account.names)
    backwards = [-seat % players for seat in range(players)]
    turned = [
        dataclasses.replace(r, leader=None if r.leader is None else backwards[r.leader])
        for r in account.rounds
    ]
    (fit, skips), (fit_back, skips_back) = _fit(account, account.rounds), _fit(account, turned)
    if fit_back < fit or (fit_back == fit and _AS_LISTED * skips_back >= skips):
        return False
    reseat(account, backwards)
    return True


def _fit(account: Account, rounds: Sequence[Round]) -> tuple[int, int]:
    """How many rounds fit, and how many proposals at least must have been left out."""
    turns = [own for own in _forward(account, rounds) if own]
    led = [(i, r.leader) for i, r in enumerate(rounds[: len(turns)]) if r.leader is not None]
    pairs = itertools.pairwise(led)
    return len(turns), sum((b - a - (j - i)) % len(account.names) for (i, a), (j, b) in pairs)


def reseat(account: Account, order: Sequence[int]) -> None:
    """Puts the players in a new order: `order` has the seat that each one had."""

    def moved(seat: int | None) -> int | None:
        return None if seat is None else order.index(seat)

    account.names = tuple(account.names[seat] for seat in order)
    account.roles = [account.roles[seat] for seat in order]
    account.agents = [account.agents[seat] for seat in order]
    account.shooter, account.target = moved(account.shooter), moved(account.target)
    for told in account.rounds:
        told.leader = moved(told.leader)
        told.team, told.approvals, told.rejections, told.saboteurs = (
            mask_of(map(order.index, seats_in(seats)))
            for seats in (told.team, told.approvals, told.rejections, told.saboteurs)
        )
