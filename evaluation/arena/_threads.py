"""Threads for games that wait: one game runs at a time, and a call can be left behind.

All are daemons, so that a call which never returns does not keep the process alive.
"""

import contextvars
import ctypes
import queue
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


class Abandoned(BaseException):
    """Unwinds a thread whose work nobody waits for any more."""


class Floor:
    """Lets one of a process's games run at a time, since agents and games share caches.

    Attributes:
        lock: A game holds it, but for the time in which it waits for a bot.
        closed: It is set when the run has ended.
        own: What each thread keeps from one of its games to the next.
    """

    def __init__(self) -> None:
        self.lock, self.closed, self.own = threading.Lock(), threading.Event(), threading.local()

    def away(self, function: Callable[..., Result], *inputs: object) -> Result:
        """Calls a function while other games run."""
        self.lock.release()
        try:
            return function(*inputs)
        finally:
            self.lock.acquire()
            self.check()

    def pause(self, seconds: float) -> None:
        self.closed.wait(seconds)

    def check(self) -> None:
        """Ends the calling game if the run has ended."""
        if self.closed.is_set():
            raise Abandoned


class Deputy:
    """Makes one bot's calls under a time limit, all in one thread, as some libraries need."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[tuple[Any, BaseException | None, float]]
        self._answers = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="a bot's deputy", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        try:
            while call := self._calls.get():
                try:
                    self._answers.put((call(), None, time.monotonic()))
                except BaseException as error:
                    self._answers.put((None, error, time.monotonic()))
        except Abandoned:
            pass

    def call(self, function: Callable[[], Result], seconds: float) -> Result:
        """After a `TimeoutError` at the limit, this deputy is of no more use."""
        context, deadline = contextvars.copy_context(), time.monotonic() + seconds
        self._calls.put(lambda: context.run(function))
        try:
            result, error, ended = self._answers.get(timeout=min(seconds, threading.TIMEOUT_MAX))
        except queue.Empty:
            # This ends a loop in Python, which would slow every later move. A call that blocks
            # gets it when it returns.
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Abandoned))
        else:
            if ended <= deadline:  # Compiled code may have kept this thread from waking.
                if error is not None:
                    raise error
                return result  # type: ignore[no-any-return]
        raise TimeoutError(f"no answer in {seconds:g} s")

    def close(self) -> None:
        self._calls.put(None)
