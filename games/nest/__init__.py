"""Network pursuit, registered as `python_nest`. docs/team-games.md has the rules."""

from teamspiel.games.nest._game import NestGame

__all__ = ["NestGame"]
