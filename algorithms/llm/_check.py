"""Refusing a wrong address, key or model before any game."""

import difflib
import math
import time

from teamspiel.algorithms.llm._client import Client, RateLimitError, UnreachableError
from teamspiel.algorithms.runtime.event_loop import wait_for
from teamspiel.algorithms.runtime.faults import (
    FaultPolicy,
    PermanentError,
    RetryAfterError,
    UnanswerableError,
    keep_asking,
)

_SECONDS_TO_LIST = 5
_SECONDS_TO_REFUSE = 8
_SECONDS_TRUSTED = 60
_RETRIES = FaultPolicy(retries=3, backoff_seconds=0.2)
_GREETING = ({"role": "user", "content": "Reply with the one word OK."},)
_NO_SUCH_MODEL = "teamspiel-checks-that-a-wrong-name-is-refused"
_MOST_NAMED = 5


def check(client: Client) -> None:
    """Raises `ValueError` unless the server takes the key, the model's name and the settings.

    The list of models proves nothing by itself: it may be missing, open to all, or without aliases.
    """
    if time.monotonic() - client.trusted_at < _SECONDS_TRUSTED:
        return
    try:
        _check(client)
    except ValueError as error:
        client.trusted_at = -math.inf
        raise ValueError(f"llm: {error}") from None
    client.trusted_at = time.monotonic()


def _check(client: Client) -> None:
    model, shown = client.settings.model, client.address.shown
    advice = "check the address, and that the server runs"
    try:
        listed = wait_for(client.models(), _SECONDS_TO_LIST)
    except TimeoutError:
        raise ValueError(f"{shown} is silent for {_SECONDS_TO_LIST} s; {advice}") from None
    except UnreachableError as error:
        raise ValueError(f"{error}; {advice}") from None
    except ConnectionError:
        listed = []
    is_listed = bool({model, f"{model}:latest", f"models/{model}"} & set(listed))
    close = difflib.get_close_matches(model, listed, _MOST_NAMED, cutoff=0)
    has = f"; its models include {client.quoted(', '.join(close))}" * bool(close and not is_listed)
    try:
        _greet(client)
    except (PermanentError, UnanswerableError) as error:
        raise ValueError(f"{error}{has}") from None
    except (RetryAfterError, ConnectionError) as error:
        # A server that has the model may be having a bad minute, which is for the run to count.
        if not (is_listed or isinstance(error, RateLimitError)):
            raise ValueError(f"{error}; check the address and the model's name{has}") from None
    if has and _takes_any_name(client):
        raise ValueError(f"{shown} has no model {model}, and would answer with another{has}")


def _greet(client: Client) -> None:
    def ask() -> int:
        try:
            wait_for(client.complete(_GREETING, 0), _SECONDS_TO_REFUSE)
        except TimeoutError:
            pass  # A refusal comes at once, so this is a model that is loading or thinking.
        except RetryAfterError as error:
            if error.seconds > _SECONDS_TO_LIST and not isinstance(error, RateLimitError):
                raise PermanentError(f"{error}; try again in {error.seconds:.0f} s") from None
            raise
        return 0

    keep_asking(ask, [0], _RETRIES, [])


def _takes_any_name(client: Client) -> bool:
    """Whether the server ignores the name, as one with a single model may."""
    try:
        wait_for(client.complete(_GREETING, 0, _NO_SUCH_MODEL), _SECONDS_TO_REFUSE)
    except TimeoutError:
        return True
    except (ValueError, RetryAfterError, ConnectionError):
        return False
    return True
