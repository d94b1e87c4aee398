"""Bots that wait rather than compute, so that many of their games can be in play at once.

A bot says so with an `async def step`, by being a `WaitingBot`, or with the attribute
`waits = True` beside a `step` that blocks.
"""

import functools
import inspect
import random
from typing import Any

import pyspiel

from teamspiel.algorithms.runtime import bots, faults
from teamspiel.algorithms.runtime.agent import check_turn
from teamspiel.algorithms.runtime.faults import Exchange, FaultPolicy

_EARS = frozenset(
    ("inform_action", "inform_actions", "force_action", "__getattr__", "__getattribute__")
)


class WaitingBot(pyspiel.Bot):
    """An OpenSpiel bot around a coroutine, `answer`, which makes one try at a move.

    An arena calls `answer` under its own policy for faults, and `step` does so under the bot's.

    Attributes:
        fault_policy: The bot's default.
        exchanges: Those of the latest `step`.
    """

    waits = True
    fault_policy = FaultPolicy()

    def __init__(self, player: int, seed: int) -> None:
        pyspiel.Bot.__init__(self)
        self.exchanges: list[Exchange] = []
        self._player, self._fallback = player, random.Random(seed)

    def player_id(self) -> int:
        """Returns the seat that this bot plays."""
        return self._player

    async def answer(self, state: pyspiel.State) -> int:
        """Makes one try at a move, with no retry or time limit of its own."""
        raise NotImplementedError

    def step(self, state: pyspiel.State) -> int:
        """Returns this bot's action. It cannot forfeit, so it raises where an arena would."""
        check_turn(state, self._player)
        legal, policy = state.legal_actions(self._player), self.fault_policy
        self.exchanges = []
        if len(legal) == 1:
            if not state.is_simultaneous_node():
                bots.force(self, state, legal[0])
            return int(legal[0])

        def ask() -> object:
            return bots.settled(self.answer(state.clone()), policy.move_seconds)

        try:
            return faults.keep_asking(ask, legal, policy, self.exchanges)
        except Exception as error:
            if policy.on_fault != faults.RANDOM or isinstance(error, faults.PermanentError):
                raise
            return int(self._fallback.choice(legal))


class AsyncBot(pyspiel.Bot):
    """Makes a user's bot with an `async def step` an OpenSpiel bot. `bot` is the user's."""

    waits = True

    def __init__(self, bot: Any) -> None:
        super().__init__()
        self.bot = bot

    def __getattr__(self, name: str) -> Any:
        if name == "bot":
            raise AttributeError(name)
        return getattr(self.bot, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.bot,)

    def step(self, state: pyspiel.State) -> Any:
        """Waits for the user's `step`, and returns its action."""
        return bots.settled(self.bot.step(state))

    def restart(self) -> None:
        bots.call(self.bot, "restart")

    def restart_at(self, state: pyspiel.State) -> None:
        if not bots.has_restart_at(self.bot):
            raise NotImplementedError
        bots.call(self.bot, "restart_at", state)

    def inform_action(self, state: pyspiel.State, player: int, action: int) -> None:
        bots.call(self.bot, "inform_action", state, player, action)

    def inform_actions(self, state: pyspiel.State, actions: list[int]) -> None:
        bots.call(self.bot, "inform_actions", state, actions)

    def provides_force_action(self) -> bool:
        return bool(bots.call(self.bot, "provides_force_action"))

    def force_action(self, state: pyspiel.State, action: int) -> None:
        bots.call(self.bot, "force_action", state, action)


def as_bot(made: Any) -> pyspiel.Bot:
    """What a user's factory made, as a bot whose `step` returns an action."""
    return AsyncBot(made) if inspect.iscoroutinefunction(made.step) else made


def waits(bot: pyspiel.Bot) -> bool:
    """Whether a bot says that it waits rather than computes."""
    return getattr(bot, "waits", False) is True


def follows(bot: pyspiel.Bot) -> bool:
    """Whether a bot takes in the news of a game. One that is written in C++ may do so unseen."""
    if not bots.listens(bot):
        return False
    bot = bot.bot if isinstance(bot, AsyncBot) else bot
    kind: type = type(bot)
    return _has_ears(kind) or not _EARS.isdisjoint(getattr(bot, "__dict__", ()))


@functools.lru_cache(maxsize=256)
def _has_ears(kind: type) -> bool:
    return kind is pyspiel.Bot or any(
        base.__module__ == pyspiel.Bot.__module__ or not _EARS.isdisjoint(vars(base))
        for base in kind.__mro__
        if base not in pyspiel.Bot.__mro__
    )


def is_async(bot: pyspiel.Bot) -> bool:
    """Whether `one_try` returns at once, with a coroutine that has not begun."""
    return isinstance(bot, WaitingBot | AsyncBot)


def one_try(bot: pyspiel.Bot, state: pyspiel.State) -> object:
    """Asks a bot once. Returns its answer, or an awaitable of it."""
    if isinstance(bot, WaitingBot):
        return bot.answer(state)
    return (bot.bot if isinstance(bot, AsyncBot) else bot).step(state)
