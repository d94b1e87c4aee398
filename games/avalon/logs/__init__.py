"""Readers of the Avalon games that other programs saved.

A new format is a module with a function from a game's fields to a `Log`, and a line in `FORMATS`.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from teamspiel.games.avalon.logs import _avalongame_online, _own_record
from teamspiel.games.avalon.logs._log import Log as Log
from teamspiel.games.avalon.logs._log import LogFormat as LogFormat
from teamspiel.games.avalon.logs._log import Unread as Unread
from teamspiel.games.core.entries import Entry, entries_in
from teamspiel.games.core.files import printable

FORMATS = (LogFormat("avalongame.online", "missions", _avalongame_online.read_log),)


def format_of(fields: Mapping[str, Any]) -> LogFormat | None:
    """Returns the first format that recognises a game's fields, if any does."""
    return next((known for known in FORMATS if known.key in fields), None)


def sources() -> str:
    """Names the sites and programs whose games can be read, for a message."""
    return " or ".join(known.source for known in FORMATS)


def logs_in(path: Path) -> Iterator[Log | Unread]:
    """Yields the games of Avalon in a file or a folder, in any format, our own records too."""
    for entry in entries_in(path):
        try:
            yield read_log(entry)
        except ValueError as error:
            yield Unread(entry.source, printable(str(error)))


def read_log(entry: Entry) -> Log:
    """Raises `ValueError`, without the entry's source, for one that is no game of Avalon."""
    if entry.fault:
        raise ValueError(entry.fault)
    known = format_of(entry.fields)
    log = known.read(entry.fields) if known else _own_record.read_log(entry.fields)
    room = entry.fields.get("room")
    return log._replace(
        room=None if room is None else str(room), agents=log.agents or (None,) * len(log.names)
    )
