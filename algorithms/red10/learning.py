"""Parallel actors and one learner: Algorithms 1 and 2 of the IDRL paper, for any method.

While the learner fits one round's games, the actors play the next. So every round is played with
weights that are one round old, however many workers there are.
"""

import abc
import collections
import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Self

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict
from torch import nn

from teamspiel.algorithms.red10.networks import Config
from teamspiel.algorithms.red10.players import Player, PlayerPolicy
from teamspiel.algorithms.runtime import options, torch_state
from teamspiel.algorithms.runtime.agent import Agent, MissingWeightsError, require
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, Tensors
from teamspiel.algorithms.runtime.rounds import Phase, rounds_done, train_phase
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.torch_setup import mixed_precision, repeatable_torch
from teamspiel.algorithms.runtime.training import Job
from teamspiel.games.core.loading import short_string
from teamspiel.games.red10.engine import Flags, Games, Ints
from teamspiel.games.red10.game import ranks_of

TABLE: options.Table = {
    "rounds": (100, "Training has this many rounds, each of playing games and learning from them."),
    "games": (1024, "The actors play this many games in each round."),
    "actors": (2, "A round's games are split into this many tasks for the workers."),
    "epsilon": (0.02, "An actor makes a random move with this chance."),
    "batch_size": (512, "Each step of the optimizer learns from this many decisions."),
    "optimizer": ("adam", "The optimizer is adam or rmsprop."),
    "learning_rate": (2e-3, "The optimizer starts with this step size."),
    "anneal": (True, "Lower the step size to zero along a half cosine."),
    "history": (
        "summary",
        "The networks see earlier moves through an lstm over the last 20, or through a summary of"
        " the whole game, which is cheaper.",
    ),
    "colours": (
        True,
        "Let the networks that choose moves tell a red 10 from a black one. The paper's cannot.",
    ),
    "state_width": (128, "Each layer that sees the position alone has this many units."),
    "state_depth": (1, "This many layers see the position alone."),
    "width": (128, "Each layer that sees the position and a move has this many units."),
    "depth": (3, "This many layers see the position and a move."),
}
SMOKE: options.Changes = {
    "rounds": 6,
    "games": 64,
    "batch_size": 256,
    "state_width": 32,
    "width": 32,
    "depth": 2,
}
PAPER: options.Changes = {
    "rounds": 100_000,
    "games": 256,
    "epsilon": 0.01,
    "anneal": False,
    "history": "lstm",
    "state_depth": 0,
    "width": 512,
    "depth": 5,
}

Measures = Mapping[str, float]


def check(game: pyspiel.Game, config: ConfigDict) -> None:
    ranks_of(game, "this algorithm")
    options.require_positive(config, "rounds", "games", "actors", "batch_size", "learning_rate")
    options.require_positive(config, "state_width", "width", "depth")
    options.require_not_negative(config, "state_depth")
    options.require_share(config, "epsilon")
    options.require_choice(config, "optimizer", ("adam", "rmsprop"))
    options.require_choice(config, "history", ("summary", "lstm"))


def resumed(stored: Config, given: ConfigDict) -> ConfigDict:
    """A run whose config does not name `colours` sees them."""
    fits = given.colours or "colours" in stored
    require(fits, "config.colours", given.colours, "true to resume this run, or another --out")
    return given


class Episodes(NamedTuple):
    """Finished games, and [games, seats] the side that each seat played for."""

    games: Games
    teams: Flags


