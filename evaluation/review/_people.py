"""Each player's record over many games, by side and by role."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from teamspiel.evaluation import statistics
from teamspiel.evaluation.pages.blocks import Section, TextTable
from teamspiel.evaluation.pages.text import percent
from teamspiel.evaluation.review._accuracy import estimate
from teamspiel.evaluation.review._collection import Summary
from teamspiel.evaluation.statistics import Estimate
from teamspiel.games.avalon.rules import Role


class Tally(NamedTuple):
    wins: int
    games: int
    win_rate: Estimate


class Career(NamedTuple):
    """One player's finished games, of one kind.

    Attributes:
        looked_evil: By side, an onlooker's mean last probability that this player is evil.
    """

    game: str
    player: str
    overall: Tally
    by_side: dict[str, Tally]
    by_role: dict[str, Tally]
    looked_evil: dict[str, float]


class _Seat(NamedTuple):
    name: str
    side: str
    role: str | None
    won: bool
    looked_evil: float | None


def careers(summaries: Sequence[Summary]) -> list[Career]:
    """Those who played most come first. A name in any case is one player."""
    seats = collections.defaultdict(list)
    for summary in summaries:
        if summary.sides is None or summary.returns is None:
            continue
        found, spellings = summary._findings, [name.casefold() for name in summary.players]
        for seat, name in enumerate(summary.players):
            if name.endswith(f" {seat}") and summary.agents[seat]:
                continue  # `play` names an agent's seat after its spec.
            role, evil = (found.roles[seat], found.verdict.evil[seat]) if found else (None, None)
            key = spellings[seat] if spellings.count(spellings[seat]) == 1 else name
            played = _Seat(name, summary.sides[seat], role, summary.returns[seat] > 0, evil)
            seats[summary.game.partition("(")[0], key].append(played)
    found_careers = [_career(game, own) for (game, _), own in seats.items()]
    return sorted(found_careers, key=lambda c: (c.game, -c.overall.games, c.player.casefold()))


def _career(game: str, seats: Sequence[_Seat]) -> Career:
    sides = {side: [s for s in seats if s.side == side] for side in sorted({s.side for s in seats})}
    roles = {str(role): [seat for seat in seats if seat.role == str(role)] for role in Role}
    looks = {
        side: [seat.looked_evil for seat in own if seat.looked_evil is not None]
        for side, own in sides.items()
    }
    return Career(
        game,
        seats[0].name,
        _tally(seats),
        {side: _tally(own) for side, own in sides.items()},
        {role: _tally(own) for role, own in roles.items() if own},
        {side: float(np.mean(own)) for side, own in looks.items() if own},
    )


def _tally(seats: Sequence[_Seat]) -> Tally:
    rate = estimate([[float(seat.won)] for seat in seats], statistics.rate)
    return Tally(sum(seat.won for seat in seats), len(seats), rate)


def careers_section(found: Sequence[Career]) -> Section:
    games, tables = list(dict.fromkeys(career.game for career in found)), []
    for game in games:
        own, where = [c for c in found if c.game == game], f", in {game}" * (len(games) > 1)
        sides = sorted({side for career in own for side in career.by_side}, reverse=True)
        looks = [side for side in sides if any(side in career.looked_evil for career in own)]
        header = ["Player", "Won", "Win rate", *(f"As {side}" for side in sides)]
        header += [f"Looked evil when {side}" for side in looks]
        rows = [
            [c.player, _won(c.overall), percent(c.overall.win_rate) if c.overall.games > 1 else ""]
            + [_won(c.by_side.get(side)) for side in sides]
            + [f"{c.looked_evil[side]:.0%}" if side in c.looked_evil else "" for side in looks]
            for c in own
        ]
        tables.append(TextTable(f"Games won, by side{where}", header, rows))
        if roles := [str(role) for role in Role if any(str(role) in c.by_role for c in own)]:
            rows = [[c.player, *(_won(c.by_role.get(role)) for role in roles)] for c in own]
            header = ["Player", *map(str.capitalize, roles)]
            tables.append(TextTable(f"Games won, by role{where}", header, rows))
    about = (
        "A player is known by their name, in any case. Brackets are 95% intervals: over a few"
        " games, most differences are luck."
    )
    if any(career.looked_evil for career in found):
        about += " How evil a player looked is an onlooker's last belief, on average."
    return Section("Each player's record", [about, *tables])


def _won(tally: Tally | None) -> str:
    return f"{tally.wins}\xa0of\xa0{tally.games}" if tally else ""
