"""OpenSpiel's side of a game between a team, player 0, and an adversary, player 1.

In each step every member and the adversary choose at once. Here the team picks for one member at a
time, or for all in one joint action, and then the adversary moves without seeing those picks.
"""

import itertools
import random
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np
import pyspiel
from numpy.typing import NDArray

from teamspiel.games.core.base import Game, Observer, Parameters
from teamspiel.games.core.loading import short_string

if TYPE_CHECKING:
    from teamspiel.games.team.engine import Engine

TEAM, ADVERSARY = 0, 1
ONLOOKER = 2
"""Stands for a player where only what both sides have seen is wanted."""

MOST_MEMBERS = 64
_MOST_JOINT_ACTIONS = 1_000_000
_TERMINAL = int(pyspiel.PlayerId.TERMINAL)

Step = tuple[int, ...]
"""Every member's action, and last the adversary's."""

Pieces = Mapping[str, NDArray[np.float32]]


class TeamRules(Hashable, Protocol):
    """A team game. A *position* is its own immutable record of what has happened."""

    @property
    def members(self) -> int:
        """The size of the team."""

    @property
    def actions(self) -> int:
        """The most that a member or the adversary can choose from."""

    @property
    def steps(self) -> int:
        """The most steps that a game can last."""

    def start(self) -> Any:
        """Returns the position before the first step."""

    def legal(self, position: Any, chooser: int) -> list[int]:
        """A member's actions, or for `chooser == members` the adversary's."""

    def after(self, position: Any, step: Step) -> Any:
        """Returns the position that a step leads to."""

    def payoff(self, position: Any) -> float | None:
        """The team's, once the game is over."""

    def action_string(self, position: Any, chooser: int, action: int) -> str:
        """Puts a member's or the adversary's action into words."""

    def describe(self, position: Any, player: int | None, *, perfect_recall: bool) -> list[str]:
        """Says what a player or the `ONLOOKER` knows of the finished steps; for None, all."""

    def shapes(self, *, perfect_recall: bool) -> dict[str, tuple[int, ...]]:
        """Names the pieces of a tensor that `observe` fills, and gives their shapes."""

    def observe(self, position: Any, player: int, pieces: Pieces) -> None:
        """The same as `describe`, into the pieces that `shapes` asked for."""

    def resample(self, position: Any, player: int, rng: random.Random) -> list[Step]:
        """Finished steps that the player cannot tell from the true ones."""

    def engine(self) -> "Engine":
        """The same rules, compiled, for batches of games."""


class Play(NamedTuple):
    """A game in progress: its finished steps, and the team's picks in this one."""

    position: Any
    steps: tuple[Step, ...] = ()
    picks: tuple[int, ...] = ()
    payoff: float | None = None

    def __deepcopy__(self, memo: object) -> Self:
        return self


