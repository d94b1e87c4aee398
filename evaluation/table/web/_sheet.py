"""All that is stored of a table besides its records, and the changes that a lobby makes to it."""

import hashlib
import secrets
import unicodedata
from typing import Any, Self

from teamspiel.evaluation.records.record import Player, Record
from teamspiel.evaluation.table.web._setup import Setup, Strict
from teamspiel.evaluation.table.web.limits import RefusedError
from teamspiel.games.core.files import printable

FORMAT_VERSION = 1
MOST_LETTERS = 20
_BOT_NAMES = "Alder Birch Cedar Dill Elm Fern Gorse Hazel Ivy Juniper".split()  # noqa: SIM905
_GAMES_LISTED = 20


class Person(Strict):
    """`key` is the hash of the token that the person's browser keeps."""

    name: str
    key: str


class Sheet(Strict):
    """A table.

    Attributes:
        people: Who has each seat. The record says whether a bot plays it for them.
        host: The key of the person who chooses the setup and deals.
        agent: The name of the agent that `setup.bots` comes to, once it is known to play the game.
        games: How many were dealt.
        playing: Whether the table shows the last of them, and not the lobby.
        finished: The numbers of the latest earlier games that came to an end.
        held: Each seat's vote or card that waits for the others.
        held_for: The turn that they belong to. At a later turn they are in the record.
    """

    format_version: int = FORMAT_VERSION
    setup: Setup
    people: tuple[Person | None, ...]
    host: str = ""
    agent: str = ""
    games: int = 0
    playing: bool = False
    finished: tuple[int, ...] = ()
    held: dict[int, int] = {}  # noqa: RUF012 (pydantic copies it)
    held_for: str = ""

    def but(self, **changes: Any) -> Self:
        """Returns a copy with other values."""
        return self.model_copy(update=changes)

    def seat_of(self, key: str) -> int | None:
        """Returns the seat that a key holds."""
        return next(
            (s for s, person in enumerate(self.people) if person and person.key == key), None
        )

    def seating(self, name: str, key: str, seat: int | None = None) -> Self:
        """Returns the table with a person in a free seat, and no longer in any other."""
        people = [None if person and person.key == key else person for person in self.people]
        name = _checked_name(name)
        if any(person and _plain(person.name) == _plain(name) for person in people):
            raise RefusedError(
                f"Somebody here is already called {name}. Choose another name, or if that is you,"
                " ask the host to remove your old seat."
            )
        free = [place for place, person in enumerate(people) if person is None]
        if not free:
            raise RefusedError("Every seat is taken. You can watch, or ask for a larger table.")
        if seat is not None and seat not in free:
            raise RefusedError("That seat is not free. Choose another.")
        people[free[0] if seat is None else seat] = Person(name=name, key=key)
        return self.but(people=tuple(people), host=self.host or key)

    def without(self, seat: int) -> Self:
        """Returns the table with a seat freed. If it was the host's, the next person is host."""
        people = tuple(None if place == seat else p for place, p in enumerate(self.people))
        keys = [person.key for person in people if person]
        return self.but(people=people, host=self.host if self.host in keys else [*keys, ""][0])

    def set_up(self, setup: Setup) -> Self:
        """Returns the table with another setup. People move up if their seats go."""
        same_agent = setup.load() is self.setup.load() and setup.bots == self.setup.bots
        people = self.people
        if any(people[setup.players :]):
            people = tuple(filter(None, people))
        if any(people[setup.players :]):
            raise RefusedError(
                f"{len(people)} people are seated, which is too many for {setup.players} seats."
                " Somebody has to leave first."
            )
        people = (*people, *[None] * setup.players)[: setup.players]
        return self.but(setup=setup, people=people, agent=self.agent if same_agent else "")

    def after_finishing(self) -> Self:
        """Returns the table with its last game among the finished ones."""
        return self.but(finished=(*self.finished, self.games)[-_GAMES_LISTED:])

    def names(self) -> list[str]:
        """Returns the name in each seat. No bot takes a person's."""
        taken = {_plain(person.name) for person in self.people if person}

        def bot_name(name: str) -> str:
            return bot_name(f"{name} Jr") if _plain(name) in taken else name

        seats = zip(self.people, _BOT_NAMES, strict=False)
        return [person.name if person else bot_name(name) for person, name in seats]

    def new_record(self, spec: str) -> Record:
        """Returns a game that has not begun, with a seed that nobody can search for."""
        seats = zip(self.names(), self.people, strict=True)
        players = tuple(Player(name, None if person else spec) for name, person in seats)
        return Record(self.setup.load(), players, secrets.randbits(128))


def new_token() -> str:
    """Returns what a browser keeps to hold a seat."""
    return secrets.token_urlsafe(32)


def key_of(token: str) -> str:
    """Returns what the server keeps of a token."""
    return hashlib.sha256(token.encode()).hexdigest()


def _checked_name(typed: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", typed).split())
    if not _plain(name) or len(name) > MOST_LETTERS:
        raise RefusedError(f"Give a name of 1 to {MOST_LETTERS} characters.")
    if printable(name) != name:
        raise RefusedError("A name cannot hold control characters. Type it again.")
    return name


def _plain(name: str) -> str:
    """Equal for names that differ only in case, spacing or invisible characters."""
    letters = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in letters if unicodedata.category(c)[0] not in "CZ")
