"""What every TeamSpiel game has in common: its type, pickling, and the layout of observers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyspiel
from numpy.typing import NDArray

Parameters = Mapping[str, int | float | str | bool]
ParameterTable = Mapping[str, tuple[int | float | str | bool, str]]
"""Each parameter's default, and a line of help."""

PARAMETER_HELP: dict[str, Mapping[str, str]] = {}
"""Each of this project's games, with a line on each of its parameters."""


def defaults_of(table: ParameterTable) -> Parameters:
    return {key: default for key, (default, _) in table.items()}


def game_type(
    short_name: str,
    long_name: str,
    *,
    players: range,
    utility: pyspiel.GameType.Utility,
    parameters: ParameterTable,
) -> pyspiel.GameType:
    """The type of a sequential game with explicit chance, hidden information and all observers."""
    PARAMETER_HELP[short_name] = {key: meaning for key, (_, meaning) in parameters.items()}
    return pyspiel.GameType(
        short_name=short_name,
        long_name=long_name,
        dynamics=pyspiel.GameType.Dynamics.SEQUENTIAL,
        chance_mode=pyspiel.GameType.ChanceMode.EXPLICIT_STOCHASTIC,
        information=pyspiel.GameType.Information.IMPERFECT_INFORMATION,
        utility=utility,
        reward_model=pyspiel.GameType.RewardModel.TERMINAL,
        max_num_players=players[-1],
        min_num_players=players[0],
        provides_information_state_string=True,
        provides_information_state_tensor=True,
        provides_observation_string=True,
        provides_observation_tensor=True,
        parameter_specification=defaults_of(parameters),
    )


def split_list(parameter: object) -> list[str]:
    """The items of a list parameter: `2_3` has two, and `3_` has one."""
    return str(parameter).removesuffix("_").split("_")


class Game(pyspiel.Game):
    """A Python game that survives pickling.

    Attributes:
        interchangeable_seats: Whether no seat is special before chance has moved.
        seat_names: What to call the seats, where they differ.
        sides: The names of the sides, where chance decides who is on which. The game's states
            then have a method `side(player)` that gives an index into them.
    """

    interchangeable_seats = False
    seat_names: tuple[str, ...] = ()
    sides: tuple[str, ...] = ()

    def canonical_parameters(self) -> Parameters:
        """Every parameter, spelled so that two games with the same rules compare equal."""
        return dict(self.get_parameters())

    def identity(self) -> str:
        """Equal for two games of this kind if an agent trained for one can play the other."""
        return repr(sorted(self.canonical_parameters().items()))

    def portable(self) -> tuple[Parameters, dict[str, bytes]]:
        """Parameters that load this game in a folder that has the returned files."""
        return self.canonical_parameters(), {}

    def __reduce__(self) -> tuple[Any, ...]:
        # OpenSpiel's own pickling brings a Python game back with an empty __dict__.
        return _load_registered, (str(self),)


def _load_registered(game_string: str) -> pyspiel.Game:
    """Unpickles a game. To find this function, a new process imports, and so registers, it."""
    return pyspiel.load_game(game_string)


class Observer:
    """One flat tensor with a named view of each piece, as OpenSpiel's observers have."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.tensor = np.zeros(sum(map(math.prod, shapes.values())), np.float32)
        self.dict: dict[str, NDArray[np.float32]] = {}
        start = 0
        for name, shape in shapes.items():
            stop = start + math.prod(shape)
            self.dict[name] = self.tensor[start:stop].reshape(shape)
            start = stop
