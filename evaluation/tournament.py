"""Win rates and payoffs on paired deals: of a line-up, or of each agent as the last player."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyspiel

from teamspiel.algorithms.runtime.agent import require
from teamspiel.evaluation import _statistics
from teamspiel.evaluation._matches import Arena, Games, Lineup, check_agents, open_arena
from teamspiel.evaluation._statistics import Estimate, Sample
from teamspiel.games._loading import is_constant_sum

__all__ = ["Comparison", "Estimate", "Score", "last_player", "play_lineup"]


@dataclasses.dataclass(frozen=True)
class Score:
    """How an agent did. Each dictionary has the key `overall`, and one for each side.

    Attributes:
        win_rate: How often it got more than an even share. Empty unless the game is constant-sum.
    """

    agent: str
    payoff: dict[str, Estimate]
    win_rate: dict[str, Estimate]


@dataclasses.dataclass(frozen=True)
class Comparison:
    """The last seat, filled by the reference agent and by another.

    Attributes:
        companions: How many of the other seats the reference agent has. The other has the rest.
        advantage: The reference agent's win rate, or else its payoff, less the other's.
    """

    companions: int
    reference: Score
    other: Score
    advantage: dict[str, Estimate]


def play_lineup(
    game: pyspiel.Game,
    agents: Sequence[str],
    *,
    games: int,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
) -> list[Score]:
    """Plays a line-up, turning the table by one seat for each game of a deal.

    Args:
        agents: A spec for each seat, or one for all.
        workers: How many processes play; 0 for one on every core. It changes no figure.
        ray_address: `HOST:PORT` of a running Ray cluster, to play there instead.
        out: A folder in which to keep finished games, so that a second call resumes.
    """
    lineup = _lineup(game, agents)
    with open_arena(game, seed=seed, workers=workers, ray_address=ray_address, out=out) as arena:
        (played,) = arena.play([lineup], games, seating="rotate")
    return [_score(game, played, spec) for spec in dict.fromkeys(lineup)]


def last_player(
    game: pyspiel.Game,
    agents: Sequence[str],
    *,
    beside: str,
    games: int,
    companions: Sequence[int] | None = None,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
) -> list[Comparison]:
    """Compares each agent with `beside` as the last player: Figure 4 of the DeepRole paper.

    Args:
        companions: How many of the other seats `beside` has; by default every number.
        games: For each table. The other arguments are those of `play_lineup`.
    """
    with open_arena(game, seed=seed, workers=workers, ray_address=ray_address, out=out) as arena:
        return _last_player(arena, agents, beside, games, companions)


def _last_player(
    arena: Arena, agents: Sequence[str], beside: str, games: int, companions: Sequence[int] | None
) -> list[Comparison]:
    game = arena.game
    players: int = game.num_players()
    others = [spec for spec in agents if spec != beside]
    require(bool(others), "agents", ",".join(agents), f"an agent to compare with {beside}")
    check_agents(game, [beside, *others])
    counts = sorted(set(range(players) if companions is None else companions))
    sound = bool(counts) and 0 <= counts[0] <= counts[-1] < players
    require(sound, "companions", counts, f"numbers from 0 to {players - 1}")

    def table(other: str, count: int) -> Lineup:
        return (beside,) * count + (other,) * (players - count)

    # The seats are shuffled, so each of an agent's seats at a table serves as the last one.
    tables = list(dict.fromkeys(table(o, n + i) for o in others for n in counts for i in (0, 1)))
    played = dict(zip(tables, arena.play(tables, games, seating="shuffle"), strict=True))
    comparisons = []
    for other in others:
        for count in counts:
            with_reference, with_other = (
                played[table(other, count + 1)],
                played[table(other, count)],
            )
            ours, theirs = (
                _samples(game, with_reference, beside, wins=is_constant_sum(game)),
                _samples(game, with_other, other, wins=is_constant_sum(game)),
            )
            comparisons.append(
                Comparison(
                    count,
                    _score(game, with_reference, beside),
                    _score(game, with_other, other),
                    {side: _statistics.difference(ours[side], theirs[side]) for side in ours},
                )
            )
    return comparisons


def _lineup(game: pyspiel.Game, agents: Sequence[str]) -> Lineup:
    players: int = game.num_players()
    if len(agents) not in (1, players):
        raise ValueError(
            f"{len(agents)} agents do not fill {players} seats; give one for each seat, one for"
            " all, or compare them as the last player with --beside=AGENT"
        )
    return tuple(agents) * (players // len(agents))


def _samples(game: pyspiel.Game, played: Games, spec: str, *, wins: bool) -> dict[str, Sample]:
    """An agent's payoffs or wins, overall and by side."""
    values, places = played.payoff, played.places_of(spec)
    if wins:
        values = (values > game.utility_sum() / game.num_players()).astype(np.float64)
    counted = {"overall": places}
    counted |= {
        name: places & (played.side == i) for i, name in enumerate(getattr(game, "sides", ()))
    }
    return {name: Sample(played.deal, values, mask) for name, mask in counted.items()}


def _score(game: pyspiel.Game, played: Games, spec: str) -> Score:
    payoffs = _samples(game, played, spec, wins=False)
    wins = _samples(game, played, spec, wins=True) if is_constant_sum(game) else {}
    return Score(
        spec,
        {side: _statistics.mean(sample) for side, sample in payoffs.items()},
        {side: _statistics.rate(sample) for side, sample in wins.items()},
    )
