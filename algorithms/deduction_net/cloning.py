"""Training `human_model`: the network learns to make the moves that people made."""

import collections
import dataclasses
import hashlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict

from teamspiel.algorithms.deduction_net._deduction import Doubles
from teamspiel.algorithms.deduction_net._dense import BLOCK
from teamspiel.algorithms.deduction_net._features import GAME, PHASE, SEAT, STEP, positions_of
from teamspiel.algorithms.deduction_net._learning import Differentiable, Optimizer, new_weights
from teamspiel.algorithms.deduction_net._network import Network, network_of, shapes
from teamspiel.algorithms.deduction_net._playing import decisions_made
from teamspiel.algorithms.deduction_net.agent import WEIGHTS
from teamspiel.algorithms.deduction_net.rooms import part_of
from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, Tensors, load_checkpoint
from teamspiel.algorithms.runtime.options import Options, require_not_negative, require_positive
from teamspiel.algorithms.runtime.rounds import Budget, Phase, train_phase
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.torch_setup import repeatable_torch
from teamspiel.algorithms.runtime.torch_state import under
from teamspiel.algorithms.runtime.training import Job, Trainer
from teamspiel.games.avalon import rules as avalon
from teamspiel.games.avalon.engine import (
    APPROVALS,
    COUNT,
    FAILS,
    SABOTEURS,
    TEAM,
    Games,
    Ints,
    limits_of,
)
from teamspiel.games.avalon.game import rules_of
from teamspiel.games.avalon.logs import Log, Unread, logs_in

_LEAST_ROOMS = 100
_MOST_TUNING = 20_000

OPTIONS = Options(
    {
        "logs": ("", "The file or folder of people's games to learn from. It is also --logs."),
        "epochs": (10.0, "It sees each move so many times, on average."),
        "batch_size": (
            2048,
            "A step learns from so many votes and cards, and a sixth as many teams.",
        ),
        "learning_rate": (0.006, "The first step has this size, and the size falls to zero."),
        "weight_decay": (0.2, "Each step shrinks the weights by this, times the learning rate."),
        "context": (128, "The context has so many units, which must be a multiple of 64."),
        "temper": (1.0, "A belief raises the model's likelihood to this power."),
        "adapt_below": (
            4000,
            "With fewer games than this, it adapts the shipped model, in steps a tenth as large.",
        ),
    },
    smoke={"epochs": 1.0, "batch_size": 256},
    paper={"epochs": 20.0, "context": 256},
)


class _Moves(NamedTuple):
    """People's decisions at tables of one size and one set of missions.

    Attributes:
        agreements: The votes and cards.
        agreed: [agreements] 1 for approving or failing, or the share of the spies aboard who failed
            where the log does not tell which.
        choices: The proposals and shots.
        chosen: [choices] The mask of the team or of the target.
    """

    games: Games
    agreements: Ints
    agreed: Doubles
    choices: Ints
    chosen: Ints


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    rules_of(game, "human_model")
    if not config.logs:
        raise ValueError("human_model learns from people's games; give a file of them as --logs")
    require(Path(config.logs).expanduser().exists(), "logs", config.logs, "a file or a folder")
    require_positive(config, "epochs", "batch_size", "learning_rate", "context", "temper")
    require_not_negative(config, "weight_decay", "adapt_below")
    require(config.context % BLOCK == 0, "config.context", config.context, "a multiple of 64")


