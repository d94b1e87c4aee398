"""Figure 4 and Table 1 of the Any-Play paper. It resumes: finished runs in --out are kept.

python -m benchmarks.any_play_pool --figure=4     # Cat-or-dog.
python -m benchmarks.any_play_pool --table=1      # Full Hanabi.
python -m benchmarks.any_play_pool --pilot        # Whether that table's pool is a fair test.
python -m benchmarks.any_play_pool --pool=small   # Its rows in small Hanabi, or four in tiny.
"""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from absl import app, flags

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.runtime.workers import open_workers
from teamspiel.algorithms.training import train
from teamspiel.evaluation.crossplay import CrossPlay, cross_play
from teamspiel.evaluation.pages.blocks import Plot, Section, TextTable
from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.pages.plots import panels
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.pages.sections.crossplay import (
    TITLES,
    cell,
    crossplay_section,
    draw_matrix,
    gains_table,
)
from teamspiel.evaluation.partners import play_hanabi
from teamspiel.evaluation.pool_scores import correlations_of, groups_of, scores_of
from teamspiel.games import load_game
from teamspiel.games.hanabi import SMALL, Engine

_FIGURE = flags.DEFINE_enum("figure", None, ["4"], "Train and draw this figure.")
_TABLE = flags.DEFINE_enum("table", None, ["1"], "Train and score this table.")
_PILOT = flags.DEFINE_bool(
    "pilot", False, "Train a few runs of the table's kind, from other seeds."
)
_POOL = flags.DEFINE_enum("pool", None, ["tiny", "small"], "Train the table in a smaller Hanabi.")
_GAMES = flags.DEFINE_integer("games", 1000, "Each pairing plays this many games of Hanabi.", 1)
_OUT = flags.DEFINE_string(
    "out", "out/any_play_pool", "The folder that keeps the runs and the results."
)
_SEEDS = flags.DEFINE_integer(
    "seeds",
    None,
    "Each method trains from this many seeds: by default 10 for the figure, and 4 for a table.",
    1,
)
_WORKERS = flags.DEFINE_integer(
    "workers", 0, "This many runs train at a time, or with 0 one a core."
)

CAT_OR_DOG = "python_cat_or_dog"
INTENTS = range(1, 7)
READINGS = {"Stand-in": "", "Specializer": "(specializer=true)"}
METHODS = {
    "iql": ("iql", {}),
    "vdn": ("vdn", {}),
    "sad": ("sad", {}),
    "sad_aux": ("sad", {"aux": True}),
    "sad_op": ("sad", {"other_play": True}),
    "sad_aux_op": ("sad", {"aux": True, "other_play": True}),
    "obl": ("obl", {}),
    "sad_ap": ("any_play", {}),
    "sad_aux_ap": ("any_play", {"aux": True}),
}
POOLS = {"tiny": ("tiny_hanabi", ("iql", "vdn", "sad", "sad_ap")), "small": (SMALL, (*METHODS,))}

FAIR = {"view": "neutral", "steps": 3_000_000, "warmup": 0.3, "restarts": 0}
"""What all the runs in full Hanabi share."""
GUESSED = {"styles": "guessed", "intents": 16, "intent_weight": 0.2}
"""Any-Play as in the paper, with its authors' figures."""
ARCHITECTURES = [{"layers": layers, "skip": skip} for skip in (False, True) for layers in (2, 3)]
"""A run's seed chooses among them."""
TASTES = "SAD+AP+tastes"
PILOT_SEEDS = range(100, 104)


@dataclasses.dataclass(eq=False)
class Run:
    folder: Path
    game: str
    seed: int
    algorithm: str
    config: dict[str, object]

    def train(self) -> None:
        game = load_game(self.game)
        train(self.algorithm, game, self.folder, config=self.config, seed=self.seed, workers=1)


def train_all(runs: Sequence[Run]) -> None:
    with open_workers(_WORKERS.value) as workers:
        list(workers.map(Run.train, runs))


def figure_4(out: Path, seeds: int) -> None:
    runs = [
        Run(out / f"intents_{n}" / str(seed), CAT_OR_DOG, seed, "any_play", {"intents": n})
        for seed, n in itertools.product(range(seeds), INTENTS)
    ]
    train_all(runs)
    figure, axes = panels(len(READINGS), len(INTENTS), size=(11, 3.8))
    rows, results = [], {}
    for ax, (reading, n) in zip(axes, itertools.product(READINGS, INTENTS), strict=True):
        pool = [f"{out}/intents_{n}/{seed}{READINGS[reading]}" for seed in range(seeds)]
        results[f"{reading}, {n}"] = result = cross_play(load_game(CAT_OR_DOG), pool, workers=1)
        image = draw_matrix(ax, matrix := np.array(result.matrix))
        image.set_clim(-10, 10)
        ax.set(xticks=[], yticks=[], title=f"{n} intent{'s' * (n > 1)}")
        ax.set_ylabel(reading if n == 1 else "")
        (scores,) = result.scores.values()
        spread = f"{matrix.min():.2f} to {matrix.max():.2f}"
        rows.append([reading, str(n), *map(cell, list(scores.values())[:2]), spread])
    figure.colorbar(image, ax=axes, shrink=0.8, label="Score")
    header = ["Sender", "Intents", "Self-play", "Cross-play", "All pairings"]
    blocks = [
        TextTable("Scores", header, rows, 2),
        Plot("any_play_4", "Sender by guesser.", figure),
    ]
    publish(out, "Figure 4", [Section("Cat-or-dog", blocks)], {"seed": 0, **plain(results)})


