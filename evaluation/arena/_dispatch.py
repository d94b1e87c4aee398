"""Getting many games played, so that each is kept when it ends and none waits for another.

On this machine, each process draws one game at a time from a common queue, and appends it to the
journal itself. So no game is ever in the hands of a process that is stuck on another.
"""

import concurrent.futures
import contextlib
import itertools
import os
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from teamspiel.algorithms.runtime.workers import (
    ATTEMPTS,
    LocalWorkers,
    RemoteWorkers,
    WorkerError,
)
from teamspiel.evaluation.arena._threads import Abandoned, Floor
from teamspiel.evaluation.arena.journal import (
    NAME,
    Appender,
    Finished,
    Journal,
    Key,
    fields_of,
    game_of,
)
from teamspiel.evaluation.arena.playing import AgentError, Setting, cached_agent, play_key

GRACE_SECONDS = 5.0
"""After an error, the games in play have this long to end."""

_APPENDS_ARE_ATOMIC = os.name != "nt"  # Windows seeks a file's end, and then writes there.
_SECONDS_PER_TASK = 0.2
_SECONDS_BETWEEN_READS = 0.2


def play_here(
    keys: Iterator[Key], setting: Setting, lanes: int, keep: Callable[[Finished], None]
) -> None:
    """Plays in this process, with so many games at once. `keep` is never called twice at once."""
    if lanes == 1:
        for key in keys:
            keep(play_key(key, setting))
        return
    floor, errors = Floor(), list[BaseException]()
    ended: queue.SimpleQueue[None] = queue.SimpleQueue()

    def lane() -> None:
        with floor.lock:
            try:
                while not (errors or floor.closed.is_set()) and (key := next(keys, None)):
                    game = play_key(key, setting, floor)
                    floor.check()
                    keep(game)
            except Abandoned:
                pass
            except BaseException as error:
                errors.append(error)
        ended.put(None)

    try:
        _start_threads(lane, lanes)
        deadline = None
        with contextlib.suppress(queue.Empty):
            for _ in range(lanes):
                ended.get(timeout=deadline and max(deadline - time.monotonic(), 0))
                deadline = deadline or (time.monotonic() + GRACE_SECONDS if errors else None)
    finally:
        floor.closed.set()
        if floor.lock.acquire(timeout=1):  # Lets a line that is being written be finished.
            floor.lock.release()
    if errors:
        raise errors[0]


def _start_threads(function: Callable[[], None], count: int) -> None:
    try:
        for _ in range(count):
            threading.Thread(target=function, name="a game", daemon=True).start()
    except RuntimeError as error:
        raise ValueError(f"cannot start {count} threads; give a lower --concurrency") from error


class _Job(NamedTuple):
    """What every process of this machine is given. It is small, however many the games are.

    Attributes:
        tables: Keys that differ in more than their seeds.
        games: [games, 2] Each game's table and seed.
        counter: A file that grows by a byte for each game that is drawn.
        lock: The file by which processes take turns to write, if they need to.
    """

    tables: list[Key]
    games: NDArray[np.int64]
    setting: Setting
    counter: Path
    journal: Path
    lock: Path | None
    lanes: int = 1

    def appending(self, path: Path) -> contextlib.closing[Appender]:
        if self.lock is None:
            return contextlib.closing(Appender(path))
        import filelock  # It is slow to import.

        return contextlib.closing(Appender(path, filelock.FileLock(self.lock)))

    def keys(self, counter: Appender) -> Iterator[Key]:
        while True:
            counter.append(b".")
            if (drawn := counter.size()) > len(self.games):
                return
            table, seed = self.games[drawn - 1].tolist()
            game, specs, version, _ = self.tables[table]
            yield Key(game, specs, version, seed)

    def halt(self) -> None:
        """Draws all the games that are left, so that no process starts another."""
        with self.appending(self.counter) as counter:
            counter.append(bytes(len(self.games)))


def _serve(job: _Job) -> None:
    """A process's share of a job. One that comes after the job's end finds its folder gone."""
    with job.appending(job.counter) as counter, job.appending(job.journal) as journal:
        if job.lanes > 1:  # What a factory loads at its first call should be loaded once.
            tables = {spec: key for key in job.tables for spec in key.agents}
            for spec in tables.keys() & job.setting.guests.keys():
                cached_agent(tables[spec].game, spec, tables[spec].version).bot(0, 0)
        play_here(job.keys(counter), job.setting, job.lanes, lambda g: journal.append(g.line()))


