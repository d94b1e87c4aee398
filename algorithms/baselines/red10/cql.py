"""Combinational Q-learning (You and others, 2019), the method for Dou Dizhu.

A turn is two decisions. A decomposition proposal network picks one of some random ways to split the
hand into groups that are moves, and a move proposal network picks one of those groups, or passes.
Both see a decomposition as the maximum over its groups' embeddings, and learn by double Q-learning.
"""

from typing import NamedTuple

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict
from torch import nn
from torch.nn import functional

from teamspiel.algorithms.red10 import learning, replay
from teamspiel.algorithms.red10.learning import Episodes, Measures
from teamspiel.algorithms.red10.networks import Config, MoveNetwork, as_array, dense
from teamspiel.algorithms.red10.players import Exploring, Player, play_out
from teamspiel.algorithms.red10.replay import ReplayMethod, Transitions
from teamspiel.algorithms.runtime.agent import Agent
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.algorithms.runtime.options import Changes, Options, require_positive
from teamspiel.algorithms.runtime.torch_setup import inference
from teamspiel.algorithms.runtime.training import Trainer
from teamspiel.games.core.kernels import compiled
from teamspiel.games.red10.engine import (
    CARDS,
    FAMILIES,
    Choices,
    Flags,
    Games,
    History,
    Ints,
    Turns,
    add_moves,
    holds,
    played,
)
from teamspiel.games.red10.features import SET, move_features
from teamspiel.games.red10.moves import ACTIONS, PASS

_EMBEDDING = 32


@compiled
def _decompose(
    own: Ints, moves: History, game: Ints, time: Ints, seat: Ints, first_groups: Ints
) -> tuple[Ints, Ints]:
    """Completes each of [turns, samples] first groups with moves taken in a random order."""
    starts, groups = (
        np.zeros(first_groups.size + 1, np.int64),
        np.empty(13 * first_groups.size, np.int64),
    )
    leads, n = np.empty(ACTIONS, np.int64), 0
    for i in range(len(game)):
        hand = own[i] - played(moves, game[i], time[i], seat[i])
        count, noise = add_moves(hand, 1, FAMILIES, leads, 0), hand % 2_147_483_629 + time[i]
        for sample in range(first_groups.shape[1]):
            groups[n] = first_groups[i, sample]
            rest = hand - CARDS[groups[n]]
            n += groups[n] != PASS
            for j in range(count):
                noise = (noise * 48_271 + 1) % 2_147_483_647
                other = j + noise % (count - j)
                leads[j], leads[other] = leads[other], leads[j]
                while holds(rest, CARDS[leads[j]]):
                    groups[n], rest = leads[j], rest - CARDS[leads[j]]
                    n += 1
            starts[i * first_groups.shape[1] + sample + 1] = n
    return starts, groups[:n]


class Decompositions(NamedTuple):
    """So many for each turn, one after another, each as a `Choices` of its groups."""

    groups: Choices
    samples: int

    @classmethod
    def around(cls, turns: Turns, first_groups: Ints) -> "Decompositions":
        """They depend on the information state alone: the hand seeds their randomness."""
        return cls(Choices(*_decompose(*turns.seen(), first_groups)), first_groups.shape[1])

    @classmethod
    def draw(cls, turns: Turns, legal: Choices, samples: int) -> "Decompositions":
        """Each has one of the legal moves, evenly spread, so that a reply is not missed."""
        spread = np.arange(samples) * legal.counts()[:, None] // samples
        return cls.around(turns, legal.moves[legal.starts[:-1, None] + spread])

    def offer(self, legal: Choices, picked: Ints) -> Choices:
        """The legal moves that each turn's picked sample has as groups, and pass."""
        turn, sample = np.divmod(self.groups.turn(), self.samples)
        groups = (turn * ACTIONS + self.groups.moves)[sample == picked[turn]]
        kept: Flags = np.isin(legal.turn() * ACTIONS + legal.moves, groups) | (legal.moves == PASS)
        return legal.only(kept)


