"""A fixed test for any agent: the same opponents, seats and deals for everybody."""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyspiel
from numpy.typing import NDArray

from teamspiel.algorithms.agents import load_agent, spec_identity
from teamspiel.algorithms.runtime.agent import require, whole
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation import statistics
from teamspiel.evaluation.arena.conduct import Conduct
from teamspiel.evaluation.arena.matches import Games, check_agents, open_arena, spec_list
from teamspiel.evaluation.statistics import Estimate, Sample
from teamspiel.games.core.loading import check_game, short_string

__all__ = ["Rating", "Ratings", "Yardstick", "rate"]

# Whatever changes a figure needs a new version: an opponent, its options or its code, the seats or
# the deals. New weights change the fingerprint by themselves.
VERSION = "yardstick-1"
_TEAM_OPPONENTS = ("random", "cfr_mix")
OPPONENTS: Mapping[str, Sequence[str]] = {
    "python_avalon": (
        "logic",
        "human_model",
        "deduction_net",
        "deeprole(method=hiding,iterations=50,suspicion=0.001,noise=0)",
    ),
    "python_red10": ("rule", "idrl(choice=posterior,tuned=true)"),
    "hanabi": (
        *("iggi", "piers", "van_den_bergh", "outer", "flawed", "plain"),
        *("sad(seed=0)", "any_play(seed=0,specializer=false)"),
    ),
    "python_nest": _TEAM_OPPONENTS,
    "python_team_goofspiel": _TEAM_OPPONENTS,
}
_DEFAULT_TOTAL = 200


class Yardstick(NamedTuple):
    """What agents were measured by. Figures compare if the first three of these are the same.

    Attributes:
        version: It names the opponents with their options, the seats and the deals.
        game: The game's string.
        fingerprint: A digest of the opponents' specs and weights.
        opponents: The spec of each opponent, by its name. In Hanabi they are partners.
        weights: The digest of each opponent's weights, which is empty if it has none.
        left_out: Each of the version's opponents that cannot play this variant, with the reason.
    """

    version: str
    game: str
    fingerprint: str
    opponents: dict[str, str]
    weights: dict[str, str]
    left_out: dict[str, str]


@dataclasses.dataclass(frozen=True)
class Rating:
    """How one agent did, with 95% intervals.

    Attributes:
        agent: The agent's spec.
        score: Its mean over all the games, in which each opponent counts alike.
        by_opponent: Its score with each opponent, as `overall` and for each side or named seat.
        over_first: Its score less the first agent's, deal by deal. The first agent has None.
        shorter_runs: The score that a run would give with fewer games for each opponent.
        moves: How many moves it was asked for, which leaves out the forced ones.
        payoffs: Its payoff in each game with each opponent, in the order of the deals.
    """

    agent: str
    score: Estimate
    by_opponent: dict[str, dict[str, Estimate]]
    over_first: Estimate | None
    shorter_runs: dict[int, Estimate]
    moves: int
    payoffs: dict[str, list[float]]


@dataclasses.dataclass(frozen=True)
class Ratings:
    """What a run of the yardstick found.

    Attributes:
        yardstick: What the agents were measured by.
        measure: A score is a `win_rate` in a game that deals sides, and otherwise a mean `payoff`.
        games: The games with each opponent. They are the first so many of any longer run.
        ratings: One for each agent, in the order in which they were given.
        conduct: Each agent's faults and tokens.
    """

    yardstick: Yardstick
    measure: str
    games: int
    ratings: list[Rating]
    conduct: dict[str, Conduct]


