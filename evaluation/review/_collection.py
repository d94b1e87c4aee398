"""The review of many games: a summary of each, made on the workers, and the figures of all."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyspiel

from teamspiel.algorithms import agents
from teamspiel.algorithms.runtime.agent import Agent
from teamspiel.evaluation import statistics
from teamspiel.evaluation.review._accuracy import Findings, estimate
from teamspiel.evaluation.review._opinions import opinions_on
from teamspiel.evaluation.review._reviewer import Asked
from teamspiel.evaluation.review._reviewers import reviewer_of
from teamspiel.evaluation.statistics import Estimate
from teamspiel.games.core.entries import Entry
from teamspiel.games.core.files import printable
from teamspiel.games.core.loading import identity, load_game, short_string

PEOPLE = "people"
_MOST_AGENTS = 16
_AGENTS: dict[tuple[str, str, str], Agent] = {}
_imported = functools.cache(load_game)


class Skipped(NamedTuple):
    source: str
    reason: str


@dataclasses.dataclass(frozen=True)
class Summary:
    """One game of many.

    Attributes:
        agents: Each seat's spec, or None for a person.
        sides: Each seat's, in a finished game that has them.
        agreement: The mean probability that the agent under review gives the moves played.
        agent_fault: Why that agent could not judge this game.
    """

    source: str
    game: str
    players: list[str]
    agents: list[str | None]
    returns: list[float] | None
    sides: list[str] | None
    agreement: float | None
    _findings: Findings | None
    agent_fault: str
    notes: tuple[str, ...]


class Task(NamedTuple):
    """One game for a worker.

    Attributes:
        spec: That of any agent that is to judge it.
        run: The review's id, by which a worker keeps that agent.
        own_game: The string of the user's own game, whose code a worker must import, or nothing.
    """

    entry: Entry
    spec: str | None
    seed: int
    run: str
    own_game: str


def summarise(task: Task) -> Summary | Skipped:
    entry, spec, seed, run, own_game = task
    if own_game:
        _imported(own_game)
    try:
        reviewer = reviewer_of(entry)
    except ValueError as error:
        return Skipped(entry.source, str(error))
    played, agent, fault, agreement = reviewer.played, None, "", None
    try:
        agent = _agent_for(played.game, spec, run) if spec else None
        if spec and agent and played.record and not played.secret:
            chances = [opinion.probability for opinion in opinions_on(played.record, spec, agent)]
            agreement = float(np.mean(chances)) if chances else None
    except ValueError as error:
        fault = printable(str(error))
    findings = reviewer.findings(Asked(seed, spec, agent and agent.policy))
    specs, game = [player.agent for player in played.players], short_string(played.game)
    returns, sides = played.kept.result(played.game) if played.kept else reviewer.outcome()
    return Summary(
        entry.source,
        game,
        played.names,
        specs,
        returns,
        sides,
        agreement,
        findings,
        fault,
        played.notes,
    )


def _agent_for(game: pyspiel.Game, spec: str, run: str) -> Agent:
    """Loaded once for each game's rules. A record's own map has no string to load it by."""
    if (key := (run, spec, identity(game))) not in _AGENTS:
        if len(_AGENTS) >= _MOST_AGENTS:
            _AGENTS.clear()
        _AGENTS[key] = agents.load_agent(spec, game)
    return _AGENTS[key]


class WinRate(NamedTuple):
    """People's, or one agent's, by side. `beside` is people, agents or both: the other seats."""

    game: str
    player: str
    beside: str
    win_rate: dict[str, Estimate]


def win_rates(summaries: Sequence[Summary]) -> list[WinRate]:
    """Over the finished games that have sides."""
    wins: dict[tuple[str, str, str], dict[str, dict[int, list[float]]]] = {}
    for number, summary in enumerate(summaries):
        if summary.sides is None or summary.returns is None:
            continue
        for seat, (side, payoff) in enumerate(zip(summary.sides, summary.returns, strict=True)):
            others = {"agents" if a else PEOPLE for s, a in enumerate(summary.agents) if s != seat}
            beside = others.pop() if len(others) == 1 else "both"
            key = summary.game.partition("(")[0], summary.agents[seat] or PEOPLE, beside
            for column in ("overall", side):
                by_game = wins.setdefault(key, {}).setdefault(column, {})
                by_game.setdefault(number, []).append(float(payoff > 0))
    rate = functools.partial(estimate, interval=statistics.rate)
    return [
        WinRate(*key, {column: rate(list(games.values())) for column, games in columns.items()})
        for key, columns in sorted(wins.items())
    ]
