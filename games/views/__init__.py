"""Each game in words, as one seat sees it. People and language models read these views.

A game needs no view of its own. To give it one, subclass `GameView` and add a line to the table.
"""

import pyspiel

from teamspiel.games.views._avalon import AvalonView
from teamspiel.games.views._cat_or_dog import CatOrDogView
from teamspiel.games.views._hanabi import HanabiView
from teamspiel.games.views._kuhn import KuhnView
from teamspiel.games.views._red10 import Red10View
from teamspiel.games.views._team import GoofspielView, NestView
from teamspiel.games.views._view import GameView as GameView
from teamspiel.games.views._view import NotUnderstoodError as NotUnderstoodError
from teamspiel.games.views._view import tokens as tokens

_VIEWS: dict[str, type[GameView]] = {
    "python_avalon": AvalonView,
    "python_red10": Red10View,
    "python_nest": NestView,
    "python_team_goofspiel": GoofspielView,
    "python_cat_or_dog": CatOrDogView,
    "hanabi": HanabiView,
    "kuhn_poker": KuhnView,
}


def view_for(game: pyspiel.Game, seat: int) -> GameView:
    """Returns the game's view from one seat."""
    return _kind(game)(game, seat)


def place_of(state: pyspiel.State) -> str:
    """Says where in its game a state stands, or nothing if the game has no words for that."""
    return _kind(state.get_game()).place(state)


def _kind(game: pyspiel.Game) -> type[GameView]:
    return _VIEWS.get(game.get_type().short_name, GameView)
