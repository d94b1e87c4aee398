"""How well the beliefs found the spies, over many games of Avalon."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from teamspiel.evaluation import statistics
from teamspiel.evaluation.review._beliefs import Beliefs
from teamspiel.evaluation.review._judging import Verdict
from teamspiel.evaluation.review._model import Doubles
from teamspiel.evaluation.statistics import Estimate, Sample
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import Phase, Role, Seats

VIEWS = ("onlooker", "servant")
OUTCOMES = ("passed", "failed")
_BINS = 10


class Trace(NamedTuple):
    """The beliefs over a game of Avalon whose missions were decided, beside the truth.

    Attributes:
        outcome: Whether the missions passed or failed, whatever the assassin did then.
        in_spies: By view, [missions + 1] the belief in the true spies at the start and after each
            mission. It keeps its last value once the game is over.
        evil: [steps, seats] The public probability of being evil, after each proposal.
        is_evil: [seats]
    """

    outcome: str
    in_spies: dict[str, Doubles]
    evil: Doubles
    is_evil: Doubles


class Findings(NamedTuple):
    """One game's part in the figures.

    Attributes:
        trace: None unless its spies are known and its missions decided.
        roles: [seats] Each role that is known.
    """

    verdict: Verdict
    trace: Trace | None
    roles: tuple[str | None, ...]


def trace_of(log: Log, public: Beliefs) -> Trace | None:
    table, spies = log.table, log.spies
    if table.phase < Phase.ASSASSINATION or not spies:
        return None
    ends = [step for step, told in enumerate(log.told, start=1) if told.fails]
    steps = [0, *ends, *[len(log.told)] * (len(table.rules.team_sizes) - len(ends))]
    after_missions = public._replace(weights=public.weights[steps])
    in_spies = {"onlooker": after_missions.in_spies(spies)}
    if servants := [seat for seat, may in enumerate(log.roles) if may == {Role.SERVANT}]:
        in_spies["servant"] = np.mean([_servants(after_missions, spies, s) for s in servants], 0)
    passed = 2 * table.stage.successes > len(table.rules.team_sizes)
    is_evil = np.array([float(spies >> seat & 1) for seat in range(table.rules.players)])
    return Trace(OUTCOMES[not passed], in_spies, public.evil()[1:], is_evil)


def _servants(public: Beliefs, spies: Seats, seat: int) -> Doubles:
    """[steps + 1] A servant's belief in the true spies. It knows only its own role."""
    own = public.weights * (public.assignments.roles[:, seat] == Role.SERVANT)
    return np.asarray(public._replace(weights=own).in_spies(spies) / own.sum(axis=1))


class Bin(NamedTuple):
    """The seats whose probability of being evil fell in a range: its mean, and how many were."""

    predicted: float
    observed: Estimate


class Accuracy(NamedTuple):
    """How well one method found the spies.

    Attributes:
        gain: The log score less that of the fail counts alone, game by game.
        in_spies: By view and by outcome, at the start and after each mission.
    """

    log_score: Estimate
    fail_counts_log_score: Estimate
    gain: Estimate
    in_spies: dict[str, dict[str, list[Estimate]]]
    calibration: list[Bin]


def estimate(
    games: Sequence[Sequence[float] | Doubles],
    interval: Callable[[Sample], Estimate] = statistics.mean,
) -> Estimate:
    """Of the values of several games, where those of one game are not independent."""
    rows = [row for row in games if len(row)]
    lengths = np.array(list(map(len, rows)), np.int64)
    counted = np.arange(lengths.max(initial=0)) < lengths[:, None]
    values = np.zeros(counted.shape)
    values[counted] = list(itertools.chain(*rows))
    return interval(Sample(np.arange(len(rows)), values, counted))


def accuracies(games: Sequence[Findings]) -> dict[str, Accuracy]:
    """By method, over the games of Avalon whose roles are revealed and missions decided."""
    known = [
        (verdict, trace) for verdict, trace, _ in games if trace and verdict.log_score is not None
    ]
    methods = sorted({verdict.method for verdict, _ in known})
    return {m: _accuracy([pair for pair in known if pair[0].method == m]) for m in methods}


def _accuracy(games: Sequence[tuple[Verdict, Trace]]) -> Accuracy:
    own = np.array([[verdict.log_score] for verdict, _ in games])
    counts = np.array([[verdict.fail_counts_log_score] for verdict, _ in games])
    traces = [trace for _, trace in games]
    return Accuracy(
        estimate(list(own)),
        estimate(list(counts)),
        estimate(list(own - counts)),
        {view: {outcome: _curve(traces, view, outcome) for outcome in OUTCOMES} for view in VIEWS},
        _calibration(traces),
    )


def _curve(traces: Sequence[Trace], view: str, outcome: str) -> list[Estimate]:
    rows = [t.in_spies[view] for t in traces if t.outcome == outcome and view in t.in_spies]
    points = range(max(map(len, rows), default=0))
    return [estimate([row[[min(point, len(row) - 1)]] for row in rows]) for point in points]


def _calibration(traces: Sequence[Trace]) -> list[Bin]:
    # Rounding keeps a probability such as 2/5 from falling on either side of an edge.
    places = [np.minimum((t.evil * _BINS).round(9).astype(int), _BINS - 1) for t in traces]
    bins = []
    for place in range(_BINS):
        chosen = [(trace, where == place) for trace, where in zip(traces, places, strict=True)]
        predicted = np.concatenate([trace.evil[mask] for trace, mask in chosen])
        truths = [np.broadcast_to(trace.is_evil, mask.shape)[mask] for trace, mask in chosen]
        if predicted.size:
            bins.append(Bin(float(predicted.mean()), estimate(truths, statistics.rate)))
    return bins
