"""Playing many seeded games on workers, and keeping the finished ones."""

import contextlib
import functools
import importlib.metadata
import itertools
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyspiel
from numpy.typing import NDArray

from teamspiel.algorithms import agents
from teamspiel.algorithms.runtime.agent import Agent, require, sample
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.workers import WorkerError, Workers, open_workers
from teamspiel.evaluation._journal import Journal, Key, Outcome, open_journal
from teamspiel.games import load_game
from teamspiel.games._loading import canonical_string, short_string

MOST_GAMES = 5_000_000
_GAMES_PER_TASK = 10

Lineup = tuple[str, ...]


class AgentError(ValueError):
    """An agent raised, or made an illegal move."""


class Games(NamedTuple):
    """A line-up's games. Each array's columns are the line-up's places, wherever they sat.

    Attributes:
        deal: [games] Games with one number had the same chance outcomes, here and in every line-up.
        payoff: [games, places]
        side: [games, places] An index into the game's `sides`, or 0.
    """

    lineup: Lineup
    deal: NDArray[np.int64]
    payoff: NDArray[np.float64]
    side: NDArray[np.int64]

    def places_of(self, spec: str) -> NDArray[np.bool_]:
        """[places] Where the line-up has an agent."""
        return np.array([spec == other for other in self.lineup])