def play_on_processes(
    workers: LocalWorkers,
    keys: Sequence[Key],
    setting: Setting,
    lanes: Sequence[int],
    journal: Journal,
) -> None:
    """Plays on a process for each of `lanes`, which says how many games it has at once."""
    deaths = 0
    while keys:
        try:
            _play_job(workers, keys, setting, lanes, journal)
        except BrokenProcessPool as error:
            deaths = 1 if keys[0] in journal.outcomes else deaths + 1
            if deaths == ATTEMPTS:
                raise WorkerError(
                    f"a worker died {ATTEMPTS} times on one game; --workers=1 shows why"
                ) from error
        keys = [key for key in keys if key not in journal.outcomes]


def _play_job(
    workers: LocalWorkers,
    keys: Sequence[Key],
    setting: Setting,
    lanes: Sequence[int],
    journal: Journal,
) -> None:
    tables: dict[tuple[str, tuple[str, ...], str], int] = {}
    games = np.array([(tables.setdefault(key[:3], len(tables)), key.seed) for key in keys])
    with tempfile.TemporaryDirectory(prefix="teamspiel-", ignore_cleanup_errors=True) as folder:
        path = journal.path.absolute() if journal.path else Path(folder, NAME)
        counter, lock = (
            Path(folder, "counter"),
            None if _APPENDS_ARE_ATOMIC else Path(folder, "lock"),
        )
        job = _Job([Key(*table, 0) for table in tables], games, setting, counter, path, lock)
        job.counter.touch()
        goal = journal.count + len(keys)
        with _following(path, journal) as catch_up:
            futures = [workers.start(_serve, job._replace(lanes=n)) for n in lanes[: len(keys)]]
            running = set(futures)
            try:
                # A process that is busy with other work, or still starting, is not waited for.
                while running and journal.count < goal:
                    done, running = concurrent.futures.wait(
                        running, _SECONDS_BETWEEN_READS, concurrent.futures.FIRST_COMPLETED
                    )
                    catch_up()
                    for future in done:
                        future.result()
            except BaseException as error:
                try:
                    if isinstance(error, Exception):
                        job.halt()
                        concurrent.futures.wait(running, GRACE_SECONDS)
                finally:
                    if not isinstance(error, BrokenProcessPool):
                        workers.restart()
                raise


@contextlib.contextmanager
def _following(path: Path, journal: Journal) -> Iterator[Callable[[], None]]:
    """Yields a function that takes in the lines which others have added, and calls it last."""
    path.touch()
    with path.open("rb") as file:
        file.seek(0, 2)
        unfinished = b""

        def catch_up() -> None:
            nonlocal unfinished
            *lines, unfinished = (unfinished + file.read()).split(b"\n")
            for line in lines:
                journal.note(*game_of(fields_of(line)))

        try:
            yield catch_up
        finally:
            catch_up()


class _Batch(NamedTuple):
    """The games that a task finished, what stopped the rest if anything, and the time it took."""

    finished: list[Finished]
    failure: str
    seconds: float


def _play_batch(task: tuple[list[Key], Setting]) -> _Batch:
    finished: list[Finished] = []
    started, failure = time.monotonic(), ""
    try:
        play_here(iter(task[0]), task[1], 1, finished.append)
    except AgentError as error:
        failure = str(error)
    return _Batch(finished, failure, time.monotonic() - started)


def play_on_cluster(
    workers: RemoteWorkers, keys: Sequence[Key], setting: Setting, journal: Journal
) -> None:
    """Other machines cannot reach the journal, so a game that may hang is a task of its own."""
    failures, per_task = list[str](), 1

    def tasks() -> Iterator[tuple[list[Key], Setting]]:
        waiting = iter(keys)
        while not failures and (batch := list(itertools.islice(waiting, per_task))):
            yield batch, setting

    deadline = None
    for batch in workers.map_unordered(_play_batch, tasks(), _SECONDS_BETWEEN_READS):
        if batch is not None:
            for game in batch.finished:
                journal.add(game)
            if batch.failure:
                failures.append(batch.failure)
                deadline = deadline or time.monotonic() + GRACE_SECONDS
            if not setting.guests:
                in_time = 1 + int(_SECONDS_PER_TASK * len(batch.finished) / (batch.seconds + 1e-6))
                per_task = min(in_time, 2 * per_task)
        if deadline and time.monotonic() > deadline:
            break
    if failures:
        raise AgentError(failures[0])
