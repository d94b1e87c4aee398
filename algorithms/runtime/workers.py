"""One way to spread tasks over this process, local processes or a Ray cluster.

A task is a picklable value, and its function a pure one at the top of a module. Results come back
in order, and a task whose worker dies is run again, so nothing depends on where it ran.
"""

import collections
import concurrent.futures
import contextlib
import functools
import itertools
import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from typing import Self, TypeVar

from teamspiel.algorithms.runtime.memory import keep_freed_memory

Task = TypeVar("Task")
Result = TypeVar("Result")

ATTEMPTS = 4
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerError(RuntimeError):
    """Workers keep dying, or the cluster is gone."""


class Workers:
    """Runs tasks in this process. Its subclasses run them elsewhere."""

    count = 1

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """`map(function, tasks)`, drawing each task only shortly before a worker is free for it."""
        return map(function, tasks)

    def submit(self, function: Callable[[Task], Result], task: Task) -> Callable[[], Result]:
        """Starts a task, and returns a function that waits for its result."""
        return functools.partial(function, task)

    def close(self) -> None:
        """Stops the workers, with whatever they are doing."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class RemoteWorkers(Workers):
    """Keeps a few tasks in flight for each worker."""

    _tasks_each = 4

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        submitted = (self.submit(function, task) for task in tasks)
        in_flight = collections.deque(itertools.islice(submitted, self._tasks_each * self.count))
        while in_flight:
            yield in_flight.popleft()()
            in_flight.extend(itertools.islice(submitted, 1))

    def start(
        self, function: Callable[[Task], Result], task: Task
    ) -> concurrent.futures.Future[Result]:
        """Starts a task, for a caller that waits for several at once."""
        raise NotImplementedError

    def map_unordered(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], seconds: float
    ) -> Iterator[Result | None]:
        """Yields each result when it comes, and None whenever none has come for `seconds`."""
        started = (self.start(function, task) for task in tasks)
        in_flight = set(itertools.islice(started, self._tasks_each * self.count))
        while in_flight:
            done, in_flight = concurrent.futures.wait(
                in_flight, seconds, concurrent.futures.FIRST_COMPLETED
            )
            yield from (future.result() for future in done) if done else [None]
            in_flight.update(itertools.islice(started, len(done)))


class LocalWorkers(RemoteWorkers):
    """Processes on this machine, which never outlive this one."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        lifeline, self._lifeline = context.Pipe(duplex=False)
        self._pool = concurrent.futures.ProcessPoolExecutor(
            self.count, context, initializer=_prepare_worker, initargs=(lifeline,)
        )

    def start(
        self, function: Callable[[Task], Result], task: Task
    ) -> concurrent.futures.Future[Result]:
        """If any worker dies before the task is done, its future raises `BrokenProcessPool`."""
        with _environment(ONE_THREAD):  # Submitting is what starts the processes.
            try:
                return self._pool.submit(function, task)
            except BrokenProcessPool:
                self.restart()
                return self._pool.submit(function, task)

    def submit(
        self, function: Callable[[Task], Result], task: Task, attempt: int = 1
    ) -> Callable[[], Result]:
        future = self.start(function, task)

        def wait() -> Result:
            try:
                return future.result()
            except BrokenProcessPool as error:
                if attempt == ATTEMPTS:
                    raise WorkerError(
                        f"a worker died {ATTEMPTS} times on one task; --workers=1 shows why"
                    ) from error
                return self.submit(function, task, attempt + 1)()

        return wait

    def restart(self) -> None:
        """Stops the workers, with whatever they are doing. Later tasks get new ones."""
        self.close()
        self._start()

    def close(self) -> None:
        self._lifeline.close()
        # One that is stuck in compiled code cannot see that. Python 3.14 has `kill_workers`.
        for process in list((self._pool._processes or {}).values()):
            process.kill()
        # The pool would wait for ever for the rest of a result that was on its way.
        if results := self._pool._result_queue:
            results._writer.close()  # type: ignore[attr-defined]
        self._pool.shutdown(cancel_futures=True)


def _prepare_worker(lifeline: multiprocessing.connection.Connection) -> None:
    """Leaves Ctrl-C to the parent, and exits as soon as the parent lets go, or is killed."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _environment(defaults: dict[str, str]) -> Iterator[None]:
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


def open_workers(count: int = 0, ray_address: str | None = None) -> Workers:
    """`count` workers, or for 0 one on every core, of this machine or of the cluster."""
    if count < 0:
        raise ValueError(f"--workers={count}: give a positive number, or 0 for every core")
    if ray_address is not None:
        from teamspiel.algorithms.runtime.ray_workers import RayWorkers

        return RayWorkers(ray_address, count)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = count or cores or 1
    return Workers() if count == 1 else LocalWorkers(count)
