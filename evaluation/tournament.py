"""Win rates and payoffs on paired deals: of a line-up, or of each agent as the last player."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyspiel

from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.faults import FaultPolicy
from teamspiel.evaluation import statistics
from teamspiel.evaluation.arena.conduct import Conduct
from teamspiel.evaluation.arena.matches import (
    Arena,
    Games,
    Lineup,
    check_agents,
    open_arena,
    spec_list,
)
from teamspiel.evaluation.statistics import Estimate, Sample
from teamspiel.games.core.loading import is_constant_sum

__all__ = ["Comparison", "Conduct", "Estimate", "Score", "last_player", "play_lineup"]


@dataclasses.dataclass(frozen=True)
class Score:
    """How an agent did. Each dictionary has the key `overall`, and one for each of a game's sides.

    Attributes:
        agent: The agent's spec.
        payoff: The agent's mean payoff in a seat.
        win_rate: How often it got more than an even share. This is empty unless the game is
            constant-sum, or has sides.
        conduct: Its time-outs, errors, illegal answers and tokens in these games.
    """

    agent: str
    payoff: dict[str, Estimate]
    win_rate: dict[str, Estimate]
    conduct: Conduct = dataclasses.field(default_factory=Conduct)


@dataclasses.dataclass(frozen=True)
class Comparison:
    """How the last seat does when the reference agent fills it, and when another agent does.

    Attributes:
        companions: How many of the other seats the reference agent has. The other has the rest.
        reference: The reference agent's score in the last seat.
        other: The other agent's score in the last seat.
        advantage: The reference agent's win rate, or else its payoff, less the other's.
    """

    companions: int
    reference: Score
    other: Score
    advantage: dict[str, Estimate]


def play_lineup(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    *,
    games: int,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> list[Score]:
    """Plays a line-up, and returns each agent's score.

    Each deal is played once for every turn of the table, so that luck and seats cancel out.

    Args:
        agents: A spec for each seat, or one for all.
        games: The number of games to play.
        seed: Starts the deals and the agents. The same seed gives the same figures.
        workers: The number of processes that play, or 0 for one on every core.
        ray_address: The `HOST:PORT` of a running Ray cluster, to play there instead.
        out: A folder in which to keep finished games, so that a second call resumes.
        faults: What happens when your own agent or a language model raises, runs out of time or
            gives an illegal answer. By default each agent has its own policy, and yours stop.
        concurrency: How many games of such agents are in play at once, without a process for each.
            With 0, it is 8 for agents that say that they wait, and else one for each worker.

    Example:
        >>> game = pyspiel.load_game("python_avalon")
        >>> lineup = ["logic"] * 4 + ["random"]
        >>> logic, random = play_lineup(game, lineup, games=200, workers=1)
        >>> logic.win_rate["overall"].mean > random.win_rate["overall"].mean
        True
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
        return play_lineup_in(arena, spec_list(agents), games)


def play_lineup_in(arena: Arena, agents: Sequence[str], games: int) -> list[Score]:
    """`play_lineup`, in an arena that is already open."""
    lineup = full_lineup(arena.game, agents)
    (played,) = arena.play([lineup], games, seating="rotate")
    return [_score(arena.game, played, spec) for spec in dict.fromkeys(lineup)]


def last_player(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    *,
    beside: str | Path,
    games: int | Sequence[int],
    companions: Sequence[int] | None = None,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> list[Comparison]:
    """Compares each agent with `beside` as the last player, as Figure 4 of the DeepRole paper does.

    It returns a comparison for each agent and each number of companions. The arguments that are
    not listed here are those of `play_lineup`.

    Args:
        beside: The spec of the reference agent.
        games: The number of games at each table. A list gives a number for each agent, so that
            slow ones can play fewer.
        companions: How many of the other seats `beside` has. By default, every number is tried.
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
        return last_player_in(arena, spec_list(agents), str(beside), games, companions)


def last_player_in(
    arena: Arena,
    agents: Sequence[str],
    beside: str,
    games: int | Sequence[int],
    companions: Sequence[int] | None,
) -> list[Comparison]:
    """`last_player`, in an arena that is already open."""
    games = [games] * len(agents) if not isinstance(games, Sequence) else games
    require(len(games) == len(agents), "games", games, "one number, or one for each agent")
    rivals = [(spec, count) for spec, count in zip(agents, games, strict=True) if spec != beside]
    require(bool(rivals), "agents", ",".join(agents), f"an agent to compare with {beside}")
    check_agents(arena.game, [beside, *(spec for spec, _ in rivals)])
    players = arena.game.num_players()
    counts = sorted(set(range(players) if companions is None else companions))
    sound = bool(counts) and 0 <= counts[0] <= counts[-1] < players
    require(sound, "companions", counts, f"numbers from 0 to {players - 1}")
    # The seats are shuffled, so each of an agent's seats at a table serves as the last one.
    sizes = sorted({*counts, *(count + 1 for count in counts)})
    tables = [(beside,) * n + (rival,) * (players - n) for rival, _ in rivals for n in sizes]
    played = iter(arena.play(tables, [n for _, n in rivals for _ in sizes], seating="shuffle"))
    return [
        comparison
        for rival, _ in rivals
        for comparison in _compare(
            arena.game, beside, rival, {n: next(played) for n in sizes}, counts
        )
    ]


def _compare(
    game: pyspiel.Game,
    beside: str,
    rival: str,
    played: Mapping[int, Games],
    companions: Sequence[int],
) -> Iterator[Comparison]:
    """`played` has the games of each table, by the number of seats that `beside` has there."""
    wins = _has_winners(game)
    for count in companions:
        ours = _samples(game, played[count + 1], beside, wins=wins)
        theirs = _samples(game, played[count], rival, wins=wins)
        yield Comparison(
            count,
            _score(game, played[count + 1], beside),
            _score(game, played[count], rival),
            {side: statistics.difference(ours[side], theirs[side]) for side in ours},
        )


def full_lineup(game: pyspiel.Game, agents: Sequence[str]) -> Lineup:
    players: int = game.num_players()
    if len(agents) not in (1, players):
        raise ValueError(
            f"{len(agents)} agents do not fill {players} seats; give one for each seat, one for"
            " all, or compare them as the last player with --beside=AGENT"
        )
    return tuple(agents) * (players // len(agents))


def _has_winners(game: pyspiel.Game) -> bool:
    return is_constant_sum(game) or bool(getattr(game, "sides", ()))


def _samples(game: pyspiel.Game, played: Games, spec: str, *, wins: bool) -> dict[str, Sample]:
    """An agent's payoffs or wins, overall and by side."""
    values, places = played.payoff, played.places_of(spec)
    if wins:
        values = (values > (game.utility_sum() or 0) / game.num_players()).astype(np.float64)
    counted = {"overall": places}
    counted |= {
        name: places & (played.side == i) for i, name in enumerate(getattr(game, "sides", ()))
    }
    return {name: Sample(played.deal, values, mask) for name, mask in counted.items()}


def _score(game: pyspiel.Game, played: Games, spec: str) -> Score:
    payoffs = _samples(game, played, spec, wins=False)
    wins = _samples(game, played, spec, wins=True) if _has_winners(game) else {}
    return Score(
        spec,
        {side: statistics.mean(sample) for side, sample in payoffs.items()},
        {side: statistics.rate(sample) for side, sample in wins.items()},
        played.conduct[spec],
    )
