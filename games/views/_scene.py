"""What every game's scene has in common."""

from typing import Any

import pyspiel

Data = dict[str, Any]
"""Plain data, which JSON can hold."""


class Scene:
    """A game as plain data to draw, and as rounds in which several seats may choose at once.

    It is given only states at which a round starts, or the game is over. Until then, `private` and
    `choices` depend on nothing that is hidden from their seat, and the other methods on nothing
    that is hidden from anybody.
    """

    def public(self, state: pyspiel.State) -> Data:
        """Returns what everybody sees. At the end, that is everything."""
        raise NotImplementedError

    def private(self, state: pyspiel.State, seat: int) -> Data:
        """Returns what one seat sees besides."""
        raise NotImplementedError

    def asked(self, state: pyspiel.State) -> list[int]:
        """Returns the seats that choose in this round."""
        return [] if state.is_terminal() else [state.current_player()]

    def choices(self, state: pyspiel.State, seat: int) -> dict[int, Any]:
        """Returns the actions of a seat that is asked, each with what it does."""
        raise NotImplementedError

    def is_discreet(self, state: pyspiel.State) -> bool:
        """Tells whether it is a secret who has chosen in this round, since hesitation tells."""
        return False

    def beats(self, state: pyspiel.State) -> float:
        """Returns how long people need to take in what led here, in units of the table's pace."""
        return 1.0
