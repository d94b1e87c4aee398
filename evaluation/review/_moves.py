"""The moves of a game that may have cost something, each beside those that could be advised.

Playouts by a model of people can reward moves that no player should be told to make, since the
model has seldom seen them. So a move is an alternative only if there is a plain case for it.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from teamspiel.evaluation.review._knowledge import Knowledge, Viewpoint
from teamspiel.evaluation.review._model import exactly
from teamspiel.evaluation.review._reading import Reading, Version
from teamspiel.games.avalon.logs import Log, Told
from teamspiel.games.avalon.rules import Role, seats_in
from teamspiel.games.avalon.table import APPROVE, FAIL, PROPOSE, REJECT, SUCCEED

_SURE = 0.999
_TEAMS = 3
# A good player's other team must be so much more likely to be clean.
_SAFER = 0.1
# A vote is weighed if it was so likely to decide: less where its mission can end the game.
_DECISIVE, _DECISIVE_LATE = 0.17, 0.08
_DEALS = 256


class Move(NamedTuple):
    """A choice that a player made.

    Attributes:
        step: The index of its proposal in `Log.told`.
        actions: What was played, and then the alternatives.
    """

    step: int
    player: Viewpoint
    knowledge: Knowledge
    actions: tuple[int, ...]


def moves_of(log: Log, reading: Reading, players: Mapping[int, Viewpoint]) -> Iterator[Move]:
    """Yields those of some players that the log tells of, and that have an alternative."""
    rules = reading.rules
    for step, (told, versions) in enumerate(zip(log.told, reading.steps, strict=True)):
        if not told.has_team(rules):
            continue
        if told.leader is not None and told.leader in players:
            leader = players[told.leader]
            knowledge = leader.knowledge(versions.proposing)
            if teams := _other_teams(reading, leader, knowledge, told):
                yield Move(step, leader, knowledge, (PROPOSE + told.team, *teams))
        if rules.has_vote(versions.proposing[0].table.stage):
            yield from _votes(reading, players, step, told, versions.voting)
        for seat in seats_in(told.team if told.fails else 0):
            spy = players.get(seat)
            if not spy or not spy.is_evil or (failed := spy.failed[told.mission]) is None:
                continue
            # Spies who shared out the fails just right may have had a convention for it.
            if not (spy.seen & told.team and told.fails == (rules.fails_required(told.mission),)):
                cards = (FAIL, SUCCEED) if failed else (SUCCEED, FAIL)
                yield Move(step, spy, spy.knowledge(versions.playing), cards)


def _other_teams(
    reading: Reading, leader: Viewpoint, knowledge: Knowledge, told: Told
) -> list[int]:
    """For good, safer teams. For evil, likely ones with no more known spies than a fail takes."""
    table = knowledge.tables[0]
    teams = np.array(reading.rules.teams(table.stage))
    likely = reading.model.probabilities_by_view(table, leader.seat)[leader.view]
    risks, needed = knowledge.risks(teams.tolist()), reading.rules.fails_required(told.mission)
    if leader.is_evil:
        known = np.bitwise_count(teams & (leader.seen | 1 << leader.seat))
        allowed, merit = (known == needed) & (teams != told.team), likely
    else:
        allowed = risks <= risks[teams == told.team] - _SAFER
        if leader.role is Role.MERLIN:
            allowed &= teams & leader.seen == 0
        merit = likely * (1 - risks) ** 2
    best = np.argsort(-merit, kind="stable")
    return [PROPOSE + int(team) for team in teams[best][allowed[best]][:_TEAMS]]


def _votes(
    reading: Reading, players: Mapping[int, Viewpoint], step: int, told: Told, voting: list[Version]
) -> Iterator[Move]:
    """Nobody is told to reject a last proposal, nor good to vote against what it is sure of."""
    rules, table = reading.rules, max(voting, key=lambda version: version.weights.sum()).table
    counts = [version.table.stage.rejections for version in voting]
    may_be_last, is_last = (f(n == rules.proposals - 1 for n in counts) for f in (any, all))
    is_late = max(table.stage[:2]) == len(rules.team_sizes) // 2
    decisive = _DECISIVE_LATE if is_late else _DECISIVE
    yes = [reading.chances(table, seat)[:, 1] for seat in range(rules.players)]
    for seat in seats_in(told.approvals | told.rejections):
        approved = told.approvals >> seat & 1
        if seat not in players or (approved and may_be_last):
            continue
        voter, knowledge = players[seat], players[seat].knowledge(voting)
        (risk,) = knowledge.risks([told.team])
        if not voter.is_evil and not is_last and (1 - risk if approved else risk) > _SURE:
            continue
        views = reading.assignments.view_index[knowledge.spread(_DEALS)[1]]
        others = [own[views[:, other]] for other, own in enumerate(yes) if other != seat]
        if exactly(others, rules.players // 2)[-1].mean() >= decisive:
            yield Move(step, voter, knowledge, (APPROVE, REJECT) if approved else (REJECT, APPROVE))
