"""The team games in words. A person plays the whole team, or the adversary."""

import re

import pyspiel

from teamspiel.games.nest.game import Chase, NestRules
from teamspiel.games.team.game import ADVERSARY, TEAM, TeamGame, play_of, rules_of
from teamspiel.games.views._view import GameView

_VERBS = re.compile(r"(^|, )(bid|move to|stay at) ")
_LARGEST_GRID = 15


class _TeamView(GameView):
    member = "member"

    def __init__(self, game: pyspiel.Game, seat: int) -> None:
        super().__init__(game, seat)
        self._rules = rules_of(game, "play")

    def _history(self, state: pyspiel.State) -> list[str]:
        return self._rules.describe(play_of(state).position, self.seat, perfect_recall=True)

    def question(self, state: pyspiel.State) -> str:
        question = super().question(state)
        if self.seat == ADVERSARY or self.game.joint:
            return question
        return (
            f"For {self.member} {len(play_of(state).picks)}: {question.replace('Your', 'your', 1)}"
        )

    def spellings(self, state: pyspiel.State, action: int) -> list[str]:
        words = self.words(state, action)
        return [words, _VERBS.sub(r"\1", words)]


class GoofspielView(_TeamView):
    how_to_move = "Type a bid as its number."

    def rules(self) -> list[str]:
        return [
            f"You are the {TeamGame.seat_names[self.seat]}. Each of the team's"
            f" {self._rules.members} members and the adversary bid a secret card for each prize.",
            "The single highest bid takes the prize, and a tie discards it. The team's score is"
            " that of its best member.",
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        return self._history(state)[:-1]

    def situation(self, state: pyspiel.State) -> list[str]:
        return str(state.observation_string(self.seat)).splitlines()[1:]


class NestView(_TeamView):
    how_to_move = "Type the name of the place to go to. A pursuer may also stay."
    member = "pursuer"
    _rules: NestRules

    def rules(self) -> list[str]:
        scenario = self._rules.scenario
        exits = ", ".join(scenario.map.names[node] for node in sorted(scenario.exits))
        return [
            f"You move the {'pursuers' if self.seat == TEAM else 'evader'}. The evader has"
            f" {scenario.horizon} steps to reach an exit: {exits}.",
            "All move at once, and a pursuer that ends a step on the evader's place catches it. The"
            " pursuers see where the evader is, and it sees only where they start.",
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        return self._history(state)

    def situation(self, state: pyspiel.State) -> list[str]:
        play = play_of(state)
        if self.seat == TEAM and play.picks:
            return []
        return self._grid(play.position, sees_pursuers=self.seat == TEAM or not play.steps)

    def ending(self, state: pyspiel.State) -> list[str]:
        return [*super().ending(state), *self._grid(play_of(state).position, sees_pursuers=True)]

    def _grid(self, chase: Chase, *, sees_pursuers: bool) -> list[str]:
        """A small grid as a picture. A user's map has no layout that text could draw."""
        scenario, size = self._rules.scenario, self.game.get_parameters()
        if scenario.map_file or max(size["rows"], size["cols"]) > _LARGEST_GRID:
            return []
        cells = [
            f"{node:>3}"
            + "E" * (node == chase.route[-1])
            + "P" * (sees_pursuers and node in chase.patrols[-1])
            + "*" * (node in scenario.exits)
            for node in range(len(scenario.map.names))
        ]
        rows = [cells[start : start + size["cols"]] for start in range(0, len(cells), size["cols"])]
        picture = ["".join(cell.ljust(6) for cell in row).rstrip() for row in rows]
        return [*picture, "E is the evader, P a pursuer and * an exit."]
