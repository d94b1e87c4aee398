"""Q-learning from the games just played, with λ-returns, and what all the learners share."""

from collections.abc import Iterable

import torch
from torch import Tensor

from teamspiel.algorithms.any_play._acting import Schedule, Trajectory
from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._intents import intrinsic_rewards, surprise
from teamspiel.algorithms.any_play._networks import Acting, Network, Outputs
from teamspiel.algorithms.runtime.torch_setup import mixed_precision
from teamspiel.algorithms.runtime.torch_state import Parts

AUX_WEIGHT = 0.25


class Learner:
    """Makes one update for each turn of a trajectory, with all its games as the batch."""

    def __init__(
        self, network: Network, settings: Settings, parameters: Iterable[Tensor] | None = None
    ) -> None:
        self.network, self.settings = network, settings
        self.acting: Acting = network
        self.intent_weight = settings.intent_weight / settings.unit
        parameters = parameters or network.parameters()
        self.optimizer = torch.optim.Adam(parameters, settings.learning_rate, fused=True)

    def parts(self) -> Parts:
        """What resuming needs beside the network."""
        return {"optimizer": self.optimizer}

    def learn(
        self, played: Trajectory, outputs: Outputs | None, schedule: Schedule
    ) -> float | None:
        """Returns the loss, if it made an update. `outputs` are the network's for `played`."""
        if outputs is None:
            with torch.no_grad():
                outputs = self.evaluate(played)
        targets = lambda_returns(
            self.rewards(played, outputs, schedule),
            self.settings.discount * ~played.over,
            best=self.values(outputs, played, greedy(outputs, played)),
            taken=self.values(outputs, played, played.actions),
            trace=self.settings.trace,
        )
        return self.fit(played, targets, schedule)

    def fit(self, played: Trajectory, targets: Tensor, schedule: Schedule) -> float:
        """Moves the values of the actions taken towards [turns - 1, games, values] targets."""
        total = 0.0
        for turn in torch.randperm(len(targets)).tolist():
            batch = Trajectory(*(field[turn : turn + 1] for field in played))
            total += self.differentiate(batch, targets[turn], schedule.optimism)
            self.step(schedule)
        return total / len(targets)

    def differentiate(self, batch: Trajectory, targets: Tensor, optimism: float) -> float:
        """Sets the gradients for one turn, and returns the loss of its values."""
        outputs = self.evaluate(batch)
        loss = hysteretic_loss(self.values(outputs, batch, batch.actions)[0], targets, optimism)
        self.backward(loss + self.side_losses(outputs, batch).mean())
        return loss.item()

    def evaluate(self, played: Trajectory, network: Network | None = None) -> Outputs:
        with mixed_precision(str(played.views.device)):
            outputs: Outputs = (network or self.network)(played.views, played.movers, None)[0]
        return outputs

    def values(self, outputs: Outputs, played: Trajectory, actions: Tensor) -> Tensor:
        """[turns, games, values] VDN's one sum, or IQL's value for each seat."""
        moving, waiting = outputs.q.gather(-1, actions[..., None]), outputs.waiting[..., None]
        if self.settings.vdn:
            return moving + waiting
        if self.settings.levels:  # Off-belief targets leap over the partner's turn.
            return moving
        return torch.where(
            torch.stack([played.movers == 0, played.movers == 1], -1), moving, waiting
        )

    def rewards(self, played: Trajectory, outputs: Outputs, schedule: Schedule) -> Tensor:
        """[turns - 1, games]"""
        told = intrinsic_rewards(outputs.intents, played.intents, played.over, schedule.strictness)
        return played.rewards[:-1] + self.intent_weight * told

    def side_losses(self, outputs: Outputs, played: Trajectory) -> Tensor:
        """[turns, games] The discriminator's loss and the auxiliary task's, weighted."""
        loss = torch.zeros_like(played.rewards)
        if self.settings.intents > 1:
            loss = loss + self.intent_weight * surprise(outputs.intents, played.intents)
        if self.settings.aux:
            logits = torch.unflatten(outputs.secrets, -1, (played.secrets.shape[-1], -1))
            loss = loss + AUX_WEIGHT * surprise(logits, played.secrets).mean(dim=-1)
        return loss

    def backward(self, loss: Tensor) -> None:
        self.optimizer.zero_grad()
        torch.autograd.backward(loss)

    def step(self, schedule: Schedule) -> None:
        cooled = schedule.annealed**self.settings.cooling
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * cooled
        self.optimizer.step()


def greedy(outputs: Outputs, played: Trajectory) -> Tensor:
    """[turns, games]"""
    return outputs.q.masked_fill(~played.legal, -torch.inf).argmax(dim=-1)


def hysteretic_loss(values: Tensor, targets: Tensor, optimism: float) -> Tensor:
    """The mean squared error, in which a target below its value counts only 1 - `optimism`."""
    if not optimism:
        return torch.nn.functional.mse_loss(values, targets)
    errors = targets - values
    return (errors.square() * (1 - optimism * (errors < 0))).mean()


def lambda_returns(
    rewards: Tensor, discounts: Tensor, *, best: Tensor, taken: Tensor, trace: float
) -> Tensor:
    """[turns - 1, games, values] G = r + discount * (max Q' + trace * (G' - Q'(a'))).

    Taking off the value of the next action, and not of the best one, keeps the cost of exploring
    out of the return.
    """
    returns, surplus = torch.empty_like(best[1:]), torch.zeros_like(best[0])
    for turn in reversed(range(len(returns))):
        ahead = best[turn + 1] + trace * surplus
        returns[turn] = rewards[turn, :, None] + discounts[turn, :, None] * ahead
        surplus = returns[turn] - taken[turn]
    return returns
