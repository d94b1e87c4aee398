"""Ranking agents by the game whose strategies they are: alpha-rank and replicator dynamics."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyspiel
from scipy import special

from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.faults import FaultPolicy
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation import _alpharank, statistics
from teamspiel.evaluation.arena.conduct import Conduct
from teamspiel.evaluation.arena.matches import Arena, check_agents, open_arena, spec_list
from teamspiel.evaluation.payoff_table import (
    Doubles,
    PayoffTable,
    compositions,
    count_compositions,
)
from teamspiel.evaluation.replicator import Replicator
from teamspiel.evaluation.statistics import Estimate, Sample

__all__ = ["Composition", "Metagame", "RestPoint", "Standing", "analyse"]

_MOST_COMPOSITIONS = 1500
_RESAMPLES = 200

_Shares = list[dict[str, float]]


@dataclasses.dataclass(frozen=True)
class Composition:
    """A row of the payoff table, which is one mix of agents at a table.

    Attributes:
        seats: For each population, the number of seats that each agent has.
        payoff: For each population, each agent's mean payoff in a seat.
    """

    seats: list[dict[str, int]]
    payoff: list[dict[str, Estimate]]


@dataclasses.dataclass(frozen=True)
class Standing:
    """An agent's alpha-rank, and how that holds up when the deals are resampled.

    With a single deal nothing can be resampled, and the last four fields are None.

    Attributes:
        agent: The agent's spec.
        rank: Its place, from 1.
        share: Its share of all seats under alpha-rank.
        low: The lower end of the middle 95% of its share.
        high: The upper end of the middle 95% of its share.
        first: How often it ranks first.
        same_rank: How often it keeps its rank.
    """

    agent: str
    rank: int
    share: float
    low: float | None
    high: float | None
    first: float | None
    same_rank: float | None


@dataclasses.dataclass(frozen=True)
class RestPoint:
    """A mix that the replicator dynamics leave as it is.

    Attributes:
        shares: For each population, the share of each agent.
        kind: It is `stable`, `unstable`, a `saddle`, or `neutral` where the linearisation does not
            tell.
        basin: The part of all starting mixes that ends here.
    """

    shares: _Shares
    kind: str
    basin: float


@dataclasses.dataclass(frozen=True)
class Metagame:
    """The ranking that `analyse` found, with the payoffs behind it.

    Attributes:
        populations: The populations' names. There is one for all seats, or one for each seat.
        alpharank: Each agent's share of all seats, at `alpha`.
        alpharank_by_population: The same shares within each population.
        alpha: The ranking intensity at which the sweep settles.
        sweep: Each alpha that was tried, with the shares that it gave.
        standings: The agents, from first to last.
        rest_points: The mixes at which the replicator dynamics stand still.
        payoff_table: What each agent earned in each mix.
        conduct: Each agent's time-outs, errors, illegal answers and tokens.
    """

    populations: list[str]
    alpharank: dict[str, float]
    alpharank_by_population: _Shares
    alpha: float
    sweep: list[tuple[float, dict[str, float]]]
    standings: list[Standing]
    rest_points: list[RestPoint]
    payoff_table: list[Composition]
    _table: PayoffTable = dataclasses.field(repr=False, compare=False)
    conduct: dict[str, Conduct] = dataclasses.field(default_factory=dict)


def dynamics_of(result: Metagame) -> Replicator:
    """The replicator dynamics of a result's payoff table."""
    return Replicator(result._table)


