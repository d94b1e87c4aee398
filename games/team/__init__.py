"""Games between a team and an adversary. docs/own-game.md shows how to write one."""

from teamspiel.games.team._plain import PlainTeamGame

__all__ = ["PlainTeamGame"]
