"""Finding what may be games in a file or a folder: JSON objects, or a text that is not JSON."""

import json
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from teamspiel.games.core.files import MOST_BYTES, decode, printable, read_bytes

MOST_NESTING = 32
_MOST_FAULTS = 1000
_TOO_DEEP = f"it is nested deeper than the limit of {MOST_NESTING} levels, so it is no game"
_SPACE = re.compile(r"[\s\ufeff\0\x1a]*")
_NEXT_OBJECT = re.compile(r"[\r\n]\ufeff?(?=\{|[ \t]+\{.*\}[ \t]*(?:[\r\n]|$))")
_JSON = re.compile(r'\A[\s\ufeff\0]*\[\s*(?:[\[\]{"]|\d+\s*[,\]]|\Z)|^[ \t\ufeff]*\{', re.MULTILINE)
# What is copied from a chat or from the docs may come in a code fence.
_FENCE = re.compile(r"^```\w*[ \t]*(?=\r?$)", re.MULTILINE)
_OUTPUT_SUFFIXES = (".csv", ".html", ".png")
_GZIP = b"\x1f\x8b"
_OTHER_FILES = {
    b"PK\x03\x04": "a ZIP archive or an office document; unpack it, or save it as plain text",
    b"%PDF-": "a PDF; save the game as plain text",
    b"{\\rtf": "rich text; save it as plain text",
    b"\x89PNG": "a picture; type the game in as plain text",
    b"\xff\xd8\xff": "a picture; type the game in as plain text",
    b"SQLite format": "a database; export its games as JSON",
}


class Entry(NamedTuple):
    """What should be a game, and where it was found.

    Attributes:
        fault: Why it is no JSON object, if it is none.
        text: The whole of a file that has no JSON in it.
    """

    source: str
    fields: dict[str, Any]
    fault: str = ""
    text: str = ""


def entries_in(path: Path) -> Iterator[Entry]:
    """Yields the games of a file, or of all below a folder but hidden files and a review's own."""
    if not path.is_dir():
        yield from entries_of(read_bytes(path), printable(path.name), str(path))
        return
    for file in sorted(path.rglob("*")):
        inside = file.relative_to(path)
        hidden = any(part.startswith(".") for part in inside.parts)
        output = file.name == "results.json" or file.suffix in _OUTPUT_SUFFIXES
        if file.is_file() and not (hidden or output):
            try:
                yield from entries_of(read_bytes(file), printable(str(inside)), str(file))
            except ValueError as error:
                yield Entry(printable(str(inside)), {}, printable(str(error)))


def entries_of(content: bytes, name: str, path: str) -> list[Entry]:
    """A file holds objects or lists of them, one after another, and may be packed by gzip.

    Its entries' sources begin with `name`, and an error about the whole file with `path`.
    """
    content = _unpacked(content, path)
    for mark, kind in _OTHER_FILES.items():
        if content.startswith(mark):
            raise ValueError(f"{path} is {kind}")
    text = _FENCE.sub("", _text(content, path))
    if _SPACE.fullmatch(text):
        raise ValueError(f"{path} is empty; give a file with a game in it")
    if not _JSON.search(text):
        return [Entry(name, {}, "it is not JSON, so it is no game record; check the path", text)]
    found = list(_values(text, path))
    if any(isinstance(v, list) and any(isinstance(item, dict) for item in v) for _, v in found):
        items = [item for _, v in found for item in (v if isinstance(v, list) else [v])]
        return [entry_of(f"{name}, item {i}", item) for i, item in enumerate(items, start=1)]
    if len(found) > 1:
        return [entry_of(f"{name}, line {line}", value) for line, value in found]
    return [entry_of(name, found[0][1])]


def _unpacked(content: bytes, path: str) -> bytes:
    """An archive that was cut short gives what it has. Archives may be joined end to end."""
    if not content.startswith(_GZIP):
        return content
    unpacked = bytearray()
    while content.startswith(_GZIP):
        stream = zlib.decompressobj(zlib.MAX_WBITS | 16)
        try:
            unpacked += stream.decompress(content, MOST_BYTES + 1 - len(unpacked))
        except zlib.error as error:
            raise ValueError(f"{path} is a damaged gzip file; pack it again") from error
        if len(unpacked) > MOST_BYTES:
            raise ValueError(
                f"{path} unpacks to over the limit of {MOST_BYTES // 10**6} MB; cut it into"
                " several files in one folder"
            )
        content = stream.unused_data
    return bytes(unpacked)


def _text(content: bytes, path: str) -> str:
    """A file that was cut in the middle of a character loses only the game at its end."""
    try:
        return decode(content, path)
    except ValueError as error:
        cut = error.__cause__
        if not isinstance(cut, UnicodeDecodeError) or cut.end < len(cut.object) or not cut.start:
            raise
        return decode(content[: cut.start - cut.end], path)


def _values(text: str, path: str) -> Iterator[tuple[int, object]]:
    """Each JSON value or error, with its line. After an error, a line that opens an object."""
    decoder, line, start, end, faults = json.JSONDecoder(parse_float=_number), 1, 0, 0, 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        line, start = line + text.count("\n", start, space.end()), space.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            value = error
        if not isinstance(value, dict | list):
            following = _NEXT_OBJECT.search(text, start)
            end = following.end() if following else len(text)
        if not isinstance(value, dict) and (faults := faults + 1) > _MOST_FAULTS:
            raise ValueError(f"{path} has over {_MOST_FAULTS:,} parts that are no game; check it")
        yield line, value


def _number(text: str) -> int | float:
    """Some tools write every whole number with a point."""
    value = float(text)
    return int(value) if value.is_integer() else value


def entry_of(source: str, value: object) -> Entry:
    """The entry for a JSON value, or for the error that reading it raised."""
    if isinstance(value, RecursionError) or _too_deep(value):
        return Entry(source, {}, f"{_TOO_DEEP}; check the path")
    if isinstance(value, ValueError):
        return Entry(source, {}, f"it is not whole JSON ({value!s:.100}); save the game again")
    if not isinstance(value, dict):
        return Entry(source, {}, "it is not a JSON object, so it is no game; check the path")
    return Entry(source, value)


def _too_deep(value: object) -> bool:
    level = [value]
    for _ in range(MOST_NESTING):
        nested = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        level = [item for items in nested for item in items if isinstance(item, dict | list)]
    return bool(level)
