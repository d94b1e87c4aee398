"""What a host may choose for a table, and the game that it comes to."""

import functools
from typing import Annotated, Any, Literal, NamedTuple

import pydantic
import pyspiel

from teamspiel.evaluation.table.web.limits import RefusedError
from teamspiel.games.avalon.rules import EVIL, Role, Rules
from teamspiel.games.core.loading import load_game


class Strict(pydantic.BaseModel):
    """Data from outside, of which no field is converted or passed over."""

    model_config = pydantic.ConfigDict(strict=True, extra="forbid", frozen=True)


class Kind(NamedTuple):
    """A game that the browser can draw: its name in OpenSpiel, and the sizes of its tables."""

    short_name: str
    sizes: range


KINDS = {
    "avalon": Kind("python_avalon", range(5, 11)),
    "red10": Kind("python_red10", range(4, 5)),
    "hanabi": Kind("hanabi", range(2, 6)),
}
PACES = {"relaxed": 1.6, "normal": 1.0, "brisk": 0.5}
_PRESETS = {
    "First game": ("merlin", "assassin"),
    "Classic": ("merlin", "percival", "assassin", "morgana"),
    "Shadows": ("merlin", "percival", "assassin", "morgana", "mordred"),
    "Everyone": ("merlin", "percival", "assassin", "morgana", "mordred", "oberon"),
    "No Merlin": (),
}
_Special = Literal["merlin", "percival", "assassin", "morgana", "mordred", "oberon"]


class Setup(Strict):
    """The host's choices.

    Attributes:
        roles: Avalon's special roles.
        bots: The name of the agent in the free seats, or nothing for the game's default.
    """

    game: Literal["avalon", "red10", "hanabi"]
    players: int
    roles: Annotated[tuple[_Special, ...], pydantic.Field(max_length=6)] = ()
    bots: Annotated[str, pydantic.Field(max_length=100)] = ""
    hints: bool = False
    pace: Literal["relaxed", "normal", "brisk"] = "normal"

    def load(self) -> pyspiel.Game:
        """Returns the game, or refuses a table that cannot exist."""
        sizes = KINDS[self.game].sizes
        if self.players not in sizes:
            span = " to ".join(map(str, sorted({sizes[0], sizes[-1]})))
            raise RefusedError(f"This game takes {span} players.")
        if self.roles and self.game != "avalon":
            raise RefusedError("Only Avalon has roles to choose.")
        try:
            return _load(self.game, self.players, self.roles)
        except ValueError as error:
            raise RefusedError(f"That table cannot exist ({error}).") from error


@functools.lru_cache(maxsize=256)
def _load(game: str, players: int, roles: tuple[str, ...]) -> pyspiel.Game:
    if game == "red10":
        return load_game("python_red10")
    if game == "hanabi":
        return load_game(f"hanabi(players={players})")
    shooter = next((str(role) for role in sorted(EVIL) if str(role) in roles), Role.ASSASSIN)
    special = "_".join(roles) or "none"
    return load_game(f"python_avalon(players={players},roles={special},assassin_role={shooter})")


def avalon_choices() -> dict[str, Any]:
    """What a lobby needs to offer only the roles that fit."""
    sizes = KINDS["avalon"].sizes
    return {
        "presets": list(_PRESETS.items()),
        "evil_roles": [str(role) for role in sorted(EVIL - {Role.MINION})],
        "evil_seats": {n: Rules.from_parameters({"players": n}).evil for n in sizes},
    }
