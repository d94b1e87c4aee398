"""Training `human_model`: the network learns to make the moves that people made."""

import dataclasses
import hashlib
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict

from teamspiel.algorithms.deduction_net._credit import BEFORE, Kind, new_critic, peoples_features
from teamspiel.algorithms.deduction_net._dense import BLOCK
from teamspiel.algorithms.deduction_net._features import positions_of
from teamspiel.algorithms.deduction_net._learning import Differentiable, Optimizer, new_weights
from teamspiel.algorithms.deduction_net._network import Follower, Network, shapes
from teamspiel.algorithms.deduction_net._people import Moves, moves_in, read_parts, usable
from teamspiel.algorithms.deduction_net._playing import Playout, settled
from teamspiel.algorithms.deduction_net._practice import criticise
from teamspiel.algorithms.deduction_net._tables import deal, sizes_like
from teamspiel.algorithms.deduction_net.agent import WEIGHTS
from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, Tensors, load_checkpoint
from teamspiel.algorithms.runtime.options import Options, require_not_negative, require_positive
from teamspiel.algorithms.runtime.rounds import Budget, Phase, train_phase
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.torch_setup import repeatable_torch
from teamspiel.algorithms.runtime.torch_state import under
from teamspiel.algorithms.runtime.training import Job, Trainer
from teamspiel.games.avalon import rules as avalon
from teamspiel.games.avalon.engine import Games
from teamspiel.games.avalon.game import rules_of

_MOST_TUNING = 20_000
_LEAST_BATCH, _LEAST_STEPS_AN_EPOCH = 128, 25
_TRACE = 0.7
_GAMES_OF_FIVE, _REAL_POSITIONS = 256, 128

OPTIONS = Options(
    {
        "logs": ("", "The file or folder of people's games to learn from. It is also --logs."),
        "epochs": (7.0, "It sees each move so many times, on average."),
        "batch_size": (
            2048,
            "A step learns from up to so many votes and cards, and a sixth as many teams.",
        ),
        "learning_rate": (0.006, "The first step has this size, and the size falls to zero."),
        "weight_decay": (0.3, "Each step shrinks the weights by this, times the learning rate."),
        "dropout": (0.15, "Each decision loses this share of the context's inputs and units."),
        "context": (128, "The context has so many units, which must be a multiple of 64."),
        "critic_rounds": (720, "Its critic, which tells who will win, takes so many steps."),
        "temper": (1.0, "A belief raises the likelihood to this power. Below 1 it is less sure."),
        "adapt_below": (
            4000,
            "With fewer games than this, it adapts the shipped model, in steps a tenth as large.",
        ),
    },
    smoke={"epochs": 1.0, "batch_size": 256, "critic_rounds": 10},
    paper={"epochs": 10.0, "dropout": 0.25, "context": 256, "critic_rounds": 6000},
)


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    rules_of(game, "human_model")
    if not config.logs:
        raise ValueError("human_model learns from people's games; give a file of them as --logs")
    require(Path(config.logs).expanduser().exists(), "logs", config.logs, "a file or a folder")
    require_positive(
        config, "epochs", "batch_size", "learning_rate", "context", "temper", "critic_rounds"
    )
    require_not_negative(config, "weight_decay", "adapt_below")
    require(0 <= config.dropout <= 0.9, "config.dropout", config.dropout, "0 to 0.9")
    require(config.context % BLOCK == 0, "config.context", config.context, "a multiple of 64")
    any(usable(Path(config.logs).expanduser()))  # This refuses useless logs before a run begins.


def _train(job: Job, run: Checkpoint) -> Checkpoint:
    parts, skipped = read_parts(Path(job.config.logs).expanduser())
    training, tuning = moves_in(parts["train"]), moves_in(parts["tune"])
    digest = hashlib.sha256(b"".join(moves.games.log.tobytes() for moves in training)).hexdigest()
    if run.progress.get("games_sha256", digest) != digest:
        raise ValueError(
            f"{run.folder} learned from other games than {job.config.logs} has now; give another"
            " --out"
        )
    cloning = _Cloning(job, run, training, adapts=len(parts["train"]) < job.config.adapt_below)
    counts = {f"games_to_{part}": len(logs) for part, logs in parts.items()}
    facts = {**counts, "games_skipped": skipped, "games_sha256": digest}
    begun = dataclasses.replace(run, progress={**run.progress, **facts})
    with repeatable_torch(job.seed):
        trained = train_phase(job, begun, cloning.of_moves(tuning))
        if job.seconds_left() > 0:
            trained = train_phase(job, trained, cloning.of_values())
    return run if trained is begun else trained


