"""Playing many seeded games on workers, and keeping the finished ones."""

import contextlib
import functools
import hashlib
import itertools
import random
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyspiel
from numpy.typing import NDArray

import teamspiel.games
from teamspiel.algorithms import agents
from teamspiel.algorithms.runtime.agent import Agent, require, whole
from teamspiel.algorithms.runtime.faults import FaultPolicy
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.workers import (
    LocalWorkers,
    RemoteWorkers,
    WorkerError,
    Workers,
    open_workers,
)
from teamspiel.evaluation.arena import _dispatch
from teamspiel.evaluation.arena._seats import Terms
from teamspiel.evaluation.arena.conduct import Conduct, tally
from teamspiel.evaluation.arena.journal import NAME, Journal, Key, Outcome, open_journal
from teamspiel.evaluation.arena.map_copies import keep_copy
from teamspiel.evaluation.arena.playing import AgentError, Setting, terms_of
from teamspiel.games.core.loading import check_loadable, identity, short_string

MOST_GAMES = 5_000_000
_DEFAULT_CONCURRENCY = 8
_MOST_CONCURRENCY = 1024
_LEAST_SECONDS_OF_SILENCE = 10

Lineup = tuple[str, ...]


class Games(NamedTuple):
    """A line-up's games. Each array's columns are the line-up's places, wherever they sat.

    Attributes:
        deal: [games] Games with one number had the same chance outcomes, here and in every line-up.
        payoff: [games, places]
        side: [games, places] An index into the game's `sides`, or 0.
        conduct: Each agent's faults and tokens in these games.
    """

    lineup: Lineup
    deal: NDArray[np.int64]
    payoff: NDArray[np.float64]
    side: NDArray[np.int64]
    conduct: Mapping[str, Conduct] = {}

    def places_of(self, spec: str) -> NDArray[np.bool_]:
        """[places] Where the line-up has an agent."""
        return np.array([spec == other for other in self.lineup])


