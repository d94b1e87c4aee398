"""The review of one game."""

import csv
import itertools
import json
import math
import re

import numpy as np
import pyspiel
import pytest

from teamspiel.algorithms import load_policy
from teamspiel.evaluation.review._judging import JUDGE
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import seats_in
from tests.avalon_logs import SEVEN, log_of, random_game, record_of, short_game
from tests.evaluation.bystanders import locked_by_another
from tests.helpers import ROOT, dealt, mission, vote

STORED = ROOT / "tests" / "stored" / "format_1" / "record.json"


def test_the_public_belief_is_deeproles_among_people(review, avalon):
    results = review(log_of(short_game()))
    policy = load_policy(JUDGE, avalon).among_people(range(5))
    belief, roles = policy.belief(short_game()), np.array(policy.assignments)
    assert results["evil"] == pytest.approx(belief @ np.isin(roles, ["assassin", "minion"]))
    assert results["merlin"] == pytest.approx(belief @ (roles == "merlin"))
    assert (results["method"], results["winner"]) == ("deeprole", "good")
    assert results["evil_by_step"][0] == pytest.approx([0.4] * 5)
    assert len(results["good_wins"]) == len(results["proposals"]) + 1 == 6
    costs = [move["best_chance"] - move["chance"] for move in results["costly_moves"]]
    assert costs == sorted(costs, reverse=True)
    assert min(costs) >= 0.01


def test_a_seat_sees_what_its_role_shows_and_evil_stays_public(review):
    public, merlin = review(log_of(short_game())), review(log_of(short_game()), seat="ash")
    assert merlin["evil"] == public["evil"]
    assert merlin["evil_by_step"] == [pytest.approx([0, 0, 0, 1, 1])] * 6
    assert review(log_of(short_game()), seat=1)["evil_by_step"][0] == pytest.approx(
        [0.5, 0, 0.5, 0.5, 0.5]
    )
    with pytest.raises(ValueError, match=r"--seat=5: give the number or name of one of 0 \(ASH\)"):
        review(log_of(short_game()), seat=5)


@pytest.mark.parametrize("game", [SEVEN, "python_avalon(roles=merlin_assassin_oberon)"])
def test_without_weights_it_gives_what_the_fail_counts_imply(review, page, game):
    state = next(s for seed in range(99) if table_of(s := random_game(game, seed)).stage.failures)
    table, weights = table_of(state), {}
    for spies in itertools.combinations(range(table.rules.players), table.rules.evil):
        aboard = [(len(set(spies) & set(seats_in(m.team))), m.fails) for m in table.missions]
        weights[spies] = math.prod(math.comb(n, fails) / 2**n for n, fails in aboard)
    evil = [
        sum(weight for spies, weight in weights.items() if seat in spies) / sum(weights.values())
        for seat in range(table.rules.players)
    ]
    for seat in (None, 0):
        results = review(log_of(state), seat=seat)
        assert results["evil"] == pytest.approx(evil)
        assert (results["method"], results["good_wins"]) == ("fail_counts", None)
    assert "There are no weights for this table, so the beliefs are what the fail" in page()


def test_without_merlin_the_page_warns_of_its_values(review, page):
    review(log_of(random_game("python_avalon(roles=none)", 0)))
    assert "values favour good" in page()


def test_an_unfinished_game_is_reviewed_as_far_as_it_goes(review):
    whole, state = review(log_of(short_game())), mission(dealt(), (0, 3), saboteurs=[3])
    assert review(log_of(dealt()))["evil"] == pytest.approx([0.4] * 5)
    part = review(log_of(state))
    assert (part["finished"], part["evil"]) == (False, whole["evil_by_step"][1])
    assert len(review(log_of(vote(state, (0, 1, 2))))["evil_by_step"]) == 3
    unknown = review(log_of(state) | {"outcome": None})
    assert unknown["evil"] == pytest.approx([4 / 7, 2 / 7, 2 / 7, 4 / 7, 2 / 7])


