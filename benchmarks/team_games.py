"""CFR-MIX's results: the gap that it closes, its paper's Figures 3 and 4, and exact values.

Each run is one process, and its budget is that process's CPU seconds. Finished runs are kept in
--out, so a command resumes, and the commands share their runs. Give one command or several:

python -m benchmarks.team_games gap figure3 sizes figure4 ablations exact
python -m benchmarks.team_games figure3 --scale=4 --seeds=5
"""

import hashlib
import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from absl import app, flags

from teamspiel.algorithms import double_oracle, load_policy
from teamspiel.algorithms.cfr_mix import CFRMixSolver
from teamspiel.algorithms.cfr_mix._config import METHODS
from teamspiel.algorithms.responses.team.exact import MOST_BRANCHES, best_response
from teamspiel.algorithms.responses.team.search import search_worst_case
from teamspiel.algorithms.responses.team.strategies import Strategy, play_out, uniform_strategy
from teamspiel.algorithms.responses.team.trained import train_response
from teamspiel.algorithms.responses.team.worst_case import Utility
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.runtime.files import write_atomically
from teamspiel.algorithms.runtime.memory import keep_freed_memory
from teamspiel.algorithms.runtime.workers import open_workers
from teamspiel.algorithms.training import default_config, train
from teamspiel.evaluation.pages.blocks import Plot, Section, TextTable
from teamspiel.evaluation.pages.plots import colour, legend_below, panels
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.pages.sections.team import utility
from teamspiel.games import load_game
from teamspiel.games.team.game import TEAM, rules_of

FLAGS = flags.FLAGS
NEST = "python_nest(rows={0},cols={0},evader={1},pursuers={2},exits={3},horizon={4})".format
SEEDED = "python_nest(rows={0},cols={0},num_pursuers={1},num_exits={2},horizon={3},seed={4})".format
GOOFSPIEL = "python_team_goofspiel(cards={},members={},rounds={},payoff={})".format
_POINTS = (0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)
_CURVES = {**METHODS, "CFR-MIX, no leanings": {"leaning": 0.0}}


class Panel(NamedTuple):
    """A game and its runs.

    Attributes:
        seconds: Each run's budget. Without one, it is the default run of `teamspiel train`.
        value: The game's value, or None where `double_oracle` gives it.
    """

    title: str
    game: str
    seconds: float = 0
    methods: tuple[str, ...] = ("CFR-MIX",)
    value: float | None = None


def winning(cards: int, members: int, seconds: float, *baselines: str) -> Panel:
    game = GOOFSPIEL(cards, members, cards, "win")
    return Panel(f"{cards}C{members}P{cards}R", game, seconds, ("CFR-MIX", *baselines), 1)


