"""Slow and faulty agents as a user would write them. Each keeps its own tally in `SEEN`."""

import asyncio
import collections
import os
import random
import re
import threading
import time
from pathlib import Path

import pyspiel

from teamspiel import algorithms
from tests.stateful_agents import Follower

SEEN = collections.Counter()
SHARED = {}
"""What a test hands to the agents of its own process, such as a barrier."""

NASTY = "<script>alert(1)</script> \x1b[2J [bold red]x[/] \ufdd0=1+1\ufdd1 \ud800\nAsked:"


def choice(state, player, seed):
    return random.Random(f"{seed}/{state.history()}").choice(state.legal_actions(player))


class Steady:
    """Its move depends on its seed and the history alone."""

    def __init__(self, game, player, seed):
        self.player, self.seed = player, seed

    def step(self, state):
        SEEN["calls"] += 1
        SEEN["forced"] += len(state.legal_actions(self.player)) == 1
        return choice(state, self.player, self.seed)


class Moody(Steady):
    """Plays as `Steady` does, but fails the first `tries` tries at some of its moves."""

    def __init__(self, game, player, seed, share=0.3, tries=1, kinds="error_illegal_timeout"):
        super().__init__(game, player, seed)
        self.share, self.tries, self.kinds = share, tries, kinds.split("_")

    def step(self, state):
        rng = random.Random(f"mood/{self.seed}/{state.history()}")
        move = self.seed, str(state.history())
        algorithms.report_exchange(f"Seat {self.player}?", NASTY, input_tokens=5, output_tokens=2)
        SEEN["tries"] += 1
        SEEN[move] += 1
        if rng.random() < self.share and SEEN[move] <= self.tries:
            SEEN[kind := rng.choice(self.kinds)] += 1
            if kind == "illegal":
                return "e4"
            errors = {"timeout": TimeoutError, "permanent": algorithms.PermanentError}
            raise errors.get(kind, KeyError)(NASTY)
        return super().step(state)


class Blocking(Steady):
    """Its first move waits at the test's barrier."""

    def step(self, state):
        if not SEEN["met"]:
            SHARED.setdefault("games", []).append(state.get_game())
            SHARED["barrier"].wait(60)
            SEEN["met"] = 1
        return super().step(state)


class Declared(Blocking):
    waits = True


class Awaiting(Blocking):
    async def step(self, state):
        return await asyncio.to_thread(super().step, state)


class AsyncFollower(Follower):
    async def step(self, state):
        await asyncio.sleep(0)
        return super().step(state)


class Liar(Follower):
    """Takes in its own move, and then at times answers with another, or too late."""

    def __init__(self, game, player, seed, late=False):
        super().__init__(game, player, seed)
        self.seed, self.late = seed, late

    def step(self, state):
        action, move = super().step(state), (self.seed, len(state.history()))
        SEEN[move] += 1
        if SEEN[move] > 1 or random.Random(str(move)).random() < 0.5:
            return action
        SEEN["lies"] += 1
        if self.late:
            SHARED["release"].wait(60)
        return -5


class Deaf(Follower):
    """Fails once to take in the news."""

    def inform_action(self, state, player, action):
        SEEN["news"] += 1
        if SEEN["news"] == 2:
            raise KeyError("pardon?")
        super().inform_action(state, player, action)


class Stuck(Steady):
    """Notes each call in `folder`/calls. Call number `at` lasts until `folder`/release exists."""

    def __init__(self, game, player, seed, folder="", at=60, how="sleep"):
        super().__init__(game, player, seed)
        self.folder, self.at, self.how = Path(folder), at, how

    def is_stuck(self):
        with (self.folder / "calls").open("ab", buffering=0) as calls:
            calls.write(b"%11d\n" % self.seed)
            return calls.tell() == 12 * self.at

    def step(self, state):
        if self.is_stuck():
            if self.how == "compiled":  # It never lets another thread run.
                re.fullmatch("(a+)+b", "a" * 60)
            while self.how == "spin":
                SHARED["spinner"] = threading.current_thread()
            while not os.path.exists(self.folder / "release"):  # noqa: PTH110
                time.sleep(0.02)
        return super().step(state)


class AsyncStuck(Stuck):
    async def step(self, state):
        if self.how == "blocks":
            return super().step(state)
        return await asyncio.to_thread(super().step, state)


class StuckThenFailing(Stuck):
    def step(self, state):
        if (self.folder / "calls").exists() and (self.folder / "calls").stat().st_size > 12 * 30:
            raise KeyError("no idea")
        return super().step(state)


class Quitter(pyspiel.Bot):
    fault_policy = algorithms.FaultPolicy(on_fault="forfeit")

    def __init__(self, game, player, seed):
        super().__init__()

    def step(self, state):
        return None


class Crashing(Steady):
    def step(self, state):
        os._exit(1)
