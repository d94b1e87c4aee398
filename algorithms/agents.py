"""From an agent's spec to a Policy or a Bot.

A spec is a name with optional arguments, such as `deeprole(iterations=30)`; the folder of a
training run, with the same arguments; or `package.module:factory` for the user's own agent.
"""

import difflib
import re
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path

import pyspiel
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms._users_agent import users_agent
from teamspiel.algorithms.registry import AGENTS, Ability, Value
from teamspiel.algorithms.runtime.agent import Agent, MissingWeightsError, whole
from teamspiel.algorithms.runtime.checkpoints import MANIFEST, load_checkpoint, read_manifest
from teamspiel.games.core.loading import check_game, load_game, short_string

__all__ = ["default_game", "load_bot", "load_policy"]


def load_bot(spec: str | Path, game: pyspiel.Game, player: int, seed: int = 0) -> pyspiel.Bot:
    """Returns an OpenSpiel bot for one seat of a game.

    The bot's choices depend only on its player's information state and on the random stream that
    the seed starts. A wrong spec, or an agent that cannot play the game, raises `ValueError`.

    Args:
        spec: A name with optional arguments, such as `deeprole(iterations=30)`; the folder of a
            training run; or `package.module:factory` for an agent of your own.

    Example:
        >>> game = pyspiel.load_game("python_avalon")
        >>> bots = [load_bot("logic", game, player=seat, seed=seat) for seat in range(5)]
        >>> sum(pyspiel.evaluate_bots(game.new_initial_state(), bots, 0))
        0.0
    """
    agent = load_agent(spec, game)
    return agent.bot(
        whole("player", player, least=0, below=game.num_players()), whole("seed", seed, least=0)
    )


def load_policy(spec: str | Path, game: pyspiel.Game) -> policy_lib.Policy:
    """Returns an OpenSpiel policy for every player of a game. The spec is as for `load_bot`.

    An agent that cannot state its probabilities, such as a search, raises `ValueError`.

    Example:
        >>> game = pyspiel.load_game("tic_tac_toe")
        >>> len(load_policy("random", game).action_probabilities(game.new_initial_state()))
        9
    """
    policy = load_agent(spec, game).policy
    if policy is None:
        raise ValueError(
            f"{spec} is a bot that cannot state its probabilities; use it in a"
            " tournament or a meta-game, or with load_bot"
        )
    return policy


def default_game(specs: Iterable[str | Path], otherwise: str = "python_avalon") -> str:
    """Returns the string of the game that some agents play, for when no game is named.

    That is the game of the first training run among them. Without a run, it is the game that the
    first agent with a game of its own was made for.

    Example:
        >>> default_game(["random", "idrl"])
        'python_red10'
    """
    names = [(_parse(spec)[0], spec) for spec in specs]
    for name, spec in names:
        if not _is_built_in(name, spec) and (folder := _folder(name)):
            return load_checkpoint(folder).game_string()
    games = (game for name, _ in names if name in AGENTS for game in AGENTS[name].games)
    return next(games, otherwise)


def load_agent(spec: str | Path, game: pyspiel.Game) -> Agent:
    check_game(game)
    name, arguments = _parse(spec)
    if _is_built_in(name, spec):
        return AGENTS[name].load_factory()(game, **_options(name, arguments))
    if folder := _folder(name):
        run = load_checkpoint(folder)
        if run.algorithm not in AGENTS or not AGENTS[run.algorithm].trainer:
            raise ValueError(f"{name} is a run of {run.algorithm}, which this TeamSpiel lacks")
        if Ability.ANY_TABLE not in AGENTS[run.algorithm].can:
            run.check_game(game, "give that game, or train for this one")
        return AGENTS[run.algorithm].load_factory()(game, run, **_options(run.algorithm, arguments))
    if re.fullmatch(r"[\w.]+:[\w.]+", name):
        return users_agent(name, {key: _literal(text) for key, text in arguments.items()}, game)
    if "(" in name:  # The arguments may hold a key, so they are not quoted.
        raise ValueError(
            f"unknown agent {name.partition('(')[0]!r} with a bracket; give a folder that exists,"
            " or close the bracket, in which a value cannot hold a bracket or a comma"
        )
    close = "".join(
        f" (did you mean {match}?)" for match in difflib.get_close_matches(name, AGENTS, 1)
    )
    raise ValueError(
        f"unknown agent {name!r}{close}; give one of {', '.join(AGENTS)}, the folder of a"
        " training run, or package.module:factory"
    )


