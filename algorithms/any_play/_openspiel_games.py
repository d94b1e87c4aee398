"""Any two-player cooperative OpenSpiel game for the learners."""

import copy
import functools
from typing import Self

import numpy as np
import pyspiel

from teamspiel.algorithms.any_play._games import Floats, Games, Ints, Mask, Outcome
from teamspiel.algorithms.runtime.agent import sample

_KEPT_DEPTH = 6
_KEPT_TURNS = 20_000


class Turn:
    """A point of a game, which never changes.

    A simultaneous move is two turns. After the game's last move, the other seat has a closing turn
    in which it can only pass, so that a discriminator sees what that move was.

    Attributes:
        pending: Seat 0's part of a simultaneous move.
        over: Whether the closing turn has been taken.
    """

    def __init__(
        self, state: pyspiel.State, mover: int, pending: int | None = None, *, over: bool = False
    ) -> None:
        self.state, self.mover, self.pending, self.over = state, mover, pending, over
        self.chances = state.chance_outcomes() if state.is_chance_node() else []
        self.score = 0.0 if self.chances else float(state.returns()[0])
        self.children: dict[int, Turn] = {}

    @classmethod
    def of(cls, state: pyspiel.State, last_mover: int) -> "Turn":
        if state.is_chance_node():
            return cls(state, last_mover)
        return cls(state, 1 - last_mover if state.is_terminal() else max(state.current_player(), 0))

    def after(self, action: int) -> "Turn":
        if self.state.is_terminal():
            return Turn(self.state, self.mover, over=True)
        if not self.state.is_simultaneous_node():
            return Turn.of(self.state.child(action), self.mover)
        if self.pending is None:
            return Turn(self.state, 1, action)
        state = self.state.clone()
        state.apply_actions([self.pending, action])
        return Turn.of(state, 0)

    @functools.cached_property
    def views(self) -> Floats:
        """[seats, columns] The observation, the seat, and whether it has a choice to make."""
        choosing = not self.state.is_terminal()
        rows = [
            [*self.state.observation_tensor(seat), 1 - seat, seat, choosing and seat == self.mover]
            for seat in range(2)
        ]
        return np.array(rows, np.float32)

    @functools.cached_property
    def legal(self) -> Mask:
        """[actions]"""
        legal = np.zeros(self.state.num_distinct_actions(), np.bool_)
        legal[self.state.legal_actions(self.mover) or [0]] = True
        return legal


class OpenSpielGames(Games):
    """Keeps the top of the game's tree, so that a small game soon runs without OpenSpiel.

    A move may be hidden in such a game, so a seat is shown its partner's greedy action only when
    that is not the action taken. In play it is never shown anything.
    """

    def __init__(self, game: pyspiel.Game, count: int, rng: np.random.Generator) -> None:
        self.count, self.actions, self._rng = count, game.num_distinct_actions(), rng
        self._shown_at = game.observation_tensor_size() + 3
        self.size = self._shown_at + self.actions
        self._root, self._kept = Turn.of(game.new_initial_state(), 0), set[Turn]()
        self.turns = [self._past_chance(self._root) for _ in range(count)]
        self._shown = np.full((count, 2), -1)

    def movers(self) -> Ints:
        return np.array([turn.mover for turn in self.turns])

    def write_views(self, seats: Ints, rows: Floats) -> None:
        games = np.arange(self.count)
        rows[:, : self._shown_at] = np.array([turn.views for turn in self.turns])[games, seats]
        shown = self._shown[games, seats]
        rows[shown >= 0, self._shown_at + shown[shown >= 0]] = 1

    def legal(self) -> Mask:
        return np.array([turn.legal for turn in self.turns])

    def step(self, actions: Ints, shown: Ints) -> Outcome:
        before, games, movers = self._scores(), np.arange(self.count), self.movers()
        self.turns = [
            self._past_chance(self._child(turn, action))
            for turn, action in zip(self.turns, actions.tolist(), strict=True)
        ]
        revealed = np.array([turn.pending is None for turn in self.turns]) & (shown != actions)
        self._shown[games, 1 - movers] = np.where(revealed, shown, -1)
        score, over = self._scores(), np.array([turn.over for turn in self.turns])
        return Outcome(score - before, np.zeros_like(score), over, score)

    def restart(self, which: Mask) -> None:
        self._shown[which] = -1
        for game in np.flatnonzero(which).tolist():
            self.turns[game] = self._past_chance(self._root)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.turns, twin._shown = list(self.turns), self._shown.copy()
        return twin

    def recall(self, state: pyspiel.State, seat: int, *, every_turn: bool) -> Floats:
        turns = [self._root if every_turn else Turn.of(state, 0)]
        for action in state.history() if every_turn else []:
            turns.append(turns[-1].after(action))
        if turns[-1].mover != seat:  # Seat 1 waits for a simultaneous move that it cannot see.
            turns.append(turns[-1].after(int(turns[-1].legal.argmax())))
        views = [turn.views[seat] for turn in turns if not turn.chances]
        return np.pad(np.array(views if every_turn else views[-1:]), ((0, 0), (0, self.actions)))

    def _scores(self) -> Floats:
        return np.array([turn.score for turn in self.turns], np.float32)

    def _child(self, turn: Turn, action: int) -> Turn:
        if (child := turn.children.get(action)) is None:
            child = turn if turn.over else turn.after(action)
            in_tree = turn is self._root or turn in self._kept
            if in_tree and len(self._kept) < _KEPT_TURNS and turn.state.move_number() < _KEPT_DEPTH:
                turn.children[action] = child
                self._kept.add(child)
        return child

    def _past_chance(self, turn: Turn) -> Turn:
        while turn.chances:
            turn = self._child(turn, sample(turn.chances, self._rng.random()))
        return turn
