"""Reading the games of ProAvalon, and those between language models."""

import json
from pathlib import Path

import pytest

from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import read_log
from teamspiel.games.avalon.rules import EVIL, Phase, Role, seats_in
from teamspiel.games.core.entries import Entry
from tests.avalon_logs import NAMES, damaged, random_game

GAMES = [
    "python_avalon",
    "python_avalon(players=6,roles=none)",
    "python_avalon(players=7,roles=merlin_percival_morgana_mordred,assassin_role=mordred)",
    "python_avalon(players=10,roles=merlin_assassin_oberon)",
]


def sample(name):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text())


def read(fields):
    return read_log(Entry("", fields))


def as_proavalon(table):
    """The site lists the players against the direction of the lead."""
    seats = [-seat % table.rules.players for seat in range(table.rules.players)]
    titles = {Role.SERVANT: "Resistance", Role.MINION: "Spy"}
    if table.rules.shooter is Role.MORDRED:
        titles[Role.MORDRED] = "MordredAssassin"
    roles = [titles.get(role, str(role).title()) for role in table.roles]

    def cell(seat, p):
        marks = "VHpicked " * (p.team >> seat & 1) + "VHleader " * (p.leader == seat)
        return marks + ("VHapprove" if p.approvals >> seat & 1 else "VHreject")

    missions = [[p for p in table.history if p.stage.mission == m] for m in range(5)]
    sunk = [m.fails >= table.rules.fails_required(m.stage.mission) for m in table.missions]
    return {
        "playerUsernamesOrdered": [NAMES[s] for s in seats],
        "winningTeam": "Spy" if table.phase is Phase.EVIL_WON else "Resistance",
        "missionHistory": ["failed" if s else "succeeded" for s in sunk]
        + ["failed"] * (table.stage.rejections == 5),
        "numFailsHistory": [mission.fails for mission in table.missions],
        "whoAssassinShot": None if table.target is None else roles[table.target],
        "playerRoles": {
            NAMES[s]: {
                "role": roles[s],
                "alliance": "Spy" if table.roles[s] in EVIL else "Resistance",
            }
            for s in seats
        },
        "voteHistory": {NAMES[s]: [[cell(s, p) for p in m] for m in missions if m] for s in seats},
    }


def as_language_models(table):
    names, failed = NAMES[: table.rules.players], iter(table.saboteurs)
    missions = {}
    for p in table.history:
        mission = missions.setdefault(p.stage.mission, {"mission_number": 0, "proposals": []})
        team = [names[seat] for seat in seats_in(p.team)]
        votes = [
            {"player": name, "vote": "approve" if p.approvals >> seat & 1 else "reject"}
            for seat, name in enumerate(names)
            if table.rules.has_vote(p.stage)
        ]
        mission["proposals"].append(
            {"leader": names[p.leader], "team_members": team, "votes": votes}
            | {"vote_result": "rejected" if p.fails is None else "approved"}
        )
        if p.fails is not None:
            fails = [names[seat] for seat in seats_in(next(failed))]
            cards = [{"player": n, "action": "fail" if n in fails else "success"} for n in team]
            mission.update(quest_actions=cards, fail_count=p.fails)
    titles = {Role.SERVANT: "good", Role.MINION: "evil"}
    return {
        "players": [
            {"name": n, "role": titles.get(r, str(r))}
            for n, r in zip(names, table.roles, strict=True)
        ],
        "missions": list(missions.values()),
        "assassin_phase": (
            table.target is not None
            and {
                "assassin": names[table.roles.index(table.rules.shooter)],
                "guess": names[table.target],
            }
        )
        or None,
    }


def test_both_samples_are_one_game():
    site, models = read(sample("proavalon")), read(sample("llm_avalon"))
    assert site.names == models.names == ("Ana", "Bo", "Cy", "Di", "Ed")
    assert site.table == models.table._replace(target=None)
    assert [(p.leader, p.team, p.fails) for p in site.table.history] == [
        (0, 3, 0),
        (1, 7, 0),
        (2, 6, 0),
    ]
    assert (site.table.phase, models.table.target) == (Phase.GOOD_WON, 1)
    assert site.notes == ("The record says that the assassin shot a servant, but not which.",)


