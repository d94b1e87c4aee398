"""Off-policy adversarial inverse reinforcement learning (Arnob, 2020).

A discriminator D = exp f / (exp f + π), with f = g(s, a) + γ h(s') - h(s), tells an expert's
steps from those in the replay memory. A soft actor-critic learns π from the reward f, and never
sees who won. The expert is IDRL's policy module, told the true teams.
"""

import functools

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict
from torch import nn
from torch.nn import functional

from teamspiel.algorithms.agents import load_policy
from teamspiel.algorithms.red10 import learning, replay
from teamspiel.algorithms.red10.learning import Episodes, Measures
from teamspiel.algorithms.red10.networks import (
    Config,
    Greedy,
    MoveNetwork,
    log_softmax,
    position_network,
    sum_by_turn,
)
from teamspiel.algorithms.red10.players import Exploring, Player, play_out, player_of
from teamspiel.algorithms.red10.replay import ReplayMethod, Transitions
from teamspiel.algorithms.runtime.agent import Agent
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.algorithms.runtime.options import Changes, Options, require_positive, require_share
from teamspiel.algorithms.runtime.training import Trainer
from teamspiel.games.red10.engine import Choices, Games, Ints, Turns


class Reward(nn.Module):
    """f, from the reward g and the shaping term h."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        self.g, self.h = MoveNetwork(config), position_network(config, 1)
        self._discount = config["discount"]

    def forward(self, batch: Transitions) -> torch.Tensor:
        later = batch.backed_up(self.h(batch.following())[:, 0].float(), rewarded=False)
        now = self.g(batch.turns, batch.turns.made()) - self.h(batch.turns)
        return torch.add(now[:, 0], later, alpha=self._discount)


def _expert(game: pyspiel.Game, spec: str) -> Player:
    player = player_of(load_policy(spec, game))
    if player is None:
        raise ValueError(f"config.expert={spec}: give idrl, rule, or a run for this game")
    return player.told()


def _index_of_move_made(turns: Turns, choices: Choices) -> Ints:
    return np.flatnonzero(choices.moves == turns.made().moves[choices.turn()])


class AIRL(ReplayMethod):
    def __init__(self, config: Config, ranks: int) -> None:
        super().__init__(config, ranks)
        self.policy, self.critic = MoveNetwork(config), MoveNetwork(config, outputs=2)
        self.reward = Reward(config)
        self.networks = {"policy": self.policy, "critic": self.critic, "reward": self.reward}

    @functools.cached_property
    def _demonstrations(self) -> Transitions:
        game = pyspiel.load_game("python_red10", {"ranks": self.ranks})
        size = self.config["expert_decisions"]
        games = Games.deal(self.ranks, 1 + size // self.ranks, np.random.default_rng(0))
        with torch.autocast("cpu", enabled=False):
            play_out(games, [_expert(game, self.config["expert"])])
        return Transitions.of(games).take(slice(size))

    def player(self) -> Player:
        return Greedy(self.policy)

    def act(self, phase: str, games: Games, rng: np.random.Generator) -> Episodes:
        player = Exploring(rng, Greedy(self.policy, rng), self.config["epsilon"])
        return Episodes(play_out(games, [player]), games.landlords())

    def _log_policy(self, turns: Turns) -> tuple[Choices, torch.Tensor]:
        choices = turns.legal()
        return choices, log_softmax(self.policy(turns, choices)[:, 0], choices)

    def _log_chance_made(
        self, turns: Turns, choices: Choices, log_policy: torch.Tensor
    ) -> torch.Tensor:
        """[turns] With the actors' random moves mixed in, which bounds what f has to explain."""
        epsilon = self.config["epsilon"]
        chance = log_policy.detach()[_index_of_move_made(turns, choices)].exp()
        return torch.log((1 - epsilon) * chance + chance.new_tensor(epsilon / choices.counts()))

    def update(self, batch: Transitions, rng: np.random.Generator) -> Measures:
        shown, entropy = self._demonstrations.sample(batch.turns.size, rng), self.config["entropy"]
        choices, log_policy = self._log_policy(batch.turns)
        reward = self.reward(batch)
        with torch.no_grad():
            theirs = self._log_chance_made(shown.turns, *self._log_policy(shown.turns))
            next_choices, log_next = self._log_policy(batch.following())
            next_q = self.target(batch.following(), next_choices).amin(dim=1)
            soft_value = sum_by_turn(log_next.exp() * (next_q - entropy * log_next), next_choices)
            targets = reward + batch.backed_up(self.config["discount"] * soft_value, rewarded=False)

        ours = self._log_chance_made(batch.turns, choices, log_policy)
        discriminator = functional.softplus(torch.cat([reward - ours, theirs - self.reward(shown)]))
        q = self.critic(batch.turns, choices)
        critic = (q[_index_of_move_made(batch.turns, choices)] - targets[:, None]).square().mean()
        actor = sum_by_turn(log_policy.exp() * (entropy * log_policy - q.detach().amin(1)), choices)
        self.descend(discriminator.mean() + critic + actor.mean(), *self.networks)
        return {"discriminator_loss": discriminator.mean().item(), "critic_loss": critic.item()}


def agent(game: pyspiel.Game, run: Checkpoint | None = None) -> Agent:
    return AIRL.agent(game, run, "airl")


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    replay.check(game, config)
    require_positive(config, "expert_decisions", "entropy", "epsilon")
    require_share(config, "discount")
    _expert(game, config.expert)


_TABLE = {
    **replay.TABLE,
    "reuse": (0.5, replay.TABLE["reuse"][1]),
    "expert": ("idrl", "The agent with this spec is imitated. An idrl expert is told the teams."),
    "expert_decisions": (52_585, "This many of the expert's decisions are kept to learn from."),
    "discount": (
        0.5,
        "A reward that comes one decision later is worth this share. A short run learns more"
        " with a small one.",
    ),
    "entropy": (1.0, "The policy is rewarded for its entropy with this weight."),
}
_PAPER: Changes = {
    "learning_rate": 3e-4,
    "batch_size": 100,
    "games": 32,
    "reuse": 100.0,
    "target_period": 1000,
    "entropy": 0.1,
    "discount": 0.99,
}
TRAINER = Trainer(
    Options(
        _TABLE,
        smoke=learning.SMOKE | {"expert_decisions": 2000},
        paper=learning.PAPER | _PAPER,
    ),
    _check,
    AIRL.train,
    learning.resumed,
)