def _train(job: Job, run: Checkpoint) -> Checkpoint:
    config = job.config
    parts, skipped = _read(Path(config.logs).expanduser())
    training, tuning = _moves(parts["train"]), _moves(parts["tune"])
    digest = hashlib.sha256(b"".join(moves.games.log.tobytes() for moves in training)).hexdigest()
    if run.progress.get("games_sha256", digest) != digest:
        raise ValueError(
            f"{run.folder} learned from other games than {config.logs} has now; give another --out"
        )
    counts = {f"games_to_{part}": len(logs) for part, logs in parts.items()}
    begun = dataclasses.replace(
        run, progress={**run.progress, **counts, "games_skipped": skipped, "games_sha256": digest}
    )

    adapts = len(parts["train"]) < config.adapt_below
    if run.progress:
        network = Network(under("network", run.tensors))
    elif adapts:
        network = Network(network_of(load_checkpoint(WEIGHTS / "human_model")).weights)
    else:
        rng = np.random.default_rng(derive_seed(job.seed, "weights"))
        network = Network(new_weights(shapes(config.context), rng))
    network.weights["temper"][:] = config.temper
    optimizer = Optimizer(under("optimizer", run.tensors))
    sizes = np.array([len(moves.choices) for moves in training])
    agreements = sum(len(moves.agreements) for moves in training)
    rounds = max(math.ceil(config.epochs * agreements / config.batch_size), 1)
    budget = Budget(job, rounds)

    def step(number: int) -> dict[str, float]:
        rng = np.random.default_rng(derive_seed(job.seed, number))
        moves = training[rng.choice(len(sizes), p=sizes / sizes.sum())]
        learner = Differentiable(network.weights, job.device)
        losses = _backward(network, learner, moves, config.batch_size, rng)
        rate = config.learning_rate * (0.1 if adapts else 1) * (1 - budget.used(number))
        optimizer.step(network.weights, learner.gradients(), rate, config.weight_decay)
        return losses

    def tensors(finished: bool) -> Tensors:
        kept = {"network": network.weights} | ({} if finished else {"optimizer": optimizer.state})
        return {f"{part}/{key}": array for part, own in kept.items() for key, array in own.items()}

    with repeatable_torch(job.seed):
        phase = Phase("cloning", rounds, step, tensors, lambda _: _held_out(network, tuning))
        trained = train_phase(job, begun, phase)
    return run if trained is begun else trained


def _read(path: Path) -> tuple[dict[str, list[Log]], int]:
    """The whole games with roles, by their part, and the number of others."""
    found = list(logs_in(path))
    logs = [
        log
        for log in found
        if isinstance(log, Log) and log.is_whole and log.table.roles and log.table.history
    ]
    # Where there are people it learns from them alone, and otherwise from whoever played.
    people = [log for log in logs if not log.agents or None in log.agents]
    logs = people or [log._replace(agents=()) for log in logs]
    if not logs:
        fault = next(
            (f" ({log.source}: {log.reason})" for log in found if isinstance(log, Unread)), ""
        )
        raise ValueError(f"{path} has no game with its roles and all its votes{fault}")
    parts: dict[str, list[Log]] = {"train": [], "tune": [], "report": []}
    by_room = len({log.room for log in logs}) >= _LEAST_ROOMS
    for number, log in enumerate(logs, start=1):
        own = "tune" if number % 10 == 0 else "train"
        parts[part_of(log.room) if by_room and log.room is not None else own].append(log)
    return parts, len(found) - len(logs)


def _moves(logs: Sequence[Log]) -> list[_Moves]:
    alike = collections.defaultdict(list)
    for log in logs:
        alike[limits_of(log.table.rules).tobytes()].append(log)
    return [_moves_of_alike(group) for group in alike.values()]


def _moves_of_alike(logs: Sequence[Log]) -> _Moves:
    games = Games.of_tables([log.table for log in logs])
    people = np.array(
        [[not agent for agent in log.agents or [None] * games.players] for log in logs]
    )
    agreements, choices = (d[people[d[:, GAME], d[:, SEAT]]] for d in decisions_made(games))
    shots = choices[:, PHASE] == avalon.Phase.ASSASSINATION
    rows, targets = games.log[choices[:, GAME], choices[:, STEP]], games.target[choices[:, GAME]]
    chosen = np.where(shots, (targets >= 0) << targets.clip(0), rows[:, TEAM])

    rows, votes = (
        games.log[agreements[:, GAME], agreements[:, STEP]],
        agreements[:, PHASE] == avalon.Phase.VOTE,
    )
    agreed = np.where(votes, rows[:, APPROVALS], rows[:, SABOTEURS]) >> agreements[:, SEAT] & 1
    share = rows[:, FAILS] / COUNT[rows[:, TEAM] & games.evil()[agreements[:, GAME]]].clip(1)
    told = votes | (COUNT[rows[:, SABOTEURS]] == rows[:, FAILS])
    return _Moves(
        games, agreements, np.where(told, agreed, share), choices[chosen > 0], chosen[chosen > 0]
    )


def _backward(
    network: Network, learner: Differentiable, moves: _Moves, size: int, rng: np.random.Generator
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


def _held_out(network: Network, tuning: Sequence[_Moves]) -> dict[str, float]:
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
