"""Fits the noise that DeepRole's belief allows for in people, and scores it on other games.

Of the games that there are weights for, the first, third and so on choose the noise with the best
log score: the log of the final public belief in the true spies. The rest give the figures.

python -m benchmarks.human_noise --log=games.jsonl
"""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel
from absl import app, flags

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.runtime.agent import MissingWeightsError
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.evaluation.pages.text import number
from teamspiel.evaluation.review._accuracy import estimate
from teamspiel.evaluation.review._beliefs import Beliefs, in_spies_by_fail_counts
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.logs import Log, logs_in
from teamspiel.games.avalon.rules import Rules

_LOG = flags.DEFINE_string("log", None, "Give games from avalongame.online.", required=True)
_NOISES = flags.DEFINE_list(
    "noises", "0,0.1,0.2,0.25,0.3,0.35,0.4,0.5,0.7", "The noise is chosen from these."
)
_AGENT = flags.DEFINE_string("agent", "deeprole(method=paper)", "This agent's belief is fitted.")
_PAPER = flags.DEFINE_string(
    "paper", "deeprole(tremble=0.01)", "This spec has the paper's tremble."
)


@functools.cache
def policy_for(spec: str, rules: Rules) -> Any:
    """None where there are no weights."""
    try:
        return load_policy(spec, pyspiel.load_game("python_avalon", rules.parameters()))
    except MissingWeightsError:
        return None


def log_scores(games: Sequence[Log], spec: str, noise: float) -> np.ndarray:
    """[games] Every game is solved anew, since each solve starts from the belief before it."""
    scores = []
    for log in games:
        rules = log.table.rules
        judge = policy_for(spec, rules).among_people(range(rules.players), noise)
        beliefs = Beliefs(assignments_of(rules.cards), judge.public_beliefs(log.table))
        scores.append(beliefs.in_spies(log.spies)[-1])
    return np.log(scores)


def interval(values: np.ndarray) -> str:
    return number(estimate(list(values[:, None])))


def main(_: Sequence[str]) -> None:
    logs = (log for log in logs_in(Path(_LOG.value)) if isinstance(log, Log) and log.is_whole)
    games = [log for log in logs if log.table.roles and policy_for(_AGENT.value, log.table.rules)]
    fitting, held_out = games[::2], games[1::2]

    fits = {noise: log_scores(fitting, _AGENT.value, noise) for noise in map(float, _NOISES.value)}
    rows = [[str(noise), interval(scores)] for noise, scores in fits.items()]
    print_table(TextTable(f"{len(fitting)} games to fit", ["Noise", "Log score"], rows))

    best = max(fits, key=lambda noise: fits[noise].mean())
    counts = np.log([in_spies_by_fail_counts(log, log.spies) for log in held_out])
    scores = {
        f"DeepRole, fitted noise {best}": log_scores(held_out, _AGENT.value, best),
        "DeepRole, an agent's noise 0.1": log_scores(held_out, _AGENT.value, 0.1),
        "DeepRole, the paper's 1% tremble": log_scores(held_out, _PAPER.value, 0),
        "Fail counts alone": counts,
    }
    rows = [[name, interval(s), interval(s - counts)] for name, s in scores.items()]
    header = ["Belief", "Log score", "Over the fail counts"]
    print_table(TextTable(f"{len(held_out)} other games", header, rows))


if __name__ == "__main__":
    app.run(main)
