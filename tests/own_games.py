"""The games of docs/own-game.md, and others as a user would write them."""

import inspect
import re
import sys

import pytest
from open_spiel.python.games import kuhn_poker

from tests.helpers import ROOT

GUIDE = (ROOT / "docs/own-game.md").read_text()
BLUFF, WALLS, PETTINGZOO = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)

KUHN = inspect.getsource(kuhn_poker).partition("pyspiel.register_game")[0]
"""OpenSpiel's own example as it is installed, unregistered. Its short name is another game's."""

AGREE = (
    BLUFF.replace("Utility.ZERO_SUM", "Utility.IDENTICAL")
    .replace("observation_tensor=False", "observation_tensor=True")
    .replace("-self.stake, self.stake, 0, 2", "0, 1, None, 2")
    + """

class Observer:
    def __init__(self):
        self.tensor = np.zeros(4, np.float32)
        self.dict = {"seen": self.tensor}

    def set_from(self, state, player):
        seen = state.words[player : player + 1]
        self.tensor[:] = [[word] == seen for word in ("low", "high", "check", "bet")]

    def string_from(self, state, player):
        return f"{player} {state.words[player : player + 1]}"


State.is_terminal = lambda self: len(self.words) == 3
State.returns = lambda self: [float(self.words[::2] in (["low", "fold"], ["high", "call"]))] * 2
"""
)
"""A cooperative game: player 1 has to name the card that only player 0 sees."""

PENNIES = (
    BLUFF.replace("SEQUENTIAL", "SIMULTANEOUS").replace("EXPLICIT_STOCHASTIC", "DETERMINISTIC")
    + """

class State(State):
    def current_player(self):
        return pyspiel.PlayerId.TERMINAL if self.words else pyspiel.PlayerId.SIMULTANEOUS

    def is_terminal(self):
        return bool(self.words)

    def _apply_actions(self, actions):
        self.words = list(map(str, actions))

    def returns(self):
        won = self.get_game().stake * {0: 0, 1: 1, 2: -1}[len(set(self.words))]
        return [won, -won]
"""
)
"""Matching pennies, in which both move at once."""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Saves modules in the current folder, and forgets all that were imported from there."""

    def forget():
        for name, module in list(sys.modules.items()):
            if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
                del sys.modules[name]

    def save(**modules):
        for name, source in modules.items():
            file = tmp_path / f"{name.replace('__', '/', name.count('__') % 2)}.py"
            file.parent.mkdir(exist_ok=True)
            file.write_text(source)
        forget()

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield save
    forget()
