"""Playing Avalon with an agent on one side and a responder on the other, on workers."""

import random
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyspiel
from numpy.typing import NDArray

from teamspiel.algorithms.agents import load_agent
from teamspiel.algorithms.responses.avalon.responders import RESPONDERS, chance_of_hit, respond
from teamspiel.algorithms.runtime.agent import Agent, PolicyBot, sample
from teamspiel.algorithms.runtime.bots import inform, listens, restart
from teamspiel.algorithms.runtime.progress import progress_bar
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.workers import Workers
from teamspiel.evaluation.arena.playing import AgentError, cached_agent
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import Phase
from teamspiel.games.core.loading import load_game, short_string

_GAMES_PER_TASK = 10


class Played(NamedTuple):
    """Some games of one responder, or of self-play.

    Attributes:
        won: [games] 1 where good won, and 0 where it lost.
        chance: [games] The same without the luck of a responder's shot, which counts by its chance
            to hit. It is only for choosing among responders.
    """

    won: NDArray[np.float64]
    chance: NDArray[np.float64]

    @classmethod
    def joined(cls, parts: Sequence["Played"]) -> "Played":
        """The games of all parts."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class _Task(NamedTuple):
    game: str
    agent: str
    version: str
    responder: str | None
    seeds: list[int]
    choosing: bool


class Referee:
    """Plays an agent's games. Every responder gets the same deal in a sample's n-th game."""

    def __init__(self, game: pyspiel.Game, agent: str | Path, seed: int, workers: Workers) -> None:
        self._match = short_string(game), str(agent), load_agent(agent, game).fingerprint
        self._seed, self._workers = seed, workers

    def play(self, responders: Sequence[str | None], purpose: str, numbers: range) -> list[Played]:
        """Plays the numbered games of a sample, which is for `selection` or `measurement`."""
        seeds = [derive_seed(self._seed, "battery", purpose, number) for number in numbers]
        tasks = [
            _Task(*self._match, name, seeds[i : i + _GAMES_PER_TASK], purpose == "selection")
            for i in range(0, len(seeds), _GAMES_PER_TASK)
            for name in responders
        ]
        parts = []
        with progress_bar(f"Playing for the {purpose}", len(seeds) * len(responders)) as advance:
            for part in self._workers.map(_play_all, tasks):
                parts.append(part)
                advance(len(part.won))
        return [Played.joined(parts[i :: len(responders)]) for i in range(len(responders))]


def _play_all(task: _Task) -> Played:
    game, agent = load_game(task.game), cached_agent(task.game, task.agent, task.version)
    try:
        results = [_play(game, agent, task, seed) for seed in task.seeds]
    except (Exception, SystemExit) as error:
        where = f"against {task.responder}" if task.responder else "in self-play"
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise AgentError(f"agent {task.agent} failed {where} ({cause}); mend the agent") from error
    return Played(*np.array(results).T)


def _play(game: pyspiel.Game, agent: Agent, task: _Task, seed: int) -> tuple[float, float]:
    """One entry of each array of `Played`."""
    state, chance = game.new_initial_state(), random.Random(seed)
    while state.is_chance_node():
        state.apply_action(sample(state.chance_outcomes(), chance.random()))
    responder = respond(task.responder, game, agent, seed) if task.responder else None
    side = RESPONDERS[task.responder].side if task.responder else None
    bots = []
    for seat in range(game.num_players()):
        own = derive_seed("bot", seed, seat)
        responds = responder and game.sides[state.side(seat)] == side
        bots.append(PolicyBot(responder, seat, own) if responds else agent.bot(seat, own))
        restart(bots[seat], state)
    listeners, hit = [seat for seat, bot in enumerate(bots) if listens(bot)], None
    while not state.is_terminal():
        mover = state.current_player()
        action = bots[mover].step(state.clone())
        if not isinstance(action, int | np.integer) or action not in state.legal_actions():
            raise ValueError(f"illegal move {action!r}")
        if task.choosing and responder and table_of(state).phase is Phase.ASSASSINATION:
            hit = chance_of_hit(responder, state, int(action))
        for seat in listeners:
            if seat != mover:
                inform(bots[seat], state, int(action))
        state.apply_action(action)
    won = float(table_of(state).phase is Phase.GOOD_WON)
    return won, won if hit is None else 1 - hit
