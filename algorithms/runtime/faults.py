"""What an agent tells of its work and its faults, and the one loop that asks it again."""

import contextvars
import dataclasses
import math
import random
import time
from collections.abc import Callable, Container
from numbers import Integral, Real
from typing import NamedTuple, Self

from teamspiel.algorithms.runtime.agent import require, whole

FAULTS = TIMEOUT, ERROR, ILLEGAL = "timeout", "error", "illegal"
LAST_RESORTS = STOP, RANDOM, FORFEIT = "stop", "random", "forfeit"

_WHOLE = int, Integral  # The first is the quicker to test.
_FIRST_BACKOFF_SECONDS = 0.5
_LONGEST_BACKOFF_SECONDS = 30
_LONGEST_RETRY_AFTER_SECONDS = 600


class IllegalAnswerError(ValueError):
    """An agent's answer names no legal move. The agent is asked again without a pause."""


class RetryAfterError(RuntimeError):
    """An agent failed, and should not be asked again for a while, as after HTTP's status 429.

    Attributes:
        seconds: The least time to wait. A wait of over ten minutes stops the run instead.
    """

    def __init__(self, message: str, seconds: float = 0) -> None:
        super().__init__(message)
        self.seconds = float(seconds)


class UnanswerableError(ValueError):
    """No retry can mend this move, though other moves may work. `on_fault` applies at once."""


class PermanentError(ValueError):
    """No retry can mend this move or any other, as with a revoked key. It always stops the run."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class FaultPolicy:
    """What happens when an agent raises, runs out of time or gives an illegal answer.

    A field that is None is taken from the bot's own attribute `fault_policy`, if it has one.
    Otherwise there is no time limit and no retry, and a fault stops the run.

    Attributes:
        move_seconds: The time limit of each try at a move. `math.inf` lifts a bot's own limit.
        retries: How many more tries a move gets after its first.
        backoff_seconds: The pause after a move's first error or time-out, by default 0.5. It
            doubles with each further one, up to 30 seconds.
        on_fault: What follows the last try: `stop` the run, play a `random` legal move, or
            `forfeit` the game.

    Example:
        >>> FaultPolicy(retries=1).over(FaultPolicy(retries=3, on_fault="random"))
        FaultPolicy(move_seconds=None, retries=1, backoff_seconds=None, on_fault='random')
    """

    move_seconds: float | None = None
    retries: int | None = None
    backoff_seconds: float | None = None
    on_fault: str | None = None

    def __post_init__(self) -> None:
        limit, pause, resort = self.move_seconds, self.backoff_seconds, self.on_fault
        if limit is not None:
            sound = isinstance(limit, Real) and limit > 0
            require(sound, "move_seconds", limit, "a positive number, or inf for no limit")
        if self.retries is not None:
            whole("retries", self.retries, least=0)
        if pause is not None:
            sound = isinstance(pause, Real) and 0 <= pause < math.inf
            require(sound, "backoff_seconds", pause, "0 or more")
        require(resort in (None, *LAST_RESORTS), "on_fault", resort, "stop, random or forfeit")

    def over(self, default: Self) -> Self:
        """Returns this policy, with the fields that it leaves open taken from another."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return dataclasses.replace(default, **given)


class Exchange(NamedTuple):
    """One question to an agent, and what came of it.

    Attributes:
        fault: One of `FAULTS`, or empty.
        detail: The fault in words.
    """

    asked: str = ""
    answered: str = ""
    input_tokens: int = 0
    output_tokens: int = 0
    fault: str = ""
    detail: str = ""


# The exchanges of a move's earlier tries, and those of the present try. Each try has a list of its
# own, so that one which returns after its time limit changes nothing.
_TRY: contextvars.ContextVar[tuple[list[Exchange], list[Exchange]]] = contextvars.ContextVar("try")


def report_exchange(
    asked: str = "",
    answered: str = "",
    *,
    input_tokens: int = 0,
    output_tokens: int = 0,
    fault: str = "",
) -> None:
    """Adds a question and its answer to the transcript. Call it inside a bot's `step`.

    It may be called several times for a move, and does nothing where no transcript is kept. If
    `step` then raises or returns an illegal move, that fault is put down to the last exchange.

    Args:
        fault: `timeout`, `error` or `illegal`, for a fault that the bot recovers from by itself.
    """
    require(fault in ("", *FAULTS), "fault", fault, "timeout, error or illegal")
    tokens = whole("input_tokens", input_tokens, least=0)
    more = whole("output_tokens", output_tokens, least=0)
    if present := _TRY.get(None):
        present[1].append(Exchange(str(asked), str(answered), tokens, more, fault))


def earlier_exchanges() -> list[Exchange]:
    """What the failed tries at the present move came to, so that a bot can ask in other words."""
    present = _TRY.get(None)
    return list(present[0]) if present else []


def keep_asking(
    ask: Callable[[], object],
    legal: Container[int],
    policy: FaultPolicy,
    log: list[Exchange],
    pause: Callable[[float], object] = time.sleep,
) -> int:
    """Returns the first legal answer to one move, or raises the last try's error.

    Args:
        ask: Makes one try, and raises `TimeoutError` at the policy's time limit.
        log: An empty list, which gets the move's exchanges and faults.
    """
    retries, backoff = policy.retries or 0, policy.backoff_seconds
    while True:
        reported: list[Exchange] = []
        token = _TRY.set((log, reported))
        try:
            action = legal_move(ask(), legal)
        except (Exception, SystemExit) as error:
            log += with_fault(list(reported), error)
            wait = error.seconds if isinstance(error, RetryAfterError) else 0
            if wait > _LONGEST_RETRY_AFTER_SECONDS:
                raise PermanentError(f"{error}, and it asks for {wait:,.0f} s of rest") from error
            if not retries or isinstance(error, PermanentError | UnanswerableError):
                raise
            retries -= 1
            if not isinstance(error, IllegalAnswerError):
                backoff = _FIRST_BACKOFF_SECONDS if backoff is None else backoff
                # Games that failed together should not all come back together.
                pause(max(backoff * random.SystemRandom().uniform(1, 1.25), wait))
                backoff = max(backoff, min(2 * backoff, _LONGEST_BACKOFF_SECONDS))
        else:
            log += reported
            return action
        finally:
            _TRY.reset(token)


def legal_move(answer: object, legal: Container[int]) -> int:
    """Raises `IllegalAnswerError` for anything but a legal action's id."""
    if isinstance(answer, _WHOLE) and (action := int(answer)) in legal:
        return action
    raise IllegalAnswerError(f"illegal move {answer!r:.200}")


def describe(error: BaseException) -> str:
    """An error's type and message, on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split())


def with_fault(reported: list[Exchange], error: BaseException) -> list[Exchange]:
    """Puts a try's fault down to its last exchange, unless that has a fault already."""
    last = reported.pop() if reported and not reported[-1].fault else Exchange()
    kinds = (IllegalAnswerError, ILLEGAL), (TimeoutError, TIMEOUT)
    fault = next((name for kind, name in kinds if isinstance(error, kind)), ERROR)
    return [*reported, last._replace(fault=fault, detail=describe(error))]
