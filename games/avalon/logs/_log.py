"""What every reader gives, and how a format is described."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from teamspiel.games.avalon.table import Table


class Log(NamedTuple):
    """A game as far as its log goes.

    Attributes:
        table: It has no roles if the log does not tell them, and no saboteurs for a mission whose
            cards the log neither tells nor implies.
        notes: What a reader should know about the log.
        room: The group that played it, if the log says. Games of one room are not independent.
        agents: Each seat's spec, or None for a person.
    """

    names: tuple[str, ...]
    table: Table
    notes: tuple[str, ...]
    room: str | None = None
    agents: tuple[str | None, ...] = ()

    @property
    def is_whole(self) -> bool:
        """Whether it tells every proposal, vote and count of fails."""
        return True


class Unread(NamedTuple):
    """Something that is no game that can be read, and why."""

    source: str
    reason: str


class LogFormat(NamedTuple):
    """The way in which one program saves a game as a JSON object.

    Attributes:
        source: The site or the program, as a message names it.
        key: A key that its games have, and that those of the formats after it in the table lack.
        read: Replays a game. For one that breaks the rules, it raises `ValueError` with the place.
    """

    source: str
    key: str
    read: Callable[[Mapping[str, Any]], Log]
