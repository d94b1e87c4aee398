"""A progress bar on a terminal, and an occasional line in a log."""

import contextlib
import multiprocessing
import time
from collections.abc import Callable, Iterator

import rich.console
import rich.progress

_SECONDS_BETWEEN_LINES = 30


@contextlib.contextmanager
def progress_bar(title: str, total: int, done: int = 0) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes how much more is done. Writes to standard error.

    A worker shows none, as it would draw over its parent's.
    """
    worker = multiprocessing.parent_process() is not None
    console = rich.console.Console(stderr=True, markup=False, highlight=False, quiet=worker)
    bar = rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=worker or not console.is_terminal,
    )
    task = bar.add_task(title, total=total, completed=done)
    last_line = time.monotonic()

    def advance(amount: float) -> None:
        nonlocal last_line
        bar.advance(task, amount)
        if bar.disable and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            console.print(f"{title}: {bar.tasks[0].percentage:.0f}%")

    with contextlib.nullcontext() if bar.disable else bar:
        yield advance
