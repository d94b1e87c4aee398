"""A training run of CFR-MIX: iterating, measuring the worst case, and saving."""

import dataclasses
import sys
from typing import Any

import numpy as np
import pyspiel

from teamspiel.algorithms.cfr_mix import _config, _saving
from teamspiel.algorithms.cfr_mix._solver import CFRMixSolver
from teamspiel.algorithms.responses.nest.pursuit import is_pursuit, untouchable_route
from teamspiel.algorithms.responses.team.worst_case import worst_case
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.algorithms.runtime.rounds import Budget, Phase, rounds_done, train_phase
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.training import Job, Trainer
from teamspiel.games.team.game import TEAM

_PHASE = "self-play"


def _train(job: Job, run: Checkpoint) -> Checkpoint:
    """Trains until the iterations are done or the time is up. A finished run keeps its averages."""
    if run.progress and not _saving.can_go_on(run.tensors):
        return run
    # A run that is under way is seen through: somebody may want its evader.
    hopeless, in_rounds = not run.progress and _report_if_hopeless(job.game), _with_rounds(run)
    done, total = rounds_done(in_rounds, _PHASE), job.config.iterations
    solver = CFRMixSolver(job.game, job.config, seed=job.seed, device=job.device)
    if run.progress:
        _saving.restore(solver, run.tensors, done)
    budget = Budget(job, total)

    def measure(iterations: int) -> dict[str, Any]:
        rng = np.random.default_rng(derive_seed(job.seed, "worst case", iterations))
        utility, _ = worst_case(job.game, solver.strategies[TEAM], rng, quick=True)
        return {"iteration": iterations, "worst_case": utility._asdict()}

    phase = Phase(
        _PHASE,
        total,
        step=lambda number: solver.iterate(budget.used(number), job.workers),
        tensors=lambda last: (_saving.average_tensors if last else _saving.solver_tensors)(solver),
        measure=measure,
        settled=lambda: hopeless and solver.iterations > 0,
    )
    return train_phase(job, in_rounds, phase)


def _report_if_hopeless(game: pyspiel.Game) -> bool:
    """The route itself is among the game's notices, which a command has printed."""
    if hopeless := is_pursuit(game) and untouchable_route(game) is not None:
        print(
            "Training ends at once, since no patrol can stop the evader. Move a pursuer nearer to"
            " its route, or add one.",
            file=sys.stderr,
        )
    return hopeless


def _with_rounds(run: Checkpoint) -> Checkpoint:
    """Gives the rows of a log that counts only iterations what the training loop reads."""
    log = [
        {"phase": _PHASE, "round": row["iteration"], "cpu_seconds": row["seconds"], **row}
        for row in run.progress.get("log", [])
    ]
    return dataclasses.replace(run, progress={**run.progress, "log": log})


TRAINER = Trainer(_config.OPTIONS, _config.check, _train, _config.resumed)
