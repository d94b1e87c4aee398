"""The fixed yardstick: what it pins, what it counts, and its command."""

import dataclasses
import hashlib
import importlib
import json
import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks.yardstick import AGENTS, PAGE
from teamspiel.algorithms import registry
from teamspiel.evaluation import yardstick
from teamspiel.evaluation.yardstick import OPPONENTS, rate, yardstick_of
from teamspiel.games import load_game
from teamspiel.games.hanabi import SMALL
from tests import own_games

write = own_games.write

FIRST_MOVE = """
calls = []

class Bot:
    def __init__(self, game, player, seed):
        self.player = player

    def step(self, state):
        calls.append((self.player, state.history()))
        return state.legal_actions()[0]

class Failing(Bot):
    def step(self, state):
        raise ConnectionError("down")
"""


@pytest.fixture
def calls(write, tmp_path):
    """What `first:Bot` is asked. Its source is new, so that no arena has it cached."""
    write(first=f"{FIRST_MOVE}# {tmp_path}")
    return importlib.import_module("first").calls


@pytest.fixture
def without_weights(monkeypatch):
    """Leaves the opponents that follow rules, which no processor's rounding can sway."""
    rules = {
        "logic",
        "rule",
        "random",
        "iggi",
        "piers",
        "van_den_bergh",
        "outer",
        "flawed",
        "plain",
    }
    kept = {game: [spec for spec in specs if spec in rules] for game, specs in OPPONENTS.items()}
    monkeypatch.setattr(yardstick, "OPPONENTS", kept)


@pytest.mark.usefixtures("without_weights")
@pytest.mark.parametrize(
    ("game", "digest"),
    [
        ("python_avalon", "0f149d1cbae9"),
        ("python_avalon(players=8)", "86885348ab80"),
        ("python_red10", "96699c8025d8"),
        (SMALL, "f8d8930d1585"),
        ("python_nest", "426f65e4e0dd"),
        ("python_team_goofspiel", "6417b88a1adb"),
    ],
)
def test_the_version_still_has_its_deals_seats_and_opponents(calls, game, digest):
    """If this fails, figures no longer compare with those that people have: raise `VERSION`."""
    found = rate(load_game(game), ["first:Bot"], games=10, workers=1)
    facts = json.dumps([sorted(calls), found.ratings[0].payoffs])
    assert found.yardstick.version == "yardstick-1"
    assert hashlib.sha256(facts.encode()).hexdigest().startswith(digest)
    assert found.ratings[0].moves == len(calls)


@pytest.mark.parametrize("game", AGENTS)
def test_the_reference_scores_are_for_the_shipped_weights(game):
    found = yardstick_of(load_game(game))
    assert found.left_out.keys() & registry.AGENTS == ({"deeprole"} if "players" in game else set())
    page = PAGE.read_text(encoding="utf-8")
    assert all(f"`{spec}`" in page for spec in found.opponents.values())
    row = f"| `{game}` | `{found.fingerprint}` |"
    assert row in page, f"run `python -m benchmarks.yardstick '{game}'`"


def test_other_weights_give_another_fingerprint(monkeypatch):
    game, load = load_game("python_nest"), yardstick.load_agent
    before = yardstick_of(game)
    monkeypatch.setattr(
        yardstick, "load_agent", lambda *given: dataclasses.replace(load(*given), fingerprint="new")
    )
    assert len(before.weights["cfr_mix"]) == 64
    assert yardstick_of(game).fingerprint != before.fingerprint


@pytest.mark.usefixtures("without_weights")
def test_a_shorter_run_is_the_start_of_a_longer_one_and_is_not_played_again(calls):
    game = load_game("python_avalon")
    (short,) = rate(game, ["first:Bot"], games=10, workers=1, out="out").ratings
    (long,) = rate(game, ["first:Bot"], games=23, workers=1, out="out").ratings
    assert long.payoffs["logic"][:10] == short.payoffs["logic"]
    assert long.shorter_runs[10] == short.score
    assert len(calls) == long.moves
    practice = rate(game, ["first:Bot"], games=23, seed=3, workers=1)
    assert practice.yardstick.version == "yardstick-1-practice-3"
    assert practice.ratings[0].payoffs != long.payoffs


@pytest.mark.usefixtures("without_weights")
def test_an_agent_that_is_its_own_opponent_is_rated_in_one_seat():
    first, own = rate(
        load_game("python_avalon"), ["random", "logic()"], games=50, workers=1
    ).ratings
    assert own.score.mean == np.mean(np.array(own.payoffs["logic"]) > 0)
    sides = own.by_opponent["logic"]
    assert (sides["good"].games, sides["evil"].games) == (30, 20)
    assert first.over_first is None
    assert own.over_first.mean == pytest.approx(own.score.mean - first.score.mean)


def test_scores_by_seat_meet_known_values(write):
    write(walls=own_games.WALLS)
    found = rate(load_game("walls:Walls"), ["random"], games=1000, workers=1)
    assert (found.measure, found.yardstick.opponents) == ("payoff", {"random": "random"})
    scores = found.ratings[0].by_opponent["random"]
    assert scores["team"].mean == pytest.approx(5 / 9, abs=0.07)
    assert scores["team"].mean == np.mean(found.ratings[0].payoffs["random"][::2])
    assert scores["adversary"].mean == pytest.approx(4 / 9, abs=0.07)


@pytest.mark.usefixtures("calls")
def test_the_command_prints_and_stores_what_to_quote_and_counts_faults(cli):
    flags = "--game=python_team_goofspiel(cards=3,rounds=3)", "--games=12", "--workers=1"
    status, _, errors = cli("yardstick", *flags, "--agent=first:Failing")
    assert (status, "ConnectionError: down" in errors) == (1, True)
    faults = "--on_fault=forfeit", "--concurrency=4"
    status, output, _ = cli("yardstick", *flags, "--agents=first:Bot,first:Failing", *faults)
    results = json.loads(Path("out/yardstick/results.json").read_text())
    assert status == 0
    assert list(results["yardstick"]["left_out"]) == ["cfr_mix"]
    assert results["conduct"]["first:Failing"]["forfeits"] == 12
    for fact in ("yardstick-1", results["yardstick"]["fingerprint"], "games 1 to 12", "cfr_mix"):
        assert fact in re.sub(r"\s+", " ", output)
        assert fact in Path("out/yardstick/report.html").read_text()
