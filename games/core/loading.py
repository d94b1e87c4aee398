"""Any OpenSpiel game: loading it with readable errors, and naming it."""

import difflib
import re
import shlex
from typing import Any

import pyspiel

from teamspiel.games.core import own_games
from teamspiel.games.core.base import Game, Parameters
from teamspiel.games.core.files import printable

_EXPECTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number with a decimal point",
    str: "text (join a list with '_', and end a list of one number with '_')",
}

HANABI_DEFAULTS: dict[str, Any] = {
    "players": 2,
    "colors": 5,
    "ranks": 5,
    "hand_size": 5,
    "max_information_tokens": 8,
    "max_life_tokens": 3,
    "observation_type": "card_knowledge",
    "random_start_player": False,
}
"""OpenSpiel's `hanabi` does not report these."""

# Outside these, OpenSpiel aborts the process instead of raising.
_HANABI_RANGES = {"players": range(2, 6), "colors": range(1, 6), "ranks": range(1, 6)}


def load_game(game_string: str) -> pyspiel.Game:
    """Loads any OpenSpiel game, as `pyspiel.load_game` does, or one of your own.

    Your own is named as `package.module:Game`, with any parameters after it in brackets. Its module
    is imported, and need not register the game.

    A wrong string raises a `ValueError` of one line that names the cause. That includes mistakes
    which OpenSpiel would pass over in silence, such as a list joined by commas.

    Example:
        >>> load_game("python_avalon(players=7)").num_players()
        7
    """
    for name in _own_names(game_string):
        own_games.import_class(name)
    return load_stored_game(game_string)


def load_stored_game(game_string: str) -> pyspiel.Game:
    """`load_game` for a string that the user has not typed, as in a file. It imports nothing."""
    game_string = _tidy(game_string)
    inner = check_imported(game_string)
    try:
        parameters = _checked(game_string)
        game = pyspiel.load_game(game_string)
    except (pyspiel.SpielError, IndexError) as error:
        cause = " ".join(str(error).split())
        raise ValueError(
            f"cannot load the game {game_string!r}: {cause}; write it as name(key=value,...)"
        ) from error
    if inner and not own_games.is_own_name(parameters["name"]):
        own_games.keep_wrapper(game, parameters, inner)
    return game


def check_imported(game_string: str) -> list[str]:
    """Refuses a string whose code the user has not imported. Returns the names of such code."""
    names = _own_names(game_string)
    if not all(map(own_games.register_if_imported, names)):
        raise ValueError(
            "it is for a game whose code TeamSpiel imports only when you name it; if you trust"
            f" that code, give --game={shlex.quote(printable(game_string[:300]))}"
        )
    return names


def with_parameters(game: pyspiel.Game, changes: Parameters) -> pyspiel.Game:
    """A new game like this one, but for some parameters."""
    origin = own_games.origin_of(game)
    return pyspiel.load_game(
        _name(game), {**(origin.parameters if origin else game.get_parameters()), **changes}
    )


def canonical_string(game: pyspiel.Game) -> str:
    """The game's string with every default filled in: equal for games with equal rules."""
    return _to_string(game, _parameters(game))


def identity(game: pyspiel.Game) -> str:
    """Equal for games with equal rules, also where those come from files or from a user's code."""
    if origin := own_games.origin_of(game):
        own = game.identity() if isinstance(game, Game) else ""
        return f"{origin.code} {sorted(origin.parameters.items())} {own}"
    rules = game.identity() if isinstance(game, Game) else canonical_string(game)
    return f"{game.get_type().short_name} {rules}"


def portable(game: pyspiel.Game) -> tuple[str, dict[str, bytes]]:
    """A game string that loads the game in a folder that has the returned files."""
    is_ours = isinstance(game, Game) and not own_games.origin_of(game)
    parameters, files = game.portable() if is_ours else (_parameters(game), {})
    return _to_string(game, parameters), files


def short_string(game: pyspiel.Game) -> str:
    """The game's string with every default left out, for people to read."""
    defaults = game.get_type().parameter_specification
    if origin := own_games.origin_of(game):  # A wrapper has parameters that its type lacks.
        defaults = dict.fromkeys(origin.parameters) | defaults
    return _to_string(game, {k: v for k, v in _parameters(game).items() if v != defaults.get(k, v)})


def check_game(game: object) -> None:
    if not isinstance(game, pyspiel.Game):
        raise ValueError(f"game={game!r}: give a game, from pyspiel.load_game")


def check_loadable(game: pyspiel.Game) -> None:
    """Workers get a game by its string."""
    check_game(game)
    if _name(game) not in pyspiel.registered_names():
        raise ValueError(f"{_name(game)} cannot be loaded by name; register it with pyspiel")
    if (origin := own_games.origin_of(game)) and origin.is_guessed:
        given, loaded = _settings(game), _settings(load_stored_game(short_string(game)))
        if lost := [key for key, value in loaded.items() if given.get(key) != value]:
            raise ValueError(
                f"{short_string(game)} loads with another {lost[0]} than this game has; make that"
                " one of its parameters, and load it with teamspiel.games.load_game"
            )


