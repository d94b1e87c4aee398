"""The paper's learner: double Q-learning of whole games from a prioritised replay."""

import copy

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from teamspiel.algorithms.any_play._acting import Schedule, Trajectory
from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._games import Floats, Ints
from teamspiel.algorithms.any_play._learning import Learner, greedy
from teamspiel.algorithms.any_play._networks import Network, Outputs
from teamspiel.algorithms.runtime.torch_state import Parts

_PRIORITY_EXPONENT = 0.9
_CORRECTION_EXPONENT = 0.6
_SHARE_OF_WORST_ERROR = 0.9
_GRADIENT_NORM = 5.0


class Replay:
    """The latest finished games, each drawn in proportion to a power of its last error."""

    def __init__(self, capacity: int, rng: np.random.Generator) -> None:
        self.games: list[Trajectory] = []
        self._priorities, self._rng, self._added = np.ones(capacity), rng, 0
        self._unfinished: dict[int, list[Trajectory]] = {}
        self._kind = torch.float32

    def add(self, played: Trajectory) -> None:
        """Cuts a batch into its games, and holds those that go on until a later batch ends them."""
        self._kind = played.views.dtype
        played = played._replace(views=_compact(played.views).transpose(1, 2))
        for column, over in enumerate(played.over[:-1].T.tolist()):
            stops = sorted({*(turn + 1 for turn, ends in enumerate(over) if ends), len(over)})
            for start, stop in zip([0, *stops], stops, strict=False):
                piece = Trajectory(*(field[start:stop, column].clone() for field in played))
                self._unfinished.setdefault(column, []).append(piece)
                if over[stop - 1]:
                    pieces = zip(*self._unfinished.pop(column), strict=True)
                    self._keep(Trajectory(*map(torch.cat, pieces)))

    def _keep(self, game: Trajectory) -> None:
        place = self._added % len(self._priorities)
        self.games[place : place + 1] = [game]
        self._priorities[place] = self._priorities[: len(self.games)].max()
        self._added += 1

    def sample(self, count: int) -> tuple[Ints, Floats, Trajectory, Tensor]:
        """[count] Places and importance weights, the games, and [turns, count] their real turns."""
        chances = self._priorities[: len(self.games)] / self._priorities[: len(self.games)].sum()
        places = self._rng.choice(len(self.games), count, p=chances)
        weights = chances[places] ** -_CORRECTION_EXPONENT
        games = (self.games[place] for place in places)
        fields = zip(*(g._replace(views=g.views.to(self._kind)) for g in games), strict=True)
        # The copy of the last turn is padding too, and is there only to bootstrap from.
        batch = Trajectory(
            *(pad_sequence([torch.cat([f, f[-1:]]) for f in field]) for field in fields)
        )
        real = batch.over.cumsum(dim=0) - batch.over.long() == 0
        batch = batch._replace(views=batch.views.transpose(1, 2))
        return places, (weights / weights.max()).astype(np.float32), batch, real

    def reprioritise(self, places: Ints, errors: Floats) -> None:
        self._priorities[places] = (np.nan_to_num(errors) + 1e-6) ** _PRIORITY_EXPONENT


def _compact(views: Tensor) -> Tensor:
    """As bytes, if they lose nothing. In float32, 10,000 games of Hanabi would take over 4 GB."""
    small = views.to(torch.uint8)
    return small if torch.equal(small.to(views.dtype), views) else views


class ReplayLearner(Learner):
    """The replay is not saved: a resumed run fills it again."""

    def __init__(self, network: Network, settings: Settings) -> None:
        super().__init__(network, settings)
        self._target = copy.deepcopy(network).requires_grad_(False)
        self._replay = Replay(settings.replay, np.random.default_rng(torch.initial_seed()))
        self._updates = 0

    def parts(self) -> Parts:
        return {**super().parts(), "target": self._target}

    def learn(
        self, played: Trajectory, outputs: Outputs | None, schedule: Schedule
    ) -> float | None:
        self._replay.add(played)
        if len(self._replay.games) < self.settings.batch_size:
            return None
        return float(np.mean([self._learn_batch(schedule) for _ in range(self.settings.updates)]))

    def _learn_batch(self, schedule: Schedule) -> float:
        places, weights, games, real = self._replay.sample(self.settings.batch_size)
        outputs = self.evaluate(games)
        with torch.no_grad():
            # Double Q-learning: the network chooses the action, and its older copy values it.
            best = self.values(self.evaluate(games, self._target), games, greedy(outputs, games))
            rewards = self.rewards(games, outputs, schedule)
            discounts = self.settings.discount * ~games.over
            targets = multi_step_returns(rewards, discounts, best, self.settings.lookahead)

        values, real = self.values(outputs, games, games.actions)[:-1], real[:-1]
        huber = torch.nn.functional.huber_loss(values, targets, reduction="none").mean(dim=-1)
        by_game = ((huber + self.side_losses(outputs, games)[:-1]) * real).sum(dim=0)
        loss = (by_game * by_game.new_tensor(weights)).mean()
        self.backward(loss)
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), _GRADIENT_NORM)
        self.step(schedule)

        errors = (values.detach() - targets).abs().mean(dim=-1) * real
        mixed = (errors.sum(dim=0) / real.sum(dim=0)).lerp(
            errors.amax(dim=0), _SHARE_OF_WORST_ERROR
        )
        self._replay.reprioritise(places, mixed.cpu().numpy())
        self._updates += 1
        if self._updates % self.settings.target_period == 0:
            self._target.load_state_dict(self.network.state_dict())
        return loss.item()


def multi_step_returns(rewards: Tensor, discounts: Tensor, best: Tensor, steps: int) -> Tensor:
    """[turns - 1, games, values] So many moves' rewards, and then the `best` value."""
    returns = best
    for _ in range(steps):
        returns = torch.cat([rewards[..., None] + discounts[:-1, :, None] * returns[1:], best[-1:]])
    return returns[:-1]
