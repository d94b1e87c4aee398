"""One request to the Chat Completions API, and what each way of failing means for a retry."""

import asyncio
import dataclasses
import datetime
import email.utils
import functools
import json
import math
import os
import re
import ssl
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import httpx

from teamspiel.algorithms.llm._address import ADDRESS_VARIABLE, Address
from teamspiel.algorithms.runtime.faults import PermanentError, RetryAfterError, UnanswerableError
from teamspiel.games.core.files import printable

_CONNECT_SECONDS = 5
_LONGEST_OUTAGE_SECONDS = 60
_MOST_BYTES = 10_000_000
_LONGEST_MESSAGE = 300
_CUT_SHORT = ("length", "max_tokens", "model_length", "content_filter", "error", "abort")
_NO_CREDIT = ("insufficient_quota", "billing_hard_limit_reached", "credit_balance_exhausted")


@dataclasses.dataclass(frozen=True)
class Settings:
    """The arguments of a spec that bear on a request. None of them is secret."""

    model: str
    base_url: str | None
    key_env: str
    temperature: float | None
    max_tokens: int | None
    reasoning_effort: str | None


class Reply(NamedTuple):
    """A completion. Its texts are as the server sent them, so they may still hold the key.

    Attributes:
        thoughts: Reasoning that the server sent apart from the text.
        flaw: Why the text is not to be read for a move, in words for the model, or nothing.
    """

    text: str
    thoughts: str
    flaw: str
    input_tokens: int
    output_tokens: int


class UnreachableError(RetryAfterError):
    """No connection could be made."""


class RateLimitError(RetryAfterError):
    """The server knows the key and the model, but is asked too often."""


class _Response(NamedTuple):
    """`body` is the JSON, or the text if it is not JSON."""

    status: int
    headers: Mapping[str, str]
    body: Any


class _Dialect(NamedTuple):
    """What servers disagree on: the name of the limit on tokens, and whether they take a seed."""

    limit: str
    takes_seed: bool


# OpenAI's reasoning models refuse `max_tokens`. Several other servers ignore its successor without
# a word, so that cannot be tried first.
_DIALECTS = [
    _Dialect(limit, takes_seed)
    for takes_seed in (True, False)
    for limit in ("max_tokens", "max_completion_tokens")
]


def connect(settings: Settings) -> "Client":
    """The process's client for some settings, with the environment's present address and key."""
    url = settings.base_url or os.environ.get(ADDRESS_VARIABLE, "").strip()
    if not url:
        raise ValueError(
            f"llm has no server; set {ADDRESS_VARIABLE}, or write"
            " llm(model=NAME,base_url=http://127.0.0.1:8000/v1)"
        )
    return _client(settings, url, key_of(settings))


def key_of(settings: Settings) -> str:
    """The key, or nothing. Windows' `set` keeps the quotes around a value."""
    return os.environ.get(settings.key_env, "").strip().strip("\"'") if settings.key_env else ""


@functools.lru_cache(maxsize=64)
def _client(settings: Settings, url: str, key: str) -> "Client":
    return Client(
        settings, Address(url, key, "base_url" if settings.base_url else ADDRESS_VARIABLE)
    )


