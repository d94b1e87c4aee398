"""Training in rounds: the loop that counts, logs, saves and stops for every neural learner.

A run's progress is `{"log": rows}`. A row has a `phase`, the `round` that the phase has reached,
the run's `seconds` of training so far, the `cpu_seconds` of the learner's process, and the mean of
each measure since the row before.
"""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from teamspiel.algorithms.runtime import checkpoints
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, Tensors
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.training import Job

_SECONDS_BETWEEN_SAVES = (3.0, 60.0)
_ROWS = 40


class Phase(NamedTuple):
    """A stretch of training.

    Attributes:
        step: Does the round with this number, from 0, and returns what it measured.
        tensors: What to save. It is told whether the phase is finished.
    """

    name: str
    rounds: int
    step: Callable[[int], Mapping[str, float]]
    tensors: Callable[[bool], Tensors]


def rounds_done(run: Checkpoint, phase: str) -> int:
    rows = [row for row in run.progress.get("log", []) if row["phase"] == phase]
    return int(rows[-1]["round"]) if rows else 0


def train_phase(job: Job, run: Checkpoint, phase: Phase) -> Checkpoint:
    """Goes on with a phase for at least one round, until it is done or the job's time is up."""
    done = rounds_done(run, phase.name)
    log: list[dict[str, Any]] = list(run.progress.get("log", []))
    seconds, cpu_seconds = (log[-1][key] if log else 0.0 for key in ("seconds", "cpu_seconds"))
    measured: list[Mapping[str, float]] = []
    saved_at = time.monotonic()
    with progress_bar(f"Training {run.algorithm}: {phase.name}", phase.rounds, done) as advance:
        while done < phase.rounds:
            started, cpu_started = time.monotonic(), time.process_time()
            measured.append(phase.step(done))
            _check(all(map(math.isfinite, measured[-1].values())), done)
            done += 1
            advance(1)
            seconds += time.monotonic() - started
            cpu_seconds += time.process_time() - cpu_started

            last = done == phase.rounds or job.seconds_left() <= 0
            # Saves grow rarer as the run grows longer.
            due = time.monotonic() - saved_at > np.clip(seconds / 2, *_SECONDS_BETWEEN_SAVES)
            if last or due or len(measured) >= phase.rounds / _ROWS:
                times = {"seconds": round(seconds, 1), "cpu_seconds": round(cpu_seconds, 1)}
                log.append({"phase": phase.name, "round": done, **times, **_means(measured)})
                measured = []
            if last or due:
                tensors = phase.tensors(done == phase.rounds)
                _check(all(np.isfinite(array).all() for array in tensors.values()), done - 1)
                run = checkpoints.save(run, tensors, {**run.progress, "log": list(log)})
                job.on_progress()
                saved_at = time.monotonic()
            if last:
                break
    return run


def _means(measured: list[Mapping[str, float]]) -> dict[str, float]:
    keys = dict.fromkeys(key for measures in measured for key in measures)
    return {key: float(f"{np.mean([m[key] for m in measured if key in m]):.5g}") for key in keys}


def _check(finite: bool, number: int) -> None:
    if not finite:
        raise ValueError(
            f"training diverged (NaN) in round {number + 1}, and the last good checkpoint is kept;"
            " lower config.learning_rate, in a new --out"
        )
