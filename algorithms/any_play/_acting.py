"""Playing a batch of games with a network, and recording them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._games import Floats, Games, Ints, Mask, Outcome, best
from teamspiel.algorithms.any_play._intents import Intents
from teamspiel.algorithms.any_play._networks import Acting, Memory, Network, Outputs, precision
from teamspiel.algorithms.runtime.torch_setup import mixed_precision


class Schedule(NamedTuple):
    """What changes as training goes on.

    Attributes:
        annealed: Scales the exploration and the step size.
        strictness: The share of a lost game's forfeit that counts, and of Any-Play's fine.
        optimism: The share of a disappointment that the learner overlooks.
    """

    annealed: float
    strictness: float
    optimism: float = 0.0


class Trajectory(NamedTuple):
    """[turns, games] The last turn is only there to bootstrap from. A new game follows an old one.

    Attributes:
        views: [turns, mover and other, games, columns]
        legal: [turns, games, actions] Where a mover has tastes, only the move that it prefers.
        intents: What the mover should guess, or -1.
        secrets: [turns, games, secrets] The answers to the auxiliary task, or -1.
        over: Whether the move ended its game.
    """

    views: Tensor
    legal: Tensor
    movers: Tensor
    intents: Tensor
    secrets: Tensor
    actions: Tensor
    rewards: Tensor
    over: Tensor


class Actor:
    """Plays both seats of many games, and goes on with them from call to call."""

    def __init__(
        self,
        games: Games,
        network: Network,
        acting: Acting,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        """`acting` is the network itself, or a faster way to its outputs."""
        self.games, self._network, self._settings, self._rng = games, acting, settings, rng
        self._intents = Intents(settings, rng)
        self._memory: Memory = None
        self._device = network.head.weight.device
        kind = precision(str(self._device))
        self._rows = np.zeros((games.count, network.columns), np.float32)
        shape = settings.turns + 1, 2, *self._rows.shape
        self._views = torch.zeros(shape, dtype=kind, device=self._device)

    def play(
        self, schedule: Schedule, before_move: Callable[[Tensor, Ints], None] | None = None
    ) -> tuple[Trajectory, Outputs, list[float]]:
        """The next turns, the network's outputs at them, and the scores of the games that ended.

        The trajectory's views are overwritten by the next call. `before_move` is told the movers'
        views and their actions.
        """
        games, settings = self.games, self._settings
        records: list[tuple[np.ndarray, ...]] = []
        outputs, scores = [], []
        with torch.no_grad(), mixed_precision(str(self._device)):
            for turn, views in enumerate(self._views):
                movers, legal = games.movers(), games.legal()
                self._look(games, movers, views[0])
                self._look(games, 1 - movers, views[1])
                output, memory = self._network(
                    views[None], self._tensor(movers)[None], self._memory
                )
                outputs.append(output)
                secrets = games.secret_classes() if settings.aux else movers[:, None][:, :0]
                q, preferred = self._intents.with_tastes(games, output.q[0].cpu().numpy(), legal)
                seen = preferred, movers, self._intents.to_guess(movers), secrets
                if turn == settings.turns:
                    records.append((*seen, *records[-1][len(seen) :]))
                    break

                greedy, actions = self._choose(q, legal, movers, schedule.annealed)
                if before_move:
                    before_move(views[0], actions)
                outcome = games.step(actions, self._shown(greedy, actions, schedule.annealed))
                records.append((*seen, actions, self.reward(outcome, schedule), outcome.over))
                scores += outcome.score[outcome.over].tolist()
                self._restart(outcome.over, memory)
        fields = (self._tensor(np.array(field)) for field in zip(*records, strict=True))
        joined = Outputs(*map(torch.cat, zip(*outputs, strict=True)))
        return Trajectory(self._views, *fields), joined, scores

    def reward(self, outcome: Outcome, schedule: Schedule) -> Floats:
        earned = outcome.reward - schedule.strictness * outcome.forfeit
        return np.asarray(earned / self._settings.unit, np.float32)

    def values(self, games: Games) -> Floats:
        """[games, actions] The feed-forward network's values for the movers of other games."""
        view = torch.empty_like(self._views[0, :1])
        self._look(games, games.movers(), view[0])
        return self._network.last_values(view, None)[0].cpu().numpy()

    def _look(self, games: Games, seats: Ints, view: Tensor) -> None:
        self._rows.fill(0)
        games.write_views(seats, self._rows)
        self._intents.write(seats, self._rows)
        view.copy_(torch.from_numpy(self._rows))

    def _choose(self, q: Floats, legal: Mask, movers: Ints, annealed: float) -> tuple[Ints, Ints]:
        """[games] The greedy actions, and those of the exploring policy."""
        if self._settings.intents > 1 and self._settings.style_entropy:
            q = q + annealed * self._intents.temperatures(movers)[:, None] * self._gumbel(q)
        gumbel = self._gumbel(q)
        epsilon = self._settings.epsilon * annealed**self._settings.narrowing
        at_random = self._rng.random((len(q), 1)) < epsilon
        noisy = np.where(at_random, gumbel, q + self._settings.temperature * annealed * gumbel)
        return best(q, legal), best(noisy, legal)

    def _shown(self, greedy: Ints, actions: Ints, annealed: float) -> Ints:
        """[games] The action that the partner is shown beside the one that is taken."""
        if not self._settings.sad:
            return actions
        if not self._settings.sad_fades:
            return greedy
        return np.where(self._rng.random(len(actions)) < annealed, greedy, actions)

    def _gumbel(self, like: Floats) -> Floats:
        """Noise with which the best of some values is a draw from their softmax."""
        noise: Floats = -np.log(-np.log(self._rng.random(like.shape, np.float32).clip(min=1e-9)))
        return noise

    def _restart(self, over: Mask, memory: Memory) -> None:
        self.games.restart(over)
        self._intents.redraw(over)
        self._memory = None if memory is None else memory * self._tensor(~over).repeat(2)[:, None]

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(array).to(self._device)
