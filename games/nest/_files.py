"""What the readers of maps and scenarios share."""

import codecs
import math
import re
from collections.abc import Mapping
from pathlib import Path

from teamspiel.games.nest._map import Point

_MOST_BYTES = 50_000_000

ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1", "oneway", "directed"), True),
    **dict.fromkeys(("no", "false", "0", "twoway", "undirected", ""), False),
}


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError(f"{path} is over the limit of {_MOST_BYTES // 10**6} MB; cut it down")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}; check the path") from error


def decode(content: bytes, source: str) -> str:
    """UTF-8, or UTF-16 by its mark or its zeros. A legacy code page would be a guess."""
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{source}, line {line}: this is not UTF-8 or UTF-16; save it as UTF-8"
        ) from error


def word(text: str) -> str:
    """A column's name or a keyword, without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", text.lower())


def is_one_way(text: str) -> bool:
    if text.startswith("-") or word(text) not in ONE_WAY:
        raise ValueError(f"{text!r} does not say whether the street is one-way; write yes or no")
    return ONE_WAY[word(text)]


def number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def point(fields: Mapping[str, str]) -> Point | None:
    for keys in (("x", "y"), ("lon", "lat"), ("longitude", "latitude")):
        x, y = (number(fields.get(key, "")) for key in keys)
        if x is not None and y is not None:
            return x, y
    return None
