"""Each of the four trainers, killed, short of disk, and with its checkpoint cut short."""

import errno
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.training import default_config, train
from teamspiel.games import load_game
from tests.helpers import ROOT, SMALL

TRAINERS = {
    "deeprole": SMALL,
    "cfr_mix": "python_nest",
    "idrl": "python_red10(ranks=4)",
    "any_play": "python_cat_or_dog",
}
each_trainer = pytest.mark.parametrize(("algorithm", "game"), TRAINERS.items())


@pytest.mark.parametrize(
    ("algorithm", "game"),
    [
        # `any_play` shares its loop of rounds with `idrl`.
        pytest.param(*trainer, marks=[pytest.mark.slow] if trainer[0] == "any_play" else [])
        for trainer in TRAINERS.items()
    ],
)
def test_killed_at_random_moments_it_resumes_and_finishes(algorithm, game, tmp_path):
    killer = [sys.executable, "-m", "tests.algorithms.killer", algorithm, game, tmp_path]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output(killer, cwd=ROOT, env=environment, timeout=300)
    assert json.loads(output)["killed"] > 0
    config = default_config(algorithm, "smoke")
    assert not train(algorithm, load_game(game), tmp_path / "run", config=config, workers=1)
    resumed, whole = (load_checkpoint(tmp_path / name).tensors for name in ("run", "whole"))
    assert resumed.keys() == whole.keys()


@each_trainer
def test_a_full_disk_and_a_cut_checkpoint_get_one_line_and_lose_nothing(algorithm, game, cli):
    flags = "train", f"--algorithm={algorithm}", f"--game={game}", "--preset=smoke", "--out=run"
    flags += ("--workers=1",)

    def full_after_one_save(descriptor):
        if Path("run/run.json").exists() and load_checkpoint(Path("run").resolve()).progress:
            raise OSError(errno.ENOSPC, "No space left on device")

    def contents():
        return {file.name: file.read_bytes() for file in Path("run").iterdir()}

    with mock.patch("os.fsync", full_after_one_save):
        status, _, errors = cli(*flags)
    *progress, last = errors.splitlines()
    assert (status, "No space left" in last) == (1, True), errors
    assert all(re.search(r", \d+ s: ", line) for line in progress), errors
    (weights,) = Path("run").glob("*.safetensors")
    whole = weights.read_bytes()
    assert load_checkpoint(Path("run").resolve()).tensors

    weights.write_bytes(whole[: len(whole) // 2])
    before = contents()
    status, _, errors = cli(*flags)
    assert (status, errors.count("\n"), "cut short" in errors) == (1, 1, True), errors
    assert contents() == before

    weights.write_bytes(whole)
    assert cli(*flags)[0] == 0
