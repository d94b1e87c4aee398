"""Each game as plain data to draw, as one seat sees it. The browser's table shows these scenes."""

import pyspiel

from teamspiel.games.views._avalon_scene import AvalonScene
from teamspiel.games.views._hanabi_scene import HanabiScene
from teamspiel.games.views._red10_scene import Red10Scene
from teamspiel.games.views._scene import Data as Data
from teamspiel.games.views._scene import Scene as Scene

_SCENES: dict[str, Scene] = {
    "python_avalon": AvalonScene(),
    "python_red10": Red10Scene(),
    "hanabi": HanabiScene(),
}


def scene_of(game: pyspiel.Game) -> Scene:
    """Returns the scene of Avalon, Red-10 or Hanabi."""
    return _SCENES[game.get_type().short_name]
