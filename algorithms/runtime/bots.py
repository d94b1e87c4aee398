"""OpenSpiel's conventions for bots: ours keep them, and every way of playing honours them."""

import contextlib
from collections.abc import Awaitable, Sequence
from typing import Any

import pyspiel


class StatelessBot(pyspiel.Bot):
    """A bot that works from the state alone, and so needs no news of the game. It pickles."""

    def restart_at(self, state: pyspiel.State) -> None:
        """Does nothing, since there is nothing to forget."""

    def skip_move(self) -> None:
        """Hears that it is not asked for a forced move, and draws what `step` would have drawn."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank, (type(self),), self.__dict__


def _blank(kind: type[StatelessBot]) -> StatelessBot:
    bot = kind.__new__(kind)
    pyspiel.Bot.__init__(bot)
    return bot


def listens(bot: pyspiel.Bot) -> bool:
    """Whether a bot may keep track of the game, and so has to be told of the others' moves."""
    return not isinstance(bot, StatelessBot)


def has_restart_at(bot: pyspiel.Bot) -> bool:
    """Whether a bot brings a `restart_at` of its own. OpenSpiel's raises."""
    return getattr(type(bot), "restart_at", None) not in (None, pyspiel.Bot.restart_at)


def restart(bot: pyspiel.Bot, state: pyspiel.State) -> None:
    """Readies a bot to go on from a state, which may be the start of a game or any later one.

    A bot without a `restart_at` is told the whole history.
    """
    if not listens(bot):
        return
    call(bot, "restart")
    if has_restart_at(bot):
        with contextlib.suppress(NotImplementedError):
            call(bot, "restart_at", state.clone())
            return
    if history := state.history():
        past = state.get_game().new_initial_state()
        for action in history:
            inform(bot, past, action)
            past.apply_action(action)


def inform(bot: pyspiel.Bot, state: pyspiel.State, move: int | Sequence[int]) -> None:
    """Tells a bot of a move, or of everybody's simultaneous moves, before the state makes it.

    A bot is not told of a move that its own `step` has just chosen alone.
    """
    if not listens(bot):
        return
    if isinstance(move, Sequence):
        call(bot, "inform_actions", state.clone(), list(move))
    else:
        call(bot, "inform_action", state.clone(), state.current_player(), move)


def force(bot: pyspiel.Bot, state: pyspiel.State, action: int) -> None:
    """Tells a bot of a move of its own seat that it did not choose, before the state makes it."""
    if listens(bot) and call(bot, "provides_force_action"):
        call(bot, "force_action", state.clone(), action)
    else:
        inform(bot, state, action)


def call(bot: pyspiel.Bot, method: str, *arguments: object) -> object:
    """Calls a method if the bot has it: a user's bot needs no more than a `step`."""
    function = getattr(bot, method, None)
    result = None if function is None else function(*arguments)
    return None if result is None else settled(result)


def settled(result: object, seconds: float | None = None) -> object:
    """What a bot's method returned, once it has been awaited if it needs to be."""
    if isinstance(result, int) or not isinstance(result, Awaitable):
        return result
    from teamspiel.algorithms.runtime.event_loop import wait_for  # asyncio is slow to import.

    return wait_for(result, seconds)
