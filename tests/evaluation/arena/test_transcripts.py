"""Every game of a tournament can be read back, with no agent."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from teamspiel.algorithms import FaultPolicy
from teamspiel.evaluation.arena.journal import Journal
from teamspiel.evaluation.records.transcripts import KeptGame, journal_entries
from teamspiel.evaluation.review import write_review
from teamspiel.evaluation.tournament import play_lineup
from teamspiel.games import load_game
from tests.faulty_agents import NASTY
from tests.helpers import ROOT, TINY, slow

MOODY = "tests.faulty_agents:Moody(share=0.4,tries=99)"
STORED = ROOT / "tests/stored/journal_2/games.jsonl"


def tournament(game, out, on_fault="random", games=6):
    game, faults = load_game(game), FaultPolicy(retries=1, backoff_seconds=0, on_fault=on_fault)
    lineup = [MOODY, *["random"] * (game.num_players() - 1)]
    play_lineup(game, lineup, games=games, workers=1, out=out, faults=faults)
    return list(map(json.loads, (Path(out) / "games.jsonl").read_text().splitlines()))


@pytest.mark.parametrize("on_fault", ["random", "forfeit"])
@pytest.mark.parametrize(
    "game", ["kuhn_poker", "goofspiel(num_cards=4)", "negotiation", "python_team_goofspiel"]
)
def test_every_game_opens_with_each_exchange_at_its_move(tmp_path, seen, game, on_fault):
    lines = tournament(game, tmp_path, on_fault)
    seen.clear()
    for line, entry in zip(lines, journal_entries(tmp_path), strict=True):
        record, kept = KeptGame.from_json(entry.fields).as_record()
        movers = [state.current_player() for state in record.replay()]
        seat = line["agents"].index(MOODY)
        assert len(kept.turns) == line["moves"][seat]
        assert all(movers[turn.at] == seat for turn in kept.turns if turn.resort != "forfeit")
    for pick in (1, 6):
        results = write_review(tmp_path, tmp_path / "review", pick=pick)
        assert results["returns"] == lines[pick - 1]["returns"]
    many = write_review(tmp_path / "games.jsonl", tmp_path / "review", workers=1)
    assert [game["returns"] for game in many["games"]] == [line["returns"] for line in lines]
    assert not seen


@pytest.mark.parametrize("game", [TINY, slow("python_red10(ranks=4)")])
def test_a_forfeited_game_with_hidden_sides_opens(tmp_path, game):
    lines = tournament(game, tmp_path, "forfeit")
    pick, line = next((n, x) for n, x in enumerate(lines, 1) if "forfeit" in str(x["transcript"]))
    results = write_review(tmp_path, tmp_path / "review", pick=pick)
    assert results["forfeiter"] == line["agents"].index(MOODY)
    assert results["returns"] == line["returns"]


def test_an_agents_text_stays_text_and_a_seat_sees_only_its_own(tmp_path, capsys):
    tournament("kuhn_poker", tmp_path)
    results = write_review(tmp_path, tmp_path / "review", pick=1)
    page, printed = (tmp_path / "review/report.html").read_text(), capsys.readouterr().out
    assert results["transcript"][0]["exchanges"][0]["answered"] == NASTY
    assert "&lt;script&gt;alert(1)" in page
    assert "Seat 0?" in page
    assert "[bold red]x[/]" in printed
    assert not any(mark in page for mark in ("<script", "\x1b", "<code>=1+1"))
    assert "\x1b" not in printed
    assert write_review(tmp_path, tmp_path / "review", pick=1, seat=1)["transcript"] == []


def test_a_replay_imports_none_of_a_users_code(cli, tmp_path):
    (tmp_path / "costly.py").write_text("from tests.faulty_agents import Steady\n")
    flags = "--game=kuhn_poker", "--agents=costly:Steady,random", "--workers=1"
    assert cli("tournament", *flags, "--games=2")[0] == 0
    del sys.modules["costly"]
    line = json.loads(Path("out/tournament/games.jsonl").read_text().splitlines()[1])
    assert cli("review", "--log=out/tournament", "--pick=2")[0] == 0
    replay = cli("tournament", *flags, f"--replay={line['seed']}")
    assert f"Returns: {line['returns']}" in replay[1]
    assert "costly" not in sys.modules
    assert cli("tournament", *flags, f"--replay={line['seed']}", "--afresh")[0] == 0
    del sys.modules["costly"]


def test_a_game_on_a_users_map_opens_once_the_map_is_gone(tmp_path):
    folder = tmp_path / "map"
    shutil.copytree(ROOT / "tests/stored/format_1/cfr_mix", folder)
    lines = tournament(f"python_nest(scenario={folder}/scenario.json)", tmp_path / "out", games=1)
    shutil.rmtree(folder)
    assert write_review(tmp_path / "out", tmp_path / "r", pick=1)["returns"] == lines[0]["returns"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"actions": [1, 1]}, "action 2 breaks the rules"),
        ({"actions": [0, 1]}, "do not lead to its returns"),
        ({"returns": [9, -9]}, "do not lead to its returns"),
        ({"transcript": [{"at": 99, "seat": 0, "exchanges": []}]}, "damaged"),
        ({"transcript": [{"at": 2, "seat": 0, "exchanges": [{"asked": 1}]}]}, "damaged"),
        ({"agents": None}, "damaged"),
        ({"game": "tests.never_imported:Game"}, "only when you name it"),
        ({"format_version": 1}, "keeps no moves"),
        ({"format_version": 3}, "upgrade TeamSpiel"),
    ],
)
def test_a_damaged_line_is_refused(tmp_path, change, cause):
    line = json.loads(STORED.read_text().splitlines()[0])
    (tmp_path / "games.jsonl").write_text(json.dumps(line | change))
    with pytest.raises(ValueError, match=cause):
        write_review(tmp_path, tmp_path / "review", pick=1)


def test_a_stored_journal_of_format_2_opens(tmp_path):
    journal = Journal(Path(shutil.copy(STORED, tmp_path)))
    outcomes = list(journal.outcomes.values())
    assert journal.count == 4  # One game was played under two policies.
    assert [outcome.returns for outcome in outcomes] == [(2, -2), (2, -2), (-2, 2)]
    assert [sum(a.errors + a.illegal_answers for a in o.accounts) for o in outcomes] == [0, 1, 2]
    results = write_review(STORED, tmp_path / "review", pick=4)
    assert results["forfeiter"] == 0
    assert results["transcript"][0]["exchanges"][0]["asked"] == "Pass or bet?"


def test_new_games_are_added_to_a_journal_of_format_1(tmp_path):
    old = (ROOT / "tests/stored/format_1/games.jsonl").read_bytes()
    (tmp_path / "games.jsonl").write_bytes(old)
    assert len(tournament("kuhn_poker", tmp_path)) == 3 + 6
    assert (tmp_path / "games.jsonl").read_bytes().startswith(old)
    many = write_review(tmp_path, tmp_path / "review", workers=1)
    assert (len(many["games"]), len(many["skipped"])) == (6, 3)
