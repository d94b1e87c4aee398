"""Training any algorithm into a run folder, which is then an agent's spec."""

import math
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pyspiel
from ml_collections import ConfigDict

from teamspiel.algorithms.registry import load_trainer, trainable
from teamspiel.algorithms.runtime.agent import require, whole
from teamspiel.algorithms.runtime.checkpoints import MANIFEST, open_run, read_manifest
from teamspiel.algorithms.runtime.memory import keep_freed_memory
from teamspiel.algorithms.runtime.torch_setup import check_device
from teamspiel.algorithms.runtime.training import Job
from teamspiel.algorithms.runtime.workers import open_workers
from teamspiel.games.core.loading import check_game

__all__ = ["config_help", "default_config", "keep_freed_memory", "train", "trainable"]


def default_config(algorithm: str, preset: str = "cpu") -> ConfigDict:
    """Returns an algorithm's config, whose values may be changed before it is given to `train`.

    Args:
        preset: `smoke` trains in seconds, `cpu` is the default, `long` made the shipped weights
            and is `cpu` for most algorithms, and `paper` has the sizes of the algorithm's paper.

    Example:
        >>> default_config("mccfr", "smoke").iterations
        100
    """
    return load_trainer(algorithm).options.preset(preset).lock()


def config_help(algorithm: str) -> dict[str, str]:
    """Returns a sentence on each option of an algorithm's config."""
    return dict(load_trainer(algorithm).options.help)


def train(
    algorithm: str,
    game: pyspiel.Game,
    out: str | Path,
    *,
    config: ConfigDict | Mapping[str, Any] | None = None,
    seed: int = 0,
    minutes: float | None = None,
    workers: int = 0,
    ray_address: str | None = None,
    device: str = "cpu",
    on_progress: Callable[[], None] | None = None,
) -> bool:
    """Trains into the folder `out`, or resumes the run that is there.

    The folder is then a spec for `load_bot` and `load_policy`. A folder that holds another run,
    or that another command is writing to, is refused.

    Args:
        config: A config from `default_config`, or just the options that differ from `cpu`'s.
        minutes: A limit on this call's time, which leaves an agent that can play.
        workers: The number of processes that work, or 0 for one on every core.
        ray_address: The `HOST:PORT` of a running Ray cluster, to work there instead.
        device: The device that torch trains on, such as `cpu` or `cuda`.
        on_progress: A function to call whenever a new point of a learning curve is saved.

    Returns:
        Whether it trained, which it does not if the run was already finished.

    Example:
        >>> game = pyspiel.load_game("python_avalon")
        >>> train("mccfr", game, "runs/first", config={"iterations": 10}, workers=1)
        True
    """
    trainer, options = load_trainer(algorithm), _changed(algorithm, config)
    seed = whole("seed", seed)
    check_game(game)
    require(minutes is None or minutes > 0, "minutes", minutes, "a positive number")
    if (Path(out) / MANIFEST).is_file():
        stored = read_manifest(Path(out))
        if stored["algorithm"] == algorithm:
            options = trainer.resumed(stored["config"], options)
    trainer.check(game, options)
    check_device(device)
    deadline = math.inf if minutes is None else time.monotonic() + 60 * minutes
    with (
        open_workers(workers, ray_address) as pool,
        open_run(Path(out), algorithm, game, {**options.to_dict(), "seed": seed}) as run,
    ):
        job = Job(game, options, seed, pool, deadline, device, on_progress or (lambda: None))
        return trainer.train(job, run) is not run


def _changed(algorithm: str, changes: Mapping[str, Any] | None) -> ConfigDict:
    config = default_config(algorithm)
    try:
        config.update(dict(changes or {}))
    except (KeyError, AttributeError, TypeError) as error:
        cause = " ".join(str(error).split())
        raise ValueError(f"config does not fit {algorithm}: {cause}") from error
    return config
