"""What `teamspiel yardstick` does."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyspiel

from teamspiel.algorithms.runtime.files import locked
from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.pages.sections.conduct import conduct_sections
from teamspiel.evaluation.pages.sections.yardstick import figure, measure_name, yardstick_section
from teamspiel.evaluation.yardstick import Ratings, rate

__all__ = ["write_yardstick"]


def write_yardstick(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    out: str | Path,
    *,
    seed: int = 0,
    **options: Any,
) -> Ratings:
    """Rates agents, prints their scores, and writes results.json, a plot and report.html.

    Args:
        options: The other keywords of `teamspiel.evaluation.yardstick.rate`.
    """
    with locked(Path(out)):
        found = rate(game, agents, seed=seed, out=out, **options)
        scores = {rating.agent: figure(found, rating.score) for rating in found.ratings}
        conduct = conduct_sections(found.conduct, scores, measure_name(found))
        name = found.yardstick.game
        results = {"game": name, "agents": list(scores), "seed": seed, **plain(found)}
        publish(Path(out), f"Yardstick: {name}", [yardstick_section(found), *conduct], results)
    return found
