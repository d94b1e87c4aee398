"""Red-10: duels, and what IDRL makes of the other seats."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from teamspiel.algorithms import agents
from teamspiel.algorithms.red10.players import IdentifiesTeammates
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation.arena.playing import play_game
from teamspiel.evaluation.identification import EARLY_MOVES, PLACES, Knowledge, assess
from teamspiel.evaluation.pages.blocks import Block, Part, Plot, Section, TextTable
from teamspiel.evaluation.pages.plots import (
    NARROW,
    colour,
    dot_plot,
    legend_below,
    panels,
    seat_label,
    two_layouts,
    with_errors,
)
from teamspiel.evaluation.pages.text import code, number, percent
from teamspiel.evaluation.red10 import PATTERNS, Duel
from teamspiel.games.red10.engine import Games, Turns
from teamspiel.games.red10.game import Red10Game, ranks_of, table_of
from teamspiel.games.red10.moves import move_text
from teamspiel.games.red10.table import SEATS

RULES = (
    "In Red-10, four players race to shed their cards. Whoever is dealt one of the two red 10s is a"
    " landlord, and the others are peasants, but nobody is told who is which. The first player out"
    " of cards wins for their side."
)
_SIDES = Red10Game.sides
_MOST_GAMES = 5000
_SEATING = dict(zip(PATTERNS, ("side by side", "opposite", "one alone"), strict=True))
_PATTERNS = (
    "A pattern has a 1 for each landlord around the table. In 1100 two landlords sit side by side,"
    " in 1010 they sit opposite each other, and in 1000 one player has both red 10s and is the"
    " only landlord."
)


def duel_section(duels: Sequence[Duel]) -> Section:
    """Tells each duel's normalised win rates, by side and by pattern."""
    keys, pairs = ("overall", *_SIDES), [f"{p} {s}" for p in PATTERNS for s in _SIDES]

    def rows(keys: Sequence[str]) -> list[list[str]]:
        return [
            [code(d.agent), code(d.opponent), *(percent(d.normalised[key]) for key in keys)]
            for d in duels
        ]

    raw = [
        [
            code(d.agent),
            code(d.opponent),
            _deals(key),
            *(percent(r[key]) for r in (d.normalised, d.alone, d.opponent_alone)),
        ]
        for d in duels
        for key in (*keys, *PATTERNS, *pairs)
    ]
    who, plotted = ["Agent", "Opponent"], ["overall", *pairs]
    figure = dot_plot(
        [_deals(key).replace(", ", "\n") for key in plotted],
        {f"{d.agent} against {d.opponent}": [d.normalised[key] for key in plotted] for d in duels},
        "Normalised win rate (%)",
        scale=100,
        even=50,
    )
    return Section(
        "Red-10: one among three of the other",
        [
            RULES,
            "The agent takes seat 0 among three of its opponent, and its side wins a share a of the"
            " deals. Then they swap, and that side wins a share b. The normalised win rate is"
            " a / (a + b), which is 50% between equals. There were"
            f" {duels[0].alone['overall'].games:,} deals each way, and brackets are 95% intervals.",
            TextTable(
                "Normalised win rate",
                [*who, "Overall", *(f"As {s}" for s in _SIDES)],
                rows(keys),
                2,
            ),
            TextTable(
                "By pattern: where the landlords sit",
                [*who, *map(_deals, PATTERNS)],
                rows(PATTERNS),
                2,
            ),
            *_side_against_side(duels),
            Plot(
                "duels",
                f"Equal players would stand on the line at 50%. {_PATTERNS}",
                figure,
                "Win rate, by the landlords' seats and own side",
            ),
            TextTable("All the rates", [*who, "Deals", "Normalised", "a", "b"], raw, 3, True),
        ],
    )


