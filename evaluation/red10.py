"""Red-10's measures between two agents: the normalised win rate, and side against side."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyspiel

from teamspiel.algorithms.red10.players import Player, Seated, drawing_player_of, play_out
from teamspiel.algorithms.runtime.agent import whole
from teamspiel.algorithms.runtime.faults import FaultPolicy
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation import statistics
from teamspiel.evaluation.arena import playing
from teamspiel.evaluation.arena.matches import MOST_GAMES, Arena, check_agents, open_arena
from teamspiel.evaluation.statistics import Estimate, Sample
from teamspiel.games.core.loading import check_game, short_string
from teamspiel.games.red10.engine import Flags, Games
from teamspiel.games.red10.game import Red10Game, ranks_of

__all__ = ["Duel", "normalised_win_rate"]

PATTERNS = ("1100", "1010", "1000")
NO_IDENTIFICATION = "idrl(risk=1)"
"""The shipped policy module, which then cooperates with nobody."""
_DEALS_IN_A_TASK = 1000


@dataclasses.dataclass(frozen=True)
class Duel:
    """Two agents, each in seat 0 among three of the other, on the same deals.

    Each dictionary has the keys `overall`; `peasant` and `landlord`, for seat 0's side; `1100`,
    `1010` and `1000`, for the pattern; and their pairs, such as `1010 landlord`.

    Attributes:
        agent: The spec of the agent that is measured.
        opponent: The spec of the agent that it is measured against.
        normalised: The normalised win rate, a / (a + b), which is a half between equals.
        alone: The share a of deals that seat 0's side won with the agent in seat 0.
        opponent_alone: The share b of deals that it won with the opponent in seat 0.
        side_against_side: The share of games that the agent won in all the seats of one side, with
            the opponent in the others. Each deal is played on both sides, and `peasant` and
            `landlord` here name the agent's. It is empty unless both agents are built in.
    """

    agent: str
    opponent: str
    normalised: dict[str, Estimate]
    alone: dict[str, Estimate]
    opponent_alone: dict[str, Estimate]
    side_against_side: dict[str, Estimate] = dataclasses.field(default_factory=dict)


def normalised_win_rate(
    game: pyspiel.Game,
    agent: str | Path,
    opponent: str | Path,
    *,
    games: int,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> Duel:
    """Returns an agent's normalised win rate against an opponent, from `games` deals each way.

    The other arguments are those of `teamspiel.evaluation.tournament.play_lineup`. Built-in agents
    play in the batched engine, which is fast and keeps no games in `out`.

    Example:
        >>> game = pyspiel.load_game("python_red10")
        >>> duel = normalised_win_rate(game, "rule", "random", games=2000, workers=1)
        >>> round(duel.normalised["overall"].mean, 1)
        0.7
    """
    check_game(game)
    with open_arena(
        game,
        seed=seed,
        workers=workers,
        ray_address=ray_address,
        out=out,
        faults=faults,
        concurrency=concurrency,
    ) as arena:
        return duel_in(arena, str(agent), str(opponent), games)


class Outcomes(NamedTuple):
    """[deals, 2] Whether seat 0's side won, each way, and [deals, seats] who was a landlord."""

    won: Flags
    landlords: Flags


class _Task(NamedTuple):
    game: str
    specs: tuple[str, str]
    version: str
    seed: int
    deals: int