def analyse(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    *,
    games: int,
    populations: str = "auto",
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> Metagame:
    """Ranks agents by alpha-rank and the replicator dynamics.

    It plays every mix of the agents to fill a heuristic payoff table, and
    analyses that. The arguments that are not listed here are those of `tournament.play_lineup`.

    Args:
        games: The number of games for each mix of agents.
        populations: With `shared`, one population takes every seat in turn. With `seats`, each
            seat has its own. `auto` means `shared` where the seats are known to be interchangeable.

    Example:
        >>> game = pyspiel.load_game("python_avalon")
        >>> analyse(game, ["logic", "random"], games=100, workers=1).standings[0].agent
        'logic'
    """
    with open_arena(
        game,
        seed=seed,
        workers=workers,
        ray_address=ray_address,
        out=out,
        faults=faults,
        concurrency=concurrency,
    ) as arena:
        return analyse_in(arena, spec_list(agents), games, populations)


def analyse_in(arena: Arena, agents: Sequence[str], games: int, populations: str) -> Metagame:
    """`analyse`, in an arena that is already open."""
    seats = _population_seats(arena.game, populations)
    require(len(agents) >= 2, "agents", ",".join(agents), "two or more to rank")
    if (rows := count_compositions(seats, len(agents))) > _MOST_COMPOSITIONS:
        raise ValueError(
            f"{len(agents)} agents make a payoff table of {rows:,} compositions, and the limit is"
            f" {_MOST_COMPOSITIONS:,}; give fewer --agents"
            + " or --populations=shared"
            * (len(seats) > 1)
        )
    check_agents(arena.game, agents)
    rows_of_table, sums, counts = _simulate(arena, agents, seats, games)
    conduct = arena.conduct()

    def table_of(weights: np.ndarray) -> PayoffTable:
        return PayoffTable(seats, sums @ weights / np.maximum(counts @ weights, 1))

    def named(shares: Doubles) -> dict[str, float]:
        return dict(zip(agents, (shares / shares.sum()).tolist(), strict=True))

    deals, rng = sums.shape[-1], np.random.default_rng(derive_seed(arena.seed, "metagame"))
    table = table_of(np.ones(deals))
    alphas, shares, settled = _alpharank.sweep(table)
    # One deal cannot be resampled, and a large table takes seconds for each ranking.
    resamples = 0 if deals < 2 else _RESAMPLES if rows <= 300 else _RESAMPLES // 5
    resampled = (table_of(rng.multinomial(deals, [1 / deals] * deals)) for _ in range(resamples))
    rank, logs = functools.partial(_alpharank.log_shares, alpha=alphas[settled]), []
    with progress_bar("Resampling", 1 + resamples) as advance:
        for log_shares in arena.workers.map(rank, itertools.chain([table], resampled)):
            logs.append(special.logsumexp(log_shares, axis=0) - np.log(len(seats)))
            advance(1)
    return Metagame(
        populations=["all seats"] if len(seats) == 1 else _seat_names(arena.game),
        alpharank=named(shares[settled].mean(axis=0)),
        alpharank_by_population=list(map(named, shares[settled])),
        alpha=float(alphas[settled]),
        sweep=[(float(a), named(s.mean(axis=0))) for a, s in zip(alphas, shares, strict=True)],
        standings=_standings(agents, np.array(logs)),
        rest_points=[
            RestPoint(list(map(named, rest.shares)), rest.kind, rest.basin)
            for rest in Replicator(table).rest_points(rng)
        ],
        payoff_table=rows_of_table,
        _table=table,
        conduct={spec: conduct[spec] for spec in agents},
    )


def _seat_names(game: pyspiel.Game) -> list[str]:
    return list(getattr(game, "seat_names", ()) or (f"seat {i}" for i in range(game.num_players())))


def _population_seats(game: pyspiel.Game, populations: str) -> tuple[int, ...]:
    require(
        populations in ("auto", "shared", "seats"),
        "populations",
        populations,
        "auto, shared or seats",
    )
    symmetric = getattr(game, "interchangeable_seats", False) or (
        isinstance(game, pyspiel.MatrixGame)
        and np.array_equal(game.row_utilities(), game.col_utilities().T)
    )
    shared = symmetric if populations == "auto" else populations == "shared"
    return (game.num_players(),) if shared else (1,) * game.num_players()


def _simulate(
    arena: Arena, agents: Sequence[str], seats: tuple[int, ...], games: int
) -> tuple[list[Composition], Doubles, Doubles]:
    """The table's rows, and [compositions, populations, agents, deals] payoff sums and counts."""
    table = compositions(seats, len(agents))
    lineups = [
        tuple(agents[a] for mix in row for a in np.repeat(range(len(agents)), mix)) for row in table
    ]
    results = arena.play(lineups, games, seating="shuffle" if len(seats) == 1 else "fixed")
    population_of = np.repeat(range(len(seats)), seats)
    sums, counts = np.zeros((2, *table.shape, results[0].deal[-1] + 1))
    rows = []
    for i, played in enumerate(results):
        row = Composition([{} for _ in seats], [{} for _ in seats])
        for population, a in np.argwhere(table[i]):
            places = played.places_of(agents[a]) & (population_of == population)
            sample = Sample(played.deal, played.payoff, places)
            sums[i, population, a], counts[i, population, a] = sample.by_deal()
            row.seats[population][agents[a]] = int(table[i, population, a])
            row.payoff[population][agents[a]] = statistics.mean(sample)
        rows.append(row)
    return rows, sums, counts


def _standings(agents: Sequence[str], logs: Doubles) -> list[Standing]:
    """From [1 + resamples, agents] log shares, which still order those that round to 0."""
    ranks = 1 + (logs[:, None, :] > logs[:, :, None] + 1e-9).sum(axis=2)
    standings = []
    for agent, (rank, *again), (share, *shares) in zip(
        agents, ranks.T, np.exp(logs.T), strict=True
    ):
        doubts: list[float | None] = [None] * 4
        if again:
            doubts = [
                *np.quantile(shares, [0.025, 0.975]).tolist(),
                again.count(1) / len(again),
                again.count(rank) / len(again),
            ]
        standings.append(Standing(agent, int(rank), float(share), *doubts))
    return sorted(standings, key=lambda standing: standing.rank)
