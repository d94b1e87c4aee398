"""A worker's task in self-play: play some games, and give back the gradients that they suggest."""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from teamspiel.algorithms.deduction_net._credit import (
    VALUES,
    Credit,
    Kind,
    credit,
    critics_features,
)
from teamspiel.algorithms.deduction_net._deduction import Doubles
from teamspiel.algorithms.deduction_net._features import (
    GAME,
    PHASE,
    ROLE,
    SEAT,
    STEP,
    Features,
    features,
)
from teamspiel.algorithms.deduction_net._learning import Differentiable
from teamspiel.algorithms.deduction_net._network import (
    Follower,
    Network,
    Player,
    Weights,
    sigmoid,
    softmax,
)
from teamspiel.algorithms.deduction_net._playing import Played, Playout, decisions_made, settled
from teamspiel.algorithms.deduction_net._scripted import Scripted
from teamspiel.algorithms.deduction_net._tables import deal
from teamspiel.algorithms.runtime.torch_setup import repeatable_torch
from teamspiel.games.avalon.engine import IS_EVIL, TEAM, Games, Ints
from teamspiel.games.avalon.rules import Phase, Role, Rules

# A gradient is estimated from these shares of the learner's decisions and of the critic's rows.
_AGREEMENTS_KEPT, _CHOICES_KEPT, _VALUES_KEPT = 0.25, 0.5, 0.2
_SHOT_WEIGHT = 0.15
# By the company, the shares of games in which the learner has every seat, and one whole side. In
# the others it has a few seats.
_SEATINGS = {Kind.PERSON: (0.0, 0.15), Kind.COPY: (0.55, 0.4), Kind.SCRIPT: (0.0, 0.85)}


class Practice(NamedTuple):
    """Games at one number of players, beside one kind of company.

    Attributes:
        copy: An earlier learner, if that is the company.
        alone: The share of games in which the learner has just one seat, whatever the seating.
        pull: The weight of the divergence from the person's policy, against a chance of winning.
        trace: The λ of the returns.
    """

    rules: Rules
    games: int
    company: Kind
    learner: Weights
    critic: Weights
    person: Weights
    copy: Weights | None
    alone: float
    pull: float
    trace: float
    seed: int
    device: str


class Lesson(NamedTuple):
    """The gradients of both networks' losses, summed over the games, and what was measured."""

    learner: Weights
    critic: Weights
    measures: dict[str, float]


def practise(task: Practice) -> Lesson:
    rng = np.random.default_rng(task.seed)
    learner, person = Network(task.learner), Network(task.person)
    games = deal(task.rules, task.games, rng)
    learns = _seat(games, task.company, rng)
    if task.alone:
        learns[: round(task.alone * len(games))] = np.arange(games.players) == 0
    seeds = rng.integers(2**46, size=task.games)
    follower = Follower(learner, games)
    company: Player = Follower(Network(task.copy) if task.copy else person, games)
    if task.company is Kind.SCRIPT:
        company = Scripted(follower, task.games, rng)
    played = Playout(games, [company, follower], learns.astype(np.int64), seeds).finish()
    with repeatable_torch(0):
        study = _Study(task, games, played, learns, learner, person, rng)
        return study.lesson()