class Client:
    """Talks to one model. It never retries, and a pickle of it holds only the settings.

    Attributes:
        trusted_at: When the server last proved to work, by `time.monotonic`.
    """

    def __init__(self, settings: Settings, address: Address) -> None:
        self.settings, self.address, self.trusted_at = settings, address, -math.inf
        self._dialects = _DIALECTS if settings.max_tokens else _DIALECTS[::2]
        self._down_since = math.inf
        self._urls = {page: address.url(page) for page in ("models", "chat/completions")}
        self._headers = {"User-Agent": "teamspiel", "Accept": "application/json", **address.headers}
        # httpx's pool spends time on each of its connections at each request, so every request in
        # flight has a pool of its own. A bare transport also logs no URL.
        self._idle: dict[asyncio.AbstractEventLoop, list[httpx.AsyncHTTPTransport]] = {}

    def __reduce__(self) -> tuple[Callable[[Settings], "Client"], tuple[Settings]]:
        return connect, (self.settings,)

    async def models(self) -> list[str]:
        """The names that the server lists, which are none if it has no such page."""
        body = (await self._send("models")).body
        entries = body.get("data") if isinstance(body, dict) else body
        if not isinstance(entries, list):
            return []
        return [str(entry["id"]) for entry in entries if isinstance(entry, dict) and "id" in entry]

    async def complete(
        self, messages: Sequence[Mapping[str, str]], seed: int, model: str | None = None
    ) -> Reply:
        """Asks once, or until a request has worked, once in each dialect that is refused."""
        settings, refusals = self.settings, []
        for dialect in self._dialects:
            fields = {
                "model": model or settings.model,
                "messages": messages,
                "temperature": settings.temperature,
                "reasoning_effort": settings.reasoning_effort,
                dialect.limit: settings.max_tokens,
                "seed": seed if dialect.takes_seed else None,
            }
            request = {name: value for name, value in fields.items() if value is not None}
            response = await self._send("chat/completions", request)
            if response.status not in (400, 422):
                reply = self._reply(response)
                self._dialects = [dialect]
                return reply
            refusals.append(response)
        optional = ("max_tokens", "max_completion_tokens", "seed")
        telling = (r for r in refusals if _error_of(r.body).get("param") not in optional)
        raise self._failure(next(telling, refusals[0]))

    async def _send(self, page: str, body: object = None) -> _Response:
        request = httpx.Request(
            "GET" if body is None else "POST",
            self._urls[page],
            headers=self._headers | ({} if body is None else {"Content-Type": "application/json"}),
            content=None if body is None else json.dumps(body).encode(),
            extensions={"timeout": {"connect": _CONNECT_SECONDS}},
        )
        idle = self._idle.setdefault(asyncio.get_running_loop(), [])
        transport = idle.pop() if idle else self._new_transport()
        try:
            response = await _exchange(transport, request)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            failure: Exception = self._unreachable(error)
        except (httpx.HTTPError, OSError) as error:
            self._down_since = min(self._down_since, time.monotonic())
            failure = ConnectionError(f"{self.address.shown} broke off ({self._cause(error)})")
        else:
            self._down_since = math.inf
            return response
        finally:
            idle.append(transport)
        raise failure  # Outside the handler, so that it does not carry httpx's unredacted error.

    def _new_transport(self) -> httpx.AsyncHTTPTransport:
        try:
            return httpx.AsyncHTTPTransport(verify=_certificates(), proxy=self.address.proxy())
        except (OSError, ImportError, ValueError, httpx.InvalidURL) as error:
            raise PermanentError(
                f"cannot use the environment's proxy or certificates ({type(error).__name__});"
                " check HTTPS_PROXY, ALL_PROXY and SSL_CERT_FILE"
            ) from None

    def _unreachable(self, error: Exception) -> Exception:
        """A server that is gone must not turn a run's games into random moves.

        So the pauses grow fast enough for three retries to outlast the longest outage.
        """
        self.trusted_at, self._down_since = -math.inf, min(self._down_since, time.monotonic())
        message = f"cannot connect to {self.address.shown} ({self._cause(error)})"
        outage = time.monotonic() - self._down_since
        if (left := _LONGEST_OUTAGE_SECONDS - outage) > 0:
            return UnreachableError(message, min(10 * outage, left))
        return PermanentError(f"{message}; start the server again")

    def _cause(self, error: Exception) -> str:
        return self.quoted(str(error) or type(error).__name__)

    def quoted(self, text: str) -> str:
        """A server's words, on one short line. Some servers echo a key with its middle starred."""
        line = re.sub(r"\S*\*{3}\S*", "[hidden]", self.address.redacted(text)[:2000])
        return printable(" ".join(line.split())[:_LONGEST_MESSAGE]).rstrip(".")

    def _reply(self, response: _Response) -> Reply:
        body = response.body
        if response.status != 200 or (_error_of(body) and not body.get("choices")):
            raise self._failure(response)
        match body:
            case {"choices": [{"message": dict(message)} as choice, *_]}:
                pass
            case _:
                raise ConnectionError(f"{self.address.shown} sent no chat completion")
        self.trusted_at = time.monotonic()
        text, refusal, flaw = _text(message.get("content")), _text(message.get("refusal")), ""
        if refusal:
            text, flaw = refusal, "You declined to answer, but this is only a game."
        elif choice.get("finish_reason") in _CUT_SHORT:
            flaw = "Your answer was cut short."
        thoughts = _text(message.get("reasoning_content") or message.get("reasoning"))
        usage = body["usage"] if isinstance(body.get("usage"), dict) else {}
        counts = (usage.get(name) for name in ("prompt_tokens", "completion_tokens"))
        return Reply(text, thoughts, flaw, *(max(n, 0) if type(n) is int else 0 for n in counts))

    def _failure(self, response: _Response) -> Exception:
        """The error whose type tells `keep_asking` whether to try again."""
        status, error = response.status, _error_of(response.body)
        words = error.get("message") or (response.body if isinstance(response.body, str) else "")
        said = self.quoted(re.sub(r"<[^<>]*>", " ", self.address.redacted(str(words))))
        text = f"{self.address.shown} answered {status}" + f" ({said})" * bool(said)
        key = self.settings.key_env or "a variable that key_env names"
        if status == 402 or error.get("type") in _NO_CREDIT or error.get("code") in _NO_CREDIT:
            return PermanentError(f"{text}; the quota is spent, so add credit")
        if status == 401:
            return PermanentError(f"{text}; put the right key in {key}")
        if status == 403:  # Some servers send it for one prompt that their filter dislikes.
            return UnanswerableError(f"{text}; check the key in {key}, and its rights")
        if status in (404, 405, 501) or 300 <= status < 400:
            return PermanentError(
                f"{text}; check the model's name, and the address, which mostly ends in /v1"
            )
        if status == 429:
            return RateLimitError(text, retry_after(response.headers))
        if 400 <= status < 500 and status not in (408, 409, 425):
            return UnanswerableError(f"{text}; check the model's name and the spec's arguments")
        return RetryAfterError(text, retry_after(response.headers))


