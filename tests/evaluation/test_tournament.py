import json
import re
import shutil
import sys
from unittest import mock

import numpy as np
import pyspiel
import pytest

from teamspiel.evaluation import tournament
from teamspiel.evaluation.arena import playing
from teamspiel.evaluation.arena.journal import Journal
from teamspiel.evaluation.arena.matches import open_arena
from teamspiel.evaluation.arena.playing import AgentError, play_game
from tests.helpers import ROOT, TINY

MIXED = ["deeprole(iterations=6)", "logic", "logic", "random", "mccfr"]


def test_random_play_wins_as_often_as_the_rules_say():
    """Good needs the vote (1/2), no fail card (2/3) and a wrong guess (1/2)."""
    (score,) = tournament.play_lineup(pyspiel.load_game(TINY), ["random"], games=3000, workers=1)
    for side, truth in (("good", 1 / 6), ("evil", 5 / 6), ("overall", 7 / 18)):
        assert score.win_rate[side].low < truth < score.win_rate[side].high
        assert score.win_rate[side].high - score.win_rate[side].low < 0.04
    assert score.payoff["overall"].mean == pytest.approx(0)


@pytest.mark.parametrize("seating", ["rotate", "shuffle"])
def test_every_place_gets_every_seat_of_a_deal_and_line_ups_share_deals(avalon, seating):
    with open_arena(avalon, seed=0, workers=1, ray_address=None, out=None) as arena:
        first, second = arena.play(
            [("random",) * 5, ("logic",) + ("random",) * 4], 20, seating=seating
        )
    assert first.deal.tolist() == np.repeat(range(4), 5).tolist()
    assert (first.side.reshape(4, 5, 5).sum(axis=1) == 2).all()
    assert (first.side == second.side).all()
    assert ((first.payoff == 1.5) | (first.payoff == -1.5) == first.side).all()


def test_the_figures_depend_on_the_seed_and_not_on_the_workers(avalon):
    one, two, other_seed = (
        tournament.play_lineup(avalon, MIXED, games=45, seed=seed, workers=workers)
        for seed, workers in ((0, 1), (0, 2), (1, 1))
    )
    assert one == two != other_seed


def test_the_last_player_is_compared_at_tables_that_differ_in_one_seat(avalon, tmp_path):
    results = tournament.last_player(
        avalon, ["random"], beside="logic", games=50, workers=1, out=tmp_path
    )
    games = [json.loads(line) for line in (tmp_path / "games.jsonl").read_text().splitlines()]
    assert [result.companions for result in results] == [0, 1, 2, 3, 4]
    tables = np.array([game["agents"] for game in games]).reshape(50, 6, 5)
    assert ((tables[:, 1:] != tables[:, :-1]).sum(axis=2) == 1).all()

    def win_rate(agent, logic_seats):
        tables = [game for game in games if game["agents"].count("logic") == logic_seats]
        return np.mean(
            [
                r > 0
                for g in tables
                for a, r in zip(g["agents"], g["returns"], strict=True)
                if a == agent
            ]
        )

    assert results[2].reference.win_rate["overall"].mean == pytest.approx(win_rate("logic", 3))
    assert results[2].advantage["overall"].mean == pytest.approx(
        win_rate("logic", 3) - win_rate("random", 2)
    )


def test_openspiels_simultaneous_and_general_sum_games_play():
    agents = [f"tests.sample_agents:always(action={action})" for action in (0, 1)]
    cooperator, defector = tournament.play_lineup(
        pyspiel.load_game("matrix_pd"), agents, games=4, workers=1
    )
    assert (cooperator.payoff["overall"].mean, defector.payoff["overall"].mean) == (0, 10)
    assert cooperator.win_rate == {}


