"""What a log says, in no format's words and not yet checked against the rules."""

import contextlib
import dataclasses
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from teamspiel.games.avalon.logs._log import ANY_ROLE, Roles
from teamspiel.games.avalon.rules import Phase, Role, Seats, mask_of

_Kind = TypeVar("_Kind")
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number"}


@dataclasses.dataclass
class Round:
    """A proposal and what became of it. None, or no seats, stands for what the log leaves out.

    Attributes:
        place: Where the log has it, for a message, as `result_place` is for its mission's result.
        mission: From 0.
        number: Its place in its mission, from 0.
        all_of_team: Whether `team` is meant to list every member.
        tally: How many approved.
        approved: None with no votes either means that the game stops before the vote.
        least_fails: A bound, where the number of fail cards is not told.
        saboteurs: Those who are known to have played a fail card.
    """

    place: str
    mission: int
    number: int | None = None
    leader: int | None = None
    team: Seats = 0
    all_of_team: bool = True
    approvals: Seats = 0
    rejections: Seats = 0
    tally: int | None = None
    approved: bool | None = None
    result_place: str = ""
    succeeded: bool | None = None
    fails: int | None = None
    least_fails: int = 0
    saboteurs: Seats = 0

    @property
    def has_result(self) -> bool:
        return self.succeeded is not None or self.fails is not None


class Account:
    """A game as its log tells it. A reader fills it in, and `replay` checks it.

    Attributes:
        roles: The roles that each seat may have had.
        cards: Special roles that were in play, besides those that `roles` gives to a seat.
        shooter: The seat that was to guess Merlin.
        needed: The fail cards that sink each mission, if a house rule changes them.
        roles_place: Where the log has the roles, for a message, and `end_place` the ending.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(map(spelling, names))
        if not 5 <= len(self.names) <= 10:
            raise ValueError(f"it lists {len(self.names)}, and Avalon takes 5 to 10")
        if twice := [name for name in self.names if self.names.count(name) > 1]:
            raise ValueError(f"two are named {twice[0]!r:.60}")
        self.roles: list[Roles] = [ANY_ROLE] * len(self.names)
        self.cards: set[Role] = set()
        self.agents: list[str | None] = [None] * len(self.names)
        self.rounds: list[Round] = []
        self.shooter: int | None = None
        self.target: int | None = None
        self.winner: Phase | None = None
        self.needed: tuple[int, ...] = ()
        self.vote_on_last = True
        self.notes: list[str] = []
        self.roles_place = self.end_place = "the ending"

    @property
    def everybody(self) -> Seats:
        return mask_of(range(len(self.names)))

    def seat(self, name: object) -> int:
        if not isinstance(name, str) or spelling(name) not in self.names:
            raise ValueError(f"{name!r:.60} is not one of the players")
        return self.names.index(spelling(name))

    def seats(self, fields: object, key: str) -> Seats:
        """The players that a JSON object lists under a key."""
        return self.once([self.seat(name) for name in field(fields, key, list, [])], key)

    def once(self, seats: Sequence[int], what: str) -> Seats:
        if twice := [seat for seat in set(seats) if seats.count(seat) > 1]:
            raise ValueError(f"{what} has {self.names[twice[0]]!r} twice")
        return mask_of(seats)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_card(self, card: str) -> None:
        self.note(
            f"{card:.40} was in play, and is not modelled. The rest is reviewed without what it"
            " told the players."
        )

    def stand_in(self, seat: int, title: str, *roles: Role) -> None:
        """Gives a seat a role that we model, in place of one that we do not."""
        self.roles[seat] = frozenset(roles)
        self.note_role(title, self.roles[seat])

    def note_role(self, title: str, roles: Roles) -> None:
        read_as = " or ".join(map(str, sorted(roles)))
        self.note(f"The role {title:.40} is not modelled. It is reviewed as {read_as}.")


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Puts the place before the message of a `ValueError`."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def field(fields: object, key: str, kind: type[_Kind], default: _Kind | None = None) -> _Kind:
    """A JSON object's value of a kind. Without a default, it must be there."""
    if not isinstance(fields, dict):
        raise ValueError(f"this should be an object with the key {key}")
    value = default if fields.get(key) is None else fields[key]
    if not isinstance(value, kind) or isinstance(value, bool):
        raise ValueError(f"{key} is missing, or is not {_KINDS[kind]}")
    return value


def word(fields: object, key: str, meanings: dict[str, _Kind]) -> _Kind | None:
    """What a JSON object's text means, in any case, or None if it has none under the key."""
    text = field(fields, key, str, "").strip()
    if text and text.lower() not in meanings:
        raise ValueError(f"its {key} is {text!r:.60}, which is none of {', '.join(meanings)}")
    return meanings.get(text.lower())


def spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()
