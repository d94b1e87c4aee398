"""The one event loop of a process on which bots' coroutines run, whichever thread asks them.

There is one, so that bots can share a client or a semaphore. Its threads are daemons, so that a
call which never returns does not keep the process alive.
"""

import asyncio
import concurrent.futures
import os
import threading
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

_SECONDS_TO_RESPOND = 1
_lock = threading.Lock()
_loops: dict[int, asyncio.AbstractEventLoop] = {}  # By process, since a fork has no threads.


class _Daemons(concurrent.futures.ThreadPoolExecutor):
    """For `asyncio.to_thread`, whose own pool has a few threads and waits for them at exit."""

    def submit(
        self, function: Callable[..., Result], /, *inputs: Any, **options: Any
    ) -> concurrent.futures.Future[Result]:
        future: concurrent.futures.Future[Result] = concurrent.futures.Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*inputs, **options))
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future


def _loop() -> asyncio.AbstractEventLoop:
    with _lock:
        if os.getpid() not in _loops:
            loop = _loops[os.getpid()] = asyncio.new_event_loop()
            loop.set_default_executor(_Daemons())
            threading.Thread(target=loop.run_forever, name="bots' loop", daemon=True).start()
        return _loops[os.getpid()]


def wait_for(awaitable: Awaitable[Result], seconds: float | None = None) -> Result:
    """Returns an awaitable's result. At the time limit it is cancelled, with `TimeoutError`."""

    async def run() -> Result:
        try:
            return await awaitable
        except (SystemExit, KeyboardInterrupt) as error:  # These would end the loop.
            raise RuntimeError(f"it raised {error!r}") from error
        finally:
            ended.set()

    loop, ended = _loop(), threading.Event()
    if asyncio._get_running_loop() is loop:
        raise RuntimeError("a bot that waits cannot step inside `async def`; await its `answer`")
    future, done = asyncio.run_coroutine_threadsafe(run(), loop), threading.Event()
    future.add_done_callback(lambda _: done.set())
    try:
        in_time = done.wait(seconds and min(seconds, threading.TIMEOUT_MAX))
    finally:
        future.cancel()
    if in_time:
        return future.result()
    if not ended.wait(_SECONDS_TO_RESPOND):  # It may have an exchange to report as it ends.
        _leave_if_blocked(loop)
    raise TimeoutError(f"no answer in {seconds:g} s")


def _leave_if_blocked(loop: asyncio.AbstractEventLoop) -> None:
    """A coroutine that blocks holds up every other, so later ones get a new loop."""
    responded = threading.Event()
    loop.call_soon_threadsafe(responded.set)
    if not responded.wait(_SECONDS_TO_RESPOND):
        with _lock:
            if _loops.get(os.getpid()) is loop:
                del _loops[os.getpid()]
