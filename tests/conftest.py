import importlib
import sys

import hypothesis
import pyspiel
import pytest

from teamspiel.algorithms.training import default_config, train
from teamspiel.scripts import _main
from tests.helpers import SMALL

hypothesis.settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None
)
hypothesis.settings.load_profile("quick")


@pytest.fixture
def avalon():
    return pyspiel.load_game("python_avalon")


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished run of DeepRole for the game `SMALL`. Copy it before changing it."""
    out, config = tmp_path_factory.mktemp("small_run"), default_config("deeprole", "smoke")
    config.update(situations=600, iterations=30, epochs=40)
    train("deeprole", pyspiel.load_game(SMALL), out, config=config, workers=1)
    return out


@pytest.fixture
def cli(monkeypatch, capfd, tmp_path):
    """Runs `teamspiel ...` in this process, in an empty folder. Gives status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["teamspiel", *map(str, arguments)])
        if script := sys.modules.get(f"teamspiel.scripts.{arguments[0]}"):
            importlib.reload(script)  # Forget the last call's flags.
        try:
            _main.main()
        except SystemExit as stop:
            return stop.code, *capfd.readouterr()
        return 0, *capfd.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return run