class Method(abc.ABC):
    """A learner's networks, with what its actors and its learner do.

    Attributes:
        networks: All that a checkpoint keeps, by name.
    """

    networks: dict[str, nn.Module]

    def __init__(self, config: Config, ranks: int) -> None:
        self.config, self.ranks = config, ranks
        self._optimizers: dict[str, torch.optim.Optimizer] = {}
        self._rate = 1.0

    @abc.abstractmethod
    def player(self) -> Player:
        """The agent as it plays after training."""

    @abc.abstractmethod
    def act(self, phase: str, games: Games, rng: np.random.Generator) -> Episodes:
        """An actor's work: plays out fresh deals."""

    @abc.abstractmethod
    def learn(self, phase: str, episodes: Episodes, rng: np.random.Generator) -> Iterator[Measures]:
        """The learner's work on a round's games. Yields what each of its steps measured."""

    def learning_rates(self) -> Mapping[str, float]:
        """For each network that is trained."""
        return dict.fromkeys(self.networks, float(self.config["learning_rate"]))

    def descend(self, loss: torch.Tensor, *names: str) -> float:
        """One step of these networks' optimizers."""
        for name in names:
            self._optimizers[name].zero_grad()
        torch.autograd.backward(loss)
        for name in names:
            self._optimizers[name].param_groups[0]["lr"] = self._rate * self.learning_rates()[name]
            self._optimizers[name].step()
        return loss.item()

    def batches(self, size: int, rng: np.random.Generator) -> list[Ints]:
        """One pass over so many items, in a random order."""
        count = math.ceil(size / self.config["batch_size"])
        return np.array_split(rng.permutation(size), count) if size else []

    def tensors(self, *, finished: bool) -> Tensors:
        """A finished run keeps only its networks, in half precision."""
        return torch_state.to_tensors(self.networks if finished else self._parts(), half=finished)

    def _parts(self) -> torch_state.Parts:
        return self.networks | {f"{name}_optimizer": o for name, o in self._optimizers.items()}

    @classmethod
    def resume(cls, job: Job, run: Checkpoint) -> Self:
        """Ready to learn, from the run's last checkpoint if it has one."""
        with repeatable_torch(derive_seed(job.seed, "networks")):
            method = cls(job.config.to_dict(), ranks_of(job.game, run.algorithm))
        for network in method.networks.values():
            network.to(job.device)
        for name in method.learning_rates():
            weights = method.networks[name].parameters()
            method._optimizers[name] = (
                torch.optim.Adam(weights, fused=True)
                if job.config.optimizer == "adam"
                else torch.optim.RMSprop(weights, alpha=0.99, eps=1e-5)
            )
        if run.progress:
            torch_state.restore(method._parts(), run.tensors)
        return method

    @classmethod
    def of_tensors(cls, config: Config, ranks: int, tensors: Tensors) -> Self:
        with repeatable_torch(0):
            method = cls(config, ranks)
        torch_state.restore(method.networks, tensors)
        return method

    @classmethod
    def of_run(cls, game: pyspiel.Game, run: Checkpoint | None, name: str) -> Self:
        """For the agent `name`."""
        ranks = ranks_of(game, name)
        if run is None:
            raise MissingWeightsError(name, short_string(game))
        method: Self = _loaded(cls, run, ranks)  # type: ignore[assignment]
        return method

    @classmethod
    def agent(cls, game: pyspiel.Game, run: Checkpoint | None, name: str) -> Agent:
        policy = PlayerPolicy(game, cls.of_run(game, run, name).player())
        return Agent.of_policy(policy, run.sha256 if run else "")

    @classmethod
    def train(cls, job: Job, run: Checkpoint) -> Checkpoint:
        """A method with one phase."""
        if rounds_done(run, "policy") == job.config.rounds:
            return run
        return cls.resume(job, run).train_phase(job, run, "policy", job.config.rounds, last=True)

    def train_phase(
        self, job: Job, run: Checkpoint, phase: str, rounds: int, *, last: bool
    ) -> Checkpoint:
        """`last` says that finishing this phase finishes the run."""
        playing: collections.deque[list[Callable[[], Episodes]]] = collections.deque()

        def start_actors(number: int) -> None:
            weights, actors = torch_state.to_tensors(self.networks), job.config.actors
            shares = [len(share) for share in np.array_split(range(job.config.games), actors)]
            tasks = [
                _Task(type(self), self.config, self.ranks, weights, phase, games, seed)
                for actor, games in enumerate(filter(None, shares))
                for seed in [derive_seed(job.seed, phase, number, actor)]
            ]
            playing.append([job.workers.submit(_act, task) for task in tasks])

        def step(number: int) -> Measures:
            for upcoming in range(number + len(playing), min(number + 2, rounds)):
                start_actors(upcoming)
            games, teams = zip(*(wait() for wait in playing.popleft()), strict=True)
            episodes = Episodes(Games.join(games), np.concatenate(teams))
            if job.config.anneal:
                self._rate = (1 + math.cos(math.pi * number / rounds)) / 2
            rng = np.random.default_rng(derive_seed(job.seed, phase, number))
            with repeatable_torch(0), mixed_precision(job.device):
                steps = list(self.learn(phase, episodes, rng))
            means = {key: float(np.mean([s[key] for s in steps])) for key in (steps or [{}])[0]}
            return means | {"moves_in_a_game": float(episodes.games.length.mean())}

        return train_phase(
            job, run, Phase(phase, rounds, step, lambda done: self.tensors(finished=done and last))
        )


class _Task(NamedTuple):
    method: type[Method]
    config: Config
    ranks: int
    weights: Tensors
    phase: str
    games: int
    seed: int


def _act(task: _Task) -> Episodes:
    method = task.method.of_tensors(task.config, task.ranks, task.weights)
    rng = np.random.default_rng(task.seed)
    with repeatable_torch(0), torch.no_grad(), mixed_precision("cpu"):
        return method.act(task.phase, Games.deal(task.ranks, task.games, rng), rng)


@functools.lru_cache(maxsize=16)
def _loaded(method: type[Method], run: Checkpoint, ranks: int) -> Method:
    try:
        return method.of_tensors(run.config, ranks, run.tensors)
    except (KeyError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"{run.folder} has no weights that fit its config; run its training command again"
        ) from error
