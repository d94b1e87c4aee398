"""Many games at once, calls that never return, and runs that are killed."""

import contextlib
import re
import signal
import subprocess
import sys
import threading
import time

import pytest

from teamspiel.algorithms import FaultPolicy, WorkerError
from teamspiel.evaluation.arena import _dispatch, matches
from teamspiel.evaluation.arena.journal import Journal
from teamspiel.evaluation.arena.playing import AgentError
from teamspiel.evaluation.tournament import play_lineup
from tests.faulty_agents import SHARED
from tests.helpers import ROOT, slow

OWN = "tests.faulty_agents:"
PROGRAM = """
import pyspiel, signal
from teamspiel.algorithms import FaultPolicy
from teamspiel.evaluation.tournament import play_lineup
signal.signal(signal.SIGINT, signal.default_int_handler)
play_lineup(pyspiel.load_game("kuhn_poker"), [{!r}, "random"], games=200, out={!r}, {})
"""


@contextlib.contextmanager
def running(spec, out, options):
    program = PROGRAM.format(spec, str(out), options)
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, stderr=subprocess.PIPE) as run:
        try:
            yield run
        finally:
            run.kill()


def kept(out):
    journal = out / "games.jsonl"
    return journal.read_bytes().count(b"\n") if journal.exists() else 0


def wait_until_kept(games, out, run):
    deadline = time.monotonic() + 120
    while kept(out) < games:
        assert run.poll() is None, run.stderr.read()
        assert time.monotonic() < deadline, kept(out)
        time.sleep(0.02)


def steady(game, games):
    return play_lineup(game, [f"{OWN}Steady", "random"], games=games, workers=1)[0].payoff


@pytest.mark.parametrize(
    ("kind", "concurrency", "at_once"),
    [("Blocking", 32, 32), ("Awaiting", 32, 32), ("Awaiting", 0, 8), ("Declared", 0, 8)],
)
def test_so_many_games_wait_at_once_in_one_process(kuhn, kind, concurrency, at_once):
    SHARED["barrier"] = threading.Barrier(at_once)
    score, _ = play_lineup(kuhn, [OWN + kind, "random"], games=at_once, concurrency=concurrency)
    assert score.payoff == steady(kuhn, at_once)
    assert len(set(map(id, SHARED["games"]))) == at_once  # So no two share an observer.


@pytest.mark.parametrize(
    ("kind", "options", "end"),
    [
        ("Stuck(", "workers=2", signal.SIGKILL),
        ("Stuck(", "concurrency=4", signal.SIGINT),
        slow("Stuck(how=compiled,", "workers=2", signal.SIGINT),
        slow("AsyncStuck(", "workers=2", signal.SIGKILL),
    ],
)
def test_a_hung_call_holds_up_no_game_and_a_resume_asks_only_about_its_own(
    kuhn, tmp_path, kind, options, end
):
    spec, calls = f"{OWN}{kind}folder={tmp_path})", tmp_path / "calls"
    with running(spec, tmp_path, options) as run:
        wait_until_kept(199, tmp_path, run)
        run.send_signal(end)
        assert run.wait(60) == -end
    before = calls.read_text().split()
    assert kept(tmp_path) == 199
    score, _ = play_lineup(kuhn, [spec, "random"], games=200, workers=1, out=tmp_path)
    assert set(calls.read_text().split()[len(before) :]) == {before[59]}
    assert score.payoff == steady(kuhn, 200)


def test_a_call_that_holds_up_the_only_worker_is_reported_while_it_lasts(
    kuhn, tmp_path, monkeypatch
):
    notices, spec = [], f"{OWN}Stuck(at=9,folder={tmp_path})"

    def release(notice):
        if (tmp_path / "calls").exists() and (tmp_path / "calls").stat().st_size == 12 * 9:
            notices.append((notice, kept(tmp_path)))
            (tmp_path / "release").touch()

    monkeypatch.setattr(matches, "_LEAST_SECONDS_OF_SILENCE", 0.5)
    monkeypatch.setattr(matches, "_say", release)
    play_lineup(kuhn, [spec, "random"], games=20, workers=1, out=tmp_path)
    notice, finished = notices[0]
    assert f"with {20 - finished} to go ({finished} finished games are kept" in notice
    assert f"If {spec} is stuck" in notice
    assert "--workers=2" in notice


