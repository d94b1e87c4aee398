"""A game as avalongame.online saves it."""

from collections.abc import Mapping
from typing import Any

from teamspiel.games.avalon.logs._account import Account, Round, at, field, word
from teamspiel.games.avalon.logs._dealing import SHOOTERS
from teamspiel.games.avalon.logs._log import Log
from teamspiel.games.avalon.logs._replay import replay
from teamspiel.games.avalon.rules import EVIL, Phase, Role, Rules, mask_of

_ROLES = {role.name: role for role in Role} | {
    "LOYAL FOLLOWER": Role.SERVANT,
    "EVIL MINION": Role.MINION,
}
_WINNERS = {"GOOD_WIN": Phase.GOOD_WON, "EVIL_WIN": Phase.EVIL_WON}
_MISSION_KEYS = frozenset({"teamSize", "failsRequired", "numFails", "state"})


def recognises(fields: Mapping[str, Any]) -> bool:
    missions = fields.get("missions")
    if not isinstance(missions, list):
        return "missions" in fields and "outcome" in fields
    objects = [mission for mission in missions if isinstance(mission, dict)]
    proposals = [p for m in objects if isinstance(m.get("proposals"), list) for p in m["proposals"]]
    if proposals:
        return any(isinstance(p, dict) and "proposer" in p for p in proposals)
    return "outcome" in fields or any(_MISSION_KEYS & mission.keys() for mission in objects)


def read_log(fields: Mapping[str, Any]) -> Log:
    """Raises `ValueError`, with the mission and the proposal, for a game that breaks the rules."""
    players, outcome = field(fields, "players", list), field(fields, "outcome", dict, {})
    with at("players"):
        account = Account(p if isinstance(p, str) else field(p, "name", str) for p in players)
    account.roles_place = account.end_place = "outcome"
    with at("outcome"):
        cards = field(outcome, "votes", list, [])
        shot = outcome.get("assassinated")
        account.target = account.seat(shot) if shot else None
        account.winner = _WINNERS.get(field(outcome, "state", str, "").strip().upper())
        if dealt := field(outcome, "roles", list, []):
            _deal(account, dealt)
    for index, mission in enumerate(field(fields, "missions", list)):
        place = f"mission {index + 1}"
        with at(place):
            proposals = field(mission, "proposals", list, [])
        for number, proposal in enumerate(proposals):
            place = f"mission {index + 1}, proposal {number + 1}"
            with at(place):
                account.rounds.append(_proposal(account, Round(place, index, number), proposal))
        with at(place):
            _result(account, index, mission, cards[index] if index < len(cards) else None)
    return replay(account)


def _deal(account: Account, cards: list[Any]) -> None:
    dealt = {account.seat(field(card, "name", str)): card for card in cards}
    if not len(cards) == len(dealt) == len(account.names):
        raise ValueError("roles should list each player once")
    roles = {}
    for seat, card in sorted(dealt.items()):
        title = field(card, "role", str).strip()
        if title.upper() in _ROLES:
            roles[seat] = _ROLES[title.upper()]
            account.roles[seat] = frozenset({roles[seat]})
        else:
            account.stand_in(seat, title, Role.SERVANT, Role.MINION)
    evil = [seat for seat, role in roles.items() if role in EVIL]
    flagged = [seat for seat in evil if dealt[seat].get("assassin") is True] or evil
    account.shooter = min(
        flagged,
        key=lambda seat: (seat == account.target, SHOOTERS.index(roles[seat])),
        default=None,
    )


def _proposal(account: Account, told: Round, proposal: object) -> Round:
    told.leader = account.seat(field(proposal, "proposer", str))
    told.team = account.seats(proposal, "team")
    if field(proposal, "state", str, "").strip().upper() != "PENDING":
        told.approved = word(proposal, "state", {"approved": True, "rejected": False})
        field(proposal, "votes", list)
        told.approvals = account.seats(proposal, "votes")
        told.rejections = account.everybody - told.approvals
    return told


def _result(account: Account, index: int, mission: Any, cards: object) -> None:
    state = field(mission, "state", str, "").strip().upper()
    if state == "PENDING" or (not state and mission.get("numFails") is None):
        return
    if not account.rounds or (told := account.rounds[-1]).mission != index or index >= 5:
        raise ValueError("the mission has a result, but no approved team")
    rules = Rules.from_parameters({"players": len(account.names)})
    if field(mission, "teamSize", int, size := rules.team_sizes[index]) != size:
        raise ValueError(f"teamSize is {mission['teamSize']}, and the rules give {size}")
    if told.team.bit_count() != size:
        raise ValueError(f"the team has {told.team.bit_count()} members, and needs {size}")
    if account.seats(mission, "team") not in (0, told.team):
        raise ValueError("the mission's team is not the one that was approved")
    told.succeeded = word(mission, "state", {"success": True, "fail": False})
    if cards:
        if not isinstance(cards, dict) or not all(type(card) is bool for card in cards.values()):
            raise ValueError("its cards in outcome.votes should be names with true or false")
        if account.once([account.seat(name) for name in cards], "outcome.votes") != told.team:
            raise ValueError("its cards in outcome.votes are not those of its team")
        told.saboteurs = mask_of(account.seat(name) for name, passed in cards.items() if not passed)
    played = told.saboteurs.bit_count() if cards else None
    told.fails = field(mission, "numFails", int, played)
    if played not in (None, told.fails):
        raise ValueError(f"numFails is {told.fails}, but outcome.votes has {played}")
    usual = rules.fails_required(index)
    if (required := field(mission, "failsRequired", int, usual)) != usual:
        rule = f"Mission {index + 1} has failsRequired {required}, where the rules give {usual}."
        if (told.fails < required) == (told.fails < usual) or not 1 <= required <= size:
            account.note(f"{rule} Its result is the same under both.")
        else:
            account.note(f"{rule} The review follows the log.")
            needed = account.needed or tuple(map(rules.fails_required, range(5)))
            account.needed = (*needed[:index], required, *needed[index + 1 :])
