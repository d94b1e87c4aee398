"""Team Goofspiel, registered as `python_team_goofspiel`. docs/team-games.md has the rules."""

from teamspiel.games.team_goofspiel._game import TeamGoofspielGame

__all__ = ["TeamGoofspielGame"]
