"""What `teamspiel crossplay` does."""

from collections.abc import Sequence
from pathlib import Path

import pyspiel

from teamspiel.algorithms.runtime.faults import FaultPolicy
from teamspiel.algorithms.runtime.files import locked
from teamspiel.evaluation.crossplay import CrossPlay, cross_play
from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.pages.sections.conduct import conduct_sections
from teamspiel.evaluation.pages.sections.crossplay import crossplay_section
from teamspiel.evaluation.pages.sections.strangers import strangers_section
from teamspiel.games.core.loading import check_game
from teamspiel.games.hanabi import Engine

__all__ = ["write_crossplay"]


def write_crossplay(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    out: str | Path,
    *,
    algorithms: Sequence[str] | None = None,
    baselines: Sequence[str] | None = None,
    strangers: bool = True,
    games: int = 1000,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> CrossPlay:
    """Plays a pool's pairings, prints the scores, and writes results.json, a plot and report.html.

    The arguments and the result are those of `teamspiel.evaluation.crossplay.cross_play`, but the
    strangers play unless they are turned off, wherever the game is one of theirs. A folder
    `out` in which another command is at work is refused.
    """
    check_game(game)
    with locked(Path(out)):
        result = cross_play(
            game,
            agents,
            algorithms=algorithms,
            baselines=baselines,
            strangers=strangers and Engine.plays(game),
            games=games,
            seed=seed,
            workers=workers,
            ray_address=ray_address,
            out=out,
            faults=faults,
            concurrency=concurrency,
        )
        results = {"seed": seed, **plain(result)}
        sections = [crossplay_section(result), *conduct_sections(result.conduct)]
        if result.strangers:
            sections.append(strangers_section(result.strangers, games))
        publish(Path(out), f"Cross-play: {result.game}", sections, results)
    return result
