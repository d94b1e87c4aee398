"""Measures how far the review of Avalon can be trusted, on rooms that the human model never saw.

python -m benchmarks.review --log=people.jsonl.gz --measure=chances --games=800

chances: The chances of winning beside the real winners, by tenths.
repeats: How many of the costly moves that are shown come again with another seed.
gaps:    The log score when parts of each game are forgotten.
agents:  The log score in games of agents, by the share of their moves that is taken for random.
time:    The CPU time of ten-player games, once everything is imported and compiled.
"""

import random
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pyspiel
from absl import app, flags

from teamspiel.algorithms import load_bot
from teamspiel.algorithms.deduction_net.rooms import part_of
from teamspiel.evaluation import statistics
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.evaluation.pages.publishing import lone_page
from teamspiel.evaluation.pages.text import number, percent
from teamspiel.evaluation.review import _avalon_page
from teamspiel.evaluation.review._accuracy import estimate
from teamspiel.evaluation.review._beliefs import Beliefs, in_spies_by_fail_counts
from teamspiel.evaluation.review._judging import Judgement
from teamspiel.evaluation.review._model import model_for
from teamspiel.evaluation.review._reading import Reading
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import Log, Told, logs_in
from teamspiel.games.avalon.rules import Phase
from teamspiel.games.avalon.table import PROPOSE, SHOOT


def chances(logs: Sequence[Log]) -> TextTable:
    """Every point of both curves before the missions are decided, and the one before a shot."""
    curves: list[list[np.ndarray]] = [[], []]
    for log in logs:
        _, *own = Judgement(log, False, None, [], 0).chances(most=_PLAYOUTS)
        is_decided = log.table.rules.phase_at(log.table.stage) is not Phase.ASSASSINATION
        for curve, points in zip(curves, own, strict=True):
            curve.append(np.array(points[: len(points) - is_decided]))
    won = [float(log.table.phase is Phase.GOOD_WON) for log in logs]

    def row(label: str, low: float, high: float) -> list[str]:
        cells = [label]
        for curve in curves:
            inside = [points[(low <= points) & (points < high)] for points in curve]
            real = estimate(
                [[w] * len(p) for w, p in zip(won, inside, strict=True)], statistics.rate
            )
            cells += [f"{np.concatenate(inside).mean():.1%}" if real.games else "", percent(real)]
        return cells

    rows = [row(f"{10 * i} to {10 * i + 10}%", i / 10, (i + 1) / 10 + (i == 9)) for i in range(10)]
    briers = [
        np.concatenate([(p - w) ** 2 for p, w in zip(c, won, strict=True)]).mean() for c in curves
    ]
    rows += [row("All", 0, 2), ["Brier score", f"{briers[0]:.3f}", "", f"{briers[1]:.3f}", ""]]
    header = ["Chance", "An onlooker's", "Good won", "Knowing the roles", "Good won"]
    return TextTable(f"{len(logs)} games, of which good won {np.mean(won):.1%}", header, rows)


def repeats(logs: Sequence[Log]) -> TextTable:
    """A move is the same if its proposal, its player and what was played are."""
    again, alike = [], []
    for log in logs:
        first, second = (_costly_moves(log, seed) for seed in (0, 1))
        pairs = [(move, b) for a, b in ((first, second), (second, first)) for move in a.items()]
        again.append([move in other for (move, _), other in pairs])
        alike.append([move in other.items() for move, other in pairs])
    rows = []
    for label, sizes in (("5 and 6", (5, 6)), ("7 to 10", range(7, 11)), ("All", range(5, 11))):
        own = [i for i, log in enumerate(logs) if len(log.names) in sizes]
        rates = (estimate([each[i] for i in own], statistics.rate) for each in (again, alike))
        rows.append([label, str(len(own)), str(sum(len(again[i]) for i in own))])
        rows[-1] += map(percent, rates)
    header = ["Players", "Games", "Moves shown", "Shown again", "With the same advice"]
    return TextTable("Seeds 0 and 1, without the shots, which no seed changes", header, rows)


def _costly_moves(log: Log, seed: int) -> dict[tuple[int, ...], int]:
    moves = Judgement(log, False, None, [], seed).costly_moves()
    return {move[:3]: move.best_action for move in moves if not SHOOT <= move.action < PROPOSE}