class _Cloning:
    """The two phases: the network learns people's moves, and then a critic learns who will win."""

    def __init__(self, job: Job, run: Checkpoint, training: list[Moves], *, adapts: bool) -> None:
        self._job, self._training, self._scale = job, training, 0.1 if adapts else 1.0
        stored = run.tensors
        if adapts and not stored:
            stored = load_checkpoint(WEIGHTS / "human_model").tensors
        rng = np.random.default_rng(derive_seed(job.seed, "weights"))
        self._network = Network(
            under("network", stored) or new_weights(shapes(job.config.context), rng)
        )
        self._network.weights["temper"][:] = job.config.temper
        self._critic = Network(under("critic", stored))
        self._optimizer = Optimizer(under("optimizer", stored))

    def of_moves(self, tuning: Sequence[Moves]) -> Phase:
        config, network = self._job.config, self._network
        agreements = sum(len(moves.agreements) for moves in self._training)
        size = min(config.batch_size, max(agreements // _LEAST_STEPS_AN_EPOCH, _LEAST_BATCH))
        rounds = max(math.ceil(config.epochs * agreements / size), 1)
        budget = Budget(self._job, rounds)

        def step(number: int) -> dict[str, float]:
            rng = np.random.default_rng(derive_seed(self._job.seed, number))
            learner = Differentiable(network.weights, self._job.device, config.dropout, rng)
            losses = _backward(network, learner, self._some(rng), size, rng)
            self._descend(learner, 1 - budget.used(number), config.weight_decay)
            return losses

        return Phase("moves", rounds, step, self._tensors, lambda _: _held_out(network, tuning))

    def of_values(self) -> Phase:
        """People's games are too few to learn from alone, so most are the model's own."""
        job, network = self._job, self._network
        if not self._critic.weights:
            self._critic = Network(new_critic(network.weights))
        sizes = sizes_like(rules_of(job.game, "human_model"))
        rounds = math.ceil(self._scale * job.config.critic_rounds)
        budget = Budget(job, rounds)

        def step(number: int) -> dict[str, float]:
            rng = np.random.default_rng(derive_seed(job.seed, "values", number))
            critic = Differentiable(self._critic.weights, job.device)
            rules = sizes[number % len(sizes)]
            games = deal(rules, _GAMES_OF_FIVE * 25 // rules.players**2, rng)
            seeds = rng.integers(2**46, size=len(games))
            kinds = np.full_like(games.roles, Kind.PERSON)
            played = Playout(games, [Follower(network, games)], 0 * kinds, seeds).finish()
            beliefs = network.onlooker(games, settled(games))
            _, loss = criticise(critic, games, played, kinds, beliefs, _TRACE, 0.7, rng)
            losses = _real_loss(network, critic, self._some(rng).games, rng)
            torch.autograd.backward(loss + losses.sum())
            self._descend(critic, (1 - budget.used(number)) / 2, 0.0)
            return {"winner_loss": losses.mean().item()} if len(losses) else {}

        return Phase("values", rounds, step, self._tensors)

    def _some(self, rng: np.random.Generator) -> Moves:
        sizes = np.array([moves.games.step.sum() for moves in self._training])
        return self._training[rng.choice(len(sizes), p=sizes / sizes.sum())]

    def _descend(self, learner: Differentiable, left: float, decay: float) -> None:
        rate = self._job.config.learning_rate * self._scale * left
        self._optimizer.step(learner.arrays, learner.gradients(), rate, decay)

    def _tensors(self, finished: bool) -> Tensors:
        if finished:
            self._optimizer = Optimizer({})
        kept = {"network": self._network.weights, "critic": self._critic.weights}
        kept["optimizer"] = self._optimizer.state
        return {f"{part}/{key}": array for part, own in kept.items() for key, array in own.items()}


def _real_loss(
    network: Network, critic: Differentiable, games: Games, rng: np.random.Generator
) -> torch.Tensor:
    """The critic's cross-entropy at some random positions of the games that have a winner."""
    positions = settled(games)
    positions = positions[games.phase[positions[:, 0]] >= avalon.Phase.GOOD_WON]
    if not len(positions):
        return critic.tensor(np.zeros(0))
    positions = positions[rng.integers(len(positions), size=_REAL_POSITIONS)]
    logits = critic.outputs(peoples_features(network, games, positions))[:, BEFORE]
    won = critic.tensor(1.0 * (games.phase[positions[:, 0]] == avalon.Phase.GOOD_WON))
    return torch.nn.functional.binary_cross_entropy_with_logits(logits, won, reduction="none")


def _backward(
    network: Network, learner: Differentiable, moves: Moves, size: int, rng: np.random.Generator
) -> dict[str, float]:
    """Takes the gradient of a random batch's negative log-likelihood, and returns its parts."""
    games, losses = moves.games, {}
    if len(moves.agreements):
        picks = np.sort(rng.integers(len(moves.agreements), size=size))
        decisions = moves.agreements[picks]
        logits = learner.agreement_logits(
            network.describe(games, decisions, options=False), decisions
        )
        agreed = learner.tensor(moves.agreed[picks])
        losses["vote_loss"] = torch.nn.functional.binary_cross_entropy_with_logits(logits, agreed)
    picks = np.sort(rng.integers(len(moves.choices), size=math.ceil(size / 6)))
    decisions = moves.choices[picks]
    described = network.describe(games, decisions, options=True)
    made = learner.tensor(described.options == moves.chosen[picks, None])
    losses["team_loss"] = -learner.option_log_chances(described, decisions)[made].mean()
    losses["onlooker_loss"] = learner.onlooker_loss(games, positions_of(decisions)[0])
    total = losses.get("vote_loss", 0) + losses["team_loss"] / 6 + losses["onlooker_loss"]
    torch.autograd.backward(total)
    return {name: loss.item() for name, loss in losses.items()}


def _held_out(network: Network, tuning: Sequence[Moves]) -> dict[str, float]:
    """The mean negative log-likelihoods of moves that it does not learn from."""
    votes, teams = [], []
    for games, agreements, agreed, choices, chosen in tuning:
        chances, agreed = network.agrees(games, agreements[:_MOST_TUNING]), agreed[:_MOST_TUNING]
        votes += (agreed * np.log(chances) + (1 - agreed) * np.log1p(-chances)).tolist()
        options, chances = network.chooses(games, choices[:_MOST_TUNING])
        teams += np.log(chances[options == chosen[:_MOST_TUNING, None]] + 1e-12).tolist()
    found = {"held_out_vote_loss": votes, "held_out_team_loss": teams}
    return {name: round(-float(np.mean(logs)), 5) for name, logs in found.items() if logs}


TRAINER = Trainer(OPTIONS, _check, _train)
