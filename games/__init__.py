"""TeamSpiel's games. Importing this package registers them with OpenSpiel."""

from teamspiel.games import avalon, cat_or_dog, nest, red10, team, team_goofspiel
from teamspiel.games.core.loading import load_game

__all__ = ["avalon", "cat_or_dog", "load_game", "nest", "red10", "team", "team_goofspiel"]
