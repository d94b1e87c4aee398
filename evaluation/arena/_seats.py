"""One seat in one game: it makes its bot, tells it the news, and asks it under a fault policy."""

import collections
import functools
import random
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import pyspiel

from teamspiel.algorithms.runtime import bots, faults, waiting
from teamspiel.algorithms.runtime.agent import Agent
from teamspiel.algorithms.runtime.faults import Exchange, FaultPolicy, PermanentError
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation.arena._threads import Deputy, Floor
from teamspiel.evaluation.arena.conduct import Account
from teamspiel.evaluation.arena.journal import without_defaults

_LEAST_SECONDS_TO_START = 60  # A factory may have a model to load.
_SECONDS_WORTH_NOTING = 0.005

Move = int | list[int]
"""An action, or everybody's at a simultaneous node."""


class Terms(NamedTuple):
    """How an agent is asked.

    Attributes:
        waits: Whether other games go on while it is asked.
    """

    policy: FaultPolicy = FaultPolicy()
    waits: bool = False

    @property
    def is_lenient(self) -> bool:
        """Whether a game can go on after a fault."""
        return bool(self.policy.retries) or self.policy.on_fault not in (None, faults.STOP)


SHIPPED = Terms()
"""For a shipped agent that computes: it has no time limit, and a fault of its stops the run."""


class SeatError(Exception):
    """A fault that ends the run. Its argument is the seat, and its cause the agent's error."""


class Story(NamedTuple):
    """What a game's seats share.

    Attributes:
        past: Each move with the state before it, if a bot may have to be made again.
        transcript: The turns at which an agent had an exchange or a fault.
        floor: None if the game is alone in its process.
    """

    seed: int
    past: list[tuple[pyspiel.State, Move]]
    transcript: list[dict[str, Any]]
    floor: Floor | None


