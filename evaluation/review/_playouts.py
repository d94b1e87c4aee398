"""Playing a game on from what somebody knew, with the model in every seat."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from teamspiel.evaluation.review._knowledge import Knowledge
from teamspiel.evaluation.review._model import Doubles, Model
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.rules import Phase
from teamspiel.games.avalon.table import APPROVE, FAIL, PROPOSE, Table

CONFIDENCE = 0.75
"""Real games are less foreseeable than the model's own, by this factor on the log-odds."""


class Trial(NamedTuple):
    """Some playouts of each of some moves, from one position.

    Attributes:
        seat: Who makes the moves.
        actions: With None, the model makes every move.
    """

    knowledge: Knowledge
    playouts: int
    seat: int = 0
    actions: Sequence[int | None] = (None,)


def play_out(
    model: Model, trials: Sequence[Trial], rng: np.random.Generator, horizon: int | None = None
) -> list[Doubles]:
    """For each trial, [actions, playouts] good's chance. A column shares its deal and its luck.

    With a `horizon`, a playout stops after so many proposals, and the model's critic judges it.
    """
    if not trials:
        return []
    tables, rows = list[Table](), []
    for knowledge, count, seat, actions in trials:
        versions, deals = knowledge.spread(count, rng.random())
        luck = rng.integers(2**46, size=count)
        for action in actions:
            is_team = action is not None and action >= PROPOSE
            fixed = 0 if action is None or is_team else 1 << seat
            to = fixed if action in (APPROVE, FAIL) else 0
            rows.append(np.broadcast_arrays(len(tables) + versions, deals, luck, fixed, to))
            tables += [t.after(action) if action and is_team else t for t in knowledge.tables]
    which, deals, luck, fixed_seats, agreeing = np.concatenate(rows, axis=1)
    roles = assignments_of(tables[0].rules.cards).roles[deals]
    wins = model.rollouts(tables, which, roles, luck, fixed_seats, agreeing, horizon=horizon)
    ends = np.cumsum([trial.playouts * len(trial.actions) for trial in trials])
    return [
        own.reshape(-1, t.playouts) for t, own in zip(trials, np.split(wins, ends), strict=False)
    ]


def softened(chance: float) -> float:
    """Turns a chance of winning in the model's playouts into one at a real table."""
    win, loss = np.clip([chance, 1 - chance], 0, 1) ** CONFIDENCE
    return float(win / (win + loss))


def effort(table: Table, horizon: int | None = None) -> float:
    """About what one playout from a table costs, in microseconds of one core.

    Budgets are counted in this and not by the clock, so that a seed gives one result.
    """
    rules, stage = table.rules, table.stage
    missions = len(rules.team_sizes) - stage.mission - 0.7 * (table.phase is Phase.MISSION)
    proposals = min(2 * missions, np.inf if horizon is None else horizon)
    # The model weighs every set of spies that is left, and fewer are as the game goes on.
    sets_of_spies = math.comb(rules.players, rules.evil)
    return float(
        sets_of_spies * (0.8 + 0.05 * proposals * missions)
        + 12 * proposals * (rules.players / 5) ** 2.7
    )
