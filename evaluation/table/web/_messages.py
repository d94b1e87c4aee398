"""All that a page may say to its table."""

from typing import Annotated, Literal, TypeVar

import pydantic

from teamspiel.evaluation.table.web._setup import Setup, Strict
from teamspiel.evaluation.table.web.limits import RefusedError

_Seat = Annotated[int, pydantic.Field(ge=0, lt=10)]
_Read = TypeVar("_Read")


class Hello(Strict):
    """A page's first message, with the token of its seat if it has one."""

    type: Literal["hello"]
    token: str = ""


class Sit(Strict):
    """Takes a seat in the lobby, or moves to another. Without a seat, it takes the first free."""

    type: Literal["sit"]
    name: str
    seat: _Seat | None = None


class Vacate(Strict):
    """Frees a seat in the lobby, or hands it to a bot in a game."""

    type: Literal["vacate"]
    seat: _Seat


class Configure(Strict):
    type: Literal["configure"]
    setup: Setup


class Move(Strict):
    """`turn` is that of the view which the move answers, so that no tap counts twice."""

    type: Literal["move"]
    turn: str
    action: int


class AskHint(Strict):
    type: Literal["hint"]
    turn: str


class Order(Strict):
    """Deals, goes back to the lobby, or takes one's seat back from a bot."""

    type: Literal["deal", "lobby", "take_back"]


class Ping(Strict):
    """Asks whether the connection still stands, which a phone that has slept cannot tell."""

    type: Literal["ping"]


class NewTable(Strict):
    name: str
    setup: Setup


Message = Sit | Vacate | Configure | Move | AskHint | Order
MESSAGE: pydantic.TypeAdapter[Message | Ping] = pydantic.TypeAdapter(
    Annotated[Message | Ping, pydantic.Field(discriminator="type")]
)
HELLO, NEW_TABLE = pydantic.TypeAdapter(Hello), pydantic.TypeAdapter(NewTable)


def read(kind: pydantic.TypeAdapter[_Read], text: str | bytes) -> _Read:
    """Returns the message in a JSON text, or refuses it by its first fault."""
    try:
        return kind.validate_json(text)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        cause = ": ".join(filter(None, (".".join(map(str, fault["loc"])), fault["msg"])))
        raise RefusedError(f"The table cannot read that message ({cause:.200}).") from None
