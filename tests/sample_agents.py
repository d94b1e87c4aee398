"""Agents as a user would write them, for specs such as `tests.sample_agents:always(action=1)`."""

import os
import signal
import sys
from pathlib import Path

import pyspiel
from open_spiel.python import policy

from teamspiel.algorithms import load_bot


class Bot(pyspiel.Bot):
    def __init__(self, step):
        super().__init__()
        self.step = step


def always(game, player, seed, action=0):
    return Bot(lambda state: action)


def first_action(game):
    return policy.FirstActionPolicy(game)


def random_too(game, player, seed):
    return load_bot("random", game, player, seed + 1)


def nothing(game):
    return None


def flaky(game, player, seed, fault="raise"):
    """Plays at random, but for about one seed in twenty."""

    def step(state):
        if seed % 20 != 1:
            return bot.step(state)
        if fault == "raise":
            raise KeyError("no idea")
        return 999

    bot = load_bot("random", game, player, seed)
    return Bot(step)


def fatal(game, player, seed, marker=""):
    """Plays at random. While the file `marker` exists, it removes it and kills its process."""

    def step(state):
        try:
            Path(marker).unlink()
        except FileNotFoundError:
            return bot.step(state)
        return os.kill(os.getpid(), signal.SIGKILL)

    bot = load_bot("random", game, player, seed)
    return Bot(step)


class Constant(policy.Policy):
    def __init__(self, game, weight=0.5, unused=2):
        super().__init__(game, [0, 1])
        self.weight = weight

    def action_probabilities(self, state, player_id=None):
        return dict.fromkeys(state.legal_actions(), self.weight)


def quitter(game, player, seed):
    return Bot(lambda state: sys.exit())
