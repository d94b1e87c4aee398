"""The agents that a browser may name, and the processes in which they think."""

import itertools
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

import pyspiel

from teamspiel.algorithms.registry import AGENTS, Ability
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.table.web import _thinking
from teamspiel.evaluation.table.web._lane import Lane, LaneError
from teamspiel.evaluation.table.web._setup import KINDS, Setup
from teamspiel.evaluation.table.web.limits import Limits, RefusedError

_LANES = 3
_BUILT_IN = (
    *("deduction_net", "human_model", "deeprole", "logic"),
    *("idrl", "rule"),
    *("any_play", "steady", "sad", "piers", "iggi"),
    "random",
)
_NAMED = re.compile(r"([\w -]{1,40})=(.+)")


class _Offer(NamedTuple):
    spec: str
    summary: str
    games: Sequence[str]


class Bots:
    """Knows agents by name. No spec comes from a browser or a file, and none goes to a browser."""

    def __init__(self, limits: Limits) -> None:
        self.lanes = [Lane(limits.job_seconds) for _ in range(_LANES)]
        self._lane_of: dict[str, Lane] = {}
        self._defaults: dict[str, str] = {}
        every_game = [kind.short_name for kind in KINDS.values()]
        self._offers = {
            name: _Offer(name, AGENTS[name].summary, AGENTS[name].games or every_game)
            for name in _BUILT_IN
            if name in AGENTS
        }

    async def add(self, given: str) -> None:
        """Offers one of the host's agents, given as `SPEC` or `NAME=SPEC`, wherever it can play."""
        named = _NAMED.fullmatch(given)
        name, spec = (named[1].strip(), named[2]) if named else (_name_for(given), given)
        if name == spec and name in self._offers:
            return
        if named and name in self._offers:
            raise ValueError(f"--agents: two agents are called {name}; give each its own name")
        numbered = itertools.chain([name], (f"{name} {n}" for n in itertools.count(2)))
        name = next(free for free in numbered if free not in self._offers)
        short_names = [kind.short_name for kind in KINDS.values()]
        try:
            games = await self._lane(name).run(_thinking.games_played, spec, short_names)
        except LaneError as error:
            raise ValueError(f"agent {spec} failed to load ({error}); mend it") from error
        if not games:
            raise ValueError(f"{spec} plays none of Avalon, Red-10 and Hanabi; leave it out")
        self._offers[name] = _Offer(spec, "The host's own agent.", games)

    def menu(self, kind: str) -> dict[str, str]:
        """Returns the names that may be chosen for a game, each with a line about it."""
        game = KINDS[kind].short_name
        return {name: offer.summary for name, offer in self._offers.items() if game in offer.games}

    def check(self, setup: Setup) -> None:
        """Refuses a setup whose bots are not on the menu."""
        if setup.bots and setup.bots not in (menu := self.menu(setup.game)):
            raise RefusedError(f"Choose the bots from these: {', '.join(menu)}.")

    def spec(self, name: str) -> str:
        """Returns the spec of an agent on the menu, or of a game's default."""
        if name in self._offers:
            return self._offers[name].spec
        if name in AGENTS and Ability.STANDS_IN in AGENTS[name].can:
            return name
        raise RefusedError(
            f"The server was started without {name}. Start it again with those bots in --agents,"
            " or choose others in the lobby."
        )

    def name_of(self, spec: str) -> str:
        """Returns what a browser may be told of the agent in a record."""
        names = (name for name, offer in self._offers.items() if offer.spec == spec)
        return next(names, spec if spec in AGENTS else "bot")

    async def choose(self, setup: Setup) -> str:
        """Returns the name of the setup's agent, once it is ready to play."""
        game = setup.load()
        name = setup.bots or await self._default(game)
        await self._lane(name).run(_thinking.get_ready, self.spec(name), game)
        return name

    async def think(self, name: str, record: Record) -> _thinking.Thought:
        """Returns the moves of the record's bots in its present round."""
        return await self._lane(name).run(_thinking.think, self.spec(name), record)

    async def advise(self, name: str, record: Record, seat: int) -> list[tuple[int, float | None]]:
        """Returns what the agent would play in a person's seat."""
        return await self._lane(name).run(_thinking.advise, self.spec(name), record, seat)

    async def _default(self, game: pyspiel.Game) -> str:
        if str(game) not in self._defaults:
            short_name = game.get_type().short_name
            likely = next(name for name, offer in self._offers.items() if short_name in offer.games)
            self._defaults[str(game)] = await self._lane(likely).run(_thinking.default_agent, game)
        return self._defaults[str(game)]

    def _lane(self, name: str) -> Lane:
        """An agent keeps to one process. A new one goes where it disturbs the least."""
        if name not in self._lane_of:
            self._lane_of[name] = min(self.lanes, key=lambda lane: lane.last_used)
        return self._lane_of[name]


def _name_for(spec: str) -> str:
    """The last part of a folder or of `module:factory`, without any arguments."""
    return PurePath(spec.partition("(")[0].strip()).name.rpartition(":")[2] or "host's"
