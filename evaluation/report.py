"""The main report: what TeamSpiel's shipped agents can do, in a few minutes on two cores."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pyspiel

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.runtime.agent import whole
from teamspiel.algorithms.runtime.files import locked
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation import (
    battery,
    crossplay,
    exploitability,
    metagame,
    red10,
    team,
    tournament,
)
from teamspiel.evaluation.arena.matches import Arena, open_arena
from teamspiel.evaluation.arena.playing import play_game
from teamspiel.evaluation.pages.blocks import Part
from teamspiel.evaluation.pages.chapters import LEAD, chapters
from teamspiel.evaluation.pages.publishing import publish
from teamspiel.evaluation.pages.sections.avalon import story_section, tell
from teamspiel.evaluation.pages.sections.battery import battery_section
from teamspiel.evaluation.pages.sections.crossplay import crossplay_section
from teamspiel.evaluation.pages.sections.exploitability import curves_section
from teamspiel.evaluation.pages.sections.metagame import metagame_section
from teamspiel.evaluation.pages.sections.red10 import duel_section, identification_parts
from teamspiel.evaluation.pages.sections.strangers import strangers_section
from teamspiel.evaluation.pages.sections.team import team_section
from teamspiel.evaluation.pages.sections.tournament import last_player_section
from teamspiel.games import hanabi, load_game

__all__ = ["write_report"]

_Measure = Callable[[int, int], Iterator[Part]]
"""What one worker makes alone, from the number of games and the seed."""

_DEEPROLE = "deeprole"
_RIVALS = ("logic", "random")
_RESPONDERS = ("sharp_mimics", "value_planners", "decoys")
"""A part of the battery that is both strong and quick: two teams of spies, and a good team."""
_SOLVER_ITERATIONS = {"deeprole": 1024, "cfr_plus": 16}
_SMALL_AVALON = "python_avalon(players=3,missions=2_,proposals=1)"


def write_report(
    out: str | Path,
    *,
    games: int = 150,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
) -> None:
    """Measures the shipped agents, prints what it finds, and writes the report.

    Args:
        out: The folder for report.html, results.json and the plots.
        games: How many games each line-up of Avalon plays. The quicker games play multiples of it.
        seed: The same seed gives the same figures, for any number of workers.
        workers: How many processes play, or 0 for one on every core.
        ray_address: `HOST:PORT` of a running Ray cluster, to play there instead.
    """
    games, seed = whole("games", games, least=1), whole("seed", seed)
    with locked(Path(out)):
        parts = _measure(games, seed, workers, ray_address)
        results = {"seed": seed, "games": games} | {key: result for key, result, _ in parts}
        publish(Path(out), "TeamSpiel", chapters(parts), results, lead=LEAD)


def _measure(games: int, seed: int, workers: int, ray_address: str | None) -> list[Part]:
    game = load_game("python_avalon")
    with open_arena(game, seed=seed, workers=workers, ray_address=ray_address, out=None) as arena:

        def start(measure: _Measure) -> Callable[[], list[Part]]:
            return arena.workers.submit(_work_out, (measure, games, seed))

        # The workers begin with the other games, while the solver is compiled here, and only here.
        others = [start(_red10), start(_pursuit), start(_hanabi)]
        parts = [_avalon_game(game, seed)]
        avalon = [start(_worst_cases), start(_solvers)]
        parts += _avalon_matches(arena, games)
        return parts + [part for wait in avalon + others for part in wait()]


def _work_out(task: tuple[_Measure, int, int]) -> list[Part]:
    measure, games, seed = task
    return list(measure(games, seed))


def _avalon_game(game: pyspiel.Game, seed: int) -> Part:
    finished = play_game(game, (_DEEPROLE,) * game.num_players(), derive_seed(seed, "story"))
    story = tell(finished, load_policy(_DEEPROLE, game))
    return "avalon_game", story, story_section(story)


def _avalon_matches(arena: Arena, games: int) -> Iterator[Part]:
    comparisons = tournament.last_player_in(arena, _RIVALS, _DEEPROLE, games, None)
    yield "avalon_last_player", comparisons, last_player_section(comparisons, 5)

    ranking = metagame.analyse_in(arena, (_DEEPROLE, *_RIVALS), games, "auto")
    yield "avalon_metagame", ranking, metagame_section(ranking, games)


def _worst_cases(games: int, seed: int) -> Iterator[Part]:
    game = load_game("python_avalon")
    found = battery.worst_cases(
        game,
        _DEEPROLE,
        games=games,
        responders=_RESPONDERS,
        selection_games=games,
        seed=seed,
        workers=1,
    )
    yield "avalon_worst_cases", found, battery_section("python_avalon", {_DEEPROLE: found})


def _solvers(_games: int, _seed: int) -> Iterator[Part]:
    game = load_game(_SMALL_AVALON)
    curves = {
        solver: exploitability.solver_curve(game, solver, iterations=iterations)
        for solver, iterations in _SOLVER_ITERATIONS.items()
    }
    yield "avalon_solvers", curves, curves_section(_SMALL_AVALON, curves)


def _red10(games: int, seed: int) -> Iterator[Part]:
    game = load_game("python_red10")
    duels = [
        red10.normalised_win_rate(game, "idrl", rival, games=8 * games, seed=seed, workers=1)
        for rival in ("rule", "random", red10.NO_IDENTIFICATION)
    ]
    yield "red10_duels", duels, duel_section(duels)
    yield from identification_parts(game, ["idrl"], 10 * games, seed)


def _pursuit(_games: int, seed: int) -> Iterator[Part]:
    game = load_game("python_nest")
    agents = "double_oracle", "cfr_mix", "random"
    measured = {agent: team.assess(game, agent, seed=seed) for agent in agents}
    patrols = team.sample_patrols(game, "cfr_mix", measured["cfr_mix"].route, seed=seed)
    yield "nest", measured, team_section(game, measured, {"cfr_mix": patrols})


def _hanabi(games: int, seed: int) -> Iterator[Part]:
    methods = "iql", "vdn", "sad", "obl", "any_play"
    pool = [f"{method}(seed={trained})" for method in methods for trained in range(3)]
    game = load_game(hanabi.SMALL)
    result = crossplay.cross_play(game, pool, games=2 * games, seed=seed, workers=1)
    yield "hanabi_crossplay", result, crossplay_section(result)
    full = crossplay.cross_play(
        load_game("hanabi"), ["sad", "any_play"], strangers=True, games=games, seed=seed, workers=1
    )
    assert full.strangers
    yield "hanabi_strangers", full.strangers, strangers_section(full.strangers, games)
