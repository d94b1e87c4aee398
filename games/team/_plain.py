"""A team game that a user writes in plain Python, and the rules that its methods come to."""

import itertools
import random
from collections.abc import Hashable, Iterable, Iterator, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import pyspiel

from teamspiel.games.core.base import Parameters
from teamspiel.games.team.game import ADVERSARY, MOST_MEMBERS, TEAM, Pieces, Step, TeamGame

if TYPE_CHECKING:
    from teamspiel.games.team.engine import Engine

_LIMITS = {"members": MOST_MEMBERS, "actions": 10_000, "steps": 50}
_REMEMBERED_VIEWS = 200_000

Past = tuple[Step, ...]


class PlainTeamGame(TeamGame):
    """The base of your own game between a team and an adversary, which CFR-MIX can then learn.

    In each step, every member and the adversary choose an action at once. There is no chance. A
    subclass sets the attributes below and writes `payoff`. Each method gets `past`, a tuple of the
    finished steps. A step is a tuple of the members' actions, followed by the adversary's.

    A side knows its own actions and its `news`, and nothing else. The game has OpenSpiel's strings
    for information states and observations, but no tensors.

    Attributes:
        members: The size of the team, up to 64.
        actions: The most actions that a member or the adversary has. They count from 0.
        steps: The most steps that a game lasts, up to 50.
        payoffs: The least and the most that the team can get. The adversary gets the sum of these
            two, less the team's payoff.
        defaults: Each parameter of the game's string, with its default. A parameter becomes an
            attribute, and may be one of the first three.

    Example:
        >>> class Doors(PlainTeamGame):
        ...     members, actions, steps, payoffs = 2, 3, 1, (0, 1)
        ...
        ...     def payoff(self, past):
        ...         *guards, thief = past[-1]
        ...         return thief in guards
        >>> Doors().new_initial_state().child(0).child(2).child(2).returns()
        [1.0, 0.0]
    """

    members: int
    actions: int
    steps: int
    payoffs: tuple[float, float]
    defaults: ClassVar[Mapping[str, int | float | str | bool]] = {}

    def __init__(self, params: Parameters | None = None) -> None:
        name, given = type(self).__name__, {**self.defaults, **(params or {})}
        for key, value in given.items():
            if key not in self.defaults:
                raise ValueError(f"{name} has no parameter {key!r}; add it to its defaults")
            if hasattr(PlainTeamGame, key) or key in ("rules", "joint", "name"):
                raise ValueError(f"a game uses the name {key} itself; call the parameter otherwise")
            setattr(self, key, value)
        for key, most in _LIMITS.items():
            size = getattr(self, key, None)
            if not isinstance(size, Integral) or not 1 <= int(size) <= most:
                raise ValueError(f"{name}.{key} is {size}; give a whole number from 1 to {most}")
        payoffs = tuple(map(float, getattr(self, "payoffs", ())))
        if len(payoffs) != 2 or not payoffs[0] < payoffs[1]:
            raise ValueError(f"set {name}.payoffs to the least and the most that the team can get")
        kind = _game_type(name, self.defaults, zero_sum=sum(payoffs) == 0)
        super().__init__(kind, given, PlainRules(self), payoffs)

    def payoff(self, past: Past) -> float | None:
        """Returns the team's payoff after a step that ends the game, and otherwise None."""
        raise ValueError(f"{type(self).__name__} lacks a method payoff(self, past); write one")

    def legal(self, past: Past, chooser: int) -> Iterable[int]:
        """Returns a member's actions, or the adversary's if `chooser == members`; by default all.

        They may depend only on what the chooser's side knows.
        """
        return range(self.actions)

    def news(self, past: Past, player: int) -> str:
        """Returns what player 0, the team, or player 1 learns in the last step, if anything."""
        return ""

    def action_name(self, chooser: int, action: int) -> str:
        """Returns the words for a member's or the adversary's action; by default its number."""
        return str(action)


def _game_type(name: str, defaults: Parameters, *, zero_sum: bool) -> pyspiel.GameType:
    kind = pyspiel.GameType
    return kind(
        short_name=name,
        long_name=name,
        dynamics=kind.Dynamics.SEQUENTIAL,
        chance_mode=kind.ChanceMode.DETERMINISTIC,
        information=kind.Information.IMPERFECT_INFORMATION,
        utility=kind.Utility.ZERO_SUM if zero_sum else kind.Utility.CONSTANT_SUM,
        reward_model=kind.RewardModel.TERMINAL,
        max_num_players=2,
        min_num_players=2,
        provides_information_state_string=True,
        provides_information_state_tensor=False,
        provides_observation_string=True,
        provides_observation_tensor=False,
        parameter_specification=dict(defaults),
    )


