"""What every TeamSpiel game has in common: its type, pickling, and the layout of observers."""

import math
from collections.abc import Mapping
from typing import Any, Protocol, Self

import numpy as np
import pyspiel
from numpy.typing import NDArray

from teamspiel.games.core import own_games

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
        """Returns every parameter, spelled so that two games with the same rules compare equal."""
        return dict(self.get_parameters())

    def identity(self) -> str:
        """Returns a text that two games share if an agent trained for one can play the other."""
        return repr(sorted(self.canonical_parameters().items()))

    def portable(self) -> tuple[Parameters, dict[str, bytes]]:
        """Returns parameters that load this game beside some files, and those files by name."""
        return self.canonical_parameters(), {}

    def notices(self) -> list[str]:
        """Returns what a user should be told of the files that this game was loaded from."""
        return []

    def make_py_observer(
        self, iig_obs_type: pyspiel.IIGObservationType | None = None, params: object = None
    ) -> "Observer":
        if params:
            name = self.get_type().short_name
            raise ValueError(f"the observer of {name} takes no parameters, but got {params}")
        if not isinstance(iig_obs_type, pyspiel.IIGObservationType):
            iig_obs_type = pyspiel.IIGObservationType(perfect_recall=False)
        return self._observer(iig_obs_type)

    def _observer(self, kind: pyspiel.IIGObservationType) -> "Observer":
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        # OpenSpiel's own pickling brings a Python game back with an empty __dict__.
        if own_games.origin_of(self):  # It is a user's subclass.
            return own_games.reduce(self)
        return _load_registered, (str(self),)


def _load_registered(game_string: str) -> pyspiel.Game:
    """Unpickles a game. To find this function, a new process imports, and so registers, it."""
    return pyspiel.load_game(game_string)


class _Position(Protocol):
    def is_over(self) -> bool: ...
    def returns(self) -> list[float]: ...
    def chance_outcomes(self) -> list[tuple[int, float]]: ...
    def legal_actions(self) -> list[int]: ...
    def after(self, action: int) -> Self: ...


class TableState(pyspiel.State):
    """A state around one immutable table, which has the rules."""

    def __init__(self, game: Game, table: _Position) -> None:
        super().__init__(game)
        self._table = table

    def is_terminal(self) -> bool:
        return self._table.is_over()

    def returns(self) -> list[float]:
        return self._table.returns()

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return self._table.chance_outcomes()

    def _legal_actions(self, player: int) -> list[int]:
        return self._table.legal_actions()

    def _apply_action(self, action: int) -> None:
        legal = self._table.legal_actions()
        if action not in legal:
            raise ValueError(f"action {action} is illegal here; the legal actions are {legal}")
        self._table = self._table.after(action)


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
