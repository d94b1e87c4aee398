"""Any OpenSpiel game: loading it with readable errors, and naming it."""

import contextlib
import difflib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import pyspiel

from teamspiel.games._base import Game, Parameters

_EXPECTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number with a decimal point",
    str: "text (join a list with '_', and end a list of one number with '_')",
}


def load_game(game_string: str) -> pyspiel.Game:
    """Like `pyspiel.load_game`, but a wrong string raises a one-line `ValueError`."""
    try:
        with _without_native_stderr():
            _check(game_string)
            return pyspiel.load_game(game_string)
    except (pyspiel.SpielError, IndexError) as error:
        cause = " ".join(str(error).split())
        raise ValueError(
            f"cannot load the game {game_string!r}: {cause}; write it as name(key=value,...)"
        ) from error


def canonical_string(game: pyspiel.Game) -> str:
    """The game's string with every default filled in: equal for games with equal rules."""
    return _to_string(game, _parameters(game))


def short_string(game: pyspiel.Game) -> str:
    """The game's string with every default left out, for people to read."""
    defaults = game.get_type().parameter_specification
    return _to_string(game, {k: v for k, v in _parameters(game).items() if v != defaults.get(k)})


def is_constant_sum(game: pyspiel.Game) -> bool:
    utility = pyspiel.GameType.Utility
    return game.get_type().utility in (utility.ZERO_SUM, utility.CONSTANT_SUM)


def _parameters(game: pyspiel.Game) -> Parameters:
    return game.canonical_parameters() if isinstance(game, Game) else dict(game.get_parameters())


def _to_string(game: pyspiel.Game, parameters: Parameters) -> str:
    text = pyspiel.game_parameters_to_string({"name": game.get_type().short_name, **parameters})
    return str(text).removesuffix("()")


def _check(game_string: str) -> None:
    parameters = pyspiel.game_parameters_from_string(game_string)
    name = parameters.pop("name", "")
    known = {kind.short_name: kind.parameter_specification for kind in pyspiel.registered_games()}
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        advice = f"did you mean {close[0]}?" if close else "`teamspiel list` shows the games"
        raise ValueError(f"unknown game {name!r}; {advice}")
    if game_string.count("(") == 1:
        # OpenSpiel misreads `roles=merlin,assassin` as `roles=merlin`.
        for item in game_string.partition("(")[2].removesuffix(")").split(","):
            if item and "=" not in item:
                raise ValueError(f"{name}: {item!r} is not key=value; join a list with '_'")
    defaults = known[name]
    for key, value in parameters.items():
        if key not in defaults:
            raise ValueError(
                f"{name} has no parameter {key!r}; it has {', '.join(defaults) or 'none'}"
            )
        expected = type(defaults[key])
        if expected in _EXPECTED and type(value) is not expected:
            raise ValueError(f"{name}: {key} must be {_EXPECTED[expected]}, not {value!r}")


@contextlib.contextmanager
def _without_native_stderr() -> Iterator[None]:
    """Hides the copy of each error that OpenSpiel's C++ prints before it raises."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
