"""A user's own Python game, which a game string names as `package.module:Game`.

Its class is registered with OpenSpiel under that name, whatever its module registers. A loaded game
reports the short name of its own `GameType`, which may be unknown to OpenSpiel or belong to another
game. So its `Origin` is kept beside it, and says how to load it again.
"""

import copyreg
import functools
import importlib
import inspect
import re
import sys
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pyspiel

from teamspiel.games.core.sources import source_digest

_NAME = re.compile(r"(?!\.)[\w.]+(?<!\.py):[\w.]+")
_TYPE_FIELDS = (
    *("long_name", "dynamics", "chance_mode", "information", "utility", "reward_model"),
    *("max_num_players", "min_num_players", "parameter_specification"),
    *("provides_information_state_string", "provides_information_state_tensor"),
    *("provides_observation_string", "provides_observation_tensor"),
)


class Origin(NamedTuple):
    """How to load a game that runs a user's code.

    Attributes:
        name: What OpenSpiel loads it by.
        parameters: All of them, with the defaults filled in.
        code: Names the user's class and its source, and so changes with either.
        is_guessed: Whether the user made the game directly, maybe with more than its parameters.
    """

    name: str
    parameters: Mapping[str, Any]
    code: str
    is_guessed: bool = False


# Games are not hashable, so these are by `id`. An entry goes when its game does.
_ORIGINS: dict[int, Origin] = {}
_REGISTERED: dict[str, type[pyspiel.Game]] = {}
_CODE: dict[type[pyspiel.Game], str] = {}
_MET: set[str] = set()
"""The names of classes that were met in a game, and that no imported module has by that name."""


def is_own_name(name: str) -> bool:
    return ":" in name


def import_class(name: str) -> None:
    """Imports and registers the game of a name that the user has given."""
    if not _NAME.fullmatch(name):
        raise ValueError(
            f"{name!r} names no module; write package.module:Game, so mine:Game for a class in"
            " ./mine.py"
        )
    if register_if_imported(name):
        return
    module_name, _, path = name.partition(":")
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name
        if missing and f"{module_name}.".startswith(f"{missing}."):
            raise ValueError(
                f"cannot load the game {name}: there is no module {missing}; run the command in"
                " its folder, or add that folder to PYTHONPATH"
            ) from error
        raise ValueError(
            f"cannot import {module_name}: {_cause(error)}; `python -c 'import {module_name}'`"
            " shows where"
        ) from error
    if not register_if_imported(name):
        games = [key for key, value in vars(module).items() if _is_own_class(value)]
        advice = f"give {' or '.join(games)}" if games else "it has none"
        raise ValueError(
            f"{module_name} ({getattr(module, '__file__', None) or 'which has no file'}) has no"
            f" subclass of pyspiel.Game called {path}; {advice}"
        )


def register_if_imported(name: str) -> bool:
    """Whether OpenSpiel can now load a game by this name. It imports nothing."""
    kind = _imported_class(name)
    if kind is not None and _REGISTERED.get(name) is not kind:
        _register(name, kind, _type_of(name, kind))
    return kind is not None or name in _MET


def origin_of(game: pyspiel.Game) -> Origin | None:
    """Where a game comes from, or None for one of OpenSpiel's compiled games or of ours."""
    kind = type(game)
    if id(game) not in _ORIGINS and _is_own_class(kind):  # The user has made it without our help.
        name, declared = game.get_type().short_name, game.get_type()
        parameters = {**declared.parameter_specification, **game.get_parameters()}
        if not _loads_by_its_short_name(game):
            name = _name_of(kind)
            _register(name, kind, declared)
            if _imported_class(name) is None:
                _MET.add(name)
        _keep(game, Origin(name, parameters, _code_of(kind), is_guessed=True))
    return _ORIGINS.get(id(game))


def _loads_by_its_short_name(game: pyspiel.Game) -> bool:
    known = {kind.short_name: kind.parameter_specification for kind in pyspiel.registered_games()}
    name, parameters = game.get_type().short_name, game.get_parameters()
    if name not in known or not parameters.keys() <= known[name].keys():
        return False
    return type(pyspiel.load_game(name, parameters)) is type(game)


def keep_wrapper(game: pyspiel.Game, parameters: Mapping[str, Any], inner: list[str]) -> None:
    """Notes the origin of one of OpenSpiel's games that wraps the user's `inner` ones."""
    rest = {key: value for key, value in parameters.items() if key != "name"}
    code = " ".join(_code_of(_REGISTERED[name]) for name in inner)
    _keep(game, Origin(parameters["name"], rest, f"{parameters['name']} {code}"))