def duel_in(arena: Arena, agent: str, opponent: str, deals: int) -> Duel:
    """`normalised_win_rate`, in an arena that is open."""
    if not isinstance(arena.game, Red10Game):
        raise ValueError(
            f"the normalised win rate is for python_red10, not {short_string(arena.game)}; give an"
            " agent for each seat"
        )
    deals, specs = whole("games", deals, least=1, below=MOST_GAMES // 2 + 1), (agent, opponent)
    version = " ".join(check_agents(arena.game, list(dict.fromkeys(specs))).values())
    whole_task = _Task(short_string(arena.game), specs, version, arena.seed, deals)
    if _players(whole_task, np.random.default_rng(0)) is None:
        lineups = [(first, *[second] * 3) for first, second in (specs, specs[::-1])]
        ways = arena.play(lineups, deals, seating="fixed")
        won = np.stack([way.payoff[:, 0] > 0 for way in ways], axis=1)
        return summarise(agent, opponent, Outcomes(won, ways[0].side > 0))
    tasks = (
        whole_task._replace(
            seed=derive_seed(arena.seed, "duel", done), deals=min(deals - done, _DEALS_IN_A_TASK)
        )
        for done in range(0, deals, _DEALS_IN_A_TASK)
    )
    parts = []
    with progress_bar("Playing", deals) as advance:
        for outcomes, as_side in arena.workers.map(_work, tasks):
            parts.append((*outcomes, as_side))
            advance(len(as_side))
    won, landlords, as_side = map(np.concatenate, zip(*parts, strict=True))
    duel = summarise(agent, opponent, Outcomes(won, landlords))
    return dataclasses.replace(duel, side_against_side=side_rates(as_side, landlords))


def _players(task: _Task, rng: np.random.Generator) -> list[Player] | None:
    """None if one of the agents plays only through OpenSpiel."""
    policies = (playing.cached_agent(task.game, spec, task.version).policy for spec in task.specs)
    found = [drawing_player_of(policy, rng) for policy in policies]
    return None if None in found else list(filter(None, found))


def _work(task: _Task) -> tuple[Outcomes, Flags]:
    rng = np.random.default_rng(task.seed)
    ranks = ranks_of(pyspiel.load_game(task.game), "the normalised win rate")
    players, deals = _players(task, rng) or [], Games.deal(ranks, task.deals, rng)
    return both_ways(players, deals), both_sides(players, deals)


def both_ways(players: Sequence[Player], deals: Games) -> Outcomes:
    """Plays the deals with each of two players in seat 0, among three of the other."""
    won = []
    for first, second in (players, players[::-1]):
        games = play_out(Games.start(deals.ranks, deals.dealt), [first, *[second] * 3])
        won.append(games.winners(games.landlords())[:, 0])
    return Outcomes(np.stack(won, axis=1), deals.landlords())


def both_sides(players: Sequence[Player], deals: Games) -> Flags:
    """[deals, sides] Whether the first of two players wins as that whole side against the other."""
    won, landlords = [], deals.landlords()
    for seats in (~landlords, landlords):
        games = play_out(Games.start(deals.ranks, deals.dealt), [Seated(seats, *players)])
        won.append((games.winners(landlords) & seats).any(axis=1))
    return np.stack(won, axis=1)


def side_rates(won: Flags, landlords: Flags) -> dict[str, Estimate]:
    """The rates of `both_sides`, with their intervals, under a duel's keys."""
    groups, rates = deal_groups(landlords), {}
    for key in groups:
        pattern = next((word for word in key.split() if word in PATTERNS), "overall")
        named = np.isin(Red10Game.sides, key.split())
        kept = won[groups[pattern]].astype(float)
        rates[key] = statistics.rate(Sample(np.arange(len(kept)), kept, named | ~named.any()))
    return rates


def deal_groups(landlords: Flags) -> dict[str, Flags]:
    """[deals] Which deals count for each of a duel's keys."""
    alone, opposite = landlords.sum(axis=1) == 1, landlords[:, 0] == landlords[:, 2]
    patterns = dict(zip(PATTERNS, (~alone & ~opposite, ~alone & opposite, alone), strict=True))
    sides = dict(zip(Red10Game.sides, (~landlords[:, 0], landlords[:, 0]), strict=True))
    pairs = {f"{p} {s}": patterns[p] & sides[s] for p in patterns for s in sides}
    return {"overall": np.ones(len(landlords), bool), **sides, **patterns, **pairs}


def summarise(agent: str, opponent: str, outcomes: Outcomes) -> Duel:
    """The rates of a duel, with their intervals."""
    duel = Duel(agent, opponent, {}, {}, {})
    for key, counted in deal_groups(outcomes.landlords).items():
        won = outcomes.won[counted]
        deal, ways = np.arange(len(won)), np.tile([1.0, 0.0], (len(won), 1))
        # Of all the wins in both ways, the share that came with the agent in seat 0.
        duel.normalised[key] = statistics.rate(Sample(deal, ways, won))._replace(games=len(won))
        duel.alone[key] = statistics.rate(Sample(deal, won.astype(float), ways > 0))
        duel.opponent_alone[key] = statistics.rate(Sample(deal, won.astype(float), ways == 0))
    return duel