def _side_against_side(duels: Sequence[Duel]) -> list[Block]:
    played, keys = [duel for duel in duels if duel.side_against_side], ("overall", *_SIDES)
    if not played:
        return []

    def table(caption: str, keys: Sequence[str]) -> TextTable:
        rows = [
            [code(d.agent), code(d.opponent), *(percent(d.side_against_side[key]) for key in keys)]
            for d in played
        ]
        return TextTable(caption, ["Agent", "Opponent", *map(_deals, keys)], rows, 2)

    return [
        "One seat of four is often carried or let down by its teammates. So the same deals are also"
        " played side against side: the agent takes every peasant's seat and its opponent every"
        " landlord's, and then they swap. Overall, equals again win 50%.",
        table("Side against side: the agent's win rate", keys),
        table("Side against side, by pattern", PATTERNS),
    ]


def _deals(key: str) -> str:
    """The deals that a duel's key stands for, such as `1010: opposite, as landlord`."""
    words = [f"{w}: {_SEATING[w]}" if w in _SEATING else f"as {w}" for w in key.split()]
    return "All deals" if key == "overall" else ", ".join(words).capitalize()


def identification_parts(
    game: pyspiel.Game, specs: Sequence[str], games: int, seed: int
) -> Iterator[Part]:
    """Tells how the first agent that identifies teammates, if any, sees one game and many."""
    for spec in specs:
        if not isinstance(policy := agents.load_agent(spec, game).policy, IdentifiesTeammates):
            continue
        some = (play_game(game, [spec] * SEATS, derive_seed(seed, "story", i)) for i in range(5))
        finished = max(some, key=lambda state: state.move_number())
        yield (
            "red10_game",
            confidence_curves(finished, policy),
            confidence_section(finished, policy),
        )
        known = assess(
            policy.identifying_player(),
            ranks_of(game, spec),
            games=min(games, _MOST_GAMES),
            seed=seed,
        )
        yield "red10_identification", known, knowledge_section(spec, known)
        return


def confidence_curves(state: pyspiel.State, policy: IdentifiesTeammates) -> dict[str, Any]:
    """Returns the moves, [seats, moves + 1, 3] confidence, and [seats, moves + 1] risk."""
    table, curves = table_of(state), []
    times = np.arange(len(table.moves) + 1)
    for seat in range(SEATS):
        turns = Turns(Games.seen_by(table, seat), 0 * times, times, np.full_like(times, seat))
        curves.append(policy.identifying_player().identify(turns))
    confidence, risk = (
        np.array(part, float).round(4).tolist() for part in zip(*curves, strict=True)
    )
    return {"moves": list(map(move_text, table.moves)), "confidence": confidence, "risk": risk}


def confidence_section(
    state: pyspiel.State,
    policy: IdentifiesTeammates,
    names: Sequence[str] | None = None,
    seat: int | None = None,
) -> Section:
    """Tells a game so far as every seat sees it, or as one does: the paper's Figures 8 to 12."""
    table, curves = table_of(state), confidence_curves(state, policy)
    names = names or [f"Seat {i}" for i in range(SEATS)]
    viewers = range(SEATS) if seat is None else [seat]

    def draw(narrow: bool) -> Figure:
        columns = 1 if narrow else min(len(viewers), 2)
        rows = len(viewers) // columns
        size = (NARROW, 0.8 + 1.6 * rows) if narrow else (9.5, 0.8 + 2.1 * rows)
        figure, axes = panels(rows, columns, size=size, share=True)
        for ax, viewer in zip(axes, viewers, strict=True):
            _draw_view(ax, curves, viewer, names)
            title = f"{seat_label(viewer, names[viewer])}, a {_SIDES[table.side(viewer)]}"
            ax.set_title(title, fontsize="medium", color=colour(viewer))
        for ax in axes[::columns]:
            ax.set_ylabel("Confidence")
        for ax in axes[-columns:]:
            ax.set_xlabel("Moves made")
        legend_below(figure, sort=True)
        return figure

    moves = [*map(move_text, table.moves), *[""] * (-len(table.moves) % SEATS)]
    rows = [[str(time), *moves[time : time + SEATS]] for time in range(0, len(moves), SEATS)]
    ending = f" {names[table.hands.index(0)]} went out first." if table.is_over() else ""
    return Section(
        "Red-10: who seemed to be a teammate?",
        [
            "Each panel is IDRL's view from one seat, which knows only its own cards. The shipped"
            " agent weighs all possible teams by its confidence. With the paper's threshold, it"
            " cooperates with a seat while its confidence in that seat is above the risk, which it"
            f" has learned to set from the state of the game.{ending}",
            two_layouts(
                "confidence",
                "A vertical line is a red or a black 10, under the seat that played it.",
                "Confidence that another seat is a teammate",
                draw,
            ),
            TextTable(
                "The moves (R is a red 10, and T a black one)",
                ["Moves made", *names],
                rows,
                1 + SEATS,
                detail=True,
            ),
        ],
    )


