"""The posterior over teams, by Bayes' rule with a learned likelihood of the others' moves.

A seat's moves depend on no hand but its own. So their likelihood is a product over seats, and

    log P(placement | moves) = log ways(placement) + Σ seats Σ that seat's moves f(clue, k) + const,

where a placement says how many hidden red 10s, k, each other seat holds, and f(clue, 0) = 0.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from teamspiel.algorithms.idrl._identification import Identifier, Identifying
from teamspiel.algorithms.idrl._policy_module import (
    COOPERATES,
    STANCES,
    Floats,
    PolicyModule,
    stance_of,
)
from teamspiel.algorithms.red10.networks import as_array, as_input, dense
from teamspiel.algorithms.runtime.torch_setup import inference
from teamspiel.games.red10.clues import CLUE, PLACEMENTS, clues_of, teammates_by_placement, ways_of
from teamspiel.games.red10.engine import Choices, Ints, Turns
from teamspiel.games.red10.table import SEATS

_OTHERS = SEATS - 1
_TURNS_AT_ONCE = 2048
TRUST = 0.7
"""The weight of the clues in a choice of move. They come from self-play, and others differ."""


class ClueNetwork(nn.Module):
    """f, for one and for two hidden red 10s. It starts at zero, which is card counting."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers, self.last = dense(CLUE, width, width), nn.Linear(width, 2)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, turns: Turns, trust: float = 1) -> torch.Tensor:
        """[turns, placements] The logits of the posterior."""
        features, about = clues_of(turns)
        each = self.last(self.layers(as_input(features, self)))[: len(about)].float()
        maker = torch.from_numpy(about).to(each.device)
        by_seat = each.new_zeros(turns.size * _OTHERS, 2).index_add(0, maker, each)
        by_count = functional.pad(by_seat, (1, 0)).view(turns.size, _OTHERS, 3)
        evidence = by_count[:, np.arange(_OTHERS), PLACEMENTS].sum(dim=2)
        return trust * evidence + evidence.new_tensor(ways_of(turns)).log()

    @inference()
    def stance_chances(self, turns: Turns, trust: float = 1) -> Floats:
        """[turns, stances]"""
        chances = np.zeros((turns.size, STANCES), np.float32)
        for start in range(0, turns.size, _TURNS_AT_ONCE):
            part = slice(start, start + _TURNS_AT_ONCE)
            posterior = as_array(self(turns.take(part), trust).softmax(dim=1))
            stances = stance_of(teammates_by_placement(turns.take(part)))
            np.add.at(chances[part], (np.arange(len(stances))[:, None], stances), posterior)
        return chances


class Inferring(Identifying):
    """Plays the move with the best mean Q under the clue network's posterior."""

    def __init__(self, policy: PolicyModule, identifier: Identifier, clues: ClueNetwork) -> None:
        super().__init__(policy, identifier)
        self._clues = clues

    def identify(self, turns: Turns) -> tuple[Floats, Floats]:
        confidence = self._clues.stance_chances(turns) @ COOPERATES
        return confidence.clip(0, 1), super().identify(turns)[1]

    def choose(self, turns: Turns, choices: Choices) -> Ints:
        chances = self._clues.stance_chances(turns, TRUST)
        return self._policy.choose_by_chances(turns, choices, chances)
