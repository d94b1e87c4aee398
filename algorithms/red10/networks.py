"""Networks over Red-10's features: of a position, and of a position with each of its moves."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from teamspiel.algorithms.red10.players import Player
from teamspiel.algorithms.runtime.torch_setup import inference
from teamspiel.games.red10 import features as features_lib
from teamspiel.games.red10.engine import Choices, Ints, Turns
from teamspiel.games.red10.table import SEATS

Config = Mapping[str, Any]
_LSTM_UNITS = 128


def dense(*sizes: int) -> nn.Sequential:
    """Linear layers from size to size, each followed by a ReLU."""
    layers = [(nn.Linear(*pair), nn.ReLU(inplace=True)) for pair in itertools.pairwise(sizes)]
    return nn.Sequential(*itertools.chain(*layers))


def as_input(array: NDArray[Any], network: nn.Module) -> torch.Tensor:
    """On the network's device, and in the precision that it multiplies in.

    In bfloat16, rows of zeros are added: torch compiles a kernel for each new shape, so there must
    be few shapes. The caller cuts its result back.
    """
    device = next(network.parameters()).device
    if not torch.is_autocast_enabled(device.type):
        return torch.from_numpy(array).to(device, torch.float32)
    rows = len(array) + -len(array) % max(1 << len(array).bit_length() >> 4, 16)
    padded = torch.empty((rows, *array.shape[1:]), dtype=torch.bfloat16, device=device)
    padded[: len(array)], padded[len(array) :] = torch.from_numpy(array), 0
    return padded


def as_array(tensor: torch.Tensor) -> NDArray[np.float32]:
    return tensor.detach().float().cpu().numpy()


def sees_colours(config: Config) -> bool:
    """Whether the Q networks do. So do those of a run whose config does not say."""
    return bool(config.get("colours", True))


class PositionNetwork(nn.Module):
    """Hidden layers and a linear one, over a turn's features and some context.

    The features are one of the paper's tables beside an LSTM's output, or both with the summary.
    Those of Table 9 always tell a red 10 from a black one.
    """

    def __init__(
        self, config: Config, table: slice, hidden: list[int], outputs: int, context: int = 0
    ) -> None:
        super().__init__()
        self._table, self.lstm, inputs = table, None, features_lib.STATE
        self.colours = table == features_lib.TABLE_9 or sees_colours(config)
        if config["history"] == "lstm":
            self.lstm = nn.LSTM(SEATS * features_lib.SET, _LSTM_UNITS, batch_first=True)
            inputs = table.stop - table.start + _LSTM_UNITS
        sizes = [inputs + context, *hidden]
        self.layers = dense(*sizes).append(nn.Linear(sizes[-1], outputs))

    def forward(self, turns: Turns, context: NDArray[Any] | None = None) -> torch.Tensor:
        """[turns, outputs]"""
        features = features_lib.state_features(
            turns, summary=self.lstm is None, colours=self.colours
        )
        if self.lstm is not None:
            features = features[:, self._table]
        inputs = as_input(features if context is None else np.hstack([features, context]), self)
        if self.lstm is not None:
            recent = features_lib.recent_moves(turns, colours=self.colours)
            history, _ = self.lstm(as_input(recent, self))
            inputs = torch.cat([inputs, history[:, -1]], dim=1)
        outputs: torch.Tensor = self.layers(inputs)
        return outputs[: turns.size]


def position_network(config: Config, outputs: int, context: int = 0) -> PositionNetwork:
    """The part of a Q network that does not depend on the move."""
    hidden = [config["state_width"]] * config["state_depth"]
    return PositionNetwork(config, features_lib.TABLE_8, hidden, outputs, context)


class MoveNetwork(nn.Module):
    """Figure 6: layers over a position joined with a move.

    The first of them is split in two, so that the position's half is worked out once for all moves.
    """

    def __init__(self, config: Config, *, context: int = 0, outputs: int = 1) -> None:
        super().__init__()
        self._outlook, width = config["history"] != "lstm", config["width"]
        self.position = position_network(config, width, context)
        move_size = features_lib.MOVE_WITH_OUTLOOK if self._outlook else features_lib.SET
        self.move = nn.Linear(move_size, width, bias=False)
        self.layers = dense(*[width] * config["depth"])
        self.last = nn.Linear(width, outputs)

    def forward(
        self, turns: Turns, choices: Choices, context: NDArray[Any] | None = None
    ) -> torch.Tensor:
        """[moves, outputs]"""
        return self.score(self.position(turns, context), turns, choices)

    def score(self, position: torch.Tensor, turns: Turns, choices: Choices) -> torch.Tensor:
        """The same, given [turns, width] the position's half."""
        features = features_lib.move_features(
            turns, choices, outlook=self._outlook, colours=self.position.colours
        )
        moves = as_input(features, self)
        turn = torch.zeros(len(moves), dtype=torch.int64, device=moves.device)
        turn[: len(choices.moves)] = torch.from_numpy(choices.turn())
        joined = self.move(moves).add_(position.index_select(0, turn))
        hidden = self.layers(joined.relu_())[: len(choices.moves)]
        # bfloat16 would round close moves to one value.
        with torch.autocast(hidden.device.type, enabled=False):
            values: torch.Tensor = self.last(hidden.float())
        return values


def log_softmax(scores: torch.Tensor, choices: Choices) -> torch.Tensor:
    """[moves] Over each turn's choices."""
    turn = torch.from_numpy(choices.turn()).to(scores.device)
    shifted = scores - scores.detach()[choices.best(as_array(scores))][turn]
    return shifted - sum_by_turn(shifted.exp(), choices).log()[turn]


def sum_by_turn(values: torch.Tensor, choices: Choices) -> torch.Tensor:
    """[turns] From [moves]."""
    turn = torch.from_numpy(choices.turn()).to(values.device)
    return values.new_zeros(len(choices.starts) - 1).index_add(0, turn, values)


class Greedy(Player):
    """Plays the move that a network scores highest; with a generator, draws from the softmax."""

    def __init__(
        self, network: nn.Module, rng: np.random.Generator | None = None, temperature: float = 1
    ) -> None:
        self._network, self._rng, self._temperature = network, rng, temperature

    @inference()
    def choose(self, turns: Turns, choices: Choices) -> Ints:
        scores = as_array(self._network(turns, choices)[:, 0])
        if self._rng is not None:
            scores += self._temperature * self._rng.gumbel(size=len(scores))
        return choices.moves[choices.best(scores)]
