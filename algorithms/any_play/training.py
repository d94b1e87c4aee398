"""The trainers: one Q-learner under five names, with Any-Play's restarts."""

import dataclasses
import math
import random
from typing import Any

import numpy as np
import pyspiel
from ml_collections import ConfigDict

from teamspiel.algorithms.any_play._config import (
    AUTO,
    OFF_BELIEF_OPTIONS,
    OPTIONS,
    Settings,
    resumed,
    settle,
)
from teamspiel.algorithms.any_play._intents import better_weight
from teamspiel.algorithms.any_play._off_belief import OffBelief
from teamspiel.algorithms.any_play._self_play import SelfPlay
from teamspiel.algorithms.runtime.agent import sample
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, Tensors
from teamspiel.algorithms.runtime.rounds import Phase, rounds_done, train_phase
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.torch_setup import repeatable_torch
from teamspiel.algorithms.runtime.torch_state import restore, to_tensors
from teamspiel.algorithms.runtime.training import Job, Trainer

_RANDOM_GAMES = 300


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    settle(game, config)


def _train(job: Job, run: Checkpoint) -> Checkpoint:
    if not run.progress:
        run = _with_progress(run, settle(job.game, job.config), restarts=0)
    while True:
        run, weight = _attempt(job, run)
        if weight is None or job.seconds_left() <= 0:
            return run
        settings = dataclasses.replace(settings_of(run), intent_weight=weight)
        run = _with_progress(run, settings, restarts=run.progress["restarts"] + 1)


def _attempt(job: Job, run: Checkpoint) -> tuple[Checkpoint, float | None]:
    """Trains with the run's λ. If its trial shows that another is needed, stops and gives that."""
    settings, restarts = settings_of(run), run.progress["restarts"]
    name = f"restart {restarts}" if restarts else "self-play"
    done = rounds_done(run, name)
    if done == settings.rounds:
        return run, None
    seed = derive_seed(job.seed, settings.method, name, done)
    with repeatable_torch(seed):
        players = (OffBelief if settings.levels else SelfPlay)(job.game, settings, seed, job.device)
        if done:
            restore(players.parts(finished=False), run.tensors)

        def tensors(finished: bool) -> Tensors:
            return to_tensors(players.parts(finished=finished), half=finished)

        trial = math.floor(settings.trial * settings.rounds)
        if settings.intents > 1 and restarts < settings.restarts and done <= trial and trial:
            run = train_phase(job, run, Phase(name, trial, players.round, lambda _: tensors(False)))
            if done < trial and job.seconds_left() <= 0:
                return run, None
            rows = [row for row in run.progress["log"] if row["phase"] == name]
            if weight := _judge(job.game, settings, [r for r in rows if r["round"] > 0.8 * trial]):
                return run, weight
        return train_phase(job, run, Phase(name, settings.rounds, players.round, tensors)), None


def _judge(game: pyspiel.Game, settings: Settings, rows: list[dict[str, Any]]) -> float | None:
    scores, losses = ([row[key] for row in rows if key in row] for key in ("score", "intent_loss"))
    if not (scores and losses):
        return None
    scored = np.mean(scores) > _random_score(game) + 0.02 * (
        game.max_utility() - game.min_utility()
    )
    return better_weight(settings.intent_weight, settings.intents, np.mean(losses), bool(scored))


def _random_score(game: pyspiel.Game) -> float:
    rng, total = random.Random(0), 0.0
    for _ in range(_RANDOM_GAMES):
        state = game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(sample(state.chance_outcomes(), rng.random()))
            else:
                state.apply_action(rng.choice(state.legal_actions()))
        total += state.returns()[0]
    return total / _RANDOM_GAMES


def settings_of(run: Checkpoint) -> Settings:
    try:
        return Settings(**run.progress["settings"])
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"{run.folder} has no trained network; run its training command again"
        ) from error


def _with_progress(run: Checkpoint, settings: Settings, *, restarts: int) -> Checkpoint:
    progress = {**run.progress, "settings": dataclasses.asdict(settings), "restarts": restarts}
    return dataclasses.replace(run, progress=progress)


ANY_PLAY = Trainer(OPTIONS.with_defaults(intents=AUTO), _check, _train, resumed)
SAD = Trainer(OPTIONS, _check, _train, resumed)
VDN = Trainer(OPTIONS.with_defaults(sad=False), _check, _train, resumed)
IQL = Trainer(OPTIONS.with_defaults(sad=False, vdn=False), _check, _train, resumed)
OBL = Trainer(OFF_BELIEF_OPTIONS, _check, _train, resumed)