def run_folder(spec: str) -> Path | None:
    """The folder that a spec names, if it names one."""
    name, _ = _parse(spec)
    return None if name in AGENTS else _folder(name)


def default_agent(game: pyspiel.Game) -> tuple[str, str]:
    """The best shipped agent for the game, and why it is not a better one, if there is such."""
    short_name, notice = game.get_type().short_name, ""
    for name, entry in AGENTS.items():
        if Ability.STANDS_IN in entry.can and short_name in entry.games:
            try:
                load_agent(name, game)
            except MissingWeightsError:
                notice = notice or _no_weights(name, game)
            except ValueError as error:
                notice = notice or f"{name} cannot play this game ({error})."
            else:
                return name, notice
    return "random", notice


def _no_weights(name: str, game: pyspiel.Game) -> str:
    kin = {
        other
        for agent, other in shipped_weights()
        if agent == name and other.partition("(")[0] == game.get_type().short_name
    }
    if Ability.ANY_TABLE in AGENTS[name].can:
        kin = {"the standard rules"}
    others = f" It has some for {'; '.join(sorted(kin))}." if kin else ""
    return f"{name} has no weights for {short_string(game)}.{others}"


def shipped_weights() -> list[tuple[str, str]]:
    """The algorithm and the game of all shipped weights."""
    files = sorted(Path(__file__).parent.rglob(f"weights/*/{MANIFEST}"))
    manifests = [read_manifest(file.parent) for file in files]
    return [(run["algorithm"], short_string(load_game(run["game"]))) for run in manifests]


def spec_identity(spec: str) -> Hashable:
    """Equal for specs that differ only in spacing, order, defaults or the way to a folder."""
    name, arguments = _parse(spec)
    if name in AGENTS:
        return name, frozenset(_options(name, arguments).items())
    values = frozenset((key, _literal(text)) for key, text in arguments.items())
    return (folder.resolve() if (folder := _folder(name)) else name), values


def _is_built_in(name: str, spec: str | Path) -> bool:
    return name in AGENTS and not isinstance(spec, Path)


def _folder(name: str) -> Path | None:
    try:
        return folder if name and (folder := Path(name).expanduser()).is_dir() else None
    except (OSError, RuntimeError):  # It is too long for a path, or there is no home folder.
        return None


def _parse(spec: str | Path) -> tuple[str, dict[str, str]]:
    """A spec's name, and the text of each argument."""
    text = str(spec).strip()
    match = re.fullmatch(r"(.+)\(([^()]*)\)", text)
    if match is None or _folder(text):
        return text, {}
    arguments = {}
    for item in filter(str.strip, match[2].split(",")):
        key, equals, value = map(str.strip, item.partition("="))
        if not equals or not key.isidentifier() or key in arguments:
            raise ValueError(f"agent {match[1].strip()}: write each argument once, as key=value")
        arguments[key] = value
    return match[1].strip(), arguments


def _options(name: str, arguments: Mapping[str, str]) -> dict[str, Value | None]:
    """The value of each of a built-in agent's options."""
    options = AGENTS[name].options
    for key in arguments:
        if key not in options:
            raise ValueError(
                f"{name} has no argument {key!r}; it has {', '.join(options) or 'none'}"
            )
    return {
        key: option.read(f"{name}: {key}", arguments[key]) if key in arguments else option.default
        for key, option in options.items()
    }


def _literal(text: str) -> Value:
    """The value of an argument whose type nobody has declared."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
