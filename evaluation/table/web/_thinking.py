"""What agents do for a table. It runs in a lane's process, on several threads at once."""

import contextlib
import functools
import queue
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

import pyspiel

from teamspiel.algorithms import agents
from teamspiel.algorithms.runtime.agent import Agent
from teamspiel.evaluation.records.record import Player, Record
from teamspiel.evaluation.table.match import Match
from teamspiel.evaluation.table.referee import Referee, after
from teamspiel.games.core.loading import load_game, short_string
from teamspiel.games.views.scenes import scene_of

_MOST_COPIES = 16
_QUEUE_SECONDS = 1.0
_REHEARSED_MOVES = 24
_HINTS = 3
_LEAST_HINTED = 0.005


class Thought(NamedTuple):
    """The bots' moves by seat, and how long they took, not counting any wait for the agent."""

    moves: dict[int, int]
    seconds: float


def games_played(spec: str, short_names: list[str]) -> list[str]:
    """Returns those of the games that an agent plays. If it is none, it raises the first reason."""
    games = dict.fromkeys(agents.default_game([spec], otherwise=name) for name in short_names)
    played, reasons = [], []
    for game in map(load_game, games):
        try:
            agents.load_agent(spec, game)
        except ValueError as error:
            reasons.append(error)
        else:
            played.append(game.get_type().short_name)
    if reasons and not played:
        raise reasons[0]
    return [name for name in played if name in short_names]


def default_agent(game: pyspiel.Game) -> str:
    """Returns the name of the agent for a table with people."""
    return agents.default_agent(game)[0]


def get_ready(spec: str, game: pyspiel.Game) -> None:
    """Loads an agent and compiles its code. It raises `ValueError` if it cannot play the game."""
    with _copies(spec, short_string(game)).borrowed():
        pass


def think(spec: str, record: Record) -> Thought:
    """Returns the bots' moves in this round. People's, which no bot may see, are made up."""
    with _copies(spec, short_string(record.game)).borrowed() as agent:
        started, moves = time.monotonic(), {}
        match, scene = Match(record, load=lambda *_: agent), scene_of(record.game)
        left = set(scene.asked(match.state))
        while (seat := match.state.current_player()) in left:
            left.remove(seat)
            place = len(match.record.actions)
            if match.advance():
                moves[seat] = match.record.actions[place]
            else:
                match.play(seat, match.state.legal_actions()[0])
        return Thought(moves, time.monotonic() - started)


def advise(spec: str, record: Record, seat: int) -> list[tuple[int, float | None]]:
    """Returns an agent's likeliest actions in a person's seat, and any probabilities it states."""
    now, scene = Referee(record), scene_of(record.game)
    others = (other for other in scene.asked(now.state) if other != seat)
    turn = after(now, {other: min(scene.choices(now.state, other)) for other in others})
    if turn.is_over:
        return []
    with _copies(spec, short_string(record.game)).borrowed() as agent:
        _, chances, has_policy = Match(turn.record, spec, lambda *_: agent).hint(seat)
    best, *others_best = sorted(chances, key=lambda action: -chances[action])[:_HINTS]
    shown = [best, *(action for action in others_best if chances[action] >= _LEAST_HINTED)]
    return [(action, round(chances[action], 2) if has_policy else None) for action in shown]


class _Copies:
    """One agent for one game. No copy serves two threads, and a slow agent gets more copies."""

    def __init__(self, spec: str, game: pyspiel.Game) -> None:
        self._spec, self._game, self._count = spec, game, 0
        self._idle: queue.LifoQueue[Agent] = queue.LifoQueue()
        self._loading = threading.Lock()

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[Agent]:
        with self._loading:
            if not self._count:
                agent = agents.load_agent(self._spec, self._game)
                _rehearse(self._spec, agent, self._game)
                self._idle.put(agent)
                self._count = 1
        try:
            agent = self._idle.get(timeout=_QUEUE_SECONDS)
        except queue.Empty:
            agent = self._another() or self._idle.get()
        try:
            yield agent
        finally:
            self._idle.put(agent)

    def _another(self) -> Agent | None:
        with self._loading:
            if self._count == _MOST_COPIES:
                return None
            agent = agents.load_agent(self._spec, self._game)
            self._count += 1
            return agent


@functools.lru_cache(maxsize=32)
def _copies(spec: str, game_string: str) -> _Copies:
    return _Copies(spec, load_game(game_string))


def _rehearse(spec: str, agent: Agent, game: pyspiel.Game) -> None:
    """Has a policy compile its code before a real move is timed. A bot may charge by the move."""
    if agent.policy is not None:
        players = (Player("", spec),) * game.num_players()
        match, ends = Match(Record(game, players, seed=0), load=lambda *_: agent), None
        for _ in range(_REHEARSED_MOVES):
            if not match.advance() or (ends and time.monotonic() > ends):
                return
            ends = ends or time.monotonic() + 2 * _QUEUE_SECONDS