def reduce(game: pyspiel.Game) -> tuple[Callable[..., pyspiel.Game], tuple[str, str]]:
    """Pickles a user's game as its string. OpenSpiel's own way loses all its attributes."""
    origin = origin_of(game)
    assert origin is not None
    text = pyspiel.game_parameters_to_string({"name": origin.name, **origin.parameters})
    return _unpickle, (text, origin.code)


@functools.lru_cache(maxsize=64)
def _unpickle(game_string: str, code: str) -> pyspiel.Game:
    """It is cached, since a state that holds its game copies it in every `clone`."""
    name = game_string.partition("(")[0]
    import_class(name if is_own_name(name) else code.partition(" ")[0])
    return pyspiel.load_game(game_string)


def _keep(game: pyspiel.Game, origin: Origin) -> None:
    _ORIGINS[id(game)] = origin
    weakref.finalize(game, _ORIGINS.pop, id(game), None)


def _register(name: str, kind: type[pyspiel.Game], declared: pyspiel.GameType) -> None:
    """A class that a package passes on from one of its modules is known by its home there."""
    home = _name_of(kind) if _imported_class(_name_of(kind)) is kind else name
    is_own = _is_own_class(kind)
    code = _code_of(kind) if is_own else ""

    class Maker:
        """A function in its place would crash the process when OpenSpiel frees it at exit."""

        def __new__(cls, parameters: dict[str, Any]) -> Any:
            try:
                game = _construct(kind, dict(parameters))
            except (Exception, SystemExit) as error:
                raise ValueError(f"cannot make the game {name}: {_cause(error)}") from error
            if is_own:
                _keep(game, Origin(home, parameters, code))
            return game

    fields = {field: getattr(declared, field) for field in _TYPE_FIELDS}
    for alias in {name, home}:
        pyspiel.register_game(pyspiel.GameType(alias, **fields, default_loadable=False), Maker)
        _REGISTERED[alias] = kind
    if is_own:
        copyreg.pickle(kind, reduce)


def _construct(kind: type[pyspiel.Game], parameters: dict[str, Any]) -> pyspiel.Game:
    takes_none = not parameters and not inspect.signature(kind).parameters
    return kind() if takes_none else kind(parameters)


def _type_of(name: str, kind: type[pyspiel.Game]) -> pyspiel.GameType:
    """Only a game knows its type, and a constructor may need the defaults that are in that type."""
    home = getattr(sys.modules.get(kind.__module__), "__dict__", {})
    declared = [value for value in home.values() if isinstance(value, pyspiel.GameType)]
    defaults = [dict(each.parameter_specification) for each in declared]
    failure: BaseException | None = None
    for arguments in [(), *((each,) for each in defaults or [{}])]:
        try:
            return kind(*arguments).get_type()
        except (Exception, SystemExit) as error:
            came_from_inside = error.__traceback__ and error.__traceback__.tb_next
            failure = error if came_from_inside or failure is None else failure
    if len(declared) == 1:  # It may need a parameter that has no useful default.
        return declared[0]
    raise ValueError(f"cannot make the game {name}: {_cause(failure)}") from failure


def _imported_class(name: str) -> type[pyspiel.Game] | None:
    """It reads namespaces directly, since asking a module for an attribute may import more."""
    module, _, path = name.partition(":")
    found: Any = sys.modules.get(module)
    for part in path.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    is_game = isinstance(found, type) and issubclass(found, pyspiel.Game)
    return found if is_game and found is not pyspiel.Game else None


def _is_own_class(value: object) -> bool:
    return (
        isinstance(value, type)
        and issubclass(value, pyspiel.Game)
        and value.__module__.partition(".")[0] not in ("pyspiel", "teamspiel")
    )


def _name_of(kind: type[pyspiel.Game]) -> str:
    """A class in the script that is running gets the name that another process can import."""
    module = kind.__module__
    if module in ("__main__", "__mp_main__") and hasattr(main := sys.modules[module], "__file__"):
        module = main.__spec__.name if main.__spec__ else Path(str(main.__file__)).stem
    return re.sub(r"[^\w.:]", "_", f"{module}:{kind.__qualname__}")


def _code_of(kind: type[pyspiel.Game]) -> str:
    """Of the source when the class is first met: a later edit does not change what runs."""
    if kind not in _CODE:
        modules = (sys.modules.get(base.__module__) for base in kind.__mro__ if _is_own_class(base))
        _CODE[kind] = f"{_name_of(kind)} {source_digest(modules)}"
    return _CODE[kind]


def _cause(error: BaseException | None) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