class Seat:
    """Any agent's seat.

    A bot that ran out of time may still be running, and one that follows the game may have
    taken in a move that was never made. So such a bot is dropped after a fault, and a new one with
    the same seed is told the game so far.

    Attributes:
        follows: Whether the bot needs the news of the game.
        moves: How many it has been asked for.
    """

    def __init__(self, number: int, agent: Agent, terms: Terms, story: Story) -> None:
        self.number, self._agent, self._terms, self._story = number, agent, terms, story
        self._limit, self._is_shipped = terms.policy.move_seconds, terms is SHIPPED
        self._floor = story.floor if terms.waits else None
        self._bot: pyspiel.Bot | None = None
        self._deputy: Deputy | None = None
        self.follows, self.moves = False, 0
        self._slowest, self._tries, self._most_retries = 0.0, 0, 0

    def start(self, state: pyspiel.State) -> None:
        self._attend(state, self._make, state)

    def hear(self, state: pyspiel.State, move: Move) -> None:
        """Tells a bot that follows the game of a move that it did not choose alone."""
        if (bot := self._bot) is not None:
            self._attend(state, self._limited, functools.partial(self._tell, bot, state, move))

    def choose(self, state: pyspiel.State) -> int | None:
        """The seat's action, or None for a forfeit."""
        legal = state.legal_actions(self.number)
        if len(legal) == 1:
            if isinstance(self._bot, bots.StatelessBot):
                self._bot.skip_move()
            elif self.follows and not state.is_simultaneous_node():
                self.hear(state, legal[0])
            return int(legal[0])
        self.moves += 1
        if self._is_shipped and self._bot is not None:  # It has no policy and nothing to report.
            try:
                return faults.legal_move(self._bot.step(state.clone()), legal)
            except Exception as error:
                raise SeatError(self.number) from error
        return self._ask(state, legal)

    def _ask(self, state: pyspiel.State, legal: list[int]) -> int | None:
        self._tries = 0
        log: list[Exchange] = []
        ask, policy = functools.partial(self._try, state, log), self._terms.policy
        try:
            if floor := self._floor:
                action = floor.away(faults.keep_asking, ask, legal, policy, log, floor.pause)
            else:
                action = faults.keep_asking(ask, legal, policy, log)
        except (Exception, SystemExit) as error:
            if policy.on_fault in (None, faults.STOP) or isinstance(error, PermanentError):
                raise SeatError(self.number) from error
            self._write(state, log, resort=policy.on_fault)
            if self.follows:
                self.close()
            if policy.on_fault == faults.FORFEIT:
                return None
            seed = derive_seed("fault", self._story.seed, self.number, len(state.history()))
            return int(random.Random(seed).choice(legal))
        if log:
            self._write(state, log)
        return action

    def _try(self, state: pyspiel.State, log: list[Exchange]) -> object:
        if self._story.floor:
            self._story.floor.check()
        if log:
            self._tries += 1
            self._most_retries = max(self._most_retries, self._tries)
            if self.follows:
                self.close()
        bot = self._make(state) if self._bot is None else self._bot
        started = time.perf_counter()
        if self._limit is None:
            answer = bots.settled(waiting.one_try(bot, state.clone()))
        else:
            ask = functools.partial(waiting.one_try, bot, state.clone())
            answer = self._limited(ask, may_block=not waiting.is_async(bot))
        if (seconds := time.perf_counter() - started) > self._slowest:
            self._slowest = min(seconds, self._limit or seconds)
        return answer

    def _make(self, state: pyspiel.State) -> pyspiel.Bot:
        past = self._story.past
        first = past[0][0] if past else state
        if self._limit is None or not self._agent.is_users:
            bot = self._new_bot(first)
        else:
            bot = self._limited(functools.partial(self._new_bot, first), _LEAST_SECONDS_TO_START)
        if follows := waiting.follows(bot):
            for before, move in past:
                self._limited(functools.partial(self._tell, bot, before, move))
        self._bot, self.follows = bot, follows
        return bot

    def _new_bot(self, state: pyspiel.State) -> pyspiel.Bot:
        bot = self._agent.bot(self.number, derive_seed("bot", self._story.seed, self.number))
        bots.restart(bot, state)
        return bot

    def _tell(self, bot: pyspiel.Bot, state: pyspiel.State, move: Move) -> None:
        if isinstance(move, int) and state.current_player() == self.number:
            bots.force(bot, state, move)
        else:
            bots.inform(bot, state, move)

    def _limited(
        self, function: Callable[[], object], least_seconds: float = 0, *, may_block: bool = True
    ) -> Any:
        """Runs the agent's code under the time limit, if there is one."""
        if self._limit is None:
            return function()
        seconds, started = max(self._limit, least_seconds), time.monotonic()
        try:
            if not may_block:
                return bots.settled(function(), seconds)
            self._deputy = self._deputy or Deputy()
            return bots.settled(self._deputy.call(function, seconds), seconds)
        except TimeoutError:
            if time.monotonic() - started >= seconds:  # Otherwise the bot itself raised it.
                self.close()
            raise

    def _attend(self, state: pyspiel.State, function: Callable[[Any], object], news: Any) -> None:
        """Runs the agent's code between its moves. A fault there costs its bot, and no move."""
        try:
            self._floor.away(function, news) if self._floor else function(news)
        except (Exception, SystemExit) as error:
            if not self._terms.is_lenient or isinstance(error, PermanentError):
                raise SeatError(self.number) from error
            self._write(state, faults.with_fault([], error), between_moves=True)
            self.close()

    def _write(self, state: pyspiel.State, log: list[Exchange], **more: object) -> None:
        exchanges = list(map(without_defaults, log))
        turn = {"at": len(state.history()), "seat": self.number, "exchanges": exchanges}
        self._story.transcript.append(turn | more)

    def close(self) -> None:
        """Drops the bot."""
        if self._deputy:
            self._deputy.close()
        self._bot = self._deputy = None

    @property
    def was_slow(self) -> bool:
        """Whether a time limit could have made a difference."""
        return self._slowest > _SECONDS_WORTH_NOTING

    def account(self) -> Account:
        """What the game's line says of this seat."""
        if self._is_shipped:
            return Account()
        policy = self._terms.policy
        turns = [turn for turn in self._story.transcript if turn["seat"] == self.number]
        exchanges = [Exchange(**fields) for turn in turns for fields in turn["exchanges"]]
        counts = collections.Counter(exchange.fault for exchange in exchanges)
        counts.update(turn.get("resort", "") for turn in turns)
        return Account(
            timeouts=counts[faults.TIMEOUT],
            errors=counts[faults.ERROR],
            illegal_answers=counts[faults.ILLEGAL],
            random_moves=counts[faults.RANDOM],
            forfeits=counts[faults.FORFEIT],
            input_tokens=sum(exchange.input_tokens for exchange in exchanges),
            output_tokens=sum(exchange.output_tokens for exchange in exchanges),
            slowest_seconds=int(self._slowest * 1000) / 1000,
            most_retries=self._most_retries,
            move_seconds=policy.move_seconds or 0,
            retries=policy.retries or 0,
            on_fault=policy.on_fault or faults.STOP,
        )
