"""Two engines' speeds, measured in turn in one process."""

import statistics
import time
from collections.abc import Callable

Work = Callable[[], int]
"""Does a little, and says how many steps that was."""

_SECONDS = 1.5


def rate(work: Work) -> float:
    started, steps = time.process_time(), 0
    while (seconds := time.process_time() - started) < _SECONDS:
        steps += work()
    return steps / seconds


def side_by_side(theirs: Work, ours: Work) -> list[str]:
    """The median steps a second of each, and the median and range of three ratios."""
    theirs(), ours()  # These compile.
    pairs = [(rate(theirs), rate(ours)) for _ in range(3)]
    low, median, high = sorted(b / a for a, b in pairs)
    speeds = (f"{statistics.median(column):,.0f}" for column in zip(*pairs, strict=True))
    return [*speeds, f"{median:.0f} ({low:.0f} to {high:.0f})"]
