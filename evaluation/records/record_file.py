"""The file that holds the record of a game in progress."""

import contextlib
import itertools
from pathlib import Path
from typing import Self

from teamspiel.algorithms.runtime.files import locked, write_atomically
from teamspiel.evaluation.records.record import Record
from teamspiel.games.core.entries import entries_in
from teamspiel.games.core.files import printable, read_bytes

_WAIT_SECONDS = 1.0


class RecordFile:
    """The file of one game. It replaces only what it last read or wrote.

    `create` and `open` refuse a folder that another command has locked. They hold its lock only
    for a moment, and wait that long for it, so any number of games can share a folder.
    """

    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self._content = path, content

    @classmethod
    def create(cls, out: Path) -> Self:
        """Claims the next free game-N.json in a folder, or the new file that a .json path names."""
        named = out.suffix == ".json" and not out.is_dir()
        if out.is_file():
            raise ValueError(f"{out} exists; go on with --resume={out}, or give another --out")
        paths = [out] if named else (out / f"game-{n:03}.json" for n in itertools.count(1))
        with locked(out.parent if named else out, wait=_WAIT_SECONDS):
            for path in paths:
                with contextlib.suppress(FileExistsError):
                    path.touch(exist_ok=False)
                    return cls(path, b"")
        raise ValueError(f"{out} exists; give another --out")

    @classmethod
    def open(cls, path: Path) -> tuple[Self, Record]:
        """Returns the file of a game that is to go on, and its record."""
        content = read_bytes(path)
        entry, *more = entries_in(path)
        try:
            if entry.fault or more or "actions" not in entry.fields:
                raise ValueError(entry.fault or "it is not one game record; give a game-N.json")
            record = Record.from_json(entry.fields)
        except ValueError as error:
            raise ValueError(printable(f"{path}: {error}")) from error
        with locked(path.parent, wait=_WAIT_SECONDS):
            return cls(path, content), record

    def save(self, record: Record) -> None:
        """Replaces the file's record at one stroke."""
        if self.path.exists() and self.path.read_bytes() != self._content:
            raise ValueError(
                f"another program has changed {self.path}; go on from that with --resume"
            )
        content = record.to_bytes()
        write_atomically(self.path, content)
        self._content = content