class Arena:
    """Plays line-ups of one game. A game that the journal has is not played again.

    Args:
        faults: What overrides each agent's own policy for faults.
        concurrency: How many games of users' agents, or of agents that wait, are in play at once.
            With 0, agents that say that they wait get a default, and others one for each worker.
        spread: Whether those games are shared among the workers, and not all in this process.
    """

    def __init__(
        self,
        game: pyspiel.Game,
        seed: int,
        workers: Workers,
        journal: Journal,
        *,
        faults: FaultPolicy | None = None,
        concurrency: int = 0,
        spread: bool = False,
    ) -> None:
        self.game = game
        self.seed = seed
        self.workers = workers
        self._journal, self._faults = journal, faults
        self._concurrency, self._spread = concurrency, spread
        self._guests: dict[str, Terms] = {}
        self._specs: dict[str, None] = {}
        self._played: list[list[Key]] = []

    def play(
        self, lineups: Sequence[Lineup], games: int | Sequence[int], *, seating: str
    ) -> list[Games]:
        """So many games of each line-up. Other workers or threads go on if one game is stuck.

        Args:
            games: One number, or one for each line-up.
            seating: `fixed` keeps each place in its seat, with a new deal for every game. `rotate`
                plays each deal once for every turn of the table. `shuffle` does that too, from
                an order that is drawn for each deal.
        """
        given = games if isinstance(games, list | tuple) else [games] * len(lineups)
        counts = [whole("games", count, least=1) for count in given]
        if sum(counts) > MOST_GAMES:
            raise ValueError(
                f"{len(lineups):,} line-ups of {max(counts):,} games are over the limit of"
                f" {MOST_GAMES:,} games; give fewer --games or --agents"
            )
        players, game_string = self.game.num_players(), short_string(self.game)
        fingerprints = self._admit(list(dict.fromkeys(itertools.chain(*lineups))))
        rules = identity(self.game)
        # Game n has the deal n // players.
        numbers = np.arange(max(counts, default=1)) * (players if seating == "fixed" else 1)
        seats = np.array([self._seats(number, seating) for number in numbers.tolist()])
        seeds = (derive_seed(self.seed) * players + numbers).tolist()
        orders = list(map(tuple, np.argsort(seats).tolist()))

        def keys_of(lineup: Lineup, count: int) -> list[Key]:
            facts = _code_digest(), rules, *filter(None, map(fingerprints.get, sorted(set(lineup))))
            version = hashlib.sha256(" ".join(facts).encode()).hexdigest()[:16]
            tables = {order: tuple(lineup[place] for place in order) for order in set(orders)}
            return [Key(game_string, tables[orders[n]], version, seeds[n]) for n in range(count)]

        keys = list(itertools.starmap(keys_of, zip(lineups, counts, strict=True)))
        in_turn = itertools.chain.from_iterable(itertools.zip_longest(*keys))
        self._fill(list(dict.fromkeys(filter(None, in_turn))))
        self._played += keys
        results = []
        for lineup, row in zip(lineups, keys, strict=True):
            outcomes = [self._journal.outcomes[key] for key in row]
            payoff, side = (
                np.take_along_axis(np.array(by_seat), seats[: len(row)], axis=1)
                for by_seat in ([o.returns for o in outcomes], [o.sides for o in outcomes])
            )
            conduct = self._tally(row, outcomes)
            results.append(Games(lineup, numbers[: len(row)] // players, payoff, side, conduct))
        return results

    def conduct(self) -> dict[str, Conduct]:
        """Each agent's faults and tokens, over all the games that `play` has returned."""
        keys = list(dict.fromkeys(itertools.chain(*self._played)))
        return self._tally(keys, [self._journal.outcomes[key] for key in keys])

    def _tally(self, keys: Sequence[Key], outcomes: Sequence[Outcome]) -> dict[str, Conduct]:
        policies = {spec: terms.policy for spec, terms in self._guests.items()}
        found = tally(zip([key.agents for key in keys], outcomes, strict=True), policies)
        return {spec: found[spec] for spec in self._specs if spec in found}

    def _admit(self, specs: Sequence[str]) -> dict[str, str]:
        """Does what `check_agents` does, and settles the terms on which each agent is asked."""
        loaded = _load_distinct(self.game, specs)
        for spec, agent in loaded.items():
            if terms := terms_of(agent, self._faults):
                self._guests[spec] = terms._replace(waits=terms.waits or self._concurrency > 0)
        self._specs |= dict.fromkeys(specs)
        return {spec: agent.fingerprint for spec, agent in loaded.items()}

    def _seats(self, number: int, seating: str) -> list[int]:
        """[places] The seat of each place in a game."""
        players = self.game.num_players()
        order = list(range(players))
        if seating == "shuffle":
            random.Random(derive_seed(self.seed, "seating", number // players)).shuffle(order)
        return [(seat + number) % players for seat in order]

    def _fill(self, keys: Sequence[Key]) -> None:
        """Plays the games that the journal lacks."""
        journal = self._journal
        missing = self._resume(keys)
        waiters = {spec for spec, terms in self._guests.items() if terms.waits}
        computed = [key for key in missing if waiters.isdisjoint(key.agents)]
        awaited = [key for key in missing if not waiters.isdisjoint(key.agents)] if waiters else []
        marks = keep_copy(self.game, journal.path.parent) if journal.path and missing else None
        setting = Setting(self._guests, marks)
        advice = self._advice_if_stuck(computed)
        try:
            with _showing_progress(journal, len(keys), len(missing), advice):
                self._compute(computed, setting)
                self._await(awaited, setting)
        except (AgentError, WorkerError) as error:
            raise type(error)(f"{error}{journal.kept()}") from error

    def _advice_if_stuck(self, computed: Sequence[Key]) -> str:
        """What to do when no game ends. It is empty if every agent that may hang has a limit."""
        specs = [spec for spec, terms in self._guests.items() if not terms.policy.move_seconds]
        if not specs:
            return ""
        is_alone = bool(computed) and self.workers.count == 1
        return (
            f"If {' or '.join(specs)} is stuck, press Ctrl-C and resume with --move_seconds"
            + ", or with --workers=2, so that the other games do not wait for it" * is_alone
            + "."
        )

    def _resume(self, keys: Sequence[Key]) -> list[Key]:
        """Returns the games that are still to play, and says what the journal has of them."""
        journal = self._journal
        stored = journal.stored.intersection(keys)
        standing = sum(journal.choose(key, self._stands) for key in stored)
        missing = [key for key in keys if key not in journal.outcomes]
        outdated = 0
        if journal.stored and missing:
            others = {(key.game, key.agents, key.seed) for key in journal.stored - stored}
            outdated = sum((k.game, k.agents, k.seed) in others for k in set(missing) - stored)
        if stored:
            _say(f"Resuming with {standing:,} of {len(keys):,} games from {NAME}.")
        for count, why in (
            (len(stored) - standing, "this policy for faults would change"),
            (outdated, "are from other code or weights, or another map"),
        ):
            if count:
                _say(f"Playing again the games in {NAME} that {why}: {count:,}.")
        return missing

    def _stands(self, key: Key, outcome: Outcome) -> bool:
        """Whether a game of the journal would have gone the same way under the present policies."""
        return not outcome.accounts or all(
            account.stands_under(self._guests[spec].policy)
            for spec, account in zip(key.agents, outcome.accounts, strict=True)
            if spec in self._guests
        )

    def _compute(self, keys: Sequence[Key], setting: Setting) -> None:
        """Plays one game at a time on each worker."""
        workers, journal = self.workers, self._journal
        if isinstance(workers, LocalWorkers):
            _dispatch.play_on_processes(workers, keys, setting, [1] * workers.count, journal)
        elif isinstance(workers, RemoteWorkers):
            _dispatch.play_on_cluster(workers, keys, setting, journal)
        else:
            _dispatch.play_here(iter(keys), setting, 1, journal.add)

    def _await(self, keys: Sequence[Key], setting: Setting) -> None:
        """Plays many games at once in each of few processes."""
        workers, at_once = self.workers, min(self._concurrency or _DEFAULT_CONCURRENCY, len(keys))
        if self._spread and isinstance(workers, LocalWorkers):
            lanes = [len(range(i, at_once, workers.count)) for i in range(workers.count)]
            _dispatch.play_on_processes(workers, keys, setting, lanes[:at_once], self._journal)
        elif keys:
            _dispatch.play_here(iter(keys), setting, at_once, self._journal.add)


def _say(notice: str) -> None:
    print(notice, file=sys.stderr)


@contextlib.contextmanager
def _showing_progress(journal: Journal, total: int, missing: int, advice: str) -> Iterator[None]:
    """Watches the journal from a thread, since this one may be stuck in an agent's call.

    It gives the advice once a silence is far longer than any before it.
    """
    over, first = threading.Event(), journal.count

    def watch() -> None:
        shown, since, longest, has_spoken = first, time.monotonic(), 0.0, False
        while not over.wait(0.25):
            count, silence = journal.count, time.monotonic() - since
            advance(count - shown)
            if count > shown:
                shown, since, has_spoken = count, since + silence, False
                longest = max(longest, silence)
            elif (
                advice and not has_spoken and silence > max(_LEAST_SECONDS_OF_SILENCE, 5 * longest)
            ):
                has_spoken, left = True, first + missing - count
                _say(
                    f"No game has ended for {silence:.0f} s, with {left:,} to go{journal.kept()}."
                    f" {advice}"
                )

    with progress_bar("Playing", total, total - missing) as advance:
        watcher = threading.Thread(target=watch, name="progress", daemon=True)
        watcher.start()
        try:
            yield
        finally:
            over.set()
            watcher.join()


@contextlib.contextmanager
def open_arena(
    game: pyspiel.Game,
    *,
    seed: int,
    workers: int,
    ray_address: str | None,
    out: str | Path | None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> Iterator[Arena]:
    """An arena that keeps its games in the folder `out`, if given."""
    check_loadable(game)
    if game.get_type().dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise ValueError(f"{short_string(game)} is a mean-field game, with no line-up to play")
    require(isinstance(faults, FaultPolicy | None), "faults", faults, "a FaultPolicy")
    concurrency = whole("concurrency", concurrency, least=0, below=_MOST_CONCURRENCY + 1)
    with open_workers(workers, ray_address) as pool, open_journal(out) as journal:
        yield Arena(
            game,
            whole("seed", seed),
            pool,
            journal,
            faults=faults,
            concurrency=concurrency,
            spread=workers > 1,
        )


def spec_list(specs: Sequence[str | Path]) -> list[str]:
    """A caller's agents, as strings."""
    if isinstance(specs, str | Path):
        raise ValueError(f"agents={str(specs)!r}: give a list of specs")
    return list(map(str, specs))


def check_agents(game: pyspiel.Game, specs: Sequence[str]) -> dict[str, str]:
    """Refuses an agent that is repeated or cannot play the game. Returns their fingerprints."""
    loaded = _load_distinct(game, specs)
    for agent in loaded.values():
        agent.bot(0, 0)
    return {spec: agent.fingerprint for spec, agent in loaded.items()}


def _load_distinct(game: pyspiel.Game, specs: Sequence[str]) -> dict[str, Agent]:
    # A spec is repeated in a message only once it has loaded: a refused one may hold a secret.
    loaded = {spec: agents.load_agent(spec, game) for spec in dict.fromkeys(specs)}
    identities: dict[object, str] = {}
    for spec in specs:
        if (same := agents.spec_identity(spec)) in identities:
            raise ValueError(
                f"{spec} repeats the agent {identities[same]}; list it once, or in a line-up"
                " spell it one way"
            )
        identities[same] = spec
    return loaded


@functools.cache
def _code_digest() -> str:
    """Of the games, the agents and the arena, so that no game is reused once they have changed."""
    modules = teamspiel.games, agents, _dispatch
    folders = (Path(str(module.__file__)).parent for module in modules)
    sources = (file.read_bytes() for folder in folders for file in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()
