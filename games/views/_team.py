"""The team games in words. A person plays the whole team, or the adversary."""

import itertools
import re
from collections.abc import Sequence

import pyspiel

from teamspiel.games.nest.game import Chase, NestRules
from teamspiel.games.team.game import ADVERSARY, TEAM, TeamGame, play_of, rules_of
from teamspiel.games.views._view import GameView

_VERBS = re.compile(r"(^|, )(bid|move to|stay at) ")
_LARGEST_GRID = 15
_MOST_PLACES = 60
_MOST_EXITS = 6


class _TeamView(GameView):
    member = "member"

    def __init__(self, game: pyspiel.Game, seat: int) -> None:
        super().__init__(game, seat)
        self._rules = rules_of(game, "play")

    def _history(self, state: pyspiel.State) -> list[str]:
        return self._rules.describe(play_of(state).position, self.seat, perfect_recall=True)

    def _choosers(self, state: pyspiel.State) -> Sequence[int]:
        """Those whom the seat's next action moves. The adversary comes after the members."""
        if self.seat == ADVERSARY:
            return [self._rules.members]
        return range(self._rules.members) if self.game.joint else [len(play_of(state).picks)]

    def _how_the_team_moves(self) -> list[str]:
        if self.seat == ADVERSARY:
            return []
        how = "in one move, joined by commas" if self.game.joint else "one at a time"
        return [f"You choose for every {self.member}, from {self.member} 0 upwards, {how}."]

    def _summary(self, state: pyspiel.State, legal: Sequence[int]) -> list[str]:
        rules, position = self._rules, play_of(state).position
        return [
            ("You" if chooser == rules.members else f"{self.member.title()} {chooser}")
            + " may: "
            + " | ".join(
                rules.action_string(position, chooser, action)
                for action in rules.legal(position, chooser)
            )
            for chooser in self._choosers(state)
        ]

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

    def details(self) -> list[str]:
        cards, rounds = self._rules.actions, self._rules.steps
        if self.game.get_parameters()["payoff"] == "win":
            stakes = "The side with the higher score gets 1, and the other -1."
        else:
            stakes = "Your payoff is your side's score less the other side's."
        return [
            f"Each bidder starts with the cards 1 to {cards}, and can bid each once. The prizes are"
            f" worth {cards} down to {cards - rounds + 1}, and come in that order.",
            "Members can tie with each other, and their scores do not add up. The other side's bids"
            f" are never shown, only who won each prize. {stakes}",
            *self._how_the_team_moves(),
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        return self._history(state)[:-1]

    def notes(self, state: pyspiel.State) -> list[str]:
        return []

    def situation(self, state: pyspiel.State) -> list[str]:
        return str(state.observation_string(self.seat)).splitlines()[1:]


class NestView(_TeamView):
    how_to_move = "Type the name of the place to go to. A pursuer may also stay."
    member = "pursuer"
    _rules: NestRules

    def rules(self) -> list[str]:
        scenario = self._rules.scenario
        exits = ", ".join(scenario.map.names[n] for n in sorted(scenario.exits)[:_MOST_PLACES])
        exits += " and others" * (len(scenario.exits) > _MOST_PLACES)
        return [
            f"You move the {'pursuers' if self.seat == TEAM else 'evader'}. The evader has"
            f" {scenario.horizon} steps to reach an exit: {exits}.",
            "All move at once, and a pursuer that ends a step on the evader's place catches it. The"
            " pursuers see where the evader is, and it sees only where they start.",
        ]

    def details(self) -> list[str]:
        return [
            "In a step, each goes to a neighbouring place. A pursuer may stay, and the evader may"
            " not. Passing each other on a street is no catch, and a catch on an exit counts.",
            "The evader wins if it escapes. The pursuers win if it is caught, is stuck or runs out"
            " of steps.",
            *self._how_the_team_moves(),
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        return self._history(state)

    def notes(self, state: pyspiel.State) -> list[str]:
        play, lines = play_of(state), []
        if self.seat == TEAM and play.picks:
            picked = str(state.observation_string(TEAM)).splitlines()[-1]
            lines = [*self._grid(play.position, sees_pursuers=True), picked]
        left = self._rules.steps - len(play.steps)
        return [
            *lines,
            f"Steps left, this one included: {left}.",
            *self._streets(play.position, left),
            *self._ways_to_exits(state, left),
        ]

    def _streets(self, chase: Chase, left: int) -> list[str]:
        """Those that can still be walked, as far as the seat knows, or the nearest of them."""
        scenario = self._rules.scenario
        names, moves = scenario.map.names, scenario.map.moves
        pursuers = chase.patrols[-1 if self.seat == TEAM else 0]
        near = list(self._within([chase.route[-1], *pursuers], left - 1))
        lines = [
            f"{names[node]}{' (exit)' * (node in scenario.exits)} ->"
            f" {', '.join(names[to] for to in moves[node][1:]) or 'nowhere'}"
            for node in sorted(near[:_MOST_PLACES])
        ]
        return ["The nearby places, and where each leads:", *lines]

    def _ways_to_exits(self, state: pyspiel.State, left: int) -> list[str]:
        """How far the exits that the evader can still reach are, also from each possible move."""
        scenario, chase = self._rules.scenario, play_of(state).position
        names, evader = scenario.map.names, chase.route[-1]
        exits = [node for node in self._within([evader], left) if node in scenario.exits]

        def ways(start: int, most: int) -> str:
            steps = self._within([start], most)
            found = sorted((steps[node], names[node]) for node in exits if node in steps)
            return ", ".join(f"{name} in {n}" for n, name in found[:_MOST_EXITS]) or "none in time"

        places = [*chase.patrols[-1], evader]
        choices = dict.fromkeys(
            itertools.chain.from_iterable(
                scenario.map.moves[places[chooser]][self.seat == ADVERSARY :]
                for chooser in self._choosers(state)
            )
        )
        return [
            f"The exits that the evader can still reach, with their steps: {ways(evader, left)}.",
            "The steps to those exits, from each place that you can choose now:",
            *(f"From {names[node]}: {ways(node, left - 1)}." for node in choices),
        ]

    def _within(self, starts: Sequence[int], most: int) -> dict[int, int]:
        """The steps to each place that is at most so many from a start, nearest first."""
        moves, steps, layer = self._rules.scenario.map.moves, dict.fromkeys(starts, 0), starts
        for step in range(1, most + 1):
            layer = sorted({to for node in layer for to in moves[node]} - steps.keys())
            steps |= dict.fromkeys(layer, step)
        return steps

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