def rate(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    *,
    games: int | None = None,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
    **asking: Any,
) -> Ratings:
    """Rates each agent in one seat, with copies of a shipped agent in all the others.

    Every deal is played once from each seat, with each of the game's opponents in turn. The
    arguments that are not listed here are those of `teamspiel.evaluation.tournament.play_lineup`.

    Args:
        games: The number of games with each opponent. The default makes about 200 in all.
        seed: With 0 the deals are the yardstick's. Any other gives deals to practise on.
        asking: The keywords `faults` and `concurrency`.

    Example:
        >>> found = rate(pyspiel.load_game("kuhn_poker"), ["lp"], games=400, workers=1)
        >>> found.yardstick.opponents, found.ratings[0].score.games
        ({'random': 'random'}, 400)
    """
    check_game(game)
    specs, players = spec_list(agents), game.num_players()
    require(bool(specs), "agents", specs, "at least one spec")
    check_agents(game, specs)
    yardstick = yardstick_of(game, whole("seed", seed))
    names = list(yardstick.opponents)
    if games is None:
        games = players * math.ceil(_DEFAULT_TOTAL / len(names) / players)
    # An arena takes each agent in one spelling.
    spelled = {spec_identity(spec): spec for spec in specs}
    others = [spelled.get(spec_identity(spec), spec) for spec in yardstick.opponents.values()]
    lineups = [(spec, *[other] * (players - 1)) for spec in specs for other in others]
    deals = derive_seed(VERSION, seed)
    with open_arena(
        game, seed=deals, workers=workers, ray_address=ray_address, out=out, **asking
    ) as arena:
        played, conduct = iter(arena.play(lineups, games, seating="rotate")), arena.conduct()
    tables = [_Tables(game, {name: next(played) for name in names}) for _ in specs]
    return Ratings(
        yardstick,
        "win_rate" if tables[0].counts_wins else "payoff",
        int(games),
        [own.rating(spec, tables[0]) for spec, own in zip(specs, tables, strict=True)],
        {spec: conduct[spec] for spec in specs},
    )


def yardstick_of(game: pyspiel.Game, seed: int = 0) -> Yardstick:
    """The opponents that can play a game, or else `random`."""
    game_string, opponents, weights, left_out = short_string(game), {}, {}, {}
    for spec in OPPONENTS.get(game_string.partition("(")[0], ()):
        name = spec.partition("(")[0]
        try:
            weights[name], opponents[name] = load_agent(spec, game).fingerprint, spec
        except ValueError as error:
            left_out[name] = str(error)
    if not opponents:
        opponents, weights = {"random": "random"}, {"random": ""}
    facts = " ".join(f"{spec} {weights[name]}" for name, spec in opponents.items())
    fingerprint = hashlib.sha256(facts.encode()).hexdigest()[:10]
    version = f"{VERSION}-practice-{seed}" if seed else VERSION
    return Yardstick(version, game_string, fingerprint, opponents, weights, left_out)


class _Tables:
    """One agent's games, as [opponents, games] arrays. It has the first place of each line-up."""

    def __init__(self, game: pyspiel.Game, played: Mapping[str, Games]) -> None:
        self._played, sides = played, getattr(game, "sides", ())
        self.counts_wins = bool(sides)
        payoff = np.array([games.payoff[:, 0] for games in played.values()])
        even_share = (game.utility_sum() or 0) / game.num_players()
        self._values = (payoff > even_share).astype(np.float64) if sides else payoff
        self._estimate: Callable[[Sample], Estimate] = statistics.rate if sides else statistics.mean
        self._deal = np.array([games.deal for games in played.values()])
        side = np.array([games.side[:, 0] for games in played.values()])
        seat = np.indices(payoff.shape)[1] % game.num_players()
        self._parts = {"overall": np.ones(payoff.shape, np.bool_)} | {
            name: (side if sides else seat) == i
            for i, name in enumerate(sides or getattr(game, "seat_names", ()))
        }

    def _sample(self, which: Any = ..., counted: NDArray[np.bool_] | None = None) -> Sample:
        counted = self._parts["overall"] if counted is None else counted
        values, counted = (array[which].reshape(-1, 1) for array in (self._values, counted))
        return Sample(self._deal[which].ravel(), values, counted)

    def rating(self, spec: str, first: "_Tables") -> Rating:
        games, played = self._values.shape[1], self._played
        round_numbers = (digit * 10**power for power in range(1, 7) for digit in (1, 2, 5))
        return Rating(
            spec,
            self._estimate(self._sample()),
            {
                name: {key: self._estimate(self._sample(i, at)) for key, at in self._parts.items()}
                for i, name in enumerate(played)
            },
            None if first is self else statistics.difference(self._sample(), first._sample()),
            {n: self._estimate(self._sample(np.s_[:, :n])) for n in round_numbers if n < games},
            # Where the agent is its own opponent, it has every seat.
            sum(own.conduct[spec].moves // own.lineup.count(spec) for own in played.values()),
            {name: own.payoff[:, 0].tolist() for name, own in played.items()},
        )
