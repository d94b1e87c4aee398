"""A game as ProAvalon stores it, from the site's downloads or from its database."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

from teamspiel.games.avalon.logs._account import Account, Round, at, field, word
from teamspiel.games.avalon.logs._log import Log
from teamspiel.games.avalon.logs._replay import replay
from teamspiel.games.avalon.logs._turns import reseat, seat_by_lead
from teamspiel.games.avalon.rules import Phase, Role, mask_of

_ROLES = {str(role): role for role in Role} | {
    "resistance": Role.SERVANT,
    "spy": Role.MINION,
    "mordredassassin": Role.MORDRED,
}
_SIDES = {"resistance": Role.SERVANT, "spy": Role.MINION}
_WINNERS = {"resistance": Phase.GOOD_WON, "spy": Phase.EVIL_WON}
_RESULTS = {"succeeded": True, "failed": False}
_MARKS = ("VHleader", "VHpicked", "VHapprove", "VHreject")
_AFTER_VOTE = re.compile("(?<=VHapprove)|(?<=VHreject)")
_CHAINS = {
    "ladyChain": "Lady of the Lake",
    "refChain": "Ref of the Rain",
    "sireChain": "Sire of the Sea",
}


def recognises(fields: Mapping[str, Any]) -> bool:
    return "voteHistory" in fields or {"playerRoles", "missionHistory"} <= fields.keys()


def read_log(fields: Mapping[str, Any]) -> Log:
    """Raises `ValueError`, with the mission and the proposal, for a game that breaks the rules."""
    dealt, history = field(fields, "playerRoles", dict, {}), field(fields, "voteHistory", dict, {})
    if not history:
        raise ValueError("it has no voteHistory, so its teams and votes are unknown")
    ordered = field(fields, "playerUsernamesOrdered", list, [])
    if sorted(map(str, ordered)) != sorted(history):
        ordered = []  # Old records have none, and old downloads replaced the names elsewhere only.
    with at("the players"):
        names = list(map(str, ordered or dealt or history))
        account = Account(names)
    account.roles_place, account.end_place = "playerRoles", "winningTeam"
    with at("playerRoles"):
        titles = _deal(account, dealt, field(fields, "roles", list, []))
    with at("voteHistory"):
        rows = {account.seat(name): row for name, row in history.items()}
        if len(rows) != len(names) or not all(map(_is_nested, rows.values())):
            raise ValueError("it should have each player's missions, as lists of text")
    _proposals(account, [rows[seat] for seat in range(len(names))])
    _results(account, fields)
    _ending(account, fields, titles)
    for card in field(fields, "cards", list, []):
        known = {name.lower(): name for name in _CHAINS.values()}
        account.note_card(known.get(str(card).lower(), str(card)))
    for key, card in _CHAINS.items():
        if fields.get(key):
            account.note_card(card)
    bots = field(fields, "botUsernames", list, [])
    account.agents = ["bot" if name in bots else None for name in names]
    # On this site the lead passes backwards through the list.
    seat_by_lead(account)
    if not ordered:
        leaders = [told.leader for told in account.rounds if told.leader is not None]
        if any((b - a) % len(names) != 1 for a, b in itertools.pairwise(leaders)):
            reseat(account, list(dict.fromkeys([*leaders, *range(len(names))])))
    return replay(account)


def _is_nested(row: object) -> bool:
    return isinstance(row, list) and all(
        isinstance(mission, list) and all(isinstance(cell, str) for cell in mission)
        for mission in row
    )


def _deal(account: Account, dealt: Mapping[str, Any], in_play: Sequence[object]) -> dict[int, str]:
    """Returns each seat's role as the site names it, in lower case."""
    titles = {account.seat(name): field(card, "role", str) for name, card in dealt.items()}
    lower = {seat: title.lower() for seat, title in titles.items()}
    for name, card in dealt.items():
        seat = account.seat(name)
        role, side = _ROLES.get(lower[seat]), word(card, "alliance", _SIDES)
        if lower[seat] in ("assassin", "mordredassassin"):
            account.shooter = seat
        if lower[seat] == "mordredassassin" and "mordred" in lower.values():
            account.stand_in(seat, titles[seat], Role.ASSASSIN)
        elif lower[seat] == "hitberon" and "oberon" not in lower.values():
            account.stand_in(seat, titles[seat], Role.OBERON)
        elif role is None:
            account.stand_in(seat, titles[seat], *(_SIDES.values() if side is None else [side]))
        else:
            account.roles[seat] = frozenset({role})
    if not dealt:
        account.cards = {_ROLES[t] for t in (str(t).lower() for t in in_play) if t in _ROLES}
    if dealt and account.shooter is None and "merlin" in lower.values():
        account.note("Merlin played with no assassin. The chances of winning assume a shot at him.")
        spies = [seat for seat, may in enumerate(account.roles) if may == {Role.MINION}]
        account.shooter = min(spies, default=None)
    return lower