class Position(NamedTuple):
    """The finished steps, and the team's and the adversary's news of each."""

    past: Past = ()
    news: tuple[tuple[str, ...], ...] = ()


class PlainRules:
    """`TeamRules` from a user's methods, whose mistakes are named and not turned into figures."""

    def __init__(self, game: PlainTeamGame) -> None:
        self.members, self.actions, self.steps = (
            int(game.members),
            int(game.actions),
            int(game.steps),
        )
        self.game, self._name = game, type(game).__name__
        self._legal_by_view: dict[Hashable, list[int]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.game, "rules")

    def start(self) -> Position:
        return Position()

    def legal(self, position: Position, chooser: int) -> list[int]:
        given = list(self.game.legal(position.past, chooser))
        legal = [action for action in sorted(set(map(int, given))) if 0 <= action < self.actions]
        if not legal or set(legal) != set(given):
            raise ValueError(
                f"{self._name}.legal gives {given} to chooser {chooser} after {position.past}; give"
                f" one or more actions from 0 to {self.actions - 1}"
            )
        if len(self._legal_by_view) > _REMEMBERED_VIEWS:
            self._legal_by_view.clear()
        view = chooser, *self._view(position, ADVERSARY if chooser == self.members else TEAM)
        if self._legal_by_view.setdefault(view, legal) != legal:
            raise ValueError(
                f"{self._name}.legal gives chooser {chooser} actions after {position.past} that"
                " depend on something its side has not seen; tell it that in news"
            )
        return list(legal)

    def after(self, position: Position, step: Step) -> Position:
        past = (*position.past, step)
        news = tuple(self.game.news(past, player) for player in (TEAM, ADVERSARY))
        if not all(isinstance(text, str) for text in news):
            raise ValueError(f"{self._name}.news gives {news} after {past}; return a str to each")
        return Position(past, (*position.news, news))

    def payoff(self, position: Position) -> float | None:
        payoff, (least, most) = self.game.payoff(position.past), self.game.payoffs
        if payoff is None and len(position.past) < self.steps:
            return None
        if payoff is None or not least <= payoff <= most:
            raise ValueError(
                f"{self._name}.payoff gives {payoff} after {position.past}; a game must end within"
                f" steps={self.steps}, with a payoff from {least} to {most}"
            )
        return float(payoff)

    def action_string(self, position: Position, chooser: int, action: int) -> str:
        return self.game.action_name(chooser, action)

    def _view(self, position: Position, player: int) -> list[tuple[Step, str]]:
        """A side's own actions and its news, step by step."""
        own = slice(-1, None) if player == ADVERSARY else slice(-1)
        return [(step[own], news[player]) for step, news in zip(*position, strict=True)]

    def describe(
        self, position: Position, player: int | None, *, perfect_recall: bool
    ) -> list[str]:
        """An observation recalls everything too, since any of it may matter."""
        choosers = {TEAM: range(self.members), ADVERSARY: [self.members]}
        lines = []
        for number, (step, news) in enumerate(zip(*position, strict=True), start=1):
            parts = [f"Step {number}."]
            for side in (side for side in choosers if player in (side, None)):
                words = [
                    self.game.action_name(chooser, step[chooser]) for chooser in choosers[side]
                ]
                parts.append(f"The {TeamGame.seat_names[side]} chose {', '.join(words)}.")
                parts += [f"Its news: {news[side]!r}."] if news[side] else []
            lines.append(" ".join(parts))
        return lines

    def shapes(self, *, perfect_recall: bool) -> dict[str, tuple[int, ...]]:
        return {}

    def observe(self, position: Position, player: int, pieces: Pieces) -> None:
        """News is free text, which no tensor can hold."""

    def resample(self, position: Position, player: int, rng: random.Random) -> list[Step]:
        """A search, in random order, through the other side's actions."""
        view, over = self._view(position, player), bool(position.past) and self._ends(position)
        others = range(self.members) if player == ADVERSARY else [self.members]

        def worlds(at: Position) -> Iterator[Past]:
            if len(at.past) == len(view):
                yield at.past
                return
            (own, news), last = view[len(at.past)], len(at.past) + 1 == len(view)
            choices = [self.legal(at, chooser) for chooser in others]
            for picks in itertools.product(*(rng.sample(each, len(each)) for each in choices)):
                child = self.after(at, picks + own if player == ADVERSARY else own + picks)
                if child.news[-1][player] == news and self._ends(child) == (last and over):
                    yield from worlds(child)

        return list(next(worlds(self.start())))

    def _ends(self, position: Position) -> bool:
        return self.payoff(position) is not None

    def engine(self) -> "Engine":
        from teamspiel.games.team._plain_engine import PlainEngine  # It needs numba.

        return PlainEngine(self)