def runs_section(folders: Sequence[str | Path], names: Sequence[str]) -> Section:
    rows = []
    for name, members in groups_of(names).items():
        ends = [load_checkpoint(Path(folders[i])).progress for i in members]
        last = [end["log"][-1] for end in ends]
        seconds = np.mean([row["cpu_seconds"] for row in last])
        losses = " ".join(f"{row['intent_loss']:.2f}" for row in last if "intent_loss" in row)
        rows.append([name, f"{seconds:.0f}", losses, str(sum(end["restarts"] for end in ends))])
    header = ["", "CPU seconds", "Last intent losses", "Restarts"]
    return Section("Training", [TextTable("The runs", header, rows)])


def fair_run(out: Path, name: str, seed: int) -> Run:
    """A run of a method, or of `tastes`, in full Hanabi."""
    if name == "tastes":
        algorithm, config = "any_play", {"styles": "tastes"}
    else:
        algorithm, config = METHODS[name]
        config = config | (GUESSED if algorithm == "any_play" else {})
    config = config | FAIR | ARCHITECTURES[seed % len(ARCHITECTURES)]
    return Run(out / f"{name}_{seed}", "hanabi", seed, algorithm, config)


def scored(runs: Sequence[Run], **options: Any) -> CrossPlay:
    work = {"games": _GAMES.value, "workers": _WORKERS.value}
    return cross_play(load_game(runs[0].game), [run.folder for run in runs], **work, **options)


def part_of(result: CrossPlay, leaving_out: str) -> CrossPlay:
    """The pool without one algorithm, from the same games."""
    kept = [i for i, name in enumerate(result.algorithms) if name != leaving_out]
    agents, names = ([column[i] for i in kept] for column in (result.agents, result.algorithms))
    matrix = np.array(result.matrix)[np.ix_(kept, kept)]
    groups = groups_of(names)
    scores = {name: scores_of(matrix, groups, name, result.baselines) for name in groups}
    return dataclasses.replace(
        result,
        agents=agents,
        algorithms=names,
        matrix=matrix.tolist(),
        scores=scores,
        correlations=correlations_of(scores),
    )


def table_1(out: Path, seeds: int) -> None:
    """The paper's nine rows are a pool of their own. Any-Play with tastes then joins them."""
    names = [*METHODS, "tastes"]
    runs = [fair_run(out, name, seed) for seed in range(seeds) for name in names]
    train_all(runs)
    labels = [load_policy(run.folder, load_game(run.game)).method_name() for run in runs]
    labels[len(METHODS) :: len(names)] = [TASTES] * seeds
    everyone = scored(runs, algorithms=labels)
    result = part_of(everyone, TASTES)
    scores = [[TASTES, *map(cell, everyone.scores[TASTES].values())]]
    tastes = [
        TextTable("Beside the nine methods", ["Algorithm", *TITLES.values()], scores),
        gains_table(everyone, {TASTES: "SAD"}, "What Any-Play with tastes adds"),
    ]
    sections = [
        crossplay_section(result),
        Section("Styles with tastes", tastes),
        runs_section(everyone.agents, everyone.algorithms),
    ]
    publish(out, "Table 1", sections, {"seed": 0, **plain(result), "with_tastes": plain(everyone)})


def pilot(out: Path) -> None:
    """Plain SAD's cross-play, and the scores of partners beside each style of a specializer."""
    plain_runs = [fair_run(out, "sad", seed) for seed in PILOT_SEEDS]
    styled = [fair_run(out, name, PILOT_SEEDS[0]) for name in ("sad_ap", "tastes")]
    train_all([*plain_runs, *styled])
    result, game = scored(plain_runs), load_game("hanabi")
    engine = Engine(game)
    deals = engine.deal(_GAMES.value, np.random.default_rng(0))
    rows, means = [], {}
    for run, partner in itertools.product(styled, [*(r.folder for r in plain_runs), "plain"]):
        other, styles = load_policy(partner, game), load_policy(run.folder, game).hanabi_styles()
        scores = np.array([play_hanabi(engine, [style, other], deals) for style in styles])
        own, names = scores.mean(axis=1), (run.folder.name, Path(partner).name)
        margin = 1.96 * scores.std(axis=1, ddof=1).max() / np.sqrt(len(deals))
        rows.append([*names, *(f"{value:.1f}" for value in (own.min(), own.max(), margin))])
        means[" beside ".join(names)] = own.tolist()
    header = ["Specializer", "Partner", "Worst style", "Best style", "Widest 95% margin"]
    sections = [
        crossplay_section(result),
        Section("Styles", [TextTable("Scores beside each style", header, rows, 2)]),
    ]
    publish(out, "The pilot", sections, {"seed": 0, **plain(result), "styles": means})


def smaller_pool(out: Path, kind: str, seeds: int) -> None:
    game, names = POOLS[kind]
    runs = [
        Run(out / f"{name}_{seed}", game, seed, *METHODS[name])
        for seed, name in itertools.product(range(seeds), names)
    ]
    train_all(runs)
    result = scored(runs)
    sections = [crossplay_section(result), runs_section(result.agents, result.algorithms)]
    publish(out, f"Table 1 in {kind} Hanabi", sections, {"seed": 0, **plain(result)})


def main(_: list[str]) -> None:
    if _FIGURE.value:
        figure_4(Path(_OUT.value, "figure_4"), _SEEDS.value or 10)
    if _PILOT.value:
        pilot(Path(_OUT.value, "pilot"))
    if _TABLE.value:
        table_1(Path(_OUT.value, "full_table_1"), _SEEDS.value or 4)
    if _POOL.value:
        smaller_pool(Path(_OUT.value, _POOL.value), _POOL.value, _SEEDS.value or 4)
    if not (_FIGURE.value or _TABLE.value or _POOL.value or _PILOT.value):
        raise app.UsageError("give --figure=4, --table=1, --pilot or --pool")


if __name__ == "__main__":
    app.run(main)
