"""Off-Belief Learning (Hu et al., 2021), level by level."""

import numpy as np
import pyspiel
import torch
from torch import Tensor

from teamspiel.algorithms.any_play._acting import Schedule
from teamspiel.algorithms.any_play._beliefs import Belief, HandBelief, ParticleBelief
from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._games import Floats, Games, Ints, best
from teamspiel.algorithms.any_play._hanabi_games import HanabiGames
from teamspiel.algorithms.any_play._openspiel_games import OpenSpielGames
from teamspiel.algorithms.any_play._self_play import SelfPlay
from teamspiel.algorithms.runtime.torch_state import Parts


class OffBelief(SelfPlay):
    """Values a move as if the level before had played up to it, and this level plays on from it.

    Level 0 plays at random, so level 1 can read no convention into a move. Each level starts from
    the network of the one before.
    """

    def __init__(self, game: pyspiel.Game, settings: Settings, seed: int, device: str) -> None:
        super().__init__(game, settings, seed, device)
        self._learner, self._primed = self.learners["network"], False
        self.belief: Belief
        if isinstance(self.games, HanabiGames):
            columns = self._learner.network.columns
            self.belief = HandBelief(self.games, columns, settings.width // 2 + 1, device)
        elif isinstance(self.games, OpenSpielGames):
            self.belief = ParticleBelief(self.games, self.rng)

    def parts(self, *, finished: bool) -> Parts:
        return {**super().parts(finished=finished), **({} if finished else self.belief.parts())}

    def round(self, number: int) -> dict[str, float]:
        schedule, level, targets = self.schedule(number), self._level(number), []
        if not self._primed:
            self.belief.prime(self._at_random if level == 1 else self._greedily)
            self._primed = True

        def before_move(views: Tensor, actions: Ints) -> None:
            targets.append(self._value(self.belief.imagine(views), actions, schedule))
            if level < self.settings.levels:
                self.belief.study(views)

        played, _, scores = self.actor.play(schedule, before_move)
        loss = self._learner.fit(
            played, played.rewards.new_tensor(np.array(targets))[..., None], schedule
        )
        if self._level(number + 1) > level:
            self.belief.advance()
        return {
            **({"score": float(np.mean(scores))} if scores else {}),
            "loss": loss,
            "level": level,
        }

    def _level(self, number: int) -> int:
        return 1 + number * self.settings.levels // self.settings.rounds

    def _value(self, world: Games, actions: Ints, schedule: Schedule) -> Floats:
        """[games] The rewards of the move and of the partner's reply, and the best value then."""
        discount = self.settings.discount
        move = world.step(actions, actions)
        replies = self._greedily(world)
        reply = world.step(replies, replies)
        q = self.actor.values(world)
        then = np.where(reply.over, 0, q[np.arange(world.count), best(q, world.legal())])
        first, second = (self.actor.reward(outcome, schedule) for outcome in (move, reply))
        return np.asarray(first + discount * (second + discount * then), np.float32)

    def _greedily(self, games: Games) -> Ints:
        with torch.no_grad():
            return best(self.actor.values(games), games.legal())

    def _at_random(self, games: Games) -> Ints:
        return best(self.rng.random((games.count, games.actions), np.float32), games.legal())