SMALL_MAPS = [
    Panel("3×3, 2 pursuers, 1 step", NEST(3, 4, "0_2", "1_3_5", 1)),
    Panel("4×4, 2 pursuers, 3 steps", "python_nest"),
    Panel("4×4, 2 pursuers, 4 steps", NEST(4, 5, "0_15", "3_11_12_14", 4)),
    Panel("5×5, 4 pursuers, GraphChase", NEST(5, 12, "6_14_21_22", "2_10_20_24", 4)),
    Panel(
        "15×15, 4 pursuers, GraphChase",
        NEST(15, 112, "82_110_114_142", "80_84_96_98_126_128_140_144", 5),
    ),
    # Seed 2 has the value 0, and leaves no gap.
    *(Panel(f"4×4, 2 pursuers, seed {seed}", SEEDED(4, 2, 4, 3, seed)) for seed in (0, 1, 3)),
]
SMALL_GOOFSPIEL = [
    Panel("3C2P3R", GOOFSPIEL(3, 2, 3, "margin"), value=7 / 3),
    Panel("4C2P4R", GOOFSPIEL(4, 2, 4, "margin"), value=3.534648018),
    Panel("5C2P3R", GOOFSPIEL(5, 2, 3, "margin"), value=897 / 217),
    Panel("4C3P4R", GOOFSPIEL(4, 3, 4, "margin"), value=661 / 169),
]
_BASELINES = ("Deep CFR + mixing", "Double Neural CFR", "Deep CFR")
FIGURE_3 = [winning(6, 4, 120, *_BASELINES), winning(10, 6, 120), winning(13, 6, 120)]
SIZES = [winning(8, 5, 30), winning(12, 4, 60), winning(15, 8, 120)]
_RING = "118_202_106_22_132_186_92_38_160_154_64_70_188_122_36_102"
FIGURE_4 = [
    Panel("4×4, 2 pursuers", "python_nest", 120, ("CFR-MIX", *_BASELINES)),
    Panel("15×15, 4 pursuers", SEEDED(15, 4, 6, 6, 105), 120, ("CFR-MIX", "Double Neural CFR")),
    Panel("15×15, 8 pursuers", NEST(15, 112, "149_215_75_9_223_195_1_29", _RING, 6), 120),
]
_FIVE = Panel("5×5, 3 pursuers", NEST(5, 12, "6_14_22", "2_10_20_24", 4), 15, tuple(METHODS))
ABLATIONS = [
    winning(10, 6, 45, "CFR-MIX, no leanings"),
    Panel("4×4, 2 pursuers", "python_nest", 15, tuple(METHODS)),
    _FIVE,
]
MORE_MAPS = [
    Panel("7×7, corner exits, GraphChase", NEST(7, 24, "3_21_27_45", "0_6_42_48", 6), 20),
    Panel("7×7, mixed exits, GraphChase", NEST(7, 24, "8_27_43_45", "3_21_42_48", 6), 20),
    Panel("5×5, corner exits, GraphChase", NEST(5, 12, "2_10_14_22", "0_4_20_24", 4), 20),
]


class Run(NamedTuple):
    game: str
    method: str
    seed: int
    seconds: float

    def file(self, out: Path) -> Path:
        return out / "runs" / f"{hashlib.sha256(repr(self).encode()).hexdigest()[:12]}.json"


