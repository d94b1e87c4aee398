"""A game between language models, as SuveenE/multi-round-avalon-agents saves it."""

from collections.abc import Mapping
from typing import Any

from teamspiel.games.avalon.logs._account import Account, Round, at, field, word
from teamspiel.games.avalon.logs._log import Log
from teamspiel.games.avalon.logs._replay import replay
from teamspiel.games.avalon.rules import Phase, Role

_ROLES = {str(role): role for role in Role} | {"good": Role.SERVANT, "evil": Role.MINION}
_WINNERS = {"good": Phase.GOOD_WON, "evil": Phase.EVIL_WON}
_RESULTS = {"success": True, "fail": False}
_MISSION_KEYS = frozenset({"mission_number", "quest_actions", "mission_result", "fail_count"})
# That program gives the shot to these roles at tables without an assassin.
_SHOOTERS = {6: Role.MORDRED, 7: Role.MORGANA}


def recognises(fields: Mapping[str, Any]) -> bool:
    missions = fields.get("missions")
    return isinstance(missions, list) and (
        "assassin_phase" in fields
        or any(isinstance(m, dict) and _MISSION_KEYS & m.keys() for m in missions)
    )


def read_log(fields: Mapping[str, Any]) -> Log:
    """Raises `ValueError`, with the mission and the proposal, for a game that breaks the rules."""
    players = field(fields, "players", list)
    with at("players"):
        account = Account(field(player, "name", str) for player in players)
        for seat, player in enumerate(players):
            _deal(account, seat, player)
    account.roles_place, account.end_place = "players", "the ending"
    model = field(field(fields, "config", dict, {}), "model", str, "") or "language model"
    account.agents = [model] * len(players)
    for index, mission in enumerate(field(fields, "missions", list)):
        place = f"mission {index + 1}"
        with at(place):
            proposals = field(mission, "proposals", list, [])
        for number, proposal in enumerate(proposals):
            place = f"mission {index + 1}, proposal {number + 1}"
            with at(place):
                account.rounds.append(_proposal(account, Round(place, index, number), proposal))
        with at(place):
            _result(account, index, mission)
    if len(players) >= 7 and not any(told.succeeded and told.fails for told in account.rounds):
        account.needed = (1,) * 5
        account.note("In this program's games, one fail card sinks the fourth mission too.")
    with at("the ending"):
        _ending(account, fields)
    return replay(account)


def _deal(account: Account, seat: int, player: Any) -> None:
    title = field(player, "role", str, "").strip()
    if title.lower() in _ROLES:
        account.roles[seat] = frozenset({_ROLES[title.lower()]})
    elif title:
        sides = {"True": [Role.SERVANT], "False": [Role.MINION]}
        side = sides.get(str(player.get("is_good")), [Role.SERVANT, Role.MINION])
        account.stand_in(seat, title, *side)


def _proposal(account: Account, told: Round, proposal: object) -> Round:
    told.leader = account.seat(field(proposal, "leader", str))
    told.team = account.seats(proposal, "team_members")
    told.approved = word(proposal, "vote_result", {"approved": True, "rejected": False})
    votes = field(proposal, "votes", list, [])
    told.approvals, told.rejections = _split(account, votes, "vote", "approve", "reject")
    if not votes and told.number == 4 and told.approved:
        account.vote_on_last, told.approvals = False, account.everybody
    return told


def _split(account: Account, moves: list[Any], key: str, yes: str, no: str) -> tuple[int, int]:
    """The seats that made each of two moves."""
    seats = [account.seat(field(move, "player", str)) for move in moves]
    account.once(seats, f"the list of each {key}")
    made = [word(move, key, {yes: True, no: False}) for move in moves]
    pairs = list(zip(seats, made, strict=True))
    return sum(1 << s for s, m in pairs if m), sum(1 << s for s, m in pairs if m is False)


def _result(account: Account, index: int, mission: Any) -> None:
    succeeded, cards = word(mission, "mission_result", _RESULTS), mission.get("quest_actions")
    if succeeded is None and not cards and mission.get("fail_count") is None:
        return
    if not account.rounds or (told := account.rounds[-1]).mission != index:
        raise ValueError("the mission has a result, but no approved team")
    told.succeeded = succeeded
    if cards:
        cards = field(mission, "quest_actions", list)
        passed, told.saboteurs = _split(account, cards, "action", "success", "fail")
        if passed | told.saboteurs != told.team:
            raise ValueError("its quest_actions are not those of its team")
        told.fails = told.saboteurs.bit_count()
    if mission.get("fail_count") is not None:
        if told.fails not in (None, count := field(mission, "fail_count", int)):
            raise ValueError(f"fail_count is {count}, but quest_actions has {told.fails}")
        told.fails = count


def _ending(account: Account, fields: Mapping[str, Any]) -> None:
    account.winner = word(fields, "winner", _WINNERS)
    if shot := field(fields, "assassin_phase", dict, {}):
        account.shooter = account.seat(shot.get("assassin"))
        if shot.get("guess") in account.names and shot["guess"] != shot["assassin"]:
            account.target = account.seat(shot["guess"])
        else:
            account.note("The assassin's guess names none of the other players.")
    elif {Role.ASSASSIN} not in account.roles:
        usual = frozenset({_SHOOTERS.get(len(account.names), Role.ASSASSIN)})
        account.shooter = account.roles.index(usual) if usual in account.roles else None
