"""A user's own game in every command, as docs/own-game.md shows it."""

import contextlib
import io
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from teamspiel.algorithms import load_bot
from teamspiel.algorithms.runtime.checkpoints import read_manifest
from teamspiel.algorithms.training import trainable
from tests import own_games
from tests.helpers import ROOT, command
from tests.own_games import AGREE, BLUFF, GUIDE, KUHN, PENNIES, WALLS
from tests.ray_cluster import run_beside_ray

write = own_games.write
GUIDES_COMMANDS = [shlex.split(line)[1:] for line in re.findall("^teamspiel .*", GUIDE, re.M)]
POKER = "--game=deck.poker:KuhnPokerGame"
LEAVES_A_MARK = "\nopen('imported', 'w').close()\n"


def results(out):
    return json.loads(Path(out, "results.json").read_text())


@pytest.fixture
def run(cli, monkeypatch):
    """Runs a command that must succeed. A person takes the first move each time."""

    def succeed(*arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO("#0\n" * 9))
        status, output, errors = cli(*arguments)
        assert status == 0, errors
        return output + errors

    return succeed


def test_the_guides_commands_give_the_guides_figures(run, write):
    write(bluff=BLUFF)
    for arguments in (each for each in GUIDES_COMMANDS if "bluff:Bluff" in " ".join(each)):
        run(*arguments, "--workers=1")
    lp, random = results("out/tournament")["scores"]
    assert lp["payoff"]["overall"]["mean"] > random["payoff"]["overall"]["mean"]
    assert results("out/metagame")["game"] == "bluff:Bluff(bet=2)"
    measured = [
        agent["exploitability"] for agent in results("out/exploitability")["agents"].values()
    ]
    assert measured == pytest.approx([0, 0.5, 0.25], abs=1e-6)
    assert results("out/review")["finished"]


def test_workers_play_an_unregistered_game_and_an_edit_plays_it_anew(run, write):
    write(deck__poker=KUHN)
    tournament = "tournament", POKER, "--agents=lp,random", "--games=20"
    run(*tournament, "--workers=2")
    before = results("out/tournament")["scores"]
    assert "Resuming with 20 of 20" in run(*tournament, "--workers=1")
    run(*tournament, "--workers=1", "--out=alone")
    assert results("alone")["scores"] == before
    write(deck__poker=KUHN.replace("self.pot = [1.0, 1.0]", "self.pot = [0.5, 0.5]"))
    assert "Resuming" not in run(*tournament, "--workers=1")
    assert results("out/tournament")["scores"] != before


def test_a_record_and_a_journal_import_nothing_and_open_with_the_game(cli, run, write):
    write(deck__poker=KUHN + LEAVES_A_MARK)
    run("tournament", POKER, "--agents=random", "--games=3", "--workers=1")
    assert cli("play", POKER, "--out=left.json", "--seat=1")[0] == 0
    opening = [
        ["play", "--resume=left.json"],
        ["review", "--log=left.json"],
        ["review", "--log=out/tournament/games.jsonl", "--workers=1"],
    ]
    for arguments in opening:
        write()
        Path("imported").unlink()
        status, _, errors = cli(*arguments)
        assert (status, errors.count("\n"), errors.split()[-1]) == (1, 1, POKER)
        assert not Path("imported").exists()
        run(*arguments, POKER)
    run("review", "--log=out/tournament/games.jsonl", "--workers=2", POKER)
    assert len(results("out/review")["games"]) == 3


def test_a_run_imports_nothing_and_reopens_after_an_edit(cli, run, write):
    write(walls=WALLS + LEAVES_A_MARK)
    game, smoke = "--game=walls:Walls(reach=3)", ("--preset=smoke", "--config.iterations=2")
    run("train", "--algorithm=cfr_mix", game, *smoke, "--workers=1", "--out=run")
    write(walls=f"{WALLS}{LEAVES_A_MARK}# An edit.")
    Path("imported").unlink()
    for name in ("tournament", "exploitability", "crossplay", "play", "yardstick"):
        status, _, errors = cli(name, "--agent=run")
        assert (status, errors.count("\n")) == (1, 1)
        assert errors.endswith("--game='walls:Walls(reach=3,wings=True)'\n")
    assert cli("tournament", "--agent=run", "--game=python_nest")[0] == 1
    assert not Path("imported").exists()
    assert "trained for walls:Walls(reach=3" in cli("play", "--agent=run", "--game=walls:Walls")[2]
    run("play", "--agent=run", game, "--seat=1")
    run("exploitability", "--agent=run", game)


@pytest.mark.parametrize("algorithm", trainable())
def test_no_algorithm_imports_the_game_that_its_run_names(write, avalon, algorithm):
    write(trap=LEAVES_A_MARK)
    # An agent that plays many games may look at its weights before it looks at the game.
    runs = sorted(ROOT.glob("algorithms/deduction_net/weights/*/run.json"))
    own = (file.parent for file in runs if read_manifest(file.parent)["algorithm"] == algorithm)
    run = shutil.copytree(next(own, ROOT / "tests/stored/format_1/mccfr"), Path("run"))
    manifest = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(manifest | {"algorithm": algorithm, "game": "trap:G"}))
    with contextlib.suppress(ValueError):  # One that never reads its run's game may load.
        load_bot(run, avalon, 0)
    assert not Path("imported").exists()


def test_a_cooperative_game_is_trained_and_cross_played(run, write):
    write(agree=AGREE)
    flags = "--game=agree:Bluff", "--workers=1"
    run("train", "--algorithm=any_play", "--preset=smoke", *flags, "--out=run")
    run("crossplay", "--agents=run,random", *flags)
    assert results("out/crossplay")["matrix"][1] == pytest.approx([0.5, 0.5])


def test_a_simultaneous_game_plays_at_once_and_for_a_person_in_turns(cli, run, write):
    write(pennies=PENNIES)
    run("tournament", "--game=pennies:Bluff", "--agents=pennies:Bold", "--games=2", "--workers=1")
    status, _, errors = cli("play", "--game=pennies:Bluff(bet=2)", "--agents=pennies:Bold")
    assert status == 1
    run("play", f"--game={errors.split()[-1]}", "--agents=pennies:Bold")
    write()
    run("review", "--log=out/play/game-001.json", "--game=pennies:Bluff")
    assert results("out/review")["returns"] == [-3, 3]


@pytest.mark.slow
def test_a_cluster_plays_the_same_games(run, write, tmp_path, monkeypatch):
    pytest.importorskip("ray")
    write(deck__poker=KUHN)
    tournament = "tournament", POKER, "--agents=lp,random", "--games=20"
    run(*tournament, "--workers=1")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    run_beside_ray([command(*tournament, "--out=ray")], tmp_path)
    assert results("ray")["scores"] == results("out/tournament")["scores"]
