"""Mean-field Q-learning (Yang and others, 2018).

Q(s, a, ā) sees the other seats through their mean action ā. Actors follow its Boltzmann policy π,
and the target is the mean-field value of the seat's next decision, Σ π(a' | s', ā') Q(s', a', ā').
"""

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict
from torch import nn
from torch.nn import functional

from teamspiel.algorithms.red10 import learning, replay
from teamspiel.algorithms.red10.learning import Episodes, Measures
from teamspiel.algorithms.red10.networks import (
    Config,
    Greedy,
    MoveNetwork,
    log_softmax,
    sum_by_turn,
)
from teamspiel.algorithms.red10.players import Exploring, Player, play_out
from teamspiel.algorithms.red10.replay import ReplayMethod, Transitions
from teamspiel.algorithms.runtime.agent import Agent
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.algorithms.runtime.options import Changes, Options, require_positive
from teamspiel.algorithms.runtime.training import Trainer
from teamspiel.games.red10.engine import Choices, Games, Turns
from teamspiel.games.red10.features import LATEST, PLAYED, SET, state_features


class MeanFieldQ(nn.Module):
    """Seats move in turn, so ā is the mean of the cards in the others' latest moves."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        self.q = MoveNetwork(config, context=SET)

    def forward(self, turns: Turns, choices: Choices) -> torch.Tensor:
        features = state_features(turns, summary=False, colours=self.q.position.colours)
        latest = features[:, LATEST:PLAYED].reshape(-1, 3, SET)
        values: torch.Tensor = self.q(turns, choices, latest.mean(axis=1, dtype=np.float32))
        return values


class MFQ(ReplayMethod):
    def __init__(self, config: Config, ranks: int) -> None:
        super().__init__(config, ranks)
        self.q = MeanFieldQ(config)
        self.networks = {"critic": self.q}

    def player(self) -> Player:
        return Greedy(self.q)

    def act(self, phase: str, games: Games, rng: np.random.Generator) -> Episodes:
        boltzmann = Greedy(self.q, rng, self.config["temperature"])
        player = Exploring(rng, boltzmann, self.config["epsilon"])
        return Episodes(play_out(games, [player]), games.landlords())

    def update(self, batch: Transitions, rng: np.random.Generator) -> Measures:
        with torch.no_grad():
            following = batch.following()
            choices = following.legal()
            q = self.target(following, choices)[:, 0]
            policy = log_softmax(q / self.config["temperature"], choices).exp()
            targets = batch.backed_up(sum_by_turn(policy * q, choices))
        values = self.q(batch.turns, batch.turns.made())[:, 0]
        return {"loss": self.descend(functional.mse_loss(values, targets), "critic")}


def agent(game: pyspiel.Game, run: Checkpoint | None = None) -> Agent:
    return MFQ.agent(game, run, "mfq")


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    replay.check(game, config)
    require_positive(config, "temperature")


_TABLE = {
    **replay.TABLE,
    "temperature": (0.02, "Actors and targets use a softmax over Q with this temperature."),
}
_PAPER: Changes = {
    "learning_rate": 1e-5,
    "batch_size": 128,
    "memory": 500_000,
    "target_period": 1000,
}
TRAINER = Trainer(
    Options(_TABLE, smoke=learning.SMOKE, paper=learning.PAPER | _PAPER),
    _check,
    MFQ.train,
    learning.resumed,
)
