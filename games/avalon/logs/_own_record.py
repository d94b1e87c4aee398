"""A game of Avalon as `teamspiel play` saves it."""

from collections.abc import Mapping
from typing import Any

from teamspiel.games.avalon.game import AvalonGame, rules_of
from teamspiel.games.avalon.logs._log import Log
from teamspiel.games.avalon.table import Table
from teamspiel.games.core.loading import load_stored_game


def read_log(fields: Mapping[str, Any]) -> Log:
    """Raises `ValueError` for another game's record, and for one that breaks the rules."""
    name, players, actions = (fields.get(key) for key in ("game", "players", "actions"))
    if fields.get("format_version") != 1 or not (
        isinstance(name, str) and isinstance(players, list) and isinstance(actions, list)
    ):
        raise ValueError("it is no record that this version of `teamspiel play` saves")
    if not name.startswith("python_avalon") or not isinstance(
        game := load_stored_game(name), AvalonGame
    ):
        raise ValueError(f"it is a game of {name.partition('(')[0]:.40}, and not of Avalon")
    table = Table(rules_of(game, "a log"))
    if len(players) != table.rules.players or not all(isinstance(p, dict) for p in players):
        raise ValueError(f"it does not list {table.rules.players} players")
    for number, action in enumerate(actions, start=1):
        if type(action) is not int or table.is_over() or action not in table.legal_actions():
            raise ValueError(f"action {number}, {action!r:.40}, breaks the rules")
        table = table.after(action)
    names = tuple(str(player.get("name")) for player in players)
    agents = tuple(str(player["agent"]) if player.get("agent") else None for player in players)
    return Log(names, table, (), agents=agents)