@functools.cache
def _certificates() -> ssl.SSLContext:
    """Loading them takes longer than many requests."""
    return httpx.create_ssl_context()


async def _exchange(transport: httpx.AsyncHTTPTransport, request: httpx.Request) -> _Response:
    response, content = await transport.handle_async_request(request), bytearray()
    response.request = request
    try:
        async for chunk in response.aiter_bytes():
            content += chunk
            if len(content) > _MOST_BYTES:
                raise httpx.DecodingError(f"it sent over {_MOST_BYTES // 10**6} MB")
    finally:
        await response.aclose()
    text = content.decode("utf-8-sig", errors="replace")
    try:
        body = json.loads(text)
    except (ValueError, RecursionError):
        body = text
    return _Response(response.status_code, response.headers, body)


def retry_after(headers: Mapping[str, str]) -> float:
    """The seconds that a server asks for. A date is read by the server's own clock if possible."""
    for name, unit in (("retry-after-ms", 0.001), ("retry-after", 1)):
        if re.fullmatch(r"[0-9]+(\.[0-9]*)?", headers.get(name, "").strip()):
            return float(headers[name]) * unit
    then = _timestamp(headers.get("retry-after", ""))
    return max(then - (_timestamp(headers.get("date", "")) or time.time()), 0)


def _timestamp(date: str) -> float:
    try:
        moment = email.utils.parsedate_to_datetime(date)
    except (ValueError, OverflowError):
        return 0
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()


def _error_of(body: object) -> dict[str, Any]:
    """The API's error object, from any of the shapes in which servers send one."""
    match body:
        case [dict(first), *_]:
            return _error_of(first)
        case {"error": dict(error)}:
            return error
        case {"error": str(words)} | {"detail": words} | {"message": words}:
            return {"message": words}
    return {}


def _text(content: object) -> str:
    """A message's content, which may be null or a list of parts."""
    if isinstance(content, list):
        return "".join(_text(part.get("text")) for part in content if isinstance(part, dict))
    return content.encode(errors="replace").decode() if isinstance(content, str) else ""