def gaps(logs: Sequence[Log]) -> TextTable:
    def without_votes(log: Log, told: Told) -> Told:
        half = len(log.names) // 2 + 1
        tallies = range(half, len(log.names) + 1) if told.fails else range(half)
        return told._replace(approvals=0, rejections=0, tallies=tuple(tallies))

    def only_missions(log: Log) -> Iterable[Told]:
        turns = tuple((leader, count) for leader in range(len(log.names)) for count in range(5))
        return (without_votes(log, told)._replace(turns=turns) for told in log.told if told.fails)

    ways: dict[str, Callable[[Log], Iterable[Told]]] = {
        "Everything": lambda log: log.told,
        "No votes": lambda log: (without_votes(log, told) for told in log.told),
        "Only the missions' teams and fails": only_missions,
    }
    logs = [log for log in logs if log.table.stage.rejections == 0]
    counts = np.log([in_spies_by_fail_counts(log, log.spies or 0) for log in logs])
    rows = [["The fail counts alone", _interval(counts), ""]]
    for name, told_of in ways.items():
        scores = _log_scores([log._replace(gaps=tuple(told_of(log))) for log in logs], 0)
        rows.append([name, _interval(scores), _interval(scores - counts)])
    return TextTable(f"{len(logs)} games", ["Told", "Log score", "Over the fail counts"], rows)


def agents(logs: Sequence[Log]) -> TextTable:
    """Five of each agent play as many games as there are logs. Further logs are `--others`."""
    games = {spec: [_played(spec, seed) for seed in range(len(logs))] for spec in _AGENTS}
    if _OTHERS.value:
        others = [log for log in logs_in(Path(_OTHERS.value)) if isinstance(log, Log)]
        games[Path(_OTHERS.value).name] = others[: len(logs)]
    rows = [
        [name, f"{np.log([in_spies_by_fail_counts(g, g.spies or 0) for g in own]).mean():.2f}"]
        + [f"{_log_scores(own, noise).mean():.2f}" for noise in _NOISES]
        for name, own in games.items()
    ]
    return TextTable("The log score", ["Players", "Fail counts", *map(str, _NOISES)], rows)


def times(logs: Sequence[Log]) -> TextTable:
    rows = []
    for log in logs:
        started, judgement = time.process_time(), Judgement(log, False, None, [], 0)
        verdict, believed = judgement.verdict(), time.process_time()
        course, judged = judgement.course(None), time.process_time()
        lone_page("", _avalon_page.sections(log, False, verdict, course), {})
        seconds = believed - started, judged - believed, time.process_time() - started
        rows.append([str(len(log.told)), str(len(judgement.public.assignments))])
        rows[-1] += [f"{s:.2f}" for s in seconds]
    header = ["Proposals", "Deals", "Beliefs", "Chances and costs", "With the page"]
    return TextTable("Seconds of CPU time. The first game also loads the kernels.", header, rows)


def _log_scores(logs: Sequence[Log], noise: float) -> np.ndarray:
    readings = (Reading(log, model_for(None), np.random.default_rng(0), noise) for log in logs)
    beliefs = (Beliefs(reading.assignments, reading.beliefs()[-1:]) for reading in readings)
    return np.log([b.in_spies(log.spies or 0)[0] for b, log in zip(beliefs, logs, strict=True)])


def _interval(values: np.ndarray) -> str:
    return number(estimate(list(values[:, None])))


def _played(spec: str, seed: int) -> Log:
    game, rng = pyspiel.load_game("python_avalon"), random.Random(seed)
    bots = [load_bot(spec, game, seat, 5 * seed + seat) for seat in range(5)]
    state = game.new_initial_state()
    while not state.is_terminal():
        if state.is_chance_node():
            state.apply_action(rng.choices(*zip(*state.chance_outcomes(), strict=True))[0])
        else:
            state.apply_action(bots[state.current_player()].step(state))
    return Log(tuple("ABCDE"), table_of(state), (), agents=(spec,) * 5)


_PLAYOUTS = 16
_AGENTS = ("logic", "deeprole(iterations=10)")
_NOISES = (0.0, 0.2, 0.5, 0.8, 1.0)
_MEASURES = {"chances": chances, "repeats": repeats, "gaps": gaps, "agents": agents, "time": times}
_LOG = flags.DEFINE_string("log", None, "Give people's games, with their rooms.")
_MEASURE = flags.DEFINE_multi_enum("measure", "chances", list(_MEASURES), "These are measured.")
_GAMES = flags.DEFINE_integer("games", 100, "So many games are drawn from the held-out rooms.")
_OTHERS = flags.DEFINE_string("others", None, "For `agents`, give more games that agents played.")


def drawn(logs: Iterable[Log], count: int, players: int | None = None) -> list[Log]:
    held_out = [log for log in logs if part_of(log.room or "") == "report" and log.table.is_over()]
    held_out = [log for log in held_out if log.table.roles and players in (None, len(log.names))]
    # The factor on the log-odds was chosen with the first 700 of this order in view.
    return random.Random(0).sample(held_out, len(held_out))[::-1][:count]


def main(_: Sequence[str]) -> None:
    logs = [log for log in logs_in(Path(_LOG.value)) if isinstance(log, Log)]
    for name in _MEASURE.value:
        print_table(_MEASURES[name](drawn(logs, _GAMES.value, 10 if name == "time" else None)))


if __name__ == "__main__":
    flags.mark_flag_as_required("log")
    app.run(main)
