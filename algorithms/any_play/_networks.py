"""The Q-networks: a feed-forward one for speed, and the paper's recurrent one (its Figure 3)."""

import abc
from typing import NamedTuple, Protocol

import torch
from torch import Tensor, nn

from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._games import Games
from teamspiel.algorithms.runtime.torch_setup import mixed_precision

Memory = Tensor | None
"""[hidden and cell, layers, views, width] An LSTM's state. None is a blank one."""

CLASSES = 3


class Outputs(NamedTuple):
    """For [turns, games]. All but `waiting` are the mover's.

    Attributes:
        q: [..., actions]
        waiting: [...] The other seat's value, of the one thing that it can do: wait.
        intents: [..., intents] The discriminator's logits.
        secrets: [..., secrets * 3] The auxiliary task's logits.
    """

    q: Tensor
    waiting: Tensor
    intents: Tensor
    secrets: Tensor


class Acting(Protocol):
    """What playing asks of a `Network`."""

    def __call__(self, views: Tensor, movers: Tensor, memory: Memory) -> tuple[Outputs, Memory]: ...

    def last_values(self, views: Tensor, memory: Memory) -> tuple[Tensor, Memory]: ...


class Network(nn.Module, abc.ABC):
    """One network plays both seats and both roles. A view ends with the specializer's intent."""

    def __init__(self, games: Games, settings: Settings) -> None:
        super().__init__()
        # A view's width is rounded up, as matrix products are faster so.
        self.columns = -(-(games.size + settings.intents) // 16) * 16
        self.heads = [1, games.actions, settings.intents, CLASSES * games.secrets * settings.aux]
        self.dense = _dense(self.columns, settings.width, settings.layers, settings.layer_norm)
        self.head = _Exact(settings.width, sum(self.heads))

    @abc.abstractmethod
    def forward(self, views: Tensor, movers: Tensor, memory: Memory) -> tuple[Outputs, Memory]:
        """From [turns, mover and other, games, columns] views, and [turns, games] movers."""

    @abc.abstractmethod
    def last_values(self, views: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        """[games, actions] One seat's values at the last of its [turns, games, columns] views."""

    def _dueling(self, hidden: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        value, advantages, intents, secrets = self.head(hidden).split(self.heads, dim=-1)
        return advantages + (value - advantages.mean(dim=-1, keepdim=True)), intents, secrets


class FeedForward(Network):
    """The waiting seat chooses nothing, so its value has a small network of its own."""

    def __init__(self, games: Games, settings: Settings) -> None:
        super().__init__(games, settings)
        self.waiting = nn.Sequential(*_dense(self.columns, 32, 1, False), _Exact(32, 1))
        shortcuts = settings.classic and settings.intents > 1
        self.styles = _Styles(self.columns, games.actions, settings) if shortcuts else None
        self.skip = settings.skip and settings.layers > 1 and not settings.classic
        self._layer = len(self.dense) // settings.layers

    def forward(self, views: Tensor, movers: Tensor, memory: Memory) -> tuple[Outputs, Memory]:
        q, intents, secrets = self._moving(views[:, 0])
        return Outputs(q, self.waiting(views[:, 1]).squeeze(-1), intents, secrets), None

    def last_values(self, views: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        return self._moving(views[-1])[0], None

    def _moving(self, views: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        hidden = below = views
        for depth, module in enumerate(self.dense):
            below, hidden = below if depth % self._layer else hidden, module(hidden)
        q, intents, secrets = self._dueling(hidden + below if self.skip else hidden)
        if self.styles is None:
            return q, intents, secrets
        return q + self.styles.tastes(views), intents + self.styles.tells(views), secrets


class Recurrent(Network):
    """Each seat's two-layer LSTM reads its view at every turn, its own or not."""

    def __init__(self, games: Games, settings: Settings) -> None:
        super().__init__(games, settings)
        self.lstm = nn.LSTM(settings.width, settings.width, num_layers=2)
        self.waiting = _Exact(settings.width, 1)
        self._skip = settings.skip

    def forward(self, views: Tensor, movers: Tensor, memory: Memory) -> tuple[Outputs, Memory]:
        swapped = (movers == 1)[:, None, :, None]
        by_seat = torch.where(swapped, views.flip(1), views)
        hidden, memory = self._remember(by_seat.flatten(1, 2), memory)
        hidden = torch.unflatten(hidden, 1, (2, -1))
        moving, waiting = torch.where(swapped, hidden.flip(1), hidden).unbind(1)
        q, intents, secrets = self._dueling(moving)
        return Outputs(q, self.waiting(waiting).squeeze(-1), intents, secrets), memory

    def last_values(self, views: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        hidden, memory = self._remember(views, memory)
        return self._dueling(hidden[-1])[0], memory

    def _remember(self, views: Tensor, memory: Memory) -> tuple[Tensor, Tensor]:
        inputs = self.dense(views).float()
        with torch.autocast(views.device.type, enabled=False):
            hidden, state = self.lstm(inputs, None if memory is None else tuple(memory))
        return hidden + inputs if self._skip else hidden, torch.stack(state)


def precision(device: str) -> torch.dtype:
    """The type in which a device multiplies while it trains."""
    with mixed_precision(device):
        rounds = torch.is_autocast_enabled(torch.device(device).type)
    return torch.bfloat16 if rounds else torch.float32


def new_network(games: Games, settings: Settings) -> Network:
    return (Recurrent if settings.replay else FeedForward)(games, settings)


class _Styles(nn.Module):
    """Shortcuts from the intent to the values, and from the view to the discriminator.

    Styles and the discriminator can only grow together, which through the shared layers is slow.
    """

    def __init__(self, columns: int, actions: int, settings: Settings) -> None:
        super().__init__()
        self.by_intent = nn.Parameter(torch.zeros(settings.intents, actions))
        self.tells = nn.Linear(columns, settings.intents)

    def tastes(self, views: Tensor) -> Tensor:
        return views[..., -len(self.by_intent) :].float() @ self.by_intent


class _Exact(nn.Linear):
    """Stays in float32: bfloat16 cannot tell a value of 20 from one of 20.05."""

    def forward(self, hidden: Tensor) -> Tensor:
        with torch.autocast(hidden.device.type, enabled=False):
            return super().forward(hidden.float())


def _dense(inputs: int, width: int, layers: int, layer_norm: bool) -> nn.Sequential:
    stack = nn.Sequential()
    for size in (inputs, *[width] * (layers - 1)):
        norm = [nn.LayerNorm(width)] if layer_norm else []
        stack.extend(nn.Sequential(nn.Linear(size, width), *norm, nn.ReLU(inplace=True)))
    return stack
