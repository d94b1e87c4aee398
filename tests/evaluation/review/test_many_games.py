"""The review of many games."""

import json
import math
from unittest import mock

import pytest

from teamspiel.algorithms import agents
from teamspiel.evaluation.review import write_review
from teamspiel.games.avalon.logs import EXAMPLE
from tests.avalon_logs import SEVEN, log_of, random_game, record_of, short_game
from tests.helpers import ROOT, dealt, mission, slow


def test_many_games_give_the_figures_of_each_and_a_bad_one_is_skipped(review):
    lost = mission(mission(mission(dealt(), (0, 3), [3]), (1, 2, 4), [4]), (3, 4), [3, 4])
    games = [log_of(short_game()), '{"players": [', log_of(lost), record_of(lost, "logic")]
    results = review(*games)
    assert [game["number"] for game in results["games"]] == [1, 3, 4]
    assert [skipped["source"] for skipped in results["skipped"]] == ["log, line 2"]
    assert results["games"][1]["evil"] == review(*games, pick=3)["evil"]

    accuracy = results["accuracy"]["human_model"]
    passed, failed = accuracy["in_spies"]["onlooker"].values()
    assert passed[0]["mean"] == pytest.approx(1 / 10)
    assert passed[5]["mean"] == pytest.approx(math.exp(results["games"][0]["log_score"]))
    assert [point["mean"] for point in failed[3:]] == pytest.approx([1, 1, 1])
    assert accuracy["in_spies"]["servant"]["failed"][0]["mean"] == pytest.approx(1 / 6)
    assert [accuracy["calibration"][i]["observed"]["mean"] for i in (0, -1)] == [0, 1]

    rates = {
        (row["player"], row["beside"]): {side: e["mean"] for side, e in row["win_rate"].items()}
        for row in results["win_rates"]
    }
    assert rates == {
        ("people", "people"): {"overall": 0.5, "good": 0.5, "evil": 0.5},
        ("people", "agents"): {"overall": 0, "good": 0},
        ("logic", "both"): {"overall": 0.5, "good": 0, "evil": 1},
    }


def test_each_player_has_a_record_by_side_and_role(review, page):
    lost = EXAMPLE.replace("Di shot Bo", "Di shot Ana").replace("Ana", "ANA")
    sides_only = "players: Ed Di Cy Bo Ana\n" + "Ana Bo failed\nAna Bo Cy failed\nAna Bo failed\n"
    results = review(EXAMPLE, lost, sides_only + "evil: Ana Ed")
    ana = next(career for career in results["people"] if career["player"] == "Ana")

    def won(tallies):
        return {key: (tally["wins"], tally["games"]) for key, tally in tallies.items()}

    assert (len(results["people"]), ana["overall"]["wins"], ana["overall"]["games"]) == (5, 2, 3)
    assert won(ana["by_side"]) == {"good": (1, 2), "evil": (1, 1)}
    assert won(ana["by_role"]) == {"merlin": (1, 2)}
    assert ana["looked_evil"]["evil"] == results["games"][2]["evil"][4]
    assert "Games won, by role" in page()


def test_a_game_with_an_id_counts_once(review):
    first, second = (log_of(short_game()) | {"game_id": name} for name in "ab")
    results = review({"games": [first, second]}, first)
    assert [game["number"] for game in results["games"]] == [1, 2]
    assert results["skipped"][0]["reason"] == "it is the same game as log, line 1, game 1"


@pytest.mark.usefixtures("review")
@pytest.mark.parametrize("workers", [1, slow(2)])
def test_a_folder_is_reviewed_again_alike_with_the_users_agent(tmp_path, monkeypatch, workers):
    monkeypatch.syspath_prepend(ROOT)
    (tmp_path / "a").write_text(json.dumps(log_of(random_game(SEVEN, 1))))
    (tmp_path / "b").write_text(json.dumps(record_of(random_game("kuhn_poker", 1))))
    (tmp_path / "notes.txt").write_bytes(b"\xff\xff")
    agent = "tests.sample_agents:random_too"
    here, there = (write_review(tmp_path, tmp_path, agent=agent, workers=n) for n in (1, workers))
    assert here == there
    assert (here["agreement"]["games"], len(here["skipped"])) == (2, 1)


def test_an_agent_is_loaded_once_and_the_games_that_it_cannot_judge_are_listed(review, page):
    games = [log_of(random_game(SEVEN, 1))] * 2 + [record_of(random_game("kuhn_poker", 1))]
    with mock.patch.object(agents, "load_agent", wraps=agents.load_agent) as load:
        results = review(*games, agent="logic")
    assert [call.args[0] for call in load.call_args_list].count("logic") == 2
    assert [game["agreement"] is None for game in results["games"]] == [False, False, True]
    assert "logic plays only python_avalon" in page()