@pytest.mark.parametrize("game", GAMES)
def test_proavalon_gives_the_game_that_it_was_written_from(game):
    for seed in range(12):
        table = table_of(random_game(game, seed))
        log = read(as_proavalon(table))
        assert log.names == NAMES[: table.rules.players]
        assert log.table[:5] == table[:5]
        assert (log.table.roles, log.is_whole) == (table.roles, True)
        assert log.table.target in (None, table.target)


def test_an_old_proavalon_record_has_no_seats_and_no_counts_of_fails():
    tables = (table_of(random_game(GAMES[0], seed)) for seed in range(99))
    table = next(t for t in tables if t.stage.failures and len(t.history) > 5)
    fields = as_proavalon(table) | {"playerUsernamesOrdered": [], "numFailsHistory": []}
    fields["playerRoles"] = {NAMES[s]: fields["playerRoles"][NAMES[s]] for s in (2, 0, 1, 4, 3)}
    fields["moreThanOneFailMissions"] = [None, *(m.fails > 1 or None for m in table.missions)]
    log = read(fields)
    assert [log.names[t.leader] for t in log.told] == [NAMES[p.leader] for p in table.history]
    counts = {None: (), 0: (0,), 1: (1, 2), 2: (2,)}
    assert [told.fails for told in log.told] == [counts[p.fails] for p in table.history]


def test_what_is_not_modelled_is_noted_and_the_rest_is_read():
    fields = sample("proavalon") | {"cards": ["lady of the lake"], "winningTeam": "Spy"}
    fields |= {"whoAssassinShot": "Tristan", "whoAssassinShot2": "Isolde"}
    fields["playerRoles"]["Bo"]["role"], fields["playerRoles"]["Cy"]["role"] = "Tristan", "Isolde"
    fields["playerRoles"]["Ed"]["role"] = "Hitberon"
    fields["numFailsHistory"] = [{"$numberInt": "0"}] * 3
    log = read(fields)
    assert list(map(str, log.table.roles)) == ["merlin", "servant", "servant", "assassin", "oberon"]
    assert (log.table.phase, len(log.table.history)) == (Phase.EVIL_WON, 3)
    for word in ("Lady of the Lake", "role Tristan", "role Hitberon", "shot at Tristan and Isolde"):
        assert sum(word in note for note in log.notes) == 1


@pytest.mark.parametrize("game", ["python_avalon", "python_avalon(vote_on_last=false)"])
def test_language_models_give_the_game_that_it_was_written_from(game):
    tables = [table_of(random_game(game, seed)) for seed in range(30)]
    for table in tables:
        log = read(as_language_models(table))
        assert log.table[1:] == table[1:]
        unvoted = any(not table.rules.has_vote(p.stage) for p in table.history)
        assert log.table.rules.vote_on_last != unvoted
    assert any(p.stage.rejections == 4 for table in tables for p in table.history)


def test_one_fail_sinks_the_fourth_mission_of_language_models():
    tables = (table_of(random_game(GAMES[2], seed)) for seed in range(500))
    table = next(t for t in tables if [m.fails for m in t.missions[3:4]] == [1])
    fields = as_language_models(table) | {"assassin_phase": None}
    fields["missions"] = fields["missions"][:4]
    fields["missions"][3]["mission_result"] = "fail"
    failures = table.missions[3].stage.failures
    assert read(fields).table.stage.failures == failures + 1
    fields["missions"][3]["mission_result"] = "success"
    assert read(fields).table.stage.failures == failures


@pytest.mark.parametrize("name", ["proavalon", "llm_avalon"])
def test_any_damage_gives_a_game_or_a_value_error(name):
    refused = 0
    for fields in damaged(sample(name), "Bo", 600):
        try:
            assert len(read(fields).told) <= 3
        except ValueError:
            refused += 1
    assert refused > 200