def _proposals(account: Account, rows: Sequence[list[list[str]]]) -> None:
    for index, missions in enumerate(itertools.zip_longest(*rows, fillvalue=[])):
        for number, cells in enumerate(itertools.zip_longest(*missions, fillvalue="")):
            place = f"mission {index + 1}, proposal {number + 1}"
            marks = [_AFTER_VOTE.split(cell)[0] for cell in cells]
            leaders, team, yes, no = (
                mask_of(seat for seat, own in enumerate(marks) if mark in own) for mark in _MARKS
            )
            if not leaders | team | yes | no:
                continue
            if leaders.bit_count() != 1:
                raise ValueError(f"{place}: it has {leaders.bit_count()} leaders, and needs 1")
            leader = leaders.bit_length() - 1
            account.rounds.append(
                Round(place, index, number, leader, team, approvals=yes, rejections=no)
            )
            if _is_last_rejection(account, account.rounds[-1]):
                return  # A card's turn could make the site play on, into the same cells too.


def _is_last_rejection(account: Account, told: Round) -> bool:
    return told.number == 4 and 2 * told.rejections.bit_count() >= len(account.names)


def _results(account: Account, fields: Mapping[str, Any]) -> None:
    """Old records have no counts of fails, but a flag, from 1, for each mission with several."""
    counts = field(fields, "numFailsHistory", list, [])
    several = fields.get("moreThanOneFailMissions")
    last = {told.mission: told for told in account.rounds}
    for index, result in enumerate(field(fields, "missionHistory", list, [])):
        with at(f"mission {index + 1}"):
            succeeded = word({"result": result}, "result", _RESULTS)
            if (told := last.get(index)) is None:
                raise ValueError("the mission has a result, but no approved team")
            if _is_last_rejection(account, told):
                return  # It is listed as a failed mission.
            told.succeeded = succeeded
            if index < len(counts):
                told.fails = field({"its count": _plain(counts[index])}, "its count", int)
            elif isinstance(several, list) and any(several[index + 1 : index + 2]):
                told.least_fails = 2


def _plain(value: object) -> object:
    """MongoDB's exports may write 1 as {"$numberInt": "1"}."""
    if isinstance(value, dict) and len(value) == 1 and min(value).startswith("$number"):
        text = str(*value.values()).removesuffix(".0")
        return int(text) if text.isascii() and text.isdigit() and len(text) < 9 else value
    return value


def _ending(account: Account, fields: Mapping[str, Any], titles: Mapping[int, str]) -> None:
    """The record names the role that was shot, which tells the player only if one has it."""
    account.winner = word(fields, "winningTeam", _WINNERS)
    shot = field(fields, "whoAssassinShot", str, "").lower()
    targets = [seat for seat, title in titles.items() if title == shot]
    hit_a_lover = shot in ("tristan", "isolde") and account.winner is Phase.EVIL_WON
    if fields.get("whoAssassinShot2") or hit_a_lover:
        account.note("The assassin shot at Tristan and Isolde, which is not modelled.")
    elif len(targets) == 1 and "merlin" in titles.values():
        account.target = targets[0]
    elif shot and "merlin" in titles.values():
        account.note("The record says that the assassin shot a servant, but not which.")
    if account.winner is Phase.EVIL_WON and shot and "merlin" not in titles.values():
        account.winner = None
        account.note("Evil won by that shot. The review ends with the missions, which good won.")
