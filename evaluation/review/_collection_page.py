"""The page on many games."""

import collections
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from teamspiel.evaluation.pages.blocks import Plot, Section, TextTable
from teamspiel.evaluation.pages.plots import NARROW, colour, panels, two_layouts, with_errors
from teamspiel.evaluation.pages.text import code, number, percent
from teamspiel.evaluation.review._accuracy import Accuracy
from teamspiel.evaluation.review._avalon_page import BELIEFS_BY
from teamspiel.evaluation.review._collection import PEOPLE, Skipped, WinRate
from teamspiel.evaluation.review._judging import DEEPROLE, HUMAN_MODEL
from teamspiel.evaluation.statistics import Estimate

Games = Sequence[Mapping[str, Any]]

_METHODS = {HUMAN_MODEL: "the model of people", DEEPROLE: "DeepRole's belief"}
_VIEWS = {"onlooker": "An onlooker", "servant": "A servant"}
_OUTCOMES = {"passed": "Good won the missions", "failed": "Evil won the missions"}


def game_rows(games: Games) -> Iterator[Sequence[object]]:
    yield "number", "source", "game", "seat", "player", "agent", "side", "return", "method", "evil"
    for game in games:
        for seat, name in enumerate(game["players"]):
            agent, side, payoff, evil = (
                game[key][seat] if game.get(key) else None
                for key in ("agents", "sides", "returns", "evil")
            )
            place = game["number"], game["source"], game["game"], seat
            yield *place, name, agent, side, payoff, game.get("method"), evil


def games_section(
    games: Games,
    skipped: Sequence[Skipped],
    copies: Sequence[Skipped],
    agent: str | None,
    agreement: Estimate,
) -> Section:
    methods = [game.get("method") for game in games]
    counts = {
        "Reviewed": len(games),
        **{f"Avalon, by {words}": methods.count(method) for method, words in _METHODS.items()},
        "Without a result": sum(not (game["returns"] or game.get("winner")) for game in games),
        "Skipped": len(skipped),
        "Copies of another, left out": len(copies),
    }
    rows = [[what, str(count)] for what, count in counts.items() if count]
    blocks: list[str | TextTable] = [TextTable("How many were reviewed", ["", "Games"], rows)]
    if skipped:
        blocks.append(TextTable("Skipped", ["Where", "Why"], skipped, labels=2))
    if copies:
        blocks.append(TextTable("The copies", ["Where", "Why"], copies, labels=2, detail=True))
    if notes := collections.Counter(note for game in games for note in game["notes"]):
        rows = [[note, str(count)] for note, count in notes.most_common()]
        blocks.append(TextTable("Notes on the logs", ["Note", "Games"], rows))
    if agent:
        row = [code(agent), percent(agreement), str(agreement.games)]
        caption = "How often the agent would have played the same move"
        blocks.append(TextTable(caption, ["Agent", "Same move", "Games"], [row]))
    if faults := [[game["source"], game["agent_fault"]] for game in games if game["agent_fault"]]:
        blocks.append(
            TextTable("Games that the agent could not judge", ["Where", "Why"], faults, 2)
        )
    rows = [
        [
            str(game["number"]),
            game["source"],
            code(game["game"].replace(",", ", ")),
            ", ".join(game["players"]),
            _result(game),
            "" if game.get("log_score") is None else f"{np.exp(game['log_score']):.0%}",
        ]
        for game in games
    ]
    header = ["N", "Where", "Game", "Players", "Result", "Belief in the true spies"]
    caption = f"Every game. {code('--pick=N')} gives one its own page."
    return Section("The games", [*blocks, TextTable(caption, header, rows, labels=5, detail=True)])


def _result(game: Mapping[str, Any]) -> str:
    if game.get("winner"):
        return f"{game['winner']} won"
    return ", ".join(f"{payoff:g}" for payoff in game["returns"] or ()) or "unfinished"