def _draw_view(ax: Axes, curves: Mapping[str, Any], viewer: int, names: Sequence[str]) -> None:
    for place, confidence in enumerate(np.array(curves["confidence"][viewer]).T):
        other = (viewer + 1 + place) % SEATS
        ax.plot(confidence, color=colour(other), label=seat_label(other, names[other]))
    ax.plot(np.array(curves["risk"][viewer]), "--", color="black", linewidth=1, label="Risk")
    _mark_tens(ax, curves["moves"])
    ax.set_ylim(-0.04, 1.18)


def _mark_tens(ax: Axes, moves: Sequence[str]) -> None:
    for time, move in enumerate(moves):
        if "R" in move or "T" in move:
            shade = "#c00000" if "R" in move else "#777777"
            ax.axvline(time + 1, ymax=0.86, color=shade, linewidth=1, alpha=0.6, zorder=1)
            ax.text(time + 1, 1.05, str(time % SEATS), color=shade, ha="center", fontsize="small")


def knowledge_section(agent: str, known: Knowledge) -> Section:
    """Tells how well an agent's confidence matches who its teammates really are."""
    rows = [
        ["Log loss while hidden: the network", number(known.log_loss["network"])],
        ["Log loss while hidden: card counting", number(known.log_loss["counting"])],
        ["The network's gain in log loss", number(known.log_loss["gain"])],
        ["Mean calibration error", f"{known.calibration_error:.3f}"],
        ["Within 0.05 of the truth once it is certain", percent(known.sure_when_certain)],
        ["Above the risk for a seat whose side is hidden", percent(known.cooperates["hidden"])],
    ]
    return Section(
        "Red-10: is the confidence deserved?",
        [
            f"These figures cover every choice in {known.games:,} games of {code(agent)} with"
            " itself. Card counting gives each unseen card the same chance of being a red 10, so"
            " what the network gains over it comes from how the others play. Log loss measures"
            " wrong guesses, so lower is better.",
            TextTable("Its confidence", ["Measure", "Value"], rows),
            Plot(
                "identification",
                "These are guesses about seats whose side is still hidden, grouped by confidence."
                " On the line, a guess made with 70% confidence is right 70% of the time.",
                _calibration_plot(known),
                "Is its guess about a teammate right?",
            ),
            Plot(
                "seat_bias",
                f"Over the first {EARLY_MOVES} moves, for sides that are still hidden. Down is the"
                " next seat to play, front the one opposite, and up the one before.",
                dot_plot(
                    [place.capitalize() for place in PLACES],
                    {"bias": list(known.early_bias.values())},
                    "Confidence, less that of card counting",
                    even=0,
                ),
                "Does it favour a seat?",
            ),
        ],
    )


def _calibration_plot(known: Knowledge) -> Figure:
    figure, (ax,) = panels(size=(NARROW, 4.3))
    mean, errors = with_errors([tenth.teammate for tenth in known.calibration], 100)
    confidence = [100 * tenth.confidence for tenth in known.calibration]
    ax.plot([0, 100], [0, 100], color="black", linewidth=0.8)
    ax.errorbar(confidence, mean, errors, fmt="o", ms=5, color=colour(0))
    ax.set(xlabel="Confidence that a seat is a teammate (%)", ylabel="How often it was one (%)")
    return figure
