"""Any-Play: intents, their reward, and the search for λ."""

import math

import numpy as np
import torch
from torch import Tensor

from teamspiel.algorithms.any_play._config import Settings
from teamspiel.algorithms.any_play._games import Floats, Games, Ints, Mask, best
from teamspiel.algorithms.any_play._hanabi_games import HanabiGames
from teamspiel.algorithms.any_play._tastes import TASTES, draw_tastes

LOUDNESS = 4.0
"""The height of the one-hot intent. At 1, it is drowned by the view and the styles never part."""

_FACTOR = 1.5
_UNTOLD = 0.99
_NOBODY = -1


class Intents:
    """Each game's specializer, and the intent that it is given. The other seat accommodates."""

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self._count, self._rng = settings.intents, rng
        self._temperature = settings.style_entropy * settings.intent_weight / settings.unit
        self._seats = 2 if settings.specializer == "either" else 1
        self._intent, self._specializer = np.zeros((2, settings.games), np.int64)
        self._tastes = np.zeros(settings.games, TASTES) if settings.has_tastes else None
        self._alone = settings.alone
        self.redraw(np.ones(settings.games, np.bool_))

    def redraw(self, which: Mask) -> None:
        if self._count > 1:
            self._intent[which] = self._rng.integers(self._count, size=which.sum())
            self._specializer[which] = self._rng.integers(self._seats, size=which.sum())
            if self._alone:
                self._specializer[which & (self._rng.random(len(which)) < self._alone)] = _NOBODY
        if self._tastes is not None:
            self._tastes[which] = draw_tastes(self._intent[which], self._rng)

    def with_tastes(self, games: Games, q: Floats, legal: Mask) -> tuple[Floats, Mask]:
        """[games, actions] What the movers make of their values, and the moves that they may mean.

        A specializer with tastes means only the move that it prefers. So the values that are
        learned are the team's score beside that style, and the tastes stay out of them.
        """
        if self._tastes is None:
            return q, legal
        assert isinstance(games, HanabiGames)
        specializes = games.movers() == self._specializer
        liked = q + games.private_rewards(self._tastes, specializes)
        others = np.arange(games.actions) != best(liked, legal)[:, None]
        return liked, legal & ~(others & specializes[:, None])

    def write(self, seats: Ints, rows: Floats) -> None:
        """Shows the intent to those of [games] seats that specialize, in their last columns."""
        if self._count > 1:
            rows[np.arange(len(rows)), -1 - self._intent] = LOUDNESS * (seats == self._specializer)

    def temperatures(self, movers: Ints) -> Floats:
        """[games] DIAYN's entropy term, as a softmax in the specializer's own policy."""
        return np.where(movers == self._specializer, self._temperature, 0).astype(np.float32)

    def to_guess(self, movers: Ints) -> Ints:
        """[games] The intent where the accommodator is to move, and otherwise -1."""
        return np.where((1 - movers == self._specializer) & (self._count > 1), self._intent, -1)


def surprise(logits: Tensor, answers: Tensor) -> Tensor:
    """[...] -log q(answer) from [..., classes] logits, and 0 where the answer is -1: equation 8."""
    picked = logits.gather(-1, answers.clamp(min=0).unsqueeze(-1)).squeeze(-1)
    return (logits.logsumexp(dim=-1) - picked) * (answers >= 0)


def intrinsic_rewards(logits: Tensor, intents: Tensor, over: Tensor, strictness: float) -> Tensor:
    """[turns - 1, games] Equation 9's log q(z | o), for the view that each move leads to.

    That is a fine for every turn, which beginners escape by ending the game. So while `strictness`
    is below 1, a part of DIAYN's -log p(z) is given back (equation 6).
    """
    refund = (1 - strictness) * math.log(logits.shape[-1]) * (intents[1:] >= 0)
    return torch.where(over[:-1], 0, refund - surprise(logits[1:], intents[1:]))


def better_weight(weight: float, intents: int, intent_loss: float, scores: bool) -> float | None:
    """The λ to restart with after a trial, or None to go on.

    Args:
        scores: Whether the pair has learned to score more than random players do.
    """
    if not scores:
        return weight / _FACTOR
    return weight * _FACTOR if intent_loss > _UNTOLD * math.log(intents) else None
