"""What training runs measured on their way."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.evaluation._page import Plot, Section, Table
from teamspiel.evaluation._plots import colour, literal, panels


def training_section(runs: Mapping[str, Checkpoint]) -> Section:
    """For runs of one algorithm, by the names to show them under."""
    if any(run.algorithm != "deeprole" for run in runs.values()):
        rows = [
            [name, key, f"{value:,.0f}"]
            for name, run in runs.items()
            for key, value in run.progress.items()
        ]
        return Section("Training", [Table("So far", ["Run", "Measure", "Value"], rows, labels=2)])
    rows = []
    for name, run in runs.items():
        column = {key: [row[key] for row in run.progress["log"]] for key in run.progress["log"][0]}
        rows.append(
            [
                name,
                str(len(column["stage"])),
                f"{sum(column['situations']):,}",
                f"{sum(column['seconds']) / 60:.1f}",
                f"{np.mean(column['held_out_loss']):.2e}",
            ]
        )
    figure, (ax,) = panels(size=(9, 3.4))
    draw_stage_losses(ax, runs)
    return Section(
        "Value networks",
        [
            "Each stage of the game has its own network, trained from the last stage back to the"
            " first. The loss is the mean squared error of the probability-weighted values, on"
            " situations that the network did not train on.",
            Table(
                "Training", ["Run", "Stages", "Situations", "Minutes", "Mean held-out loss"], rows
            ),
            Plot(
                "loss",
                "Held-out loss by stage. Within a score, rejections rise to the right.",
                figure,
            ),
        ],
    )


def draw_stage_losses(ax: Axes, runs: Mapping[str, Checkpoint]) -> None:
    for i, (name, run) in enumerate(runs.items()):
        log = run.progress["log"][::-1]
        losses = [max(row["held_out_loss"], 1e-12) for row in log]
        ax.semilogy(losses, "o-", ms=3, linewidth=1, color=colour(i), label=literal(name))
        ticks = {
            x: "{}–{}".format(*row["stage"]) for x, row in enumerate(log) if not row["stage"][2]
        }
        ax.set_xticks(list(ticks), list(ticks.values()))
    ax.set(xlabel="Stage (successes–failures)", ylabel="Held-out loss")
    ax.legend(frameon=False, fontsize="small")