def judge(game: Any, team: Strategy, *, quick: bool) -> dict[str, Utility]:
    """What the team gets against each adversary, on fresh games. Its worst case is the least."""
    if exact := best_response(team, MOST_BRANCHES // 20 if quick else MOST_BRANCHES):
        return {"exact": Utility(exact.value)}
    rng = np.random.default_rng(0)
    plan, payoffs = search_worst_case(team, rng, effort=1 if quick else 8)
    found = {"plan": Utility.of_games(payoffs, game)}
    starts = (
        {"trained from the plan": plan} if quick else {"trained from the plan": plan, "trained": ()}
    )
    for name, start in starts.items():
        adversary = train_response(team, rng, start, updates=20 if quick else 120)
        states = team.side.engine.start.repeat(2500 if quick else 10_000, axis=0)
        found[name] = Utility.of_games(play_out(states, team, adversary, rng), game)
    return found


def timed_curve(run: Run) -> list[dict[str, Any]]:
    """The worst case after shares of the run's budget, of which judging takes none."""
    game, config = load_game(run.game), default_config("cfr_mix")
    config.update(_CURVES[run.method])
    keep_freed_memory()
    CFRMixSolver(game, default_config("cfr_mix", "smoke")).iterate()  # Compile.
    solver, spent, curve = CFRMixSolver(game, config, seed=run.seed), 0.0, []
    for share in _POINTS:
        while spent < share * run.seconds:
            started = time.process_time()
            solver.iterate(spent / run.seconds)
            spent += time.process_time() - started
        against = judge(game, solver.strategies[TEAM], quick=share < 1)
        curve.append({"seconds": spent, "iterations": solver.iterations, "against": against})
    return curve


def default_curve(run: Run, folder: Path) -> list[dict[str, Any]]:
    """The uniform team's worst case, and that of a run with the default config."""
    game = load_game(run.game)
    train("cfr_mix", game, folder, seed=run.seed, workers=1)
    last = load_checkpoint(folder).progress["log"][-1]
    uniform = judge(game, uniform_strategy(rules_of(game, "").engine(), TEAM), quick=False)
    against = judge(game, load_policy(folder, game).strategies[TEAM], quick=False)
    end = {"seconds": last["cpu_seconds"], "iterations": last["round"], "against": against}
    return [{"seconds": 0, "iterations": 0, "against": uniform}, end]


def finish(task: tuple[Run, Path]) -> list[dict[str, Any]]:
    """A run's curve, from its file if it has one."""
    run, file = task
    if not file.exists():
        curve = timed_curve(run) if run.seconds else default_curve(run, file.with_suffix(""))
        write_atomically(file, json.dumps({**run._asdict(), "curve": curve}).encode())
    return json.loads(file.read_text())["curve"]


Curves = dict[tuple[Panel, str], list[list[dict[str, Any]]]]


def curves_of(games: Sequence[Panel], seeds: int) -> Curves:
    """Each panel's and method's curves, by seed."""
    runs = [
        ((panel, method), Run(panel.game, method, seed, float(panel.seconds * FLAGS.scale)))
        for seed in range(seeds)
        for panel in games
        for method in panel.methods
    ]
    out, curves = Path(FLAGS.out), {}
    (out / "runs").mkdir(parents=True, exist_ok=True)
    runs = [(key, run) for key, run in runs if not FLAGS.only_finished or run.file(out).exists()]
    with open_workers(FLAGS.workers) as pool:
        done = pool.map(finish, [(run, run.file(out)) for _, run in runs])
        for (key, _), curve in zip(runs, done, strict=True):
            curves.setdefault(key, []).append(curve)
    return curves


def worst(point: dict[str, Any]) -> Utility:
    return min(Utility(*figure) for figure in point["against"].values())


def value_of(panel: Panel) -> float:
    if panel.value is not None:
        return panel.value
    solved = double_oracle.solve(load_game(panel.game))
    if solved.upper - solved.lower > 1e-4:
        raise ValueError(f"double_oracle did not settle {panel.game}")
    return solved.lower


def ends_table(curves: Curves) -> TextTable:
    header = [
        "Game",
        "Method",
        "Value",
        "CPU seconds",
        "Iterations",
        "At half time",
        "At the end, by seed",
    ]
    rows = [
        [
            panel.title,
            method,
            f"{value_of(panel):.3f}",
            f"{np.mean([run[-1]['seconds'] for run in runs]):.0f}",
            f"{np.mean([run[-1]['iterations'] for run in runs]):,.0f}",
            f"{np.mean([worst(run[_POINTS.index(1 / 2)]).value for run in runs]):.3f}",
            ", ".join(utility(worst(run[-1])).removesuffix(" (estimate)") for run in runs),
        ]
        for (panel, method), runs in curves.items()
    ]
    return TextTable("Worst-case utility", header, rows, labels=2)


def gap() -> list[Any]:
    rows, shares = [], []
    for (panel, _), ((start, end),) in curves_of([*SMALL_MAPS, *SMALL_GOOFSPIEL], 1).items():
        value, uniform, trained = value_of(panel), worst(start), worst(end)
        shares.append(min((trained.value - uniform.value) / (value - uniform.value), 1))
        figures = utility(uniform), utility(trained), f"{end['seconds']:.0f}", f"{shares[-1]:.0%}"
        rows.append([panel.title, f"{value:.4f}", *figures])
    header = ["Game", "Value", "Uniform team", "CFR-MIX", "CPU seconds", "Gap closed"]
    return [TextTable(f"On average, {np.mean(shares):.1%} of the gap is closed", header, rows)]


def figure(name: str, title: str, games: Sequence[Panel]) -> list[Any]:
    curves = curves_of(games, FLAGS.seeds)
    drawing, axes = panels(1, len(games), size=(11, 3.2))
    for (panel, method), runs in curves.items():
        ax, shade = axes[games.index(panel)], colour(list(_CURVES).index(method))
        values = np.array([[worst(point).value for point in run] for run in runs])
        seconds = np.mean([[point["seconds"] for point in run] for run in runs], axis=0)
        ax.plot(seconds, values.mean(axis=0), "o-", ms=3, color=shade, label=method)
        ax.fill_between(seconds, values.min(0), values.max(0), color=shade, alpha=0.15, linewidth=0)
    for ax, panel in zip(axes, games, strict=True):
        ax.axhline(value_of(panel), color="black", linewidth=0.8, ls="--", label="The game's value")
        ax.set(title=panel.title, xlabel="CPU seconds")
    axes[0].set_ylabel("Worst-case utility")
    legend_below(drawing)
    caption = "Lines are means over the seeds, and bands their range."
    return [ends_table(curves), Plot(name, caption, drawing, title)]


def exact() -> list[Any]:
    """CFR-MIX beside the values that `double_oracle` proves."""
    large = [panel._replace(methods=("CFR-MIX",)) for panel in (_FIVE, *FIGURE_4[1:])]
    curves = curves_of([*SMALL_MAPS, *MORE_MAPS], 1) | curves_of(large, FLAGS.seeds)
    drawing, (ax,) = panels(size=(7.5, 4.6))
    rows = []
    ordered = sorted(curves.items(), key=lambda item: -round(value_of(item[0][0]), 4))
    for y, ((panel, _), runs) in enumerate(ordered):
        value, start = value_of(panel), worst(runs[0][0]).value
        ends = [worst(run[-1]).value for run in runs]
        ax.plot([start, value], [y, y], color="#c5ccd3", zorder=1)
        ax.plot(start, y, "o", ms=4, color="#8a949e", label="Before training")
        ax.plot(ends, [y] * len(ends), "o", ms=6, color=colour(0), label="CFR-MIX")
        ax.plot(value, y, "|", ms=13, mew=1.5, color="black", label="The game's value")
        rows.append([panel.title, f"{value:.3f}", ", ".join(f"{end:.3f}" for end in ends)])
    ax.set_yticks(range(len(rows)), [row[0] for row in rows])
    ax.set(xlabel="Worst-case chance that the evader does not escape", ylim=(len(rows) - 0.5, -0.5))
    legend_below(drawing)
    title = "CFR-MIX against the exact values"
    table = TextTable(title, ["Map", "Value", "CFR-MIX, by seed"], rows)
    return [table, Plot("exact", "Each blue dot is a run.", drawing, title)]


COMMANDS: dict[str, Callable[[], list[Any]]] = {
    "gap": gap,
    "figure3": lambda: figure("figure3", "The team's worst case in Goofspiel", FIGURE_3),
    "sizes": lambda: [ends_table(curves_of(SIZES, 1))],
    "figure4": lambda: figure("figure4", "The team's worst case in NEST", FIGURE_4),
    "ablations": lambda: [ends_table(curves_of(ABLATIONS, FLAGS.seeds))],
    "exact": exact,
}


def main(argv: list[str]) -> None:
    if not argv[1:] or not set(argv[1:]) <= set(COMMANDS):
        raise app.UsageError(f"give some of {', '.join(COMMANDS)}")
    for name in argv[1:]:
        blocks = COMMANDS[name]()
        results = {"seed": 0, "scale": FLAGS.scale, "rows": blocks[0].rows}
        publish(Path(FLAGS.out) / name, "CFR-MIX", [Section(name, blocks)], results)


if __name__ == "__main__":
    flags.DEFINE_string("out", "runs/team_games", "The folder for the runs and the reports.")
    flags.DEFINE_integer("workers", 0, "This many runs go on at a time; 0 means one on each core.")
    flags.DEFINE_float(
        "scale", 1, "Every run's CPU seconds are multiplied by this.", lower_bound=1e-3
    )
    flags.DEFINE_integer("seeds", 3, "A figure has this many runs of each method.", lower_bound=1)
    flags.DEFINE_bool(
        "only_finished", False, "Reports the runs that are finished, and starts none."
    )
    app.run(main)
