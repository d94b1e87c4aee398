"""A process that does slow work for the event loop, each job on a thread of its own.

This module imports nothing heavy, so that the process can set itself up before NumPy starts.
"""

import asyncio
import concurrent.futures
import contextlib
import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_NICENESS = 2
_SWITCH_SECONDS = 0.0005


class LaneError(RuntimeError):
    """A job raised something other than `ValueError`, took too long, or lost its process."""


class Lane:
    """Starts its process when there is work, and again if it dies. It never outlives the server.

    Attributes:
        last_used: When a job last began or ended, on the monotonic clock.
    """

    def __init__(self, job_seconds: float) -> None:
        self.last_used = 0.0
        self._job_seconds = job_seconds
        self._process: _Process | None = None

    async def run(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Returns a module-level function's result, or raises its `ValueError`."""
        if self._process is None or self._process.has_ended:
            self.close()
            self._process = _Process()
        process, self.last_used = self._process, time.monotonic()
        try:
            async with asyncio.timeout(self._job_seconds):
                result: _Result = await process.run(pickle.dumps((function, arguments)))
        except TimeoutError:
            process.kill()
            raise LaneError(f"it took over {self._job_seconds:g} seconds") from None
        self.last_used = time.monotonic()
        return result

    def close_if_idle(self, seconds: float) -> None:
        """Gives the process's memory back if it has had no work for so long."""
        if self._process and not self._process.jobs and time.monotonic() > self.last_used + seconds:
            self.close()

    def close(self) -> None:
        """Ends the process, with whatever it is doing."""
        if self._process:
            self._process.kill()
        self._process = None


class _Process:
    """The server's end of one process. Threads do its reading and writing, which may block."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._child = context.Process(target=_work, args=(far_end,), daemon=True)
        self._child.start()
        far_end.close()
        self.has_ended = False
        self.jobs: dict[int, asyncio.Future[Any]] = {}
        self._numbers, self._loop = itertools.count(), asyncio.get_running_loop()
        self._sender = concurrent.futures.ThreadPoolExecutor(1)
        threading.Thread(target=self._listen, daemon=True).start()

    async def run(self, job: bytes) -> Any:
        number = next(self._numbers)
        self.jobs[number] = self._loop.create_future()
        self._sender.submit(self._pipe.send, (number, job))
        try:
            return await self.jobs[number]
        finally:
            del self.jobs[number]

    def kill(self) -> None:
        self.has_ended = True
        self._child.kill()
        self._sender.shutdown(wait=False, cancel_futures=True)

    def _listen(self) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            with contextlib.suppress(EOFError, OSError):
                while True:
                    self._loop.call_soon_threadsafe(self._answer, *self._pipe.recv())
            self._loop.call_soon_threadsafe(self._end)
        self._child.join()

    def _answer(self, number: int, outcome: object) -> None:
        if (future := self.jobs.get(number)) and not future.done():
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)

    def _end(self) -> None:
        self.kill()
        for number in self.jobs:
            self._answer(number, LaneError("its process ended"))


def _work(pipe: "Connection[Any, Any]") -> None:
    """Runs in the process. It yields to the server, and ends as soon as the server is gone."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setswitchinterval(_SWITCH_SECONDS)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    sending = threading.Lock()

    def do(number: int, job: bytes) -> None:
        try:
            function, arguments = pickle.loads(job)
            outcome = function(*arguments)
        except ValueError as error:
            outcome = ValueError(str(error))
        except BaseException as error:
            outcome = LaneError(f"{type(error).__name__}: {error}")
        with sending, contextlib.suppress(OSError):
            pipe.send((number, outcome))

    with contextlib.suppress(EOFError, OSError):
        while True:
            threading.Thread(target=do, args=pipe.recv(), daemon=True).start()
    os._exit(0)
