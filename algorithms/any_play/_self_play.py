"""One learner's training, round by round: play some turns, then learn from them."""

import dataclasses

import numpy as np
import pyspiel
import torch

from teamspiel.algorithms.any_play._acting import Actor, Schedule, Trajectory
from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._games import Games
from teamspiel.algorithms.any_play._hanabi_games import HanabiGames
from teamspiel.algorithms.any_play._intents import surprise
from teamspiel.algorithms.any_play._learning import Learner
from teamspiel.algorithms.any_play._networks import FeedForward, new_network
from teamspiel.algorithms.any_play._openspiel_games import OpenSpielGames
from teamspiel.algorithms.any_play._replay import ReplayLearner
from teamspiel.algorithms.any_play._whitened import WhitenedLearner
from teamspiel.algorithms.runtime.torch_state import Parts
from teamspiel.games.hanabi import Engine


def new_games(game: pyspiel.Game, settings: Settings, rng: np.random.Generator) -> Games:
    if not Engine.plays(game):
        return OpenSpielGames(game, settings.games, rng)
    return HanabiGames(
        Engine(game),
        settings.games,
        rng,
        view=settings.view if settings.features else None,
        other_play=settings.other_play,
    )


class SelfPlay:
    """IQL, VDN or SAD, with any of the auxiliary task, Other-Play and Any-Play.

    Where seat 0 always specializes, a stand-in for it learns beside it: from the same games, but
    without the intent and from the game's own reward.
    """

    def __init__(self, game: pyspiel.Game, settings: Settings, seed: int, device: str) -> None:
        self.settings, self.rng = settings, np.random.default_rng(seed)
        self.games = new_games(game, settings, self.rng)

        def new_learner(settings: Settings) -> Learner:
            network = new_network(self.games, settings).to(device)
            if isinstance(network, FeedForward) and not settings.classic:
                return WhitenedLearner(network, settings)
            return (ReplayLearner if settings.replay else Learner)(network, settings)

        self.learners = {"network": new_learner(settings)}
        if settings.has_stand_in:
            one_step = dataclasses.replace(settings, vdn=False, trace=0.0, lookahead=1)
            self.learners["stand_in"] = new_learner(one_step)
        learner = self.learners["network"]
        self.actor = Actor(self.games, learner.network, learner.acting, settings, self.rng)

    def parts(self, *, finished: bool) -> Parts:
        """What to save. A finished run needs only its networks."""
        networks: Parts = {name: learner.network for name, learner in self.learners.items()}
        others = {
            f"{name}_{key}": part
            for name, learner in self.learners.items()
            for key, part in learner.parts().items()
        }
        return networks if finished else {**networks, **others}

    def schedule(self, number: int) -> Schedule:
        settings, done = self.settings, number / self.settings.rounds
        warm = min(done / settings.warmup, 1.0) if settings.warmup else 1.0
        annealed = 1 - done if settings.anneal else 1.0
        return Schedule(annealed, warm, settings.optimism if done < 0.5 else 0.0)

    def round(self, number: int) -> dict[str, float]:
        schedule = self.schedule(number)
        played, outputs, scores = self.actor.play(schedule)
        measures = {"score": float(np.mean(scores))} if scores else {}
        if (guesses := played.intents >= 0).any():
            measures["intent_loss"] = (
                surprise(outputs.intents, played.intents)[guesses].mean().item()
            )
        if (loss := self.learners["network"].learn(played, outputs, schedule)) is not None:
            measures["loss"] = loss
        if stand_in := self.learners.get("stand_in"):
            stand_in.learn(self._without_intents(played), None, schedule)
        return measures

    def _without_intents(self, played: Trajectory) -> Trajectory:
        views = played.views.clone()
        views[..., self.games.size :] = 0
        return played._replace(views=views, intents=torch.full_like(played.intents, -1))