def test_the_review_of_a_game_that_can_be_resumed_keeps_its_secrets(review, page):
    state, rng = mission(dealt(), (1, 3), saboteurs=[3]), np.random.default_rng(0)
    twins = [state.resample_from_infostate(0, rng.random) for _ in range(3)]
    assert len({str(twin) for twin in twins}) > 1
    for seat in (None, 0):
        pages = {(str(review(record_of(twin), seat=seat)), page()) for twin in twins}
        assert len(pages) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("hello", "neither JSON nor a typed game"),
        ('{"missions": [', "not whole JSON"),
        ("[1]", "not a JSON object"),
        ("{}", "JSON in a format that we do not read"),
        ("[" * 200_000, "deeper than the limit of 32"),
        ('{"x":' * 33 + "0" + "}" * 33, "deeper than the limit of 32"),
        ("{\n" * 2000, "over 1,000 parts"),
        ('{"format_version": 2, "actions": []}', "upgrade TeamSpiel"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_game_is_refused_and_nothing_is_written(review, tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        review(text)
    assert not (tmp_path / "out").exists()


def test_a_damaged_record_is_refused_with_its_place(review):
    record = record_of(short_game())
    with pytest.raises(ValueError, match=r"^log: mission 1, proposal 1: action 8, 3, breaks the"):
        review(record | {"actions": [*record["actions"][:7], 3]})
    with pytest.raises(ValueError, match="its files are damaged"):
        review(record | {"files": {"../map.txt": ""}})


@pytest.mark.filterwarnings("error")
def test_names_stay_text(cli, page, tmp_path):
    names = ["<b>x</b>", "$x^$", "[red]", "=1+1", "李\x1b[2J\ud800"]
    (tmp_path / "last night").write_text(json.dumps(log_of(short_game(), names)))
    status, printed, errors = cli("review", "--log=last night", "--out=out")
    shown = [*names[:4], r"李\x1b[2J\ud800"]
    assert (status, errors) == (0, "")
    assert all(name in printed and name in page() for name in shown)
    assert "\x1b" not in printed
    source = (tmp_path / "out" / "report.html").read_text()
    assert "<b>" not in source
    assert len(re.findall('src="data:image/png', source)) == source.count("src=") >= 3
    with (tmp_path / "out" / "beliefs.csv").open(encoding="utf-8-sig") as file:
        assert [row["player"] for row in csv.DictReader(file)][:4] == [*names[:3], "'=1+1"]


def test_an_agent_gives_its_opinion_of_every_choice(review):
    state = pyspiel.load_game("kuhn_poker").new_initial_state()
    for action in (2, 0, 0, 1, 1):
        state.apply_action(action)
    results = review(record_of(state), agent="tests.sample_agents:first_action")
    assert results["returns"] == [2, -2]
    assert [(o["seat"], o["played"], o["probability"]) for o in results["opinions"]] == [
        (0, "Pass", 1),
        (1, "Bet", 0),
        (0, "Bet", 0),
    ]


def test_red10_shows_confidence_and_risk(review, page):
    state = random_game("python_red10", 0)
    results, policy = review(record_of(state)), load_policy("idrl", state.get_game())
    early = state.get_game().new_initial_state()
    for action in state.history()[:60]:
        early.apply_action(action)
    known = policy.identify(early, 2)
    assert results["confidence"][2][8] == pytest.approx(known.confidence, abs=1e-3)
    assert results["risk"][2][8] == pytest.approx(known.risk, abs=1e-3)
    assert "above the risk" in page()
    unfinished = review(record_of(early))
    assert [curve is None for curve in unfinished["confidence"]] == [False, True, True, True]


def test_the_stored_record_of_format_1_opens(review):
    results = review(STORED.read_text())
    assert results["players"] == ["person 0", "logic 1", "logic 2", "logic 3", "logic 4"]
    assert results["roles"] == ["servant", "minion", "merlin", "servant", "assassin"]
    assert results["winner"] == "evil"
    assert [proposal["fails"] for proposal in results["proposals"]] == [1, 1, None, None, 0, 1]


def test_a_log_without_roles_ends_as_its_outcome_says(review):
    results = review(log_of(short_game()) | {"outcome": {"state": "GOOD_WIN"}})
    assert (results["finished"], results["winner"]) == (True, "good")
    early = review(log_of(dealt()) | {"outcome": {"state": "EVIL_WIN"}})
    assert (early["finished"], len(early["notes"])) == (False, 1)


@pytest.mark.parametrize("seat", [None, 1])
def test_a_bot_that_follows_the_game_gives_its_opinions(review, seat):
    record = record_of(random_game(SEVEN, 1))
    opinions = review(record, agent="tests.evaluation.bystanders:stateful", seat=seat)["opinions"]
    asked = review(record, agent="random", seat=seat)["opinions"]
    assert [opinion["number"] for opinion in opinions] == [opinion["number"] for opinion in asked]
    assert opinions


def test_another_commands_lock_is_respected(review, tmp_path):
    with locked_by_another(tmp_path / "out"), pytest.raises(ValueError, match="another command"):
        review(log_of(short_game()))
    assert not (tmp_path / "out").exists()
