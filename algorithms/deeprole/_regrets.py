"""Regret matching+ on tables of decisions, sixteen decisions at a time."""

from typing import NamedTuple

import numpy as np

from teamspiel.algorithms.deeprole._lanes import (
    Floats,
    Lanes,
    add_to,
    aligned_zeros,
    if_positive,
    inline,
    lane_sum,
    load,
    relu,
    splat,
    store,
)


class Decisions(NamedTuple):
    """Decisions with the same number of actions. Each field is [rows, actions, lanes].

    Attributes:
        regret: The cumulative regrets, never below zero.
        strategy: The current strategy, with its tremble.
        value: This iteration's counterfactual values, up to a constant for each decision.
        total: The strategies so far, weighted by the iteration and the player's own reach.
    """

    regret: Floats
    strategy: Floats
    value: Floats
    total: Floats


def new_decisions(rows: int, actions: int) -> Decisions:
    decisions = Decisions(*aligned_zeros(4, rows, actions))
    decisions.strategy.fill(1 / actions)
    return decisions


def average_strategy(decisions: Decisions, action_axis: int = 1) -> Floats:
    """[rows, actions, lanes] The average strategy; the current one where none has built up."""
    weight = decisions.total.sum(axis=action_axis, keepdims=True)
    average: Floats = np.divide(
        decisions.total, weight, out=decisions.strategy.copy(), where=weight > 0
    )
    return average


@inline
def _matching(positive: Lanes, actions: float, tremble: float) -> tuple[Lanes, Lanes]:
    """Given the regrets' sum, the strategy is `regret * scale + floor`."""
    # The reciprocal of a smaller sum would overflow, so it counts as no regret at all.
    margin = positive - 1e-36
    scale = if_positive(margin, (1.0 - tremble) / positive, 0.0)
    return scale, if_positive(margin, tremble / actions, 1.0 / actions)


@inline
def update(decisions: Decisions, row: int, weight: Lanes, tremble: float) -> None:
    """Algorithm 1, lines 39, 40 and 19: takes in a row's values and sets its next strategy."""
    actions = decisions.regret.shape[1]
    expected = splat(0.0)
    for action in range(actions):
        strategy = load(decisions.strategy, (row, action))
        expected += strategy * load(decisions.value, (row, action))
        add_to(decisions.total, (row, action), strategy * weight)
    positive = splat(0.0)
    for action in range(actions):
        at = (row, action)
        regret = relu(load(decisions.regret, at) + (load(decisions.value, at) - expected))
        store(decisions.regret, at, regret)
        store(decisions.value, at, 0.0)
        positive += regret
    scale, floor = _matching(positive, actions, tremble)
    for action in range(actions):
        store(
            decisions.strategy, (row, action), load(decisions.regret, (row, action)) * scale + floor
        )


@inline
def update_across_lanes(
    decisions: Decisions, row: int, legal: Lanes, weight: float, tremble: float
) -> None:
    """`update` for one decision, whose actions are the lanes in which `legal` is 1."""
    at = (row, 0)
    strategy, value = load(decisions.strategy, at), load(decisions.value, at)
    add_to(decisions.total, at, strategy * weight)
    regret = relu(load(decisions.regret, at) + (value - lane_sum(strategy * value))) * legal
    store(decisions.regret, at, regret)
    store(decisions.value, at, 0.0)
    scale, floor = _matching(splat(lane_sum(regret)), lane_sum(legal), tremble)
    store(decisions.strategy, at, regret * scale + floor * legal)
