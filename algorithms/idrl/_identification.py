"""The identification module: the relation and danger networks, and players that obey them."""

import numpy as np
import torch
from torch import nn

from teamspiel.algorithms.idrl._policy_module import (
    COOPERATES,
    Floats,
    PolicyModule,
    Told,
    stance_of,
)
from teamspiel.algorithms.red10.networks import Config, PositionNetwork, as_array
from teamspiel.algorithms.red10.players import IdentifyingPlayer, Player
from teamspiel.algorithms.runtime.torch_setup import inference
from teamspiel.games.red10 import features
from teamspiel.games.red10.cards import RED
from teamspiel.games.red10.engine import Choices, Ints, Turns
from teamspiel.games.red10.table import SEATS

_CERTAIN = 1e-6


class Identifier(nn.Module):
    """Figure 3, twice, before its sigmoid."""

    def __init__(self, config: Config) -> None:
        super().__init__()
        hidden = [config["identification_width"]] * config["identification_depth"]
        self.relation = PositionNetwork(config, features.TABLE_9, hidden, SEATS - 1)
        self.danger = PositionNetwork(config, features.TABLE_9, hidden, 1)
        self._counting = config["counting_prior"]

    def forward(self, turns: Turns) -> tuple[torch.Tensor, torch.Tensor]:
        """[turns, 3] The logits of confidence, and [turns] those of risk."""
        relation = self.relation(turns).float()
        if self._counting:
            prior = torch.from_numpy(features.counting_posterior(turns)).to(relation.device)
            relation = relation * ((prior > 0) & (prior < 1)) + prior.logit(_CERTAIN)
        return relation, self.danger(turns)[:, 0].float()


def stance_weights(confidence: torch.Tensor, risk: torch.Tensor, softness: float) -> torch.Tensor:
    """[turns, stances] `confidence > risk` as a sigmoid gate, which has a gradient."""
    gates = torch.sigmoid((confidence - risk[:, None]) / softness)[:, None]
    cooperates = torch.from_numpy(COOPERATES).to(gates.device)
    return torch.where(cooperates, gates, 1 - gates).prod(dim=2)


def stance_chances(confidence: Floats, red_tens: Ints) -> Floats:
    """[turns, stances] The chance of each true stance, for seats dealt [turns] red 10s.

    A landlord has one teammate, or none if it has both red 10s. A peasant has one or two, and the
    sum of its confidences is their expected number. Stances with as many teammates share that
    number's chance as if the confidences were independent.
    """
    sure = confidence.clip(_CERTAIN, 1 - _CERTAIN)[:, None]
    independent = np.where(COOPERATES, sure, 1 - sure).prod(axis=2)
    expected = np.where(red_tens > 0, 2 - red_tens, confidence.sum(axis=1).clip(1, 2))
    teammates = COOPERATES.sum(axis=1)
    of_number = np.maximum(1 - np.abs(expected[:, None] - teammates), 0)
    within_number = independent / (independent @ (teammates[:, None] == teammates))
    return np.asarray(of_number * within_number, np.float32)


class Identifying(IdentifyingPlayer):
    """Cooperates with each seat in which its confidence is above the risk, or a constant one."""

    def __init__(self, policy: PolicyModule, identifier: Identifier, risk: float | None = None):
        self._policy, self._identifier, self._risk = policy, identifier, risk

    @inference()
    def identify(self, turns: Turns) -> tuple[Floats, Floats]:
        confidence, risk = (as_array(logits.sigmoid()) for logits in self._identifier(turns))
        return confidence, risk if self._risk is None else np.full_like(risk, self._risk)

    def choose(self, turns: Turns, choices: Choices) -> Ints:
        if self._risk == 1:  # No confidence is above that.
            return self._policy.choose(turns, choices, np.zeros(turns.size, np.int64))
        confidence, risk = self.identify(turns)
        return self._policy.choose(turns, choices, stance_of(confidence > risk[:, None]))

    def told(self) -> Player:
        return Told(self._policy)


class Weighing(Identifying):
    """Plays the move with the best mean Q over the teams that may be the true ones.

    It takes their chances from the relation network, for a run that has no clue network.
    """

    def choose(self, turns: Turns, choices: Choices) -> Ints:
        confidence, _ = self.identify(turns)
        chances = stance_chances(confidence, turns.seen()[0] >> 4 * RED & 15)
        return choices.moves[choices.best(self._policy.expected(turns, choices, chances))]