def test_an_interrupted_run_plays_only_what_is_missing(avalon, tmp_path):
    def play():
        with mock.patch.object(playing, "_play", wraps=playing._play) as games:
            return tournament.play_lineup(
                avalon, MIXED, games=30, workers=1, out=tmp_path
            ), games.call_count

    whole, journal = play(), tmp_path / "games.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:12]) + lines[12][:25])
    assert [whole[1], play(), play()] == [30, (whole[0], 18), (whole[0], 0)]

    journal.write_text("".join([lines[0], "{}\n", *lines[1:]]))
    with pytest.raises(ValueError, match="line 2"):
        play()


def test_a_changed_agent_plays_again(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(tmp_path)
    game, source = pyspiel.load_game("kuhn_poker"), tmp_path / "changing_agent.py"
    for comment in ("", "", "# Changed."):
        source.write_text(
            f"from tests import sample_agents as s\nmake = lambda g: s.first_action(g)\n{comment}"
        )
        sys.modules.pop("changing_agent", None)
        tournament.play_lineup(game, ["changing_agent:make"], games=2, workers=1, out=tmp_path)
    assert len((tmp_path / "games.jsonl").read_text().splitlines()) == 4
    assert capsys.readouterr().err.count("from other code") == 1


def test_a_stored_journal_of_format_1_opens(tmp_path):
    journal = Journal(
        shutil.copy(ROOT / "tests/stored/format_1/games.jsonl", tmp_path / "games.jsonl")
    )
    key, outcome = next(iter(journal.outcomes.items()))
    assert (len(journal.outcomes), key.agents) == (3, ("logic", "random", "random"))
    assert (outcome.returns, outcome.sides) == ((1, 1, -2), (0, 0, 1))


@pytest.mark.parametrize(
    ("fault", "cause"), [("raise", "KeyError: 'no idea'"), ("cheat", "illegal move 999")]
)
@pytest.mark.parametrize("workers", [1, 2])
def test_a_failing_agent_is_named_with_the_seed_that_replays_it(
    avalon, tmp_path, fault, cause, workers
):
    flaky = f"tests.sample_agents:flaky(fault={fault})"
    with pytest.raises(AgentError, match=f"agent {re.escape(flaky)} failed.*{cause}") as raised:
        tournament.play_lineup(
            avalon, [flaky, *["random"] * 4], games=500, workers=workers, out=tmp_path
        )
    specs, seed, kept = re.search(
        r"--agents='(.*)' --replay=(\d+) \((\d+) fin", str(raised.value)
    ).groups()
    assert len((tmp_path / "games.jsonl").read_text().splitlines()) == int(kept) > 0
    with pytest.raises(AgentError, match=cause):
        play_game(avalon, tuple(specs.split(",")), int(seed))


@pytest.mark.parametrize(
    ("agents", "options", "cause"),
    [
        (["logic", "random"], {}, "2 agents do not fill 5 seats"),
        ("logic", {}, "give a list of specs"),
        (["logic"], {"games": 1e1}, "games=10.0"),
        (["logic"], {"games": 0}, "games=0"),
        (["logic"], {"games": 10**9}, "over the limit"),
        (["logic"], {"workers": -1}, "workers=-1"),
        ([*["logic"] * 4, "nobody"], {}, "unknown agent 'nobody'"),
        (["logic", "logic"], {"beside": "random"}, "logic repeats"),
        (["logic"], {"beside": "logic"}, "an agent to compare"),
        (["logic"], {"beside": "random", "companions": [5]}, "from 0 to 4"),
    ],
)
def test_bad_input_is_refused_before_any_game(avalon, agents, options, cause):
    play = tournament.last_player if "beside" in options else tournament.play_lineup
    with mock.patch.object(playing, "_play") as games, pytest.raises(ValueError, match=cause):
        play(avalon, agents, **{"games": 5, "workers": 1, **options})
    assert not games.called


@pytest.mark.parametrize("name", ["negotiation", "lewis_signaling", "liars_dice_ir"])
def test_openspiels_odd_games_play_and_repeat(name):
    first, second = (
        tournament.play_lineup(pyspiel.load_game(name), ["random"], games=np.int64(20), workers=1)
        for _ in range(2)
    )
    assert first == second
    assert first[0].payoff["overall"].games == 20
