"""`games.jsonl`: a line for each finished game, so that an evaluation can resume and be read.

Whichever process finishes a game appends its line, in one write.
"""

import contextlib
import functools
import io
import json
import math
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from teamspiel.algorithms.runtime.files import locked
from teamspiel.evaluation.arena.conduct import Account

FORMAT_VERSION = 2
NAME = "games.jsonl"

# Every line starts so. JSON escapes the quotes of a text, so this is never inside one.
_START = b'{"format_version":'
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class Key(NamedTuple):
    """All that a game's outcome depends on, while no agent is at fault.

    Attributes:
        agents: The spec in each seat.
        version: A digest of the code, the map and the weights, so that a changed agent plays again.
    """

    game: str
    agents: tuple[str, ...]
    version: str
    seed: int


class Outcome(NamedTuple):
    """How a game ended for each seat.

    Attributes:
        moves: How many moves each was asked for.
        accounts: Each one's faults, tokens and time. This is empty if no seat has any to tell.
    """

    returns: tuple[float, ...]
    sides: tuple[int, ...]
    moves: tuple[int, ...]
    accounts: tuple[Account, ...] = ()


class Finished(NamedTuple):
    """A game that has ended.

    Attributes:
        actions: Everybody's and chance's.
        story: The other fields of its line that only a review reads, such as `transcript`.
    """

    key: Key
    outcome: Outcome
    actions: list[int]
    story: Mapping[str, Any]

    def line(self) -> bytes:
        (game, specs, version, seed), outcome = self.key, self.outcome
        fields = self.story
        if outcome.accounts:
            fields = {"accounts": list(map(without_defaults, outcome.accounts)), **fields}
        more = f",{_encode(fields)[1:-1]}" if fields else ""
        # Python writes a list of whole numbers as JSON does, and in less time.
        lists = f'"moves":{list(outcome.moves)},"actions":{self.actions}'.replace(" ", "")
        result = _result(outcome.returns, outcome.sides)
        return f'{_head(game, specs, version)},"seed":{seed},{result},{lists}{more}}}\n'.encode()


@functools.lru_cache(maxsize=4096)
def _head(game: str, specs: tuple[str, ...], version: str) -> str:
    fields = {"format_version": FORMAT_VERSION, "game": game, "agents": specs, "version": version}
    return _encode(fields)[:-1]


@functools.lru_cache(maxsize=4096)
def _result(returns: tuple[float, ...], sides: tuple[int, ...]) -> str:
    return _encode({"returns": returns, "sides": sides})[1:-1]


def without_defaults(record: Any) -> dict[str, Any]:
    """A named tuple's fields, but for those that have their default."""
    defaults = record._field_defaults
    return {name: value for name, value in record._asdict().items() if value != defaults[name]}


def fields_of(line: bytes) -> Any:
    """A line's JSON. A worker that was killed as it wrote has left a part of a line before it."""
    try:
        return json.loads(line.decode("utf-8-sig" if line[0] != _START[0] else "utf-8"))
    except ValueError:
        if (start := line.rfind(_START)) > 0 and _begins_a_line(line[:start]):
            return json.loads(line[start:])
        raise


def is_cut_short(line: bytes) -> bool:
    """Whether some bytes are what a crash leaves of a line."""
    if not _begins_a_line(line):
        return False
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return True
    return False


def _begins_a_line(part: bytes) -> bool:
    has_an_end = part.endswith(b"\n") or b"\r" in part
    return not has_an_end and _START.startswith(part.strip(b"\0")[: len(_START)])


def game_of(fields: Any) -> tuple[Key, Outcome]:
    """Reads a line's JSON. For a damaged one, it raises one of `DAMAGE`."""
    if fields["format_version"] not in (1, FORMAT_VERSION):
        raise ValueError("it is of another format version")
    key = Key(fields["game"], tuple(fields["agents"]), fields["version"], fields["seed"])
    seats = len(key.agents)
    outcome = Outcome(
        tuple(map(float, fields["returns"])),
        tuple(map(int, fields["sides"])),
        tuple(map(int, fields["moves"])) if fields["format_version"] > 1 else (0,) * seats,
        tuple(map(Account.from_json, fields.get("accounts", ()))),
    )
    lengths = len(outcome.returns), len(outcome.sides), len(outcome.moves)
    if lengths != (seats, seats, seats) or len(outcome.accounts) not in (0, seats):
        raise ValueError("its seats do not add up")
    return key, outcome


