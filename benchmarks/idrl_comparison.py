"""IDRL against its rivals at equal budgets, over training seeds, with and without the 10s' colours.

The paper's Q networks cannot tell a red 10 from a black one, and only IDRL's identification can.
It resumes: finished runs and matches in --out are kept.

python -m benchmarks.idrl_comparison --out=out/idrl_comparison
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from absl import app, flags

from teamspiel.algorithms.training import default_config, keep_freed_memory, train
from teamspiel.evaluation import statistics
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.evaluation.pages.text import percent
from teamspiel.evaluation.red10 import normalised_win_rate
from teamspiel.evaluation.statistics import Estimate, Sample
from teamspiel.games import load_game

_OUT = flags.DEFINE_string("out", "out/idrl_comparison", "This folder keeps runs and results.")
_RIVALS = flags.DEFINE_list(
    "rivals", "none,douzero,mfq", "Of douzero, mfq, cql, airl, and none for no identification."
)
_COLOURS = flags.DEFINE_list("colours", "blind,seen", "The Q networks' view of the 10s' colours.")
_ROUNDS = flags.DEFINE_integer("rounds", 24, "Each run has so many rounds of 1,024 games.", 20)
_DEALS = flags.DEFINE_integer("deals", 1500, "A match plays this many deals each way.", 2)
_SEEDS = flags.DEFINE_integer("seeds", 3, "Each learner is trained from this many seeds.", 1)
_WORKERS = flags.DEFINE_integer("workers", 0, "This many processes work, or with 0 one a core.")

GAME = load_game("python_red10")
CHOICES = ("posterior", "threshold")
MEASURES = {"side_against_side": "Side against side", "normalised": "Normalised win rate"}


def trained(algorithm: str, colours: str, seed: int) -> str:
    """IDRL's four phases share the budget, and its Q network is as wide as its rivals'."""
    rounds = _ROUNDS.value
    config = {"rounds": rounds, "colours": {"seen": True, "blind": False}[colours]}
    if algorithm == "idrl":
        shares = {"identification_rounds": 10, "tuning_rounds": 20, "posterior_rounds": 10}
        later = {phase: rounds // share for phase, share in shares.items()}
        config |= later | {"rounds": rounds - sum(later.values())}
        config |= {key: default_config("douzero")[key] for key in ("state_width", "width")}
    if algorithm == "airl":
        config["expert"] = trained("idrl", colours, seed)
    folder = Path(_OUT.value, f"{algorithm}_{colours}_{rounds}_{seed}")
    train(algorithm, GAME, folder, config=config, seed=seed, workers=_WORKERS.value)
    return str(folder)


def match(choice: str, rival: str, colours: str, seed: int) -> dict[str, Estimate]:
    """Each seed's runs meet on deals of their own."""
    file = Path(_OUT.value, "matches.json")
    results = json.loads(file.read_text()) if file.exists() else {}
    key = f"{choice}, {rival}, {colours}, {_ROUNDS.value} rounds, {_DEALS.value} deals, seed {seed}"
    if key not in results:
        idrl = trained("idrl", colours, seed)
        other = f"{idrl}(risk=1)" if rival == "none" else trained(rival, colours, seed)
        work = {"games": _DEALS.value, "seed": seed, "workers": _WORKERS.value}
        duel = normalised_win_rate(GAME, f"{idrl}(choice={choice})", other, **work)
        results[key] = {measure: getattr(duel, measure)["overall"] for measure in MEASURES}
        file.write_text(json.dumps(results, indent=1))
    return {measure: Estimate(*rate) for measure, rate in results[key].items()}


def over_seeds(rates: list[Estimate]) -> str:
    """Student's interval between seeds, which covers the deals too. One seed has its deals'."""
    if len(rates) == 1:
        return percent(rates[0])
    means = np.array([[rate.mean] for rate in rates])
    return percent(statistics.mean(Sample(np.arange(len(means)), means, np.True_)))


def tables() -> Iterator[TextTable]:
    columns = [(colours, choice) for colours in _COLOURS.value for choice in CHOICES]
    cells = {
        rival: [
            [match(choice, rival, colours, seed) for seed in range(_SEEDS.value)]
            for colours, choice in columns
        ]
        for rival in _RIVALS.value
    }
    for measure, title in MEASURES.items():
        rows = [
            [rival, *(over_seeds([rates[measure] for rates in cell]) for cell in row)]
            for rival, row in cells.items()
        ]
        yield TextTable(title, ["IDRL against", *map(", ".join, columns)], rows)


def main(_: list[str]) -> None:
    keep_freed_memory()
    for table in tables():
        print_table(table)


if __name__ == "__main__":
    app.run(main)
