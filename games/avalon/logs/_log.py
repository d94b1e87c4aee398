"""What every reader gives, and how a format is described."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

from teamspiel.games.avalon.rules import EVIL, Role, Rules, Seats, mask_of
from teamspiel.games.avalon.table import Proposal, Table

Roles = frozenset[Role]
ANY_ROLE: Roles = frozenset(Role)


@dataclasses.dataclass(frozen=True)
class HouseRules(Rules):
    """Rules that no game string names: `needed` has the fail cards that sink each mission."""

    needed: tuple[int, ...]

    def fails_required(self, mission: int) -> int:
        return self.needed[mission]


class Told(NamedTuple):
    """A proposal, as far as a log tells it. Nothing here is secret.

    Attributes:
        mission: Its mission, from 0.
        turns: Each pair of a leader and a number of earlier rejections that it may have had.
        team: The members that are known.
        approvals: Those who are known to have approved.
        rejections: Those who are known to have rejected.
        tallies: The numbers of approvals that it may have had. All give the same result.
        fails: The numbers of fail cards that it may have had, if it went on its mission. All give
            the same result.
    """

    mission: int
    turns: tuple[tuple[int, int], ...]
    team: Seats
    approvals: Seats
    rejections: Seats
    tallies: tuple[int, ...]
    fails: tuple[int, ...]

    @classmethod
    def of(cls, rules: Rules, seen: Proposal) -> Self:
        """Tells all of a proposal."""
        return cls(
            seen.stage.mission,
            ((seen.leader, seen.stage.rejections),),
            seen.team,
            seen.approvals,
            2**rules.players - 1 - seen.approvals,
            (seen.approvals.bit_count(),),
            () if seen.fails is None else (seen.fails,),
        )

    @property
    def leader(self) -> int | None:
        """This is None if it is unknown."""
        leaders = {leader for leader, _ in self.turns}
        return leaders.pop() if len(leaders) == 1 else None

    @property
    def number(self) -> int | None:
        """This is its place in its mission, from 1, or None if that is unknown."""
        counts = {rejections for _, rejections in self.turns}
        return counts.pop() + 1 if len(counts) == 1 else None

    def has_team(self, rules: Rules) -> bool:
        """Tells whether every member is known."""
        return self.team.bit_count() == rules.team_sizes[self.mission]

    def forgotten_votes(self, rules: Rules) -> Seats:
        """Returns the seats whose votes are unknown."""
        return int(2**rules.players - 1 - self.approvals - self.rejections)

    def is_whole(self, rules: Rules) -> bool:
        """Tells whether nothing about it is unknown."""
        sure = len(self.turns) == 1 and len(self.fails) < 2
        return sure and self.has_team(rules) and not self.forgotten_votes(rules)


class Log(NamedTuple):
    """A game as far as its log goes.

    Attributes:
        table: It has no roles unless the log tells them all, and no saboteurs for a mission whose
            cards the log neither tells nor implies. If the log is not whole, this is only one of
            the ways in which the game may have gone.
        notes: What a reader should know about the log.
        room: The group that played it, if the log says. Games of one room are not independent.
        agents: Each seat's spec or model, or None for a person.
        gaps: Every proposal that was voted on, if anything about them is untold.
        hints: The roles that each seat may have had, if the log tells only some of them.
    """

    names: tuple[str, ...]
    table: Table
    notes: tuple[str, ...]
    room: str | None = None
    agents: tuple[str | None, ...] = ()
    gaps: tuple[Told, ...] = ()
    hints: tuple[Roles, ...] = ()

    @property
    def is_whole(self) -> bool:
        """This tells whether the log has every proposal, vote and count of fails."""
        return not self.gaps

    @property
    def told(self) -> tuple[Told, ...]:
        """These are the proposals that were voted on, as far as they are known."""
        return self.gaps or tuple(Told.of(self.table.rules, seen) for seen in self.table.voted)

    @property
    def roles(self) -> tuple[Roles, ...]:
        """These are the roles that each seat may have had."""
        known = tuple(frozenset({role}) for role in self.table.roles)
        return known or self.hints or (frozenset(self.table.rules.cards),) * len(self.names)

    @property
    def spies(self) -> Seats | None:
        """These are the evil seats, or None unless the log tells them all."""
        evil = mask_of(seat for seat, roles in enumerate(self.roles) if roles <= EVIL)
        return evil if evil.bit_count() == self.table.rules.evil else None


class Unread(NamedTuple):
    """Something that is no game that can be read, and why."""

    source: str
    reason: str


class LogFormat(NamedTuple):
    """The way in which one program saves a game as a JSON object.

    Attributes:
        source: The site or the program, as a message names it.
        recognises: Tells whether a game's fields have this format's marks.
        read: Replays a game. For one that breaks the rules, it raises `ValueError` with the place.
    """

    source: str
    recognises: Callable[[Mapping[str, Any]], bool]
    read: Callable[[Mapping[str, Any]], Log]