def criticise(
    critic: Differentiable,
    games: Games,
    played: Played,
    kinds: Ints,
    beliefs: Doubles,
    trace: float,
    share: float,
    rng: np.random.Generator,
) -> tuple[Credit, Tensor]:
    """What each move of some finished games was worth, and the critic's loss on a share of them."""
    positions = settled(games)
    described = critics_features(games, kinds, positions, beliefs, [Phase.PROPOSAL, Phase.VOTE])
    logits = Network(critic.arrays).outputs(described)[:, :VALUES]
    values = sigmoid(np.hstack([logits[::2, :1], logits[1::2, 1:]]))
    credited = credit(games, played, positions, values, trace)
    rows, _ = _sample(np.ones(len(logits)), share, rng)
    own = (np.arange(VALUES) > 0) == rows[:, None] % 2
    errors = np.nan_to_num(values - credited.targets)[rows // 2] * own
    kept: list[Any] = [array[rows] for array in described]
    outputs = critic.outputs(Features(*kept))
    return credited, (outputs[:, :VALUES] * critic.tensor(errors)).sum()


def _seat(games: Games, company: Kind, rng: np.random.Generator) -> NDArray[np.bool_]:
    """[games, seats] Whether the learner has the seat."""
    everywhere, one_side = _SEATINGS[company]
    lot, lots = rng.random((len(games), 1)), rng.random(games.roles.shape)
    side = IS_EVIL[games.roles] == (rng.random((len(games), 1)) < 0.4)
    few = (lots < 0.6 * rng.random((len(games), 1))) | (lots == lots.min(axis=1, keepdims=True))
    return np.asarray((lot < everywhere) | np.where(lot < everywhere + one_side, side, few))


class _Study:
    """The losses of some finished games."""

    def __init__(
        self,
        task: Practice,
        games: Games,
        played: Played,
        learns: NDArray[np.bool_],
        learner: Network,
        person: Network,
        rng: np.random.Generator,
    ) -> None:
        self._task, self._games, self._played, self._learns = task, games, played, learns
        self._person, self._rng = person, rng
        self._learner = Differentiable(task.learner, task.device)
        self._critic = Differentiable(task.critic, task.device)
        self._network = learner
        self._positions = settled(games)
        self._firsts = games.step.cumsum() - games.step
        self._beliefs = learner.onlooker(games, self._positions)

    def lesson(self) -> Lesson:
        games, measures = self._games, self._win_rates()
        kinds = np.where(self._learns, Kind.LEARNER, self._task.company)
        credited, critics_loss = criticise(
            self._critic,
            games,
            self._played,
            kinds,
            self._beliefs,
            self._task.trace,
            _VALUES_KEPT,
            self._rng,
        )
        agreements, choices = decisions_made(games)
        is_shot = choices[:, PHASE] == Phase.ASSASSINATION
        loss = self._agreement_loss(self._own(agreements), credited)
        loss = loss + self._proposal_loss(self._own(choices[~is_shot]), credited)
        if is_shot.any():
            loss = loss + _SHOT_WEIGHT * self._shot_loss(choices[is_shot])
        watched = self._positions[self._firsts + self._rng.integers(games.step)]
        onlookers_loss = self._learner.onlooker_loss(games, watched)
        torch.autograd.backward(loss + onlookers_loss + critics_loss)
        return Lesson(self._learner.gradients(), self._critic.gradients(), measures)

    def _win_rates(self) -> dict[str, float]:
        evil, good_wins = IS_EVIL[self._games.roles], self._played.good_wins[:, None]
        wins = np.where(evil, 1 - good_wins, good_wins)
        everywhere = self._learns.all(axis=1, keepdims=True)
        company = {Kind.PERSON: "people", Kind.COPY: "copies", Kind.SCRIPT: "scripts"}
        seats = {
            "good_wins_in_self_play": everywhere & ~evil,
            f"wins_as_good_with_{company[self._task.company]}": self._learns & ~everywhere & ~evil,
            f"wins_as_evil_with_{company[self._task.company]}": self._learns & ~everywhere & evil,
        }
        return {name: float(wins[own].mean()) for name, own in seats.items() if own.any()}

    def _agreement_loss(self, decisions: Ints, credited: Credit) -> Tensor | float:
        if not len(decisions):
            return 0.0
        kind, seat = decisions[:, PHASE] - Phase.VOTE.value, decisions[:, SEAT]
        slopes = _signs(decisions) * credited.slopes[self._runs(decisions), kind, seat]
        chances = self._played.agreed[decisions[:, GAME], decisions[:, STEP], kind, seat]
        spreads, pull = chances * (1 - chances), self._task.pull
        picks, weights = _sample(abs(slopes) + 4 * pull * spreads, _AGREEMENTS_KEPT, self._rng)
        decisions, described = decisions[picks], self._describe(decisions[picks], options=False)
        logits = self._learner.agreement_logits(described, decisions)
        astray = logits.detach().cpu().numpy() - self._person.agreement_logits(described, decisions)
        gradients = weights * (pull * spreads[picks] * astray - slopes[picks])
        return (logits * self._learner.tensor(gradients)).sum()

    def _proposal_loss(self, decisions: Ints, credited: Credit) -> Tensor | float:
        if not len(decisions):
            return 0.0
        advantages = _signs(decisions) * credited.proposed[self._runs(decisions)]
        picks, weights = _sample(abs(advantages) + 4 * self._task.pull, _CHOICES_KEPT, self._rng)
        decisions, described = decisions[picks], self._describe(decisions[picks], options=True)
        tensor, logs = self._learner.tensor, self._learner.option_log_chances(described, decisions)
        persons = np.log(softmax(self._person.option_scores(described, decisions)) + 1e-9)
        divergences = (logs.exp() * (logs - tensor(persons))).sum(dim=1)
        teams = self._games.log[decisions[:, GAME], decisions[:, STEP], TEAM]
        gains = tensor(advantages[picks]) * logs[tensor(described.options == teams[:, None])]
        return (tensor(weights) * (self._task.pull * divergences - gains)).sum()

    def _shot_loss(self, decisions: Ints) -> Tensor:
        """The shooter learns where Merlin was, whoever had the shot."""
        picks, weights = _sample(np.ones(len(decisions)), 1.0, self._rng)
        decisions, tensor = decisions[picks], self._learner.tensor
        described = self._network.describe(self._games, decisions, options=True)
        logs = self._learner.option_log_chances(described, decisions)
        merlin = (self._games.roles[decisions[:, GAME]] == Role.MERLIN).argmax(axis=1)
        return -(tensor(weights) * logs[tensor(described.options == 1 << merlin[:, None])]).sum()

    def _own(self, decisions: Ints) -> Ints:
        return decisions[self._learns[decisions[:, GAME], decisions[:, SEAT]]]

    def _runs(self, decisions: Ints) -> Ints:
        return np.asarray(self._firsts[decisions[:, GAME]] + decisions[:, STEP])

    def _describe(self, decisions: Ints, *, options: bool) -> Features:
        return features(
            self._games, decisions, self._beliefs, self._runs(decisions), options=options
        )


def _sample(sizes: Doubles, share: float, rng: np.random.Generator) -> tuple[Ints, Doubles]:
    """Picks about a share of some terms by size, with weights that keep their sum's mean.

    The number is one of a few, since torch compiles its products for each shape that it meets.
    """
    count = round(1.25 ** round(math.log(max(share * len(sizes), 1), 1.25)))
    sizes = sizes + 1e-9
    ends = sizes.cumsum()
    picks = np.searchsorted(ends, (np.arange(count) + rng.random()) * ends[-1] / count)
    picks = picks.clip(max=len(sizes) - 1)
    return picks, ends[-1] / count / sizes[picks]


def _signs(decisions: Ints) -> Ints:
    return np.where(IS_EVIL[decisions[:, ROLE]], -1, 1)