def checked_game_of(fields: Any) -> tuple[Key, Outcome]:
    """`game_of`, for a line that this run has not written itself."""
    key, outcome = game_of(fields)
    if not all(map(math.isfinite, outcome.returns)):
        raise ValueError("a return is no number")
    return key, outcome


DAMAGE = ValueError, KeyError, TypeError, RecursionError, OverflowError


class Appender:
    """Adds to a file that exists, and that other processes add to as well.

    Args:
        lock: It is held for each addition, on a system whose additions are not atomic.
    """

    def __init__(
        self, path: Path, lock: contextlib.AbstractContextManager[object] | None = None
    ) -> None:
        self._path, self._lock = path, lock or contextlib.nullcontext()
        self._file = io.FileIO(path, "a", opener=lambda name, how: os.open(name, how & ~os.O_CREAT))

    def append(self, content: bytes) -> None:
        try:
            with self._lock:
                while content:  # A write falls short only where the next one fails.
                    content = content[self._file.write(content) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from error

    def size(self) -> int:
        """The file's size just after this process's latest addition."""
        return self._file.tell()

    def close(self) -> None:
        self._file.close()


class Journal:
    """Finished games, in memory and, given a path, on disk.

    Attributes:
        stored: The games that were there at the start.
        count: How many games there are, with every time that one was played.
    """

    def __init__(self, path: Path | None) -> None:
        self.outcomes: dict[Key, Outcome] = {}
        self.path, self.count = path, 0
        self._earlier: dict[Key, list[Outcome]] = {}
        self._appender: Appender | None = None
        if path is not None and path.exists():
            self._read(path)
        self.stored = frozenset(self.outcomes)

    def _read(self, path: Path) -> None:
        line = b"\n"
        with path.open("rb") as file:
            for number, line in enumerate(file, start=1):
                try:
                    if line.strip() and not is_cut_short(line):
                        self.note(*checked_game_of(fields_of(line)))
                except DAMAGE as error:
                    raise ValueError(
                        f"{path}, line {number}, is not a game that this TeamSpiel can read;"
                        " remove the line, or give another --out"
                    ) from error
        if is_cut_short(line):  # That game is played again.
            os.truncate(path, path.stat().st_size - len(line))
        elif not line.endswith(b"\n"):
            with path.open("ab") as file:
                file.write(b"\n")

    def note(self, key: Key, outcome: Outcome) -> None:
        """Takes in a game whose line is written."""
        if key in self.outcomes:
            self._earlier.setdefault(key, []).append(self.outcomes[key])
        self.outcomes[key] = outcome
        self.count += 1

    def add(self, game: Finished) -> None:
        if self.path is not None:
            if self._appender is None:
                self.path.touch()
                self._appender = Appender(self.path)
            self._appender.append(game.line())
        self.note(game.key, game.outcome)

    def choose(self, key: Key, stands: Callable[[Key, Outcome], bool]) -> bool:
        """Of the times that a game was played, takes the latest that stands, or else none."""
        latest = [self.outcomes.pop(key)] if key in self.outcomes else []
        for outcome in latest + self._earlier.get(key, [])[::-1]:
            if stands(key, outcome):
                self.outcomes[key] = outcome
                return True
        return False

    def kept(self) -> str:
        """For the end of an error message."""
        kept = self.path is not None and self.count
        return f" ({self.count} finished games are kept in {self.path})" if kept else ""

    def close(self) -> None:
        if self._appender:
            self._appender.close()


@contextlib.contextmanager
def open_journal(folder: str | Path | None) -> Iterator[Journal]:
    if folder is None:
        yield Journal(None)
        return
    with locked(Path(folder)), contextlib.closing(Journal(Path(folder) / NAME)) as journal:
        yield journal
