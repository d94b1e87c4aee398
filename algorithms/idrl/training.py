"""IDRL's phases: the paper's policy module, identification and tuning, and then the posterior."""

import dataclasses
import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict
from torch.nn import functional

from teamspiel.algorithms.idrl import _config
from teamspiel.algorithms.idrl._identification import Identifier, Identifying, stance_weights
from teamspiel.algorithms.idrl._policy_module import (
    PolicyModule,
    Told,
    draw_teams,
    returns,
    stance_of,
)
from teamspiel.algorithms.idrl._posterior import ClueNetwork, Inferring
from teamspiel.algorithms.red10.learning import Episodes, Measures, Method
from teamspiel.algorithms.red10.networks import Config, sees_colours
from teamspiel.algorithms.red10.players import Exploring, Player, play_out
from teamspiel.algorithms.runtime import torch_state
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, load_checkpoint
from teamspiel.algorithms.runtime.rounds import rounds_done
from teamspiel.algorithms.runtime.training import Job, Trainer
from teamspiel.games.red10.clues import true_placement
from teamspiel.games.red10.engine import Games, Turns
from teamspiel.games.red10.game import ranks_of
from teamspiel.games.red10.table import SEATS

POLICY, IDENTIFICATION, TUNING, POSTERIOR = "policy", "identification", "tuning", "posterior"
_SHARE_OF_TIME_LEFT = {POLICY: 0.75, IDENTIFICATION: 0.35, TUNING: 0.4}
_BORROWED = {"policy_from": ("policy",), "continue_from": ("policy", "tuned", "untuned")}


class IDRL(Method):
    """Keeps the identification module twice: as it plays, and as it was before the tuning.

    Attributes:
        clues: None in a run without the fourth phase.
    """

    def __init__(self, config: Config, ranks: int) -> None:
        super().__init__(config, ranks)
        self.policy = PolicyModule(config)
        self.identifier, self.untuned = Identifier(config), Identifier(config)
        self.networks = {"policy": self.policy, "tuned": self.identifier, "untuned": self.untuned}
        self.clues: ClueNetwork | None = None
        if config.get("posterior_rounds"):
            self.clues = self.networks["clues"] = ClueNetwork(config["clue_width"])

    def learning_rates(self) -> Mapping[str, float]:
        keys = {"policy": "learning_rate", "tuned": "identification_rate", "clues": "clue_rate"}
        return {name: self.config[key] for name, key in keys.items() if name in self.networks}

    def player(self) -> Player:
        if self.clues is None:
            return Identifying(self.policy, self.identifier)
        return Inferring(self.policy, self.identifier, self.clues)

    def undo_tuning(self) -> None:
        """For a run that a time limit hurried through its phases."""
        self.identifier.load_state_dict(self.untuned.state_dict())

    def act(self, phase: str, games: Games, rng: np.random.Generator) -> Episodes:
        """Teams are public in the first phase. After it, the whole agent plays the real game."""
        teams = draw_teams(len(games.dealt), rng) if phase == POLICY else games.landlords()
        players = {POLICY: Told(self.policy, teams), POSTERIOR: self.player()}
        player = players.get(phase, Identifying(self.policy, self.identifier))
        return Episodes(play_out(games, [Exploring(rng, player, self.config["epsilon"])]), teams)

    def learn(self, phase: str, episodes: Episodes, rng: np.random.Generator) -> Iterator[Measures]:
        if phase == POLICY:
            return self._fit_returns(episodes, rng)
        if phase == POSTERIOR:
            return self._fit_placements(episodes, rng)
        return self._fit_identification(phase, episodes, rng)

    def _fit_identification(
        self, phase: str, episodes: Episodes, rng: np.random.Generator
    ) -> Iterator[Measures]:
        decisions = episodes.games.decisions()
        for batch in self.batches(decisions.size, rng):
            turns = decisions.take(batch)
            # Any seat may be asked what it thinks, at any time.
            moments = rng.integers(episodes.games.length[turns.game] + 1)
            views = Turns(turns.games, turns.game, moments, rng.integers(SEATS, size=turns.size))
            relation, danger = self._identification_losses(views)
            measures = {"relation_loss": relation.item(), "danger_loss": danger.item()}
            loss = relation + danger
            if phase == TUNING:
                value = self._value_of_stances(turns)
                measures["value_against_true_teams"] = value.item()
                loss = self.config["relation_weight"] * relation - value
                loss = loss + self.config["danger_weight"] * danger
            self.descend(loss, "tuned")
            yield measures
        if phase == IDENTIFICATION:
            self.untuned.load_state_dict(self.identifier.state_dict())

    def _fit_returns(self, episodes: Episodes, rng: np.random.Generator) -> Iterator[Measures]:
        decisions, payoff = episodes.games.decisions(), returns(*episodes)
        for batch in self.batches(decisions.size, rng):
            turns = decisions.take(batch)
            values = self.policy(turns, turns.made(), stance_of(turns.teammates(episodes.teams)))
            loss = functional.mse_loss(values, values.new_tensor(payoff[turns.game, turns.seat]))
            yield {"loss": self.descend(loss, "policy")}

    def _fit_placements(self, episodes: Episodes, rng: np.random.Generator) -> Iterator[Measures]:
        decisions = episodes.games.decisions()
        for batch in self.batches(decisions.size, rng):
            turns = decisions.take(batch)
            logits = self.networks["clues"](turns)
            truth = torch.from_numpy(true_placement(turns)).to(logits.device)
            yield {"placement_loss": self.descend(functional.cross_entropy(logits, truth), "clues")}

    def _identification_losses(self, turns: Turns) -> tuple[torch.Tensor, torch.Tensor]:
        """Equation 2: who is a teammate, and how much of the game has passed."""
        relation, danger = self.identifier(turns)
        teammates = relation.new_tensor(turns.teammates(turns.games.landlords()))
        passed = danger.new_tensor(turns.time / turns.games.length[turns.game])
        relation_loss = (
            functional.binary_cross_entropy_with_logits(relation, teammates)
            if self.config["relation_loss"] == "cross_entropy"
            else functional.mse_loss(relation.sigmoid(), teammates)
        )
        return relation_loss, functional.mse_loss(danger.sigmoid(), passed)

    def _value_of_stances(self, turns: Turns) -> torch.Tensor:
        """Equation 3's first term, less that of the best move, which is a constant."""
        true_stances = stance_of(turns.teammates(turns.games.landlords()))
        worth = self.policy.worth_of_stances(turns, true_stances)
        confidence, risk = (logits.sigmoid() for logits in self.identifier(turns))
        weights = stance_weights(confidence, risk, self.config["gate_softness"])
        shortfall = weights.new_tensor(worth - worth.max(axis=1, keepdims=True))
        return (weights * shortfall).sum(dim=1).mean()