def test_workers_can_take_turns_to_write_as_windows_needs(kuhn, tmp_path, monkeypatch):
    monkeypatch.setattr(_dispatch, "_APPENDS_ARE_ATOMIC", False)
    score, _ = play_lineup(kuhn, [f"{OWN}Steady", "random"], games=50, workers=2, out=tmp_path)
    assert (score.payoff, kept(tmp_path)) == (steady(kuhn, 50), 50)


def test_a_process_ends_although_a_call_that_ran_out_of_time_never_does(tmp_path):
    options = "workers=1, faults=FaultPolicy(move_seconds=1, retries=9, backoff_seconds=0)"
    with running(f"{OWN}Stuck(folder={tmp_path})", tmp_path, options) as run:
        assert run.wait(120) == 0, run.stderr.read()
    assert kept(tmp_path) == 200


@pytest.mark.parametrize("kind", ["Stuck(how=spin,", "AsyncStuck(", slow("AsyncStuck(how=blocks,")])
def test_a_call_is_left_behind_at_the_time_limit(kuhn, tmp_path, kind):
    lineup = [f"{OWN}{kind}at=3,folder={tmp_path})", "random"]
    faults = FaultPolicy(move_seconds=0.3, retries=9, backoff_seconds=0)
    try:
        score, _ = play_lineup(kuhn, lineup, games=6, workers=1, concurrency=1, faults=faults)
    finally:
        (tmp_path / "release").touch()
    assert score.conduct.timeouts >= 1
    assert score.payoff == steady(kuhn, 6)
    if "spin" in kind:
        SHARED["spinner"].join(60)
        assert not SHARED["spinner"].is_alive()


@pytest.mark.parametrize("options", [{"concurrency": 4}, slow({"workers": 2})])
def test_an_error_stops_a_run_in_which_another_game_is_stuck(kuhn, tmp_path, monkeypatch, options):
    monkeypatch.setattr(_dispatch, "GRACE_SECONDS", 0.2)
    lineup = [f"{OWN}StuckThenFailing(at=2,folder={tmp_path})", "random"]
    try:
        with pytest.raises(AgentError, match="no idea") as raised:
            play_lineup(kuhn, lineup, games=200, out=tmp_path, **options)
    finally:
        (tmp_path / "release").touch()
    assert f"({kept(tmp_path)} finished games are kept" in str(raised.value)


def test_a_worker_that_dies_loses_no_finished_game(kuhn, tmp_path):
    (tmp_path / "die").touch()
    lineup = [f"tests.sample_agents:fatal(marker={tmp_path / 'die'})", "random"]
    scores = play_lineup(kuhn, lineup, games=50, workers=2, out=tmp_path)
    assert not (tmp_path / "die").exists()
    assert scores == play_lineup(kuhn, lineup, games=50, workers=1)
    assert kept(tmp_path) == 50


@pytest.mark.slow
def test_a_game_that_always_kills_its_worker_stops_the_run(kuhn):
    with pytest.raises(WorkerError, match="died 4 times on one game"):
        play_lineup(kuhn, [f"{OWN}Crashing", "random"], games=5, workers=2)


def test_what_a_crash_leaves_of_a_line_is_passed_over_and_nothing_else(kuhn, tmp_path):
    play_lineup(kuhn, ["random"], games=3, workers=1, out=tmp_path)
    path = tmp_path / "games.jsonl"
    first, second, third = path.read_bytes().splitlines(keepends=True)
    for cut in range(len(second) - 2, 0, -7):
        path.write_bytes(first + second[:cut] + third + second[:cut])
        assert len(Journal(path).outcomes) == 2
        assert path.read_bytes().endswith(third)
    path.write_bytes(first + second.rstrip())
    assert (len(Journal(path).outcomes), path.read_bytes()) == (2, first + second)
    path.write_bytes(first + second.rstrip() + third)
    assert len(Journal(path).outcomes) == 2
    for foreign in (
        b"my notes",
        first + second[:50] + b"\n" + third,
        (first + second).replace(b"\n", b"\r"),
        re.sub(rb'(?<="returns":\[)[^,]+', b"NaN", first),
    ):
        path.write_bytes(foreign)
        with pytest.raises(ValueError, match="is not a game"):
            Journal(path)
        assert path.read_bytes() == foreign
