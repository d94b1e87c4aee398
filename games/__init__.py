"""TeamSpiel's games. Importing this package registers them with OpenSpiel."""

from teamspiel.games import avalon, nest, red10, team_goofspiel
from teamspiel.games._loading import load_game

__all__ = ["avalon", "load_game", "nest", "red10", "team_goofspiel"]