def _borrow(method: IDRL, game: pyspiel.Game, key: str) -> Checkpoint:
    """Fills some of the networks from the run that the option `key` names, and returns that run."""
    config, given = method.config, f"config.{key}={method.config[key]}"
    source = load_checkpoint(Path(config[key]).expanduser())
    source.check_game(game, f"give config.{key} a run for this game")
    try:
        torch_state.restore(
            {name: method.networks[name] for name in _BORROWED[key]}, source.tensors
        )
    except RuntimeError as error:
        raise ValueError(
            f"{given} has no networks of this size; give a run of idrl with the same preset and"
            " widths"
        ) from error
    # These change what a network means, and not its size.
    meanings = {"colours": sees_colours(source.config)}
    if "tuned" in _BORROWED[key]:
        meanings["counting_prior"] = source.config["counting_prior"]
        if not rounds_done(source, IDENTIFICATION):
            raise ValueError(f"{given} has not reached its second phase; finish that run first")
    for option, value in meanings.items():
        if config[option] != value:
            raise ValueError(f"{given} was trained with config.{option}={value}; give the same")
    return source


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    _config.check(game, config)
    for key in _BORROWED:
        if config[key]:
            _borrow(IDRL(config.to_dict(), ranks_of(game, "idrl")), game, key)


def _train(job: Job, run: Checkpoint) -> Checkpoint:
    """Each phase gets a share of a time limit. When one goes on later, those after it repeat."""
    rounds = {
        POLICY: 0 if job.config.policy_from else job.config.rounds,
        IDENTIFICATION: job.config.identification_rounds,
        TUNING: job.config.tuning_rounds,
        POSTERIOR: job.config.posterior_rounds,
    }
    phases = [POSTERIOR] if job.config.continue_from else [p for p in rounds if rounds[p]]

    def unfinished() -> list[str]:
        return [phase for phase in phases if rounds_done(run, phase) < rounds[phase]]

    if not unfinished():
        return run
    method = IDRL.resume(job, run)
    if job.config.policy_from:
        _borrow(method, job.game, "policy_from")
    if job.config.continue_from and not run.progress:
        earlier = _borrow(method, job.game, "continue_from").progress["log"]
        run = _with_log(run, earlier, without=[POSTERIOR])
    if unfinished()[0] in (POLICY, IDENTIFICATION) and rounds_done(run, TUNING):
        method.undo_tuning()
    for i in range(phases.index(unfinished()[0]), len(phases)):
        phase, later = phases[i], phases[i + 1 :]
        run = _with_log(run, run.progress.get("log", []), without=later)
        share = (_SHARE_OF_TIME_LEFT[phase] if later else 1) * job.seconds_left()
        timed = job._replace(deadline=time.monotonic() + share) if share < math.inf else job
        run = method.train_phase(timed, run, phase, rounds[phase], last=unfinished() == [phase])
    return run


def _with_log(run: Checkpoint, log: list[dict[str, Any]], *, without: list[str]) -> Checkpoint:
    kept = [row for row in log if row["phase"] not in without]
    return dataclasses.replace(run, progress={"log": kept})


TRAINER = Trainer(_config.OPTIONS, _check, _train, _config.resumed)