class TeamGame(Game):
    """A team against an adversary. Their payoffs add up to `utility_sum`.

    Attributes:
        rules: The rules, on positions that do not depend on the form of the team's actions.
        joint: Whether the team picks for all its members in one action.
    """

    seat_names = ("team", "adversary")

    def __init__(
        self,
        kind: pyspiel.GameType,
        parameters: Parameters,
        rules: TeamRules,
        payoffs: tuple[float, float],
    ) -> None:
        joint, joint_actions = bool(parameters.get("joint_actions")), rules.actions**rules.members
        if joint and joint_actions > _MOST_JOINT_ACTIONS:
            raise ValueError(
                f"joint_actions=true would need {joint_actions:.1e} actions, and the limit is"
                f" {_MOST_JOINT_ACTIONS:,}; leave it out, and use CFR-MIX"
            )
        info = pyspiel.GameInfo(
            num_distinct_actions=joint_actions if joint else rules.actions,
            max_chance_outcomes=0,
            num_players=2,
            min_utility=payoffs[0],
            max_utility=payoffs[1],
            utility_sum=sum(payoffs),
            max_game_length=rules.steps * (2 if joint else rules.members + 1),
        )
        super().__init__(kind, info, dict(parameters))
        self.rules, self.joint, self._start = rules, joint, Play(rules.start())

    def new_initial_state(self) -> "TeamState":
        """Returns the state before the team's first pick."""
        return TeamState(self)

    def _observer(self, kind: pyspiel.IIGObservationType) -> "TeamObserver":
        return TeamObserver(self.rules, kind)

    def _picks_of(self, action: int) -> tuple[int, ...]:
        """The members' actions in an action of the team's. Member 0 is the highest digit."""
        if not self.joint:
            return (action,)
        base, places = self.rules.actions, range(self.rules.members - 1, -1, -1)
        return tuple(action // base**place % base for place in places)

    def _actions_of(self, picks: Sequence[int]) -> list[int]:
        if not self.joint or not picks:
            return list(picks)
        return [sum(pick * self.rules.actions**i for i, pick in enumerate(reversed(picks)))]


class TeamState(pyspiel.State):
    """A team game in progress."""

    def __init__(self, game: TeamGame) -> None:
        super().__init__(game)
        self._play = game._start

    def current_player(self) -> int:
        if self._play.payoff is not None:
            return _TERMINAL
        return ADVERSARY if len(self._play.picks) == self.get_game().rules.members else TEAM

    def is_terminal(self) -> bool:
        return self._play.payoff is not None

    def returns(self) -> list[float]:
        payoff = self._play.payoff
        return [0.0, 0.0] if payoff is None else [payoff, self.get_game().utility_sum() - payoff]

    def _legal_actions(self, player: int) -> list[int]:
        game: TeamGame = self.get_game()
        rules, position = game.rules, self._play.position
        if player == ADVERSARY or not game.joint:
            return rules.legal(position, len(self._play.picks))
        choices = (rules.legal(position, member) for member in range(rules.members))
        return [game._actions_of(picks)[0] for picks in itertools.product(*choices)]

    def _apply_action(self, action: int) -> None:
        game: TeamGame = self.get_game()
        rules, play = game.rules, self._play
        picks = (action,) if len(play.picks) == rules.members else game._picks_of(action)
        if (
            play.payoff is not None
            or not 0 <= action < game.num_distinct_actions()
            or any(
                a not in rules.legal(play.position, i) for i, a in enumerate(picks, len(play.picks))
            )
        ):
            raise ValueError(f"action {action} is illegal here; see state.legal_actions()")
        step = play.picks + picks
        if len(step) <= rules.members:
            self._play = play._replace(picks=step)
        else:
            position = rules.after(play.position, step)
            self._play = Play(position, (*play.steps, step), (), rules.payoff(position))

    def _action_to_string(self, player: int, action: int) -> str:
        game: TeamGame = self.get_game()
        rules, position = game.rules, self._play.position
        if player == ADVERSARY:
            return rules.action_string(position, rules.members, action)
        picks = enumerate(game._picks_of(action), len(self._play.picks) % rules.members)
        return ", ".join(rules.action_string(position, member, pick) for member, pick in picks)

    def resample_from_infostate(self, player_id: int, sampler: Callable[[], float]) -> Self:
        """A state that the player cannot tell from this one. `sampler` gives numbers in [0, 1)."""
        game: TeamGame = self.get_game()
        rules, rng = game.rules, random.Random(sampler())
        state: Self = game.new_initial_state()
        for *picks, move in rules.resample(self._play.position, player_id, rng):
            for action in (*game._actions_of(picks), move):
                state.apply_action(action)
        picks = list(self._play.picks)
        if player_id == ADVERSARY:
            picks = [rng.choice(rules.legal(state._play.position, i)) for i in range(len(picks))]
        for action in game._actions_of(picks):
            state.apply_action(action)
        return state

    def __str__(self) -> str:
        return "\n".join(_lines(self.get_game().rules, self._play, None, perfect_recall=True))


class TeamObserver(Observer):
    """What one side, both sides or an onlooker has seen, as a string or a tensor.

    All that is private to a side follows from its own actions, so those are the private view.
    """

    def __init__(self, rules: TeamRules, kind: pyspiel.IIGObservationType) -> None:
        self._rules, self._private = rules, kind.private_info
        self._public, self._perfect_recall = kind.public_info, kind.perfect_recall
        shapes: dict[str, tuple[int, ...]] = {"player": (2,)}
        if self._public:
            shapes["step"] = (rules.steps + 1,)
        if self._sides(TEAM):
            shapes["picks"] = (rules.members, rules.actions)
            if self._perfect_recall or not self._public:
                shapes["own_actions"] = (rules.steps, rules.members + 1, rules.actions)
        if self._public:
            shapes |= rules.shapes(perfect_recall=self._perfect_recall)
        super().__init__(shapes)

    def _sides(self, player: int) -> tuple[int, ...]:
        """The sides whose secrets are shown."""
        if self._private == pyspiel.PrivateInfoType.SINGLE_PLAYER:
            return (player,)
        return () if self._private == pyspiel.PrivateInfoType.NONE else (TEAM, ADVERSARY)

    def _choosers(self, player: int) -> list[int]:
        """The members whose actions are shown, and last the adversary if its actions are."""
        members, sides = self._rules.members, self._sides(player)
        return [i for i in range(members + 1) if (ADVERSARY if i == members else TEAM) in sides]

    def string_from(self, state: TeamState, player: int) -> str:
        """Returns the view in words."""
        play, sides = state._play, self._sides(player)
        lines = [f"You are the {TeamGame.seat_names[player]}."] if len(sides) == 1 else []
        if self._public:
            viewer = {0: ONLOOKER, 1: player, 2: None}[len(sides)]
            lines += _lines(self._rules, play, viewer, perfect_recall=self._perfect_recall)
        elif sides:
            own = [[step[i] for i in self._choosers(player)] for step in play.steps]
            own += [list(play.picks)] if TEAM in sides and play.picks else []
            lines.append(f"Actions: {own}.")
        return "\n".join(lines)

    def set_from(self, state: TeamState, player: int) -> None:
        """Writes the view into `tensor`, of which `dict` has the named pieces."""
        play, pieces, sides = state._play, self.dict, self._sides(player)
        self.tensor.fill(0)
        pieces["player"][list(sides)] = 1
        for member, pick in enumerate(play.picks if TEAM in sides else ()):
            pieces["picks"][member, pick] = 1
        choosers = self._choosers(player)
        for i, step in enumerate(play.steps if "own_actions" in pieces else ()):
            for chooser in choosers:
                pieces["own_actions"][i, chooser, step[chooser]] = 1
        if self._public:
            pieces["step"][len(play.steps)] = 1
            for viewer in sides or (ONLOOKER,):
                self._rules.observe(play.position, viewer, pieces)


def _lines(rules: TeamRules, play: Play, player: int | None, *, perfect_recall: bool) -> list[str]:
    lines = rules.describe(play.position, player, perfect_recall=perfect_recall)
    if play.picks and player in (TEAM, None):
        picks = (rules.action_string(play.position, *pick) for pick in enumerate(play.picks))
        lines.append(f"The team has picked: {', '.join(picks)}.")
    return lines


def rules_of(game: pyspiel.Game, user: str) -> TeamRules:
    """The rules of a team game, for `user`: the agent that an error names."""
    if not isinstance(game, TeamGame):
        raise ValueError(
            f"{user} plays only python_nest and python_team_goofspiel, or a PlainTeamGame of your"
            f" own, not {short_string(game)}"
        )
    return game.rules


def play_of(state: TeamState) -> Play:
    """The whole game so far. An agent reads only what its side has seen."""
    return state._play
