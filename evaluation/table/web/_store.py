"""The server's folder: a record for each game, and a hidden sheet for each table."""

import json
import logging
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from teamspiel.algorithms.runtime.files import write_atomically
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.table.web._sheet import FORMAT_VERSION, Sheet
from teamspiel.evaluation.table.web.limits import RefusedError

_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
_CODE = re.compile(f"[{_LETTERS}]{{12}}")
_Stored = TypeVar("_Stored")
_log = logging.getLogger(__name__)


class Store:
    """Reads and writes one folder. Each write replaces one file at one stroke."""

    def __init__(self, out: Path) -> None:
        self._out, self._sheets = out, out / ".tables"

    def count(self) -> int:
        """Returns the number of tables."""
        return sum(1 for _ in self._sheets.glob("*.json"))

    @staticmethod
    def new_code() -> str:
        """Returns a name for a table that only those with its link can know."""
        return "".join(secrets.choice(_LETTERS) for _ in range(12))

    def sheet(self, code: str) -> Sheet:
        """Returns the table with a code that may be anybody's text."""
        if not (_CODE.fullmatch(code) and self._sheet_path(code).exists()):
            raise RefusedError("There is no table at this link. Ask for the link again.", 404)
        return _read(self._sheet_path(code), _sheet_in)

    def record(self, code: str, number: int) -> Record:
        """Returns a game of a table that exists."""
        return _read(self._record_path(code, number), _record_in)

    def save_sheet(self, code: str, sheet: Sheet) -> None:
        _write(self._sheet_path(code), sheet.model_dump_json().encode() + b"\n")

    def save_record(self, code: str, number: int, record: Record) -> None:
        _write(self._record_path(code, number), record.to_bytes())

    def _sheet_path(self, code: str) -> Path:
        return self._sheets / f"{code}.json"

    def _record_path(self, code: str, number: int) -> Path:
        return self._out / f"{code}-{number:03}.json"


def _fields(content: bytes) -> dict[str, object]:
    if not isinstance(fields := json.loads(content), dict):
        raise ValueError("it is not a JSON object")
    return fields


def _record_in(content: bytes) -> Record:
    return Record.from_json(_fields(content))


def _sheet_in(content: bytes) -> Sheet:
    if (version := _fields(content).get("format_version")) != FORMAT_VERSION:
        raise ValueError(f"its format_version is {version!r:.40}, not {FORMAT_VERSION}")
    sheet = Sheet.model_validate_json(content)
    if len(sheet.people) != sheet.setup.load().num_players():
        raise ValueError("its seats do not fit its game")
    return sheet


def _read(path: Path, parse: Callable[[bytes], _Stored]) -> _Stored:
    """The cause goes only to the host, since it may tell of the deal."""
    try:
        return parse(path.read_bytes())
    except (OSError, ValueError) as error:
        _log.warning("Cannot read %s: %s", path, str(error).partition("\n")[0])
        raise RefusedError(
            "This table's files cannot be read. The server's terminal says why.", 500
        ) from error


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    except OSError as error:
        _log.warning("Cannot write %s: %s", path, error.strerror)
        raise RefusedError(
            "The server could not save that, so it was not done. Its terminal says why.", 507
        ) from error