class Proposals(nn.Module):
    """Both proposal networks, which share the position's layers and the groups' embedding."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        self.moves, self.groups = MoveNetwork(config), dense(SET, _EMBEDDING, _EMBEDDING)
        self.to_moves = nn.Linear(_EMBEDDING, config["width"])
        self.from_position = nn.Linear(config["width"], _EMBEDDING)
        self.splits = dense(_EMBEDDING, _EMBEDDING).append(nn.Linear(_EMBEDDING, 1))

    def forward(self, turns: Turns, splits: Decompositions) -> tuple[torch.Tensor, torch.Tensor]:
        """[turns, samples] Each one's Q, and [turns, width] the position with the best of them."""
        position = self.moves.position(turns).float()
        distinct, index = np.unique(splits.groups.moves, return_inverse=True)
        groups = Choices(np.zeros(1, np.int64), distinct)
        cards = move_features(turns, groups, outlook=False, colours=self.moves.position.colours)
        with torch.autocast(position.device.type, enabled=False):
            bags = (torch.from_numpy(a).to(position.device) for a in (index, splits.groups.starts))
            table = self.groups(position.new_tensor(cards))
            pooled = functional.embedding_bag(next(bags), table, next(bags)[:-1], mode="max")
            pooled = pooled.view(turns.size, splits.samples, _EMBEDDING)
            values = self.splits(torch.relu(pooled + self.from_position(position)[:, None]))[..., 0]
            best = pooled[torch.arange(turns.size), values.argmax(dim=1)]
            return values, position + self.to_moves(best)


class _TwoStage(Player):
    def __init__(self, network: Proposals, samples: int) -> None:
        self._network, self._samples = network, samples

    @inference()
    def choose(self, turns: Turns, choices: Choices) -> Ints:
        splits = Decompositions.draw(turns, choices, self._samples)
        values, best = self._network(turns, splits)
        offered = splits.offer(choices, as_array(values).argmax(axis=1))
        scores = self._network.moves.score(best, turns, offered)[:, 0]
        return offered.moves[offered.best(as_array(scores))]


class CQL(ReplayMethod):
    def __init__(self, config: Config, ranks: int) -> None:
        super().__init__(config, ranks)
        self.proposals = Proposals(config)
        self.networks = {"critic": self.proposals}

    def player(self) -> Player:
        return _TwoStage(self.proposals, self.config["samples"])

    def act(self, phase: str, games: Games, rng: np.random.Generator) -> Episodes:
        player = Exploring(rng, self.player(), self.config["epsilon"])
        return Episodes(play_out(games, [player]), games.landlords())

    def update(self, batch: Transitions, rng: np.random.Generator) -> Measures:
        """Q-learning is off-policy, so any decomposition with the move made is a true step."""
        turns, made, following = batch.turns, batch.turns.made(), batch.following()
        split = Decompositions.around(turns, made.moves[:, None])
        offered = split.offer(turns.legal(), np.zeros(turns.size, np.int64))
        values, seen = self.proposals(turns, split)
        with torch.no_grad():
            picked = offered.best(as_array(self.proposals.moves.score(seen, turns, offered)[:, 0]))
            target: Proposals = self.target  # type: ignore[assignment]
            best = Choices(made.starts, offered.moves[picked])
            split_targets = target.moves.score(target(turns, split)[1], turns, best)
            splits = Decompositions.draw(following, following.legal(), self.config["samples"])
            greedy = self.proposals(following, splits)[0].argmax(dim=1, keepdim=True)
            move_targets = batch.backed_up(target(following, splits)[0].gather(1, greedy)[:, 0])
        loss = functional.mse_loss(
            self.proposals.moves.score(seen, turns, made)[:, 0], move_targets
        )
        return {"loss": self.descend(loss + functional.mse_loss(values, split_targets), "critic")}


def agent(game: pyspiel.Game, run: Checkpoint | None = None) -> Agent:
    return CQL.agent(game, run, "cql")


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    replay.check(game, config)
    require_positive(config, "samples")


_TABLE = {
    **replay.TABLE,
    "target_period": (3, replay.TABLE["target_period"][1]),
    "samples": (8, "At each turn, the agent picks among this many ways to split its hand."),
}
_PAPER: Changes = {
    "batch_size": 8,
    "reuse": 2.0,
    "target_period": 2500,
    "memory": 3000,
    "samples": 100,
    "games": 32,
}
TRAINER = Trainer(
    Options(_TABLE, smoke=learning.SMOKE, paper=learning.PAPER | _PAPER),
    _check,
    CQL.train,
    learning.resumed,
)
