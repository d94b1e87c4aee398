"""The rules and the deal of a logged game, from as much as its log says about the roles."""

import dataclasses

import numpy as np

from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.logs._account import Account
from teamspiel.games.avalon.logs._log import ANY_ROLE, HouseRules, Roles
from teamspiel.games.avalon.rules import EVIL, Phase, Role, Rules

# Where a log does not say who shoots, the first of these does.
SHOOTERS = (Role.ASSASSIN, Role.MINION, Role.MORDRED, Role.MORGANA, Role.OBERON)
_PLAIN = frozenset({Role.SERVANT, Role.MINION})


def deal(account: Account) -> tuple[Rules, list[Roles]]:
    """Returns the rules, and the roles that each seat may have had."""
    roles, players = list(account.roles), len(account.names)
    evil_seats = Rules.from_parameters({"players": players}).evil
    evil, good = sum(r <= EVIL for r in roles), sum(not r & EVIL for r in roles)
    if evil > evil_seats or good > players - evil_seats:
        told = evil if evil > evil_seats else players - good
        raise ValueError(f"roles has {told} evil, and {players} players have {evil_seats}")
    held = [min(r) for r in roles if len(r) == 1 and not r & _PLAIN]
    if twice := [role for role in held if held.count(role) > 1]:
        raise ValueError(f"two players are {twice[0]}")
    cards = (account.cards | set(held)) - _PLAIN
    if not cards and not account.cards and any(Role.MERLIN in r for r in roles):
        cards = {Role.MERLIN}
        account.note("The special roles are not given, so Merlin and an assassin are assumed.")
    for side, count, seats in (
        ("evil", len(cards & EVIL), evil_seats),
        ("good", len(cards - EVIL), players - evil_seats),
    ):
        if count > seats:
            raise ValueError(f"it has {count} {side} roles, and {players} players have {seats}")
    shooter = Role.ASSASSIN
    if Role.MERLIN in cards:
        shooter = _shooter(account, roles, cards, evil_seats)
        cards.add(shooter)
    rules = Rules.from_parameters(
        {
            "players": players,
            "roles": "_".join(map(str, sorted(cards))) or "none",
            "assassin_role": str(shooter),
            "vote_on_last": account.vote_on_last,
        }
    )
    if account.needed and account.needed != tuple(map(rules.fails_required, range(5))):
        rules = HouseRules(**dataclasses.asdict(rules), needed=account.needed)
    return rules, narrowed(rules, roles)


def _shooter(account: Account, roles: list[Roles], cards: set[Role], evil_seats: int) -> Role:
    """Chooses the role that guesses Merlin, and gives it to the seat that is known to shoot."""
    seat = account.shooter
    own = ANY_ROLE if seat is None else roles[seat]
    if not own & EVIL:
        assert seat is not None
        raise ValueError(f"{account.names[seat]!r} is good, and cannot be the assassin")
    has_room = Role.ASSASSIN in cards or len(cards & EVIL) < evil_seats
    taken = {min(r) for other, r in enumerate(roles) if len(r) == 1 and other != seat}
    if Role.MINION in own and has_room and (own == {Role.MINION} or Role.ASSASSIN not in taken):
        shooter = Role.ASSASSIN  # A minion who shoots is an assassin, and the reverse.
    else:
        fitting = [role for role in SHOOTERS if role in own & cards]
        fitting.sort(key=lambda role: seat is not None and role in taken)
        shooter = [*fitting, Role.ASSASSIN][0]
    if shooter is Role.ASSASSIN:
        for other, may in enumerate(roles):
            if seat is not None and may == {Role.ASSASSIN}:
                roles[other] = frozenset({Role.MINION})
            elif Role.MINION in may and Role.ASSASSIN not in cards:
                roles[other] = may | {Role.ASSASSIN}
    if seat is not None:
        roles[seat] = frozenset({shooter})
    return shooter


def after_shot(account: Account, rules: Rules, roles: list[Roles]) -> list[Roles]:
    """The roles, given that the target did not shoot, and was Merlin only if evil won."""
    assert account.target is not None
    may = roles[account.target] - {rules.shooter}
    if not may:
        raise ValueError(
            f"{account.names[account.target]!r} is the assassin, and cannot be the target"
        )
    if account.winner is not None:
        may = may & {Role.MERLIN} if account.winner is Phase.EVIL_WON else may - {Role.MERLIN}
    if not may:
        raise ValueError(other_winner(account))
    return narrowed(rules, [may if seat == account.target else r for seat, r in enumerate(roles)])


def other_winner(account: Account) -> str:
    said = "good" if account.winner is Phase.GOOD_WON else "evil"
    return f"it says that {said} won, but the other side won by the rules"


def narrowed(rules: Rules, roles: list[Roles]) -> list[Roles]:
    """Keeps for each seat the roles that it has in some deal which fits every seat."""
    roles = [may & frozenset(rules.cards) for may in roles]
    if all(len(may) == 1 for may in roles) and sorted(map(min, roles)) == list(rules.cards):
        return roles
    if all(may == frozenset(rules.cards) for may in roles):
        return roles
    deals = assignments_of(rules.cards).roles
    for seat, may in enumerate(roles):
        deals = deals[np.isin(deals[:, seat], list(may))]
    if not len(deals):
        cards = ", ".join(map(str, rules.cards))
        raise ValueError(f"no deal of the cards ({cards}) gives the players these roles")
    return [frozenset(map(Role, np.unique(column).tolist())) for column in deals.T]
