"""Readers of the Avalon games that other programs saved, or that a person typed in.

A new format is a module that fills in an `Account` from a game's fields, and a line in `FORMATS`.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from teamspiel.games.avalon.logs import (
    _avalongame_online,
    _language_models,
    _own_record,
    _proavalon,
    _typed,
)
from teamspiel.games.avalon.logs._log import HouseRules as HouseRules
from teamspiel.games.avalon.logs._log import Log as Log
from teamspiel.games.avalon.logs._log import LogFormat as LogFormat
from teamspiel.games.avalon.logs._log import Told as Told
from teamspiel.games.avalon.logs._log import Unread as Unread
from teamspiel.games.avalon.logs._replay import settled as settled
from teamspiel.games.avalon.logs._typed import EXAMPLE as EXAMPLE
from teamspiel.games.core.entries import Entry, entries_in, entry_of
from teamspiel.games.core.files import printable

FORMATS = (
    LogFormat("ProAvalon", _proavalon.recognises, _proavalon.read_log),
    LogFormat("multi-round-avalon-agents", _language_models.recognises, _language_models.read_log),
    LogFormat("avalongame.online", _avalongame_online.recognises, _avalongame_online.read_log),
)
_TYPED = LogFormat("", _typed.recognises, _typed.read_log)
_NO_PLAYERS = (
    "it is neither JSON nor a typed game, which starts with a line such as `players: Ana, Bo, Cy,"
    " Di, Ed`"
)


def logs_in(path: Path) -> Iterator[Log | Unread]:
    """Yields the games of Avalon in a file or a folder, in any format, our own records too."""
    for entry in games_among(entries_in(path)):
        try:
            yield read_log(entry)
        except ValueError as error:
            yield Unread(entry.source, printable(str(error)))


def games_among(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Yields an entry for each game, where a text or a JSON object holds several."""
    for entry in entries:
        if entry.text:
            games = list(_typed.games_in(entry.text))
            if not games:
                yield Entry(entry.source, {}, _NO_PLAYERS)
            for number, fields in enumerate(games, start=1):
                yield Entry(entry.source + f", game {number}" * (len(games) > 1), fields)
        elif not _is_game(entry.fields) and (inside := _wrapped(entry.fields)):
            for number, value in enumerate(inside, start=1):
                yield entry_of(entry.source + f", game {number}" * (len(inside) > 1), value)
        else:
            yield entry


def _is_game(value: object) -> bool:
    return isinstance(value, dict) and bool(format_of(value) or is_record(value))


def _wrapped(fields: Mapping[str, Any], depth: int = 3) -> list[object]:
    """The games in a wrapper: a list of them under some key, or each under its own key."""
    if games := [value for value in fields.values() if _is_game(value)]:
        return games
    found: list[object] = []
    for value in fields.values():
        if isinstance(value, list) and any(map(_is_game, value)):
            found += value
        elif isinstance(value, dict) and depth:
            found += _wrapped(value, depth - 1)
    return found


def format_of(fields: Mapping[str, Any]) -> LogFormat | None:
    """Returns the first format that recognises a game's fields, if any does."""
    return next((known for known in (*FORMATS, _TYPED) if known.recognises(fields)), None)


def is_record(fields: Mapping[str, Any]) -> bool:
    """Tells whether a game's fields are meant as a record of `teamspiel play`."""
    return "actions" in fields and bool({"format_version", "seed"} & fields.keys())


def read_log(entry: Entry) -> Log:
    """Raises `ValueError`, without the entry's source, for one that is no game of Avalon."""
    if entry.fault:
        raise ValueError(entry.fault)
    if known := format_of(entry.fields):
        try:
            log = known.read(entry.fields)
        except ValueError as error:
            advice = f"; correct this game from {known.source}, or save it again"
            raise ValueError(f"{error}{advice * (known is not _TYPED)}") from error
    elif is_record(entry.fields):
        log = _own_record.read_log(entry.fields)
    else:
        keys = ", ".join(f"{key:.30}" for key in list(entry.fields)[:4]) or "none"
        sources = ", ".join(known.source for known in FORMATS)
        raise ValueError(
            f"it is JSON in a format that we do not read (its first keys: {keys}); give a game"
            f" from {sources} or `teamspiel play`, or type it in as plain text"
        )
    room = entry.fields.get("room")
    return log._replace(
        room=None if room is None else str(room), agents=log.agents or (None,) * len(log.names)
    )