def accuracy_section(method: str, accuracy: Accuracy) -> Section:
    scores = {
        _METHODS[method]: accuracy.log_score,
        "the fail counts alone": accuracy.fail_counts_log_score,
        "the difference": accuracy.gain,
    }
    return Section(
        f"Finding the spies, by {_METHODS[method]}",
        [
            f"{BELIEFS_BY[method]} The log score is the log of an onlooker's last belief in the"
            " true set of spies: 0 is certainty. Brackets, bands and bars"
            " are 95% intervals.",
            TextTable(
                "The log score",
                ["By", "Log score", "Games"],
                [[name, number(score), str(score.games)] for name, score in scores.items()],
            ),
            two_layouts(
                f"spies_{method}",
                "The belief in the true set of spies, as in Figure 6 of the DeepRole paper. A"
                " servant knows its own role too. A game that is over keeps its last value.",
                "The belief in the true spies",
                lambda narrow: _spies_plot(accuracy, narrow),
            ),
            Plot(
                f"calibration_{method}",
                "Every seat after every proposal, in ten groups by an onlooker's probability that"
                " it is evil. A belief that is as sure as it should be lies on the diagonal.",
                _calibration_plot(accuracy),
                title="Is the belief as sure as it should be?",
            ),
        ],
    )


def _spies_plot(accuracy: Accuracy, narrow: bool) -> Figure:
    views = len(accuracy.in_spies)
    if narrow:
        figure, axes = panels(views, 1, size=(NARROW, 3.0 * views), share=True)
    else:
        figure, axes = panels(1, views, size=(9.5, 3.6), share=True)
    for ax, (view, curves) in zip(axes, accuracy.in_spies.items(), strict=True):
        for i, (outcome, curve) in enumerate(curves.items()):
            if curve:
                mean, (below, above) = with_errors(curve, 100)
                label = f"{_OUTCOMES[outcome]} ({curve[0].games})"
                ax.plot(mean, "o-", color=colour(i), label=label, ms=4)
                missions = range(len(mean))
                ax.fill_between(
                    missions, mean - below, mean + above, color=colour(i), alpha=0.15, lw=0
                )
        ax.set(title=_VIEWS[view], ylim=(-2, 102))
        if any(curves.values()):
            ax.legend(frameon=False)
    for ax in axes[-1:] if narrow else axes:
        ax.set_xlabel("Missions played")
    for ax in axes if narrow else axes[:1]:
        ax.set_ylabel("Belief in the true spies, %")
    return figure


def _calibration_plot(accuracy: Accuracy) -> Figure:
    figure, (ax,) = panels(size=(4.4, 4.2))
    observed, errors = with_errors([group.observed for group in accuracy.calibration], 100)
    predicted = [100 * group.predicted for group in accuracy.calibration]
    ax.plot([0, 100], [0, 100], ":", color=colour(7))
    ax.errorbar(predicted, observed, errors, fmt="o-", color=colour(0), ms=4)
    ax.set(xlabel="Probability of being evil, %", ylabel="Were evil, %", aspect="equal")
    return figure


def win_rates_section(rates: Sequence[WinRate]) -> Section:
    tables = []
    for game in dict.fromkeys(rate.game for rate in rates):
        own = [rate for rate in rates if rate.game == game]
        sides = sorted({side for rate in own for side in rate.win_rate}, reverse=True)
        sides.sort(key=lambda side: side != "overall")
        rows = [
            [rate.player if rate.player == PEOPLE else code(rate.player), rate.beside]
            + [percent(rate.win_rate.get(side, Estimate(None, None, None, 0))) for side in sides]
            + [str(rate.win_rate["overall"].games)]
            for rate in own
        ]
        header = ["Player", "Beside", *map(str.capitalize, sides), "Games"]
        tables.append(TextTable(f"Win rates in {code(game)}", header, rows, labels=2))
    about = (
        "As in Table 1 of the DeepRole paper: by side, and by who sat in the other seats. The"
        " intervals count a game once, however many of its seats are in the row."
    )
    return Section("Win rates of people and agents", [about, *tables])
