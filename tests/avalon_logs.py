"""Games to review: written as avalongame.online writes them, and as our own records."""

import copy
import random

import pyspiel

from teamspiel.evaluation.records.record import Player, Record
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import games_among, read_log
from teamspiel.games.avalon.rules import Phase, Role, seats_in
from teamspiel.games.core.entries import entries_of
from tests.helpers import act, dealt, mission, random_states, vote

SEVEN = "python_avalon(players=7,roles=merlin_percival_morgana_assassin)"
NAMES = ("ASH", "BIRCH", "CEDAR", "DOGWOOD", "ELM", "FIR", "GINKGO", "HAZEL", "IVY", "JUNIPER")
_TITLES = {Role.SERVANT: "LOYAL FOLLOWER", Role.MINION: "EVIL MINION", Role.ASSASSIN: "EVIL MINION"}


def short_game():
    """Seat 3 fails the first mission, a team is rejected, and good wins despite the shot."""
    state = vote(mission(dealt(), (0, 3), saboteurs=[3]), (1, 3, 4), approvers=(3, 4))
    for team in ((0, 1, 2), (0, 1), (0, 1, 2)):
        mission(state, team)
    return act(state, "assassinate 1")


def random_game(game, seed):
    *_, state = random_states(pyspiel.load_game(game), seed)
    return state


def record_of(state, agent="random"):
    players = [Player("person"), *(Player(f"a{s}", agent) for s in range(1, state.num_players()))]
    return Record(state.get_game(), tuple(players), 0, tuple(state.history())).to_json()


def log_of(state, names=NAMES):
    table = table_of(state)
    rules, names = table.rules, list(names[: table.rules.players])

    def named(seats):
        return [names[seat] for seat in seats_in(seats)]

    missions = [
        {"teamSize": size, "failsRequired": rules.fails_required(i), "state": "PENDING"}
        | {"team": [], "proposals": []}
        for i, size in enumerate(rules.team_sizes)
    ]
    for seen in table.voted:
        entry = missions[seen.stage.mission]
        result = "APPROVED" if rules.approves(seen.approvals) else "REJECTED"
        entry["proposals"].append(
            {"proposer": names[seen.leader], "team": named(seen.team), "state": result}
            | {"votes": named(seen.approvals)}
        )
        if seen.fails is not None:
            result = "FAIL" if seen.fails >= entry["failsRequired"] else "SUCCESS"
            entry.update(team=named(seen.team), numFails=seen.fails, state=result)
    if table.phase in (Phase.PROPOSAL, Phase.VOTE):
        pending = {"proposer": names[table.leader], "team": named(table.team), "votes": []}
        missions[table.stage.mission]["proposals"].append(pending | {"state": "PENDING"})
    winners = {Phase.GOOD_WON: "GOOD_WIN", Phase.EVIL_WON: "EVIL_WIN"}
    outcome = {
        "state": winners.get(table.phase, "CANCELED"),
        "assassinated": None if table.target is None else names[table.target],
        "votes": [
            {name: name not in named(failed) for name in named(seen.team)}
            for seen, failed in zip(table.missions, table.saboteurs, strict=True)
        ],
        "roles": [
            {"name": name, "role": _TITLES.get(role, role.name), "assassin": role is rules.shooter}
            for name, role in zip(names, table.roles, strict=True)
        ][::-1],
    }
    return {"players": [{"name": name} for name in names], "missions": missions, "outcome": outcome}


def typed_of(table, names=NAMES):
    """The whole game as a person would type it."""

    def named(seats):
        return " ".join(names[seat] for seat in seats_in(seats)) or "nobody"

    lines, failed = [f"players: {', '.join(names[: table.rules.players])}"], iter(table.saboteurs)
    for seen in table.history:
        lines.append(f"{names[seen.leader]}: {named(seen.team)} / yes {named(seen.approvals)}")
        if seen.fails is not None:
            lines[-1] += f" / {seen.fails} fails" + f" by {named(next(failed))}".removesuffix(
                " by nobody"
            )
    lines += [f"{name} was {role}" for name, role in zip(names, table.roles, strict=False)]
    if table.roles and table.rules.shooter:
        lines.append(f"assassin: {names[table.roles.index(table.rules.shooter)]}")
    if table.target is not None:
        lines.append(f"shot: {names[table.target]}")
    return "\n".join(lines)


def read_typed(text):
    (entry,) = games_among(entries_of(text.encode(), "game", "game"))
    return read_log(entry)


def damaged(clean, name, count):
    """Yields copies of a game's fields, each with junk in one place. `name` is a player's."""
    rng = random.Random(0)
    junk = [None, True, -1, 2, 10**30, 1.5, "", name, [], [[]], [name], {}, {name: 1}, [None]]
    for _ in range(count):
        fields = part = copy.deepcopy(clean)
        while True:
            key = rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
            if not (part[key] and isinstance(part[key], dict | list)) or rng.random() < 0.2:
                break
            part = part[key]
        part[key] = rng.choice(junk)
        yield fields
