"""What the moves of a game of Avalon cost, as far as that stands clear of noise.

A game has hundreds of moves, so some would look costly by luck alone. Moves are therefore chosen
by one set of playouts and measured by another. The choosing playouts are short, and end in the
critic's estimate, which has little noise. The measuring ones are played to the end, so a cost and
its interval owe nothing to the critic or to the luck that chose the move.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from teamspiel.evaluation.review._model import Doubles, Model
from teamspiel.evaluation.review._moves import Move
from teamspiel.evaluation.review._playouts import CONFIDENCE, Trial, effort, play_out, softened
from teamspiel.games.avalon.table import PROPOSE

LEAST_COST = 0.05
"""A move is chosen if the short playouts give it about this cost."""

_LEAST_GAIN = LEAST_COST / CONFIDENCE
_MOST_CHOSEN = 6
_HORIZON = 1
# Each round of choosing: its budget in the units of `effort`, and the most playouts of one move.
_ROUNDS = ((0.7e6, 48), (0.5e6, 256), (0.5e6, 1500))
_MEASURING = 1.7e6, 1500
_FEWEST = 16
# A move stays in the running while it is within so many standard errors of being chosen.
_DOUBT = 2.5


class Cost(NamedTuple):
    """A move beside a better one, as the mover could judge them.

    Attributes:
        step: The index of its proposal in `Log.told`.
        chance: That the mover's side wins after the move, and `best_chance` after the better one.
        low: The lower end of the 95% interval of their difference, and `high` the upper.
        risks: The mover's probability that the team had enough spies to fail its mission, and the
            same for any better team.
    """

    step: int
    seat: int
    action: int
    chance: float
    best_action: int
    best_chance: float
    low: float
    high: float
    risks: tuple[float, ...]


class _Rival(NamedTuple):
    """One alternative to a move, with its gain over that move in each playout so far."""

    move: int
    action: int
    gains: Doubles

    @property
    def error(self) -> float:
        """The standard error. A few playouts may all have missed the vote that decides."""
        count = len(self.gains)
        return float(np.sqrt((self.gains.var() + 0.1 / count) / count))


def costs_of(
    model: Model, moves: Sequence[Move], teams: Sequence[int], rng: np.random.Generator
) -> list[Cost]:
    """The moves whose cost is confirmed. `teams` has each step's."""
    chosen = _choose(model, moves, rng)
    trials = _trials(chosen, *_MEASURING, None)
    # The chance that any move shown cost nothing is at most 2.5%.
    bar = -special.ndtri(0.025 / max(len(chosen), 1))
    costs = []
    for move, wins in zip(chosen, play_out(model, trials, rng), strict=True):
        played, better = _own(move, wins)
        gain, error = (better - played).mean(), (better - played).std(ddof=1) / len(played) ** 0.5
        if gain > bar * error:
            costs.append(_cost(move, teams[move.step], played.mean(), better.mean(), error / gain))
    return costs


def _cost(move: Move, team: int, chance: float, best_chance: float, error: float) -> Cost:
    """The chances are those of the playouts, and `error` is a share of their difference."""
    (action, best), chance, best_chance = move.actions, softened(chance), softened(best_chance)
    low, high = ((best_chance - chance) * (1 + z * float(error)) for z in (-1.96, 1.96))
    teams = [action - PROPOSE, best - PROPOSE] if best >= PROPOSE else [team]
    risks = tuple(move.knowledge.risks(teams).clip(0, 1).tolist())
    return Cost(move.step, move.player.seat, action, chance, best, best_chance, low, high, risks)


def _choose(model: Model, moves: Sequence[Move], rng: np.random.Generator) -> list[Move]:
    """The moves that seem costliest, each with its best alternative alone."""
    rivals = [_Rival(i, a, np.zeros(0)) for i, move in enumerate(moves) for a in move.actions[1:]]
    for budget, most in _ROUNDS:
        running = {rival.move: [r for r in rivals if r.move == rival.move] for rival in rivals}
        asked = [
            moves[i]._replace(actions=(moves[i].actions[0], *(rival.action for rival in own)))
            for i, own in running.items()
        ]
        played = play_out(model, _trials(asked, budget, most, _HORIZON), rng, _HORIZON)
        rivals = []
        for move, own, wins in zip(asked, running.values(), played, strict=True):
            first, *others = _own(move, wins)
            own = [
                r._replace(gains=np.append(r.gains, w - first))
                for r, w in zip(own, others, strict=True)
            ]
            bar = max(_LEAST_GAIN, *(rival.gains.mean() - rival.error for rival in own))
            rivals += [rival for rival in own if rival.gains.mean() + _DOUBT * rival.error >= bar]
    best: dict[int, Move] = {}
    for rival in sorted(rivals, key=lambda rival: -rival.gains.mean()):
        if rival.gains.mean() >= _LEAST_GAIN:
            move = moves[rival.move]
            best.setdefault(rival.move, move._replace(actions=(move.actions[0], rival.action)))
    return list(best.values())[:_MOST_CHOSEN]


def _trials(moves: Sequence[Move], budget: float, most: int, horizon: int | None) -> list[Trial]:
    """As many playouts for each move as the budget allows."""
    each = sum(len(move.actions) * effort(move.knowledge.tables[0], horizon) for move in moves)
    count = max(min(int(budget / max(each, 1)), most), _FEWEST)
    return [Trial(move.knowledge, count, move.player.seat, move.actions) for move in moves]


def _own(move: Move, good_wins: Doubles) -> Doubles:
    return 1 - good_wins if move.player.is_evil else good_wins
