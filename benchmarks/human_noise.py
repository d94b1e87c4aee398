"""Fits the noise that DeepRole's belief allows for in people, and scores it on other games.

Of the games that there are weights for, the first, third and so on choose the noise with the best
log score: the log of the final public belief in the true spies. The rest give the figures.

python -m benchmarks.human_noise --log=games.jsonl
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyspiel
from absl import app, flags

from teamspiel.algorithms import load_policy
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.evaluation.pages.text import number
from teamspiel.evaluation.review._accuracy import estimate
from teamspiel.evaluation.review._beliefs import by_fail_counts, by_judge
from teamspiel.evaluation.review._judging import JUDGE, shipped_judge
from teamspiel.games.avalon.logs import Log, logs_in
from teamspiel.games.avalon.table import Table

_LOG = flags.DEFINE_string("log", None, "Give games from avalongame.online.", required=True)
_NOISES = flags.DEFINE_list(
    "noises", "0,0.1,0.2,0.25,0.3,0.35,0.4,0.5,0.7", "The noise is chosen from these."
)
_AGENT = flags.DEFINE_string("agent", JUDGE, "This agent's belief is fitted.")
_PAPER = flags.DEFINE_string(
    "paper", "deeprole(tremble=0.01)", "This spec has the paper's tremble."
)


def log_scores(games: Sequence[Table], spec: str, noise: float) -> np.ndarray:
    """[games] Every game is solved anew, since each solve starts from the belief before it."""
    judges = {
        rules: load_policy(
            spec, pyspiel.load_game("python_avalon", rules.parameters())
        ).among_people(range(rules.players), noise)
        for rules in {table.rules for table in games}
    }
    return np.log([by_judge(judges[t.rules], t).in_true_spies(t)[-1] for t in games])


def interval(values: np.ndarray) -> str:
    return number(estimate(list(values[:, None])))


def main(_: Sequence[str]) -> None:
    tables = (log.table for log in logs_in(Path(_LOG.value)) if isinstance(log, Log))
    games = [table for table in tables if table.roles and shipped_judge(table.rules)]
    fitting, held_out = games[::2], games[1::2]

    fits = {noise: log_scores(fitting, _AGENT.value, noise) for noise in map(float, _NOISES.value)}
    rows = [[str(noise), interval(scores)] for noise, scores in fits.items()]
    print_table(TextTable(f"{len(fitting)} games to fit", ["Noise", "Log score"], rows))

    best = max(fits, key=lambda noise: fits[noise].mean())
    counts = np.log([by_fail_counts(table).in_true_spies(table)[-1] for table in held_out])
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