class Arena:
    """Plays line-ups of one game. A game that the journal has is not played again."""

    def __init__(self, game: pyspiel.Game, seed: int, workers: Workers, journal: Journal) -> None:
        self.game = game
        self.seed = seed
        self._workers = workers
        self._journal = journal

    def play(self, lineups: Sequence[Lineup], games: int, *, seating: str) -> list[Games]:
        """So many games of each line-up.

        Args:
            seating: `fixed` keeps each place in its seat, with a new deal for every game. `rotate`
                plays each deal once for every turn of the table. `shuffle` does that too, from
                an order that is drawn for each deal.
        """
        require(games >= 1, "games", games, "1 or more")
        if games * len(lineups) > MOST_GAMES:
            raise ValueError(
                f"{len(lineups):,} line-ups of {games:,} games are over the limit of"
                f" {MOST_GAMES:,} games; give fewer --games or --agents"
            )
        players, game_string = self.game.num_players(), canonical_string(self.game)
        fingerprints = check_agents(self.game, list(dict.fromkeys(itertools.chain(*lineups))))
        release = importlib.metadata.version("teamspiel")
        # Game n has the deal n // players.
        numbers = np.arange(games) * (players if seating == "fixed" else 1)
        seats = np.array([self._seats(number, seating) for number in numbers.tolist()])
        seeds = (derive_seed(self.seed) * players + numbers).tolist()

        def keys_of(lineup: Lineup) -> list[Key]:
            digests = (fingerprints[spec][:12] for spec in sorted(set(lineup)))
            version = "+".join([release, *filter(None, digests)])
            return [
                Key(game_string, tuple(lineup[place] for place in places), version, seed)
                for places, seed in zip(np.argsort(seats).tolist(), seeds, strict=True)
            ]

        keys = [keys_of(lineup) for lineup in lineups]
        self._fill([key for row in zip(*keys, strict=True) for key in row])
        results = []
        for lineup, row in zip(lineups, keys, strict=True):
            by_seat = zip(*(self._journal.outcomes[key] for key in row), strict=True)
            payoff, side = (np.take_along_axis(np.array(rows), seats, axis=1) for rows in by_seat)
            results.append(Games(lineup, numbers // players, payoff, side))
        return results

    def _seats(self, number: int, seating: str) -> list[int]:
        """[places] The seat of each place in a game."""
        players = self.game.num_players()
        order = list(range(players))
        if seating == "shuffle":
            random.Random(derive_seed(self.seed, "seating", number // players)).shuffle(order)
        return [(seat + number) % players for seat in order]

    def _fill(self, keys: Sequence[Key]) -> None:
        missing = [key for key in dict.fromkeys(keys) if key not in self._journal.outcomes]
        tasks = [missing[i : i + _GAMES_PER_TASK] for i in range(0, len(missing), _GAMES_PER_TASK)]
        with progress_bar("Playing", len(keys), len(keys) - len(missing)) as advance:
            try:
                for finished, failure in self._workers.map(_play_all, tasks):
                    self._journal.add(finished)
                    if failure:
                        raise AgentError(failure + self._journal.kept())
                    advance(len(finished))
            except WorkerError as error:
                raise WorkerError(f"{error}{self._journal.kept()}") from error


@contextlib.contextmanager
def open_arena(
    game: pyspiel.Game, *, seed: int, workers: int, ray_address: str | None, out: str | Path | None
) -> Iterator[Arena]:
    """An arena that keeps its games in the folder `out`, if given."""
    if game.get_type().dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise ValueError(f"{short_string(game)} is a mean-field game, with no line-up to play")
    with open_workers(workers, ray_address) as pool, open_journal(out) as journal:
        yield Arena(game, seed, pool, journal)


def check_agents(game: pyspiel.Game, specs: Sequence[str]) -> dict[str, str]:
    """Refuses an agent that is repeated or cannot play the game. Returns their fingerprints."""
    _agent.cache_clear()
    fingerprints = {}
    identities: dict[object, str] = {}
    for spec in specs:
        if (identity := agents._identity(spec)) in identities:
            raise ValueError(f"{spec} repeats the agent {identities[identity]}; list each one once")
        identities[identity] = spec
        agent = _agent(canonical_string(game), spec, "")
        agent.bot(0, 0)
        fingerprints[spec] = agent.fingerprint
    return fingerprints


@functools.lru_cache(maxsize=64)
def _agent(game_string: str, spec: str, _version: str) -> Agent:
    return agents._load(spec, _game(game_string))


_game = functools.cache(load_game)


def _play_all(keys: Sequence[Key]) -> tuple[dict[Key, Outcome], str]:
    """A worker's task. Returns the finished games, and what stopped the rest, if anything."""
    finished: dict[Key, Outcome] = {}
    for key in keys:
        game = _game(key.game)
        try:
            state = play_game(game, key.agents, key.seed, key.version)
        except AgentError as error:
            return finished, str(error)
        has_sides = getattr(game, "sides", ())
        sides = tuple(state.side(seat) if has_sides else 0 for seat in range(game.num_players()))
        finished[key] = Outcome(tuple(map(float, state.returns())), sides)
    return finished, ""


def play_game(game: pyspiel.Game, specs: Lineup, seed: int, version: str = "") -> pyspiel.State:
    """One game, with an agent for each seat. Seeds with one `seed // players` share their deal."""
    chance = random.Random(derive_seed("chance", seed // len(specs)))
    game_string = canonical_string(game)

    @contextlib.contextmanager
    def blaming(seat: int) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise AgentError(
                f"agent {specs[seat]} failed in seat {seat} ({cause}); the seed {seed} replays the"
                f" game: teamspiel tournament --game='{short_string(game)}'"
                f" --agents='{','.join(specs)}' --replay={seed}"
            ) from error

    def move(seat: int) -> int:
        with blaming(seat):
            action = bots[seat].step(state.clone())
            if not isinstance(action, int | np.integer) or action not in state.legal_actions(seat):
                raise ValueError(f"illegal move {action!r}")
        return int(action)

    bots = []
    for seat, spec in enumerate(specs):
        with blaming(seat):
            bots.append(
                _agent(game_string, spec, version).bot(seat, derive_seed("bot", seed, seat))
            )
    state = game.new_initial_state()
    while not state.is_terminal():
        if state.is_chance_node():
            state.apply_action(sample(state.chance_outcomes(), chance.random()))
        elif state.is_simultaneous_node():
            state.apply_actions(
                [move(s) if state.legal_actions(s) else 0 for s in range(len(bots))]
            )
        else:
            state.apply_action(move(state.current_player()))
    return state
