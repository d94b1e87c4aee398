"""What `teamspiel metagame` does."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyspiel

from teamspiel.algorithms.runtime.files import locked
from teamspiel.evaluation import metagame
from teamspiel.evaluation.arena.matches import spec_list
from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.pages.sections.conduct import conduct_sections
from teamspiel.evaluation.pages.sections.metagame import metagame_section
from teamspiel.games.core.loading import short_string

__all__ = ["write_metagame"]


def write_metagame(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    out: str | Path,
    *,
    games: int = 200,
    seed: int = 0,
    **options: Any,
) -> None:
    """Ranks agents, prints the tables, and writes results.json, the plots and report.html.

    Args:
        options: The other keywords of `teamspiel.evaluation.metagame.analyse`.
    """
    with locked(Path(out)):
        result = metagame.analyse(game, agents, games=games, seed=seed, out=out, **options)
        name, section = short_string(game), metagame_section(result, games)
        facts = {"game": name, "agents": spec_list(agents), "games": games, "seed": seed}
        shares = {spec: f"{share:.1%}" for spec, share in result.alpharank.items()}
        sections = [section, *conduct_sections(result.conduct, shares, "Share")]
        publish(Path(out), f"Meta-game: {name}", sections, facts | plain(result))
