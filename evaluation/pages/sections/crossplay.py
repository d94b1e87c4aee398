"""A pool's cross-play."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from teamspiel.evaluation.crossplay import CrossPlay
from teamspiel.evaluation.pages.blocks import Plot, Section, TextTable
from teamspiel.evaluation.pages.plots import NARROW, dot_plot, literal, panels, two_layouts
from teamspiel.evaluation.pages.text import code
from teamspiel.evaluation.pool_scores import SCORES, Score, gains, groups_of
from teamspiel.evaluation.statistics import Estimate

TITLES = dict(
    zip(SCORES, ("Self-play", "Intra-algorithm", "Inter-algorithm", "One-sided"), strict=True)
)
_MOST_WITH_NUMBERS = 7


def crossplay_section(result: CrossPlay) -> Section:
    """Tells each algorithm's four scores, and every pairing's."""
    played = (
        "Each pairing's score is exact."
        if result.games is None
        else f"Each pairing plays the same {result.games:,} deals in each seating."
    )
    baselines = ", ".join(result.baselines) or "none in this pool"
    scores = [
        [name, str(result.algorithms.count(name)), *(cell(own[key]) for key in SCORES)]
        for name, own in result.scores.items()
    ]
    correlations = [
        [TITLES[first], TITLES[second], cell(score)]
        for first, row in result.correlations.items()
        for second, score in row.items()
    ]
    agents = [
        [str(i + 1), algorithm, code(agent)]
        for i, (algorithm, agent) in enumerate(zip(result.algorithms, result.agents, strict=True))
    ]
    return Section(
        "Who plays well with a stranger?",
        [
            "Self-play is an agent beside itself. Intra-algorithm cross-play is beside another seed"
            " of its own algorithm, inter-algorithm beside the other algorithms, and one-sided"
            f" beside the baselines, which were not made for strangers ({baselines}). {played}"
            " Brackets are 95% intervals over seeds.",
            TextTable("Mean scores", ["Algorithm", "Seeds", *TITLES.values()], scores),
            *_what_any_play_adds(result),
            Plot(
                "scores",
                "An algorithm that scores less with strangers than with itself relies on habits"
                " that they do not share. Bars are 95% intervals over seeds.",
                _scores_plot(result),
                "Scores beside a copy, and beside strangers",
            ),
            two_layouts(
                "crossplay",
                "Each row and each column is one agent, so the diagonal is self-play. Brighter is"
                " better.",
                "The mean score of every pairing",
                lambda narrow: _matrix_plot(result, narrow),
            ),
            TextTable(
                "Pearson's correlation between the scores, over the algorithms",
                ["Score", "With", "Correlation"],
                correlations,
                labels=2,
                detail=len(result.scores) < 3,
            ),
            TextTable(
                "The agents, in the plot's order", ["", "Algorithm", "Spec"], agents, 3, True
            ),
        ],
    )


def gains_table(result: CrossPlay, bases: Mapping[str, str], title: str) -> TextTable:
    """Tells by how much each method outscores its base, and whether that is beyond doubt."""
    matrix, groups = np.array(result.matrix), groups_of(result.algorithms)
    rows = [
        [f"{method} less {base}", TITLES[key], cell(gain), _verdict(gain)]
        for method, base in bases.items()
        for key, gain in gains(matrix, groups, method, base).items()
        if gain.mean is not None
    ]
    return TextTable(title, ["Methods", "Score", "Difference", "Verdict"], rows, labels=2)


def _what_any_play_adds(result: CrossPlay) -> list[TextTable]:
    bases = {f"{base}+AP": base for base in result.scores if f"{base}+AP" in result.scores}
    table = gains_table(result, bases, "What Any-Play adds, beside the same partners")
    return [table] if table.rows else []


def _verdict(gain: Score) -> str:
    return "higher" if (gain.low or 0) > 0 else "lower" if (gain.high or 0) < 0 else "not clear"


def cell(score: Score) -> str:
    """Writes a score with its interval, or with the reason why something is missing."""
    if score.mean is None:
        return f"missing: {score.why}"
    interval = score.why or f"{score.low:z.2f} to {score.high:z.2f}"
    return f"{score.mean:z.2f} ({interval})"


def _scores_plot(result: CrossPlay) -> Figure:
    partners = "Beside a copy of itself", "Beside another seed", "Beside other algorithms"
    series = {
        partner: [
            Estimate(own[key].mean, own[key].low, own[key].high, 0)
            for own in result.scores.values()
        ]
        for key, partner in zip(SCORES, partners, strict=False)
    }
    known = {name: row for name, row in series.items() if any(e.mean is not None for e in row)}
    return dot_plot(list(result.scores), known, "Mean score")


def _matrix_plot(result: CrossPlay, narrow: bool) -> Figure:
    width = NARROW if narrow else float(np.clip(0.2 * len(result.agents), NARROW, 9))
    figure, (ax,) = panels(size=(width, width - 0.9))
    figure.set_layout_engine("compressed")  # The default cuts off the labels of square axes.
    image = draw_matrix(ax, np.array(result.matrix))
    figure.colorbar(image, shrink=0.7, label="Mean score")
    groups = groups_of(result.algorithms)
    middles, names = (
        [np.mean(members) for members in groups.values()],
        [literal(name, 16) for name in groups],
    )
    ax.set_xticks(middles, names, rotation=35, ha="right", rotation_mode="anchor")
    ax.set_yticks(middles, names)
    ax.set(xlabel="In seat 1", ylabel="In seat 0")
    for members in list(groups.values())[1:]:
        ax.axhline(members[0] - 0.5, color="white", linewidth=1.5)
        ax.axvline(members[0] - 0.5, color="white", linewidth=1.5)
    if len(result.agents) <= _MOST_WITH_NUMBERS:
        low, high = image.get_clim()
        for (row, column), score in np.ndenumerate(result.matrix):
            ink = "black" if score > low + 0.55 * (high - low) else "white"
            ax.text(column, row, f"{score:z.1f}", ha="center", va="center", color=ink, size=9)
    return figure


def draw_matrix(ax: Axes, matrix: np.ndarray) -> AxesImage:
    """Draws the pairings' scores as colours."""
    ax.grid(visible=False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    # The colours span at least a quarter of the top score, so that noise does not look large.
    high = matrix.max()
    low = min(matrix.min(), high - (abs(high) / 4 or 1))
    return ax.imshow(matrix, cmap="viridis", vmin=low, vmax=high)
