"""People's logged games, split by room and listed as decisions."""

import collections
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from teamspiel.algorithms.deduction_net._deduction import Doubles
from teamspiel.algorithms.deduction_net._features import GAME, PHASE, SEAT, STEP
from teamspiel.algorithms.deduction_net._playing import decisions_made
from teamspiel.algorithms.deduction_net.rooms import part_of
from teamspiel.games.avalon.engine import (
    APPROVALS,
    COUNT,
    FAILS,
    SABOTEURS,
    TEAM,
    Games,
    Ints,
    limits_of,
)
from teamspiel.games.avalon.logs import Log, Unread, logs_in
from teamspiel.games.avalon.rules import Phase

_LEAST_ROOMS = 100


class Moves(NamedTuple):
    """People's decisions at tables of one size and one set of missions.

    Attributes:
        agreements: The votes and cards.
        agreed: [agreements] 1 for approving or failing, or the share of the spies aboard who failed
            where the log does not tell which.
        choices: The proposals and shots.
        chosen: [choices] The mask of the team or of the target.
    """

    games: Games
    agreements: Ints
    agreed: Doubles
    choices: Ints
    chosen: Ints


def usable(path: Path) -> Iterator[Log | None]:
    """Yields each whole game with its roles, or else None. Raises `ValueError` if none is such."""
    found, fault = False, ""
    for log in logs_in(path):
        if isinstance(log, Unread):
            fault = fault or f" ({log.source}: {log.reason})"
        if isinstance(log, Log) and log.is_whole and log.table.roles and log.table.history:
            found = True
            yield log
        else:
            yield None
    if not found:
        raise ValueError(f"{path} has no game with its roles and all its votes{fault}")


def read_parts(path: Path) -> tuple[dict[str, list[Log]], int]:
    """The usable games by their part, and the number of the others."""
    found = list(usable(path))
    logs = [log for log in found if log]
    # Where there are people it learns from them alone, and otherwise from whoever played.
    people = [log for log in logs if not log.agents or None in log.agents]
    logs = people or [log._replace(agents=()) for log in logs]
    parts: dict[str, list[Log]] = {"train": [], "tune": [], "report": []}
    by_room = len({log.room for log in logs}) >= _LEAST_ROOMS
    for number, log in enumerate(logs, start=1):
        own = "tune" if number % 10 == 0 else "train"
        parts[part_of(log.room) if by_room and log.room is not None else own].append(log)
    return parts, len(found) - len(logs)


def moves_in(logs: Sequence[Log]) -> list[Moves]:
    """Groups the games that can share a batch."""
    alike = collections.defaultdict(list)
    for log in logs:
        alike[limits_of(log.table.rules).tobytes()].append(log)
    return [_moves_of_alike(group) for group in alike.values()]


def _moves_of_alike(logs: Sequence[Log]) -> Moves:
    games = Games.of_tables([log.table for log in logs])
    people = np.array(
        [[not agent for agent in log.agents or [None] * games.players] for log in logs]
    )
    agreements, choices = (d[people[d[:, GAME], d[:, SEAT]]] for d in decisions_made(games))
    shots = choices[:, PHASE] == Phase.ASSASSINATION
    rows, targets = games.log[choices[:, GAME], choices[:, STEP]], games.target[choices[:, GAME]]
    chosen = np.where(shots, (targets >= 0) << targets.clip(0), rows[:, TEAM])

    rows = games.log[agreements[:, GAME], agreements[:, STEP]]
    votes = agreements[:, PHASE] == Phase.VOTE
    agreed = np.where(votes, rows[:, APPROVALS], rows[:, SABOTEURS]) >> agreements[:, SEAT] & 1
    share = rows[:, FAILS] / COUNT[rows[:, TEAM] & games.evil()[agreements[:, GAME]]].clip(1)
    told = votes | (COUNT[rows[:, SABOTEURS]] == rows[:, FAILS])
    return Moves(
        games, agreements, np.where(told, agreed, share), choices[chosen > 0], chosen[chosen > 0]
    )
