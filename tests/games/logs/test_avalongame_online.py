"""Reading the games that avalongame.online saves."""

import pyspiel
import pytest

from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs._avalongame_online import read_log
from teamspiel.games.avalon.rules import Role
from tests.avalon_logs import NAMES, damaged, log_of, short_game
from tests.helpers import random_states

TABLES = [
    "python_avalon",
    "python_avalon(roles=none)",
    "python_avalon(players=7,roles=merlin_percival_morgana_mordred,assassin_role=mordred)",
    "python_avalon(players=10,roles=merlin_assassin_oberon)",
]


@pytest.mark.parametrize("game", TABLES)
def test_a_log_gives_the_table_it_was_written_from_at_any_point(game):
    for seed in range(3):
        for state in random_states(pyspiel.load_game(game), seed):
            if not state.is_chance_node() and not table_of(state).pending:
                log = read_log(log_of(state))
                assert log.table == table_of(state)
                assert log.names == NAMES[: state.num_players()]


def test_the_table_before_a_step_is_the_one_that_stood_then():
    tables = [table_of(state) for state in random_states(pyspiel.load_game(TABLES[2]), 1)]
    proposing = [table for table in tables if table.leader >= 0 and not table.team]
    assert [tables[-1].before(len(table.history)) for table in proposing[:-1]] == proposing[:-1]


def changed(*path, to):
    log = part = log_of(short_game())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = to
    return log


SECOND = ("missions", 1, "proposals", 1)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (changed(*SECOND, "proposer", to="ELM"), "mission 2, proposal 2: 'ELM' proposes, but 'CE"),
        (changed(*SECOND, "team", to=["ASH"]), "mission 2, proposal 2: the team has 1 members"),
        (changed(*SECOND, "team", to=["ASH"] * 3), "mission 2, proposal 2: team has 'ASH' twice"),
        (changed(*SECOND, "votes", to=["OAK"]), "mission 2, proposal 2: 'OAK' is not one of"),
        (changed(*SECOND, "votes", to=["ASH"]), "mission 2, proposal 2: it is said to be app"),
        (changed("missions", 0, "numFails", to=2), "mission 1, proposal 1: numFails is 2, but"),
        (
            changed("missions", 0, "state", to="SUCCESS"),
            "mission 1, proposal 1: it is said to have",
        ),
        (changed("missions", 0, "state", to="PENDING"), "mission 2, proposal 1: what comes before"),
        (changed("missions", 2, "proposals", to=[]), "mission 3: the mission has a result, but no"),
        (
            changed("missions", 4, "proposals", to=[{"proposer": "ASH", "votes": []}]),
            "mission 5, proposal 1: it comes after the",
        ),
        (
            changed("outcome", "votes", 0, to={"ASH": False, "DOGWOOD": True}),
            "mission 1, proposal 1: 'ASH' is good",
        ),
        (changed("outcome", "state", to="EVIL_WIN"), "outcome: it says that evil won, but"),
        (changed("outcome", "assassinated", to="DOGWOOD"), "outcome: 'DOGWOOD' is the assassin"),
        (changed("outcome", "roles", 0, "role", to="PERCIVAL"), "outcome: roles has 1 evil"),
        (changed("players", 1, "name", to="ASH"), "players: two are named 'ASH'"),
    ],
)
def test_a_broken_rule_is_refused_with_its_place(log, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        read_log(log)


def test_fails_that_no_deal_can_give_are_refused_without_the_roles_too():
    log = changed("outcome", to=None)
    assert read_log(log).table.roles == ()
    log["missions"][1].update(numFails=3, state="FAIL")
    with pytest.raises(ValueError, match=r"^mission 2, proposal 2: it has 3 fail cards"):
        read_log(log)


def test_what_a_log_leaves_out_or_overstates_is_inferred():
    table = table_of(short_game())
    assert read_log(changed("outcome", "votes", to=None)).table == table
    assert read_log(changed("outcome", "roles", 0, "assassin", to=True)).table == table
    assert table.roles[3] is Role.ASSASSIN
    house_rule = read_log(changed("missions", 2, "failsRequired", to=2))
    assert house_rule.table == table
    assert "Mission 3 has failsRequired 2" in house_rule.notes[0]
    lenient = changed("missions", 0, "failsRequired", to=2)
    lenient["missions"][0]["state"], lenient["missions"][3:] = "SUCCESS", []
    assert read_log(lenient).table.stage == (3, 0, 0)


def test_any_damage_gives_a_table_or_a_value_error():
    refused = 0
    for log in damaged(log_of(short_game()), "ASH", 1500):
        try:
            assert len(read_log(log).table.history) <= 5
        except ValueError:
            refused += 1
    assert refused > 750
