"""Reading a user's map, as an edge list or as GraphML."""

import codecs
import collections
import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from teamspiel.games.nest._map import Map, Point, clean_name

_MOST_BYTES = 50_000_000
_ENDS = [
    ("from", "to"),
    ("source", "target"),
    ("start", "end"),
    ("u", "v"),
    ("node1", "node2"),
    ("src", "dst"),
]
_ONE_WAY = {
    "yes": True,
    "true": True,
    "oneway": True,
    "no": False,
    "false": False,
    "twoway": False,
    "": False,
}

_Row = tuple[int, list[str]]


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


def parse_map(content: bytes, source: str) -> Map:
    if b"<graphml" in content[:4096].replace(b"\0", b""):
        return _parse_graphml(content, source)
    return _parse_edge_list(decode(content, source), source)


def _parse_graphml(content: bytes, source: str) -> Map:
    try:
        graph = nx.read_graphml(io.BytesIO(content.lstrip(b" \t\r\n")))
    except (ElementTree.ParseError, nx.NetworkXError, ValueError, KeyError, LookupError) as error:
        raise ValueError(f"{source} is not GraphML that can be read: {error}") from error
    labels = {
        node: clean_name(d.get("name", d.get("label", node))) for node, d in graph.nodes(data=True)
    }
    if len(set(labels.values())) < len(labels):
        labels = {node: clean_name(node) for node in graph}
    points = {
        labels[node]: point for node, data in graph.nodes(data=True) if (point := _point(data))
    }
    streets = [(labels[a], labels[b]) for a, b in graph.to_directed().edges()]
    return Map.of_streets(streets, points, source)


def _point(data: Mapping[str, Any]) -> Point | None:
    for keys in (("x", "y"), ("lon", "lat"), ("longitude", "latitude")):
        x, y = (_number(str(data.get(key, ""))) for key in keys)
        if x is not None and y is not None:
            return x, y
    return None


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _word(cell: str) -> str:
    return re.sub(r"[\s_-]", "", cell.lower())


def _parse_edge_list(text: str, source: str) -> Map:
    rows, columns = _without_heading(list(_rows(text, source)), source)
    streets, points = [], {}
    for line, cells in rows:
        try:
            start, end, one_way, located = _street(cells, columns)
        except ValueError as error:
            raise ValueError(f"{source}, line {line}: {error}") from error
        streets += [(start, end)] if one_way else [(start, end), (end, start)]
        points.update(located)
    return Map.of_streets(streets, points, source)


def _rows(text: str, source: str) -> Iterator[_Row]:
    """Each line's number and cells, but for comments and empty lines."""
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), start=1)
        if line.strip(' \t,;"\x1a') and not line.lstrip(' \t"').startswith(("#", "//", "%", "sep="))
    ]
    bare = [re.sub(r'"[^"]*"', "", line).strip() for _, line in lines]
    separator = next((s for s in "\t;," if 2 * sum(s in line for line in bare) >= len(bare)), " ")
    for number, line in lines:
        line = re.sub(r'\s+#\s[^"]*$', "", line)
        if line.count('"') % 2:
            raise ValueError(
                f"{source}, line {number}: a quote is not closed; keep a name on one line"
            )
        if separator == " ":
            line = line.replace("\t", " ").strip()
        try:
            cells = list(
                map(
                    clean_name, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                )
            )
        except csv.Error as error:
            raise ValueError(f"{source}, line {number}: {error}") from error
        yield number, cells


def _without_heading(rows: list[_Row], source: str) -> tuple[list[_Row], list[str]]:
    """The rows of streets, and the columns' names if a header gives them."""
    for i, (line, cells) in enumerate(rows[:10]):
        below = {cell for _, later in rows[i + 1 :] for cell in later}
        words = {_word(cell) for cell in cells if cell not in below}
        for start, end in _ENDS:
            if {start, end} <= words:
                columns = (re.sub(f"^{start}", "from", _word(cell)) for cell in cells)
                return rows[i + 1 :], [re.sub(f"^{end}", "to", column) for column in columns]
        if len(cells) > 1 and _word(cells[0]) in words & {"from", "source"}:
            raise ValueError(f"{source}, line {line}: the header has no column `to`; add it")
    # A title, or a header in other words, names nothing that any street below it does.
    for _ in range(2):
        below = {cell for _, cells in rows[1:] for cell in cells[:2] if cell}
        if len(rows) > 2 and not below & set(rows[0][1][:2]):
            rows = rows[1:]
    return rows, []


def _street(
    cells: Sequence[str], columns: Sequence[str]
) -> tuple[str, str, bool, dict[str, Point]]:
    """A row's two ends, whether it is one-way, and its ends' coordinates where it has them."""
    advice = "put names with spaces or separators in double quotes"
    if columns:
        if any(cells[len(columns) :]):
            raise ValueError(f"{len(cells)} fields under a header of {len(columns)}; {advice}")
        field = collections.defaultdict(str, zip(columns, cells, strict=False))
        one_way = {"1": "yes", "0": "no"}.get(field["oneway"], field["oneway"])
    else:
        field = collections.defaultdict(str, zip(("from", "to"), cells, strict=False))
        # What follows the two nodes may be a length, which is ignored, or networkx's `{}`.
        one_way = " ".join(cell for cell in cells[2:] if _number(cell) is None and cell != "{}")
    if not field["from"] or not field["to"]:
        raise ValueError(
            "a street needs two nodes, split by the separator that the other lines use"
        )
    if _word(one_way) not in _ONE_WAY:
        raise ValueError(
            f"{one_way!r} does not say whether the street is one-way; write yes or no, or {advice}"
        )
    points = {}
    for end in ("from", "to"):
        coordinates = {
            key.removeprefix(end): cell for key, cell in field.items() if key.startswith(end)
        }
        if point := _point(coordinates):
            points[field[end]] = point
    return field["from"], field["to"], _ONE_WAY[_word(one_way)], points
