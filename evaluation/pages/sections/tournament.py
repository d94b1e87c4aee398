"""Line-ups, and agents as the last player."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from teamspiel.evaluation.pages.blocks import Plot, Section, TextTable
from teamspiel.evaluation.pages.plots import (
    NARROW,
    colour,
    dot_plot,
    legend_below,
    literal,
    panels,
    two_layouts,
    with_errors,
)
from teamspiel.evaluation.pages.text import code, number, percent
from teamspiel.evaluation.statistics import Estimate
from teamspiel.evaluation.tournament import Comparison, Score

_INTERVALS = "Brackets and bars are 95% intervals, with the games of one deal counted as one draw."


def _headline(score: Score) -> dict[str, Estimate]:
    """The win rates, or the payoffs in a game without winners."""
    return score.win_rate or score.payoff


def _games(score: Score) -> int:
    return score.payoff["overall"].games


def _cells(score: Score) -> list[str]:
    return list(map(percent if score.win_rate else number, _headline(score).values()))


def _headings(score: Score) -> list[str]:
    measure = "Win rate" if score.win_rate else "Payoff"
    return [measure if side == "overall" else f"As {side}" for side in _headline(score)]


def _axis(score: Score) -> tuple[str, int]:
    return ("Win rate (%)", 100) if score.win_rate else ("Mean payoff", 1)


def headlines(scores: Sequence[Score]) -> tuple[dict[str, str], str]:
    """Each agent's overall score in words, and the name of that measure."""
    measure = _headings(scores[0])[0] if scores else ""
    return {score.agent: _cells(score)[0] for score in scores}, measure


def lineup_section(scores: Sequence[Score], games: int) -> Section:
    """Tells how each agent of one line-up did."""
    extra = ["Mean payoff"] if scores[0].win_rate else []
    rows = [
        [code(s.agent), *_cells(s), *(number(s.payoff["overall"]) for _ in extra)] for s in scores
    ]
    return Section(
        "Results",
        [
            f"{games:,} games. Each deal is played once for every turn of the table, so that the"
            f" luck of the deal evens out. {_INTERVALS}",
            TextTable("The line-up", ["Agent", *_headings(scores[0]), *extra], rows),
            Plot(
                "lineup",
                "Each agent's result is taken over all its seats.",
                _scores_plot(scores),
                "How each agent did",
            ),
        ],
    )


def _scores_plot(scores: Sequence[Score]) -> Figure:
    label, scale = _axis(scores[0])
    series = {
        "Overall" if side == "overall" else f"As {side}": [_headline(s)[side] for s in scores]
        for side in _headline(scores[0])
    }
    return dot_plot([score.agent for score in scores], series, label, scale=scale)


def last_player_section(comparisons: Sequence[Comparison], players: int) -> Section:
    """Tells how each agent does in the last seat, beside more and more of the reference agent."""
    reference = comparisons[0].reference
    name = code(reference.agent)
    most = max(comparison.companions for comparison in comparisons)
    beside_most = [c for c in comparisons if c.companions == most]
    scores = [c.other for c in beside_most]
    if most == players - 1 or len(beside_most) == 1:  # Otherwise it depends on the rival.
        scores.insert(0, max((c.reference for c in beside_most), key=_games))
    gains = [
        [
            code(c.other.agent),
            str(c.companions),
            *(
                percent(e, signed=True) if reference.win_rate else number(e)
                for e in c.advantage.values()
            ),
        ]
        for c in comparisons
    ]
    return Section(
        "Who should take the last seat?",
        [
            f"A table has one seat left. Some of the others are taken by {name}, and the"
            " rest by a rival. Does the newcomer do better by playing like the one or like the"
            " other? Every table plays the same deals, with the seats shuffled and turned."
            f" {_INTERVALS}",
            TextTable(
                f"As the last player, beside {most} × {name}",
                ["Agent", "Games", *_headings(reference)],
                [[code(score.agent), f"{_games(score):,}", *_cells(score)] for score in scores],
            ),
            Plot(
                "last_seat",
                f"The last player sits beside {most} × {name}. Bars are 95% intervals.",
                _scores_plot(scores),
                "Each agent in the last seat",
            ),
            two_layouts(
                "last_player",
                f"Companions are the other seats that {name} has. Each row of panels is one rival,"
                " which has the rest, and each line is one way for the last player to play.",
                "The last seat, as the rest of the table changes",
                lambda narrow: _last_player_plot(comparisons, narrow),
            ),
            TextTable(
                f"What {name} gains over the rival in the last seat, on paired deals",
                ["Rival", "Companions", *_headings(reference)],
                gains,
                detail=len(gains) > len(beside_most),
            ),
        ],
    )


def _last_player_plot(comparisons: Sequence[Comparison], narrow: bool) -> Figure:
    reference = comparisons[0].reference
    rivals = list(dict.fromkeys(comparison.other.agent for comparison in comparisons))
    sides, (label, scale) = list(_headline(reference)), _axis(reference)
    size = NARROW if narrow else 3 * len(sides) + 0.5, 0.8 + 1.8 * len(rivals)
    figure, axes = panels(len(rivals), len(sides), size=size, share=True)
    for i, rival in enumerate(rivals):
        row = axes[i * len(sides) : (i + 1) * len(sides)]
        own = [comparison for comparison in comparisons if comparison.other.agent == rival]
        counts = [comparison.companions for comparison in own]
        for ax, side in zip(row, sides, strict=True):
            for shade, scores in ((0, [c.reference for c in own]), (i + 1, [c.other for c in own])):
                mean, errors = with_errors([_headline(score)[side] for score in scores], scale)
                name = literal(scores[0].agent)
                ax.errorbar(counts, mean, errors, marker="o", ms=4, color=colour(shade), label=name)
            ax.set_xticks(counts)
            ax.set_title(side.capitalize() if i == 0 else "", fontsize="medium")
        row[0].set_ylabel(label)
    for ax in axes[-len(sides) :]:
        ax.set_xlabel("Companions")
    legend_below(figure)
    return figure