def _settings(game: pyspiel.Game) -> dict[str, object]:
    """What plainly sets a Python game apart from another of its class."""
    facts = {"num_players": game.num_players(), **getattr(game, "__dict__", {})}
    return {key: value for key, value in facts.items() if type(value) in _EXPECTED}


def is_constant_sum(game: pyspiel.Game) -> bool:
    utility = pyspiel.GameType.Utility
    return game.get_type().utility in (utility.ZERO_SUM, utility.CONSTANT_SUM)


def _name(game: pyspiel.Game) -> str:
    origin = own_games.origin_of(game)
    return origin.name if origin else str(game.get_type().short_name)


def _parameters(game: pyspiel.Game) -> Parameters:
    if origin := own_games.origin_of(game):
        return origin.parameters
    if isinstance(game, Game):
        return game.canonical_parameters()
    given = dict(game.get_parameters())
    if game.get_type().short_name != "hanabi":
        return given
    # Its defaults are left out instead of filled in, and so is a seed, which changes no rule.
    defaults = _hanabi_defaults(game.num_players())
    return {key: value for key, value in given.items() if value != defaults.get(key, value)}


def _to_string(game: pyspiel.Game, parameters: Parameters) -> str:
    text = pyspiel.game_parameters_to_string({"name": _name(game), **parameters})
    return str(text).removesuffix("()")


def _tidy(game_string: str) -> str:
    return re.sub(r"\s*([(),=])\s*", r"\1", game_string.strip())


def _own_names(game_string: str) -> list[str]:
    """The user's games in a string: the game itself, or those that it wraps."""
    outer, _, rest = _tidy(game_string).partition("(")
    return list(filter(own_games.is_own_name, [outer, *re.findall(r"=([^(),=]+)\(", rest)]))


def _checked(game_string: str) -> dict[str, Any]:
    """Returns the name and the parameters of a string that OpenSpiel will not misread."""
    known = {kind.short_name: kind.parameter_specification for kind in pyspiel.registered_games()}
    if re.search(r"=\d{11,}[,)]", game_string):
        has_scenarios = "scenario" in known.get(game_string.partition("(")[0], ())
        advice = "use scenario=FILE" if has_scenarios else "give a smaller one"
        raise ValueError(f"a game string cannot carry so large a number; {advice}")
    if game_string.count("(") > game_string.count(")"):
        raise ValueError(f"{game_string!r} lacks a closing bracket; write name(key=value,...)")
    parameters = pyspiel.game_parameters_from_string(game_string)
    name = parameters.pop("name", "")
    if name not in known:
        close = difflib.get_close_matches(name, known, n=1)
        others = "`teamspiel list` shows the games, and your own is package.module:Game"
        advice = f"did you mean {close[0]}?" if close else others
        raise ValueError(f"unknown game {name!r}; {advice}")
    if game_string.count("(") == 1:
        _check_items(name, game_string.partition("(")[2])
    defaults = known[name]
    for key, value in parameters.items():
        if key not in defaults:
            where = " in its parameter_specification" * own_games.is_own_name(name)
            raise ValueError(
                f"{name} has no parameter {key!r}; it has {', '.join(defaults) or 'none'}{where}"
            )
        expected = type(defaults[key])
        if expected in _EXPECTED and type(value) is not expected:
            raise ValueError(f"{name}: {key} must be {_EXPECTED[expected]}, not {value!r}")
    if name == "hanabi":
        _check_hanabi(parameters)
    return {"name": name, **parameters}


def _check_hanabi(parameters: dict[str, Any]) -> None:
    given = _hanabi_defaults(parameters.get("players", 2)) | parameters
    deck = given["colors"] * max(2 * given["ranks"], 3)
    hands = range(1, deck // max(given["players"], 1) + 1)
    for key, allowed in (_HANABI_RANGES | {"hand_size": hands}).items():
        if given[key] not in allowed:
            raise ValueError(
                f"hanabi: {key}={given[key]}; give {allowed.start} to {allowed.stop - 1}"
            )


def _hanabi_defaults(players: int) -> dict[str, Any]:
    return HANABI_DEFAULTS | {"hand_size": 5 if players < 4 else 4}


def _check_items(name: str, items: str) -> None:
    """Refuses what OpenSpiel would silently drop."""
    items, _, rest = items.partition(")")
    if rest:
        raise ValueError(f"{name}: {rest!r} follows the closing bracket; move it inside")
    keys = [item.partition("=")[0] for item in items.split(",")]
    for item, key in zip(items.split(","), keys, strict=True):
        if item and "=" not in item:
            raise ValueError(f"{name}: {item!r} is not key=value; join a list with '_'")
        if key and keys.count(key) > 1:
            raise ValueError(f"{name}: {key} is given twice; join a list with '_'")
