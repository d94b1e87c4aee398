"""The feed-forward learner with whitened steps, which needs far fewer games than plain Adam."""

import torch
from torch import Tensor, nn

from teamspiel.algorithms.any_play._acting import Schedule, Trajectory
from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._dense import Stack, Weights
from teamspiel.algorithms.any_play._learning import AUX_WEIGHT, Learner
from teamspiel.algorithms.any_play._networks import CLASSES, FeedForward, Memory, Outputs


class WhitenedLearner(Learner):
    """Has the losses of `Learner`, and stands in for its network while that acts."""

    def __init__(self, network: FeedForward, settings: Settings) -> None:
        self._weights = weights = Weights(network)
        super().__init__(network, settings, [weights.steps])
        *dense, head = network.waiting
        assert isinstance(head, nn.Linear)
        self._moving = Stack(weights, network.dense, network.head, skip=network.skip)
        self._waiting = Stack(weights, nn.Sequential(*dense), head, skip=False)
        self.acting = self

    def __call__(self, views: Tensor, movers: Tensor, memory: Memory) -> tuple[Outputs, Memory]:
        """As the network's `forward`, for one turn."""
        q, intents, secrets = self._heads(views[0, 0])
        waiting = self._waiting.forward(views[0, 1])
        return Outputs(q.T[None], waiting, intents.T[None], secrets.T[None]), None

    def last_values(self, views: Tensor, memory: Memory) -> tuple[Tensor, Memory]:
        return self._heads(views[-1])[0].T, None

    def _heads(self, views: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        heads = self._moving.forward(views)
        value, advantages, intents, secrets = torch.split(heads, self.network.heads)
        return advantages.add_(value - advantages.mean(dim=0)), intents, secrets

    def step(self, schedule: Schedule) -> None:
        super().step(schedule)
        self._moving.whiten_steps()
        if not self.settings.levels:
            self._waiting.whiten_steps()
        self._weights.take_steps()

    def differentiate(self, batch: Trajectory, targets: Tensor, optimism: float) -> float:
        with torch.no_grad():
            outputs, _ = self(batch.views, batch.movers, None)
            errors = self.values(outputs, batch, batch.actions)[0] - targets
            counted = errors * (1 - optimism * (errors > 0)) if optimism else errors
            slopes = counted.T * (2 / errors.numel())
            if len(slopes) == 2:  # IQL has a value for each seat.
                slopes = torch.where(batch.movers == 0, slopes, slopes.flip(0))
            self._moving.backward(self._head_gradients(outputs, batch, slopes[:1]))
            if not self.settings.levels:
                self._waiting.backward(slopes[-1:])
            return (counted * errors).mean().item()

    def _head_gradients(self, outputs: Outputs, batch: Trajectory, slopes: Tensor) -> Tensor:
        """[outputs, games] from the [1, games] gradients of the values of the actions taken."""
        games = slopes.shape[1]
        heads = slopes.new_zeros(sum(self.network.heads), games)
        value, advantages, intents, secrets = torch.split(heads, self.network.heads)
        value.copy_(slopes)
        advantages.sub_(slopes / len(advantages)).scatter_add_(0, batch.actions, slopes)
        if self.settings.intents > 1:
            weight = self.intent_weight / games
            intents.copy_(_surprise_gradient(outputs.intents[0].T[None], batch.intents, weight)[0])
        if self.settings.aux:
            logits, answers = outputs.secrets[0].T.view(-1, CLASSES, games), batch.secrets[0].T
            weight = AUX_WEIGHT / answers.numel()
            secrets.copy_(_surprise_gradient(logits, answers, weight).flatten(0, 1))
        return heads


def _surprise_gradient(logits: Tensor, answers: Tensor, weight: float) -> Tensor:
    """Of a weighted `surprise`, for [tasks, classes, games] logits and [tasks, games] answers."""
    weights = (answers >= 0)[:, None] * weight
    gradient = logits.softmax(dim=1).mul_(weights)
    return gradient.scatter_add_(1, answers.clamp(min=0)[:, None], -weights)
