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
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.review import review_page
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import EXAMPLE
from teamspiel.games.avalon.rules import seats_in
from tests.avalon_logs import SEVEN, log_of, random_game, record_of, short_game, typed_of
from tests.evaluation.bystanders import locked_by_another
from tests.helpers import ROOT, dealt, mission, vote

PAPERS = "deeprole(method=paper,iterations=10)"
STORED = ROOT / "tests" / "stored" / "format_1" / "record.json"


def test_the_public_belief_is_the_human_models_at_any_table(review):
    state = random_game(SEVEN, 1)
    results, policy = review(log_of(state)), load_policy("human_model", state.get_game())
    belief, roles = policy.belief(state), np.array(policy.assignments)
    assert results["evil"] == pytest.approx(
        belief @ np.isin(roles, ["assassin", "morgana", "minion"])
    )
    assert results["merlin"] == pytest.approx(belief @ (roles == "merlin"))
    assert results["method"] == "human_model"
    assert results["evil_by_step"][0] == pytest.approx([3 / 7] * 7)
    assert len(results["good_wins"]) == len(results["proposals"]) + 1

    table, weights = table_of(state), {}
    for spies in itertools.combinations(range(7), 3):
        aboard = [(len(set(spies) & set(seats_in(m.team))), m.fails) for m in table.missions]
        weights[spies] = math.prod(math.comb(n, fails) / 2**n for n, fails in aboard)
    true = tuple(seat for seat in range(7) if state.side(seat))
    assert math.exp(results["fail_counts_log_score"]) == pytest.approx(
        weights[true] / sum(weights.values())
    )


def test_what_an_onlooker_makes_of_a_game_does_not_change_when_its_roles_are_dealt_anew(review):
    table = table_of(short_game())
    anew = table._replace(
        roles=tuple(table.roles[s] for s in (3, 1, 4, 0, 2)), saboteurs=(1, 0, 0, 0)
    )
    texts = [typed_of(deal) for deal in (table, anew, table._replace(roles=(), saboteurs=(0,) * 4))]
    for forgotten in ("", " / yes ASH BIRCH CEDAR DOGWOOD ELM"):
        first, *others = (review(text.replace(forgotten, "", 2)) for text in texts)
        for key in ("evil_by_step", "merlin_by_step", "good_wins"):
            assert all(other[key] == first[key] for other in others)
        assert first["roles"] != others[0]["roles"]


@pytest.mark.parametrize(("played_by", "people"), [("deeprole", range(5)), (PAPERS, [0])])
def test_deeprole_judges_if_asked_and_takes_only_its_very_spec_for_its_own(
    review, avalon, played_by, people
):
    results = review(record_of(short_game(), played_by), agent=PAPERS)
    policy = load_policy(PAPERS, avalon).among_people(people)
    belief, roles = policy.belief(short_game()), np.array(policy.assignments)
    assert results["evil"] == pytest.approx(belief @ np.isin(roles, ["assassin", "minion"]))
    assert (results["method"], len(results["good_wins_given_roles"])) == ("deeprole", 6)


def test_a_clubs_own_model_reads_a_typed_game(review, page):
    typed = review(EXAMPLE, agent="human_model")
    assert typed == review(EXAMPLE)
    assert [(p["leader"], p["proposal"], p["fails"]) for p in typed["proposals"][4:]] == [
        (4, 2, None),
        (0, 1, 0),
        (None, None, 0),
    ]
    assert "Di, Ed, ?" in page()
    with pytest.raises(ValueError, match="does not tell every role, vote and card"):
        review(EXAMPLE, agent="logic")


def test_a_seat_has_a_view_where_the_log_tells_what_it_knew(review, page):
    text = EXAMPLE.partition("Di shot")[0] + "Bo was a servant"
    assert review(text, seat="bo")["evil_by_step"][0] == pytest.approx([0.5, 0, 0.5, 0.5, 0.5])
    results = review(text)
    assert (results["judged_seats"], results["good_wins_given_roles"]) == ([1], None)
    assert "Only the moves of Bo are weighed" in page()
    with pytest.raises(ValueError, match="does not tell the role of 'Ana'"):
        review(text, seat="ana")


@pytest.mark.usefixtures("review")
def test_a_page_is_made_from_content_without_printing_or_opening_anything(capsys):
    html = review_page(EXAMPLE.replace("Ed", "<Ed>").encode("utf-16"), name="last night")
    assert "&lt;Ed&gt;" in html
    assert "Review: last night" in html
    assert "Good won." in review_page(Record.from_json(record_of(short_game())))
    assert "Each player" in review_page(EXAMPLE * 2)
    assert capsys.readouterr() == ("", "")
    for change in ({"game": "efg_game(filename=game.efg)"}, {"files": {"map.txt": ""}}):
        with pytest.raises(ValueError, match="this page reviews Avalon, Red-10 and Hanabi"):
            review_page(json.dumps(record_of(short_game()) | change))


def test_a_seat_sees_what_its_role_shows_and_evil_stays_public(review):
    public, merlin = review(log_of(short_game())), review(log_of(short_game()), seat="ash")
    assert merlin["evil"] == public["evil"]
    assert merlin["evil_by_step"] == [pytest.approx([0, 0, 0, 1, 1])] * 6
    assert review(log_of(short_game()), seat=1)["evil_by_step"][0] == pytest.approx(
        [0.5, 0, 0.5, 0.5, 0.5]
    )
    with pytest.raises(ValueError, match=r"--seat=5: give the number or name of one of 0 \(ASH\)"):
        review(log_of(short_game()), seat=5)


def test_an_unfinished_game_is_reviewed_as_far_as_it_goes(review):
    whole, state = review(log_of(short_game())), mission(dealt(), (0, 3), saboteurs=[3])
    assert review(log_of(dealt()))["evil"] == pytest.approx([0.4] * 5)
    part = review(log_of(state))
    assert (part["finished"], part["evil"]) == (False, pytest.approx(whole["evil_by_step"][1]))
    unknown = review(log_of(state) | {"outcome": None})
    assert unknown["evil"] == part["evil"]
    assert len(review(log_of(vote(state, (0, 1, 2))))["evil_by_step"]) == 3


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
    assert not early["finished"]
    assert "its missions were not decided" in early["notes"][-1]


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
