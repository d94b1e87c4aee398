"""Hanabi for the learners, on the compiled engine, with Other-Play's relabelled colours."""

import copy
import functools
from typing import Self

import numpy as np
import pyspiel

from teamspiel.algorithms.any_play._features import VIEWS, View, write_features, write_shown
from teamspiel.algorithms.any_play._games import Floats, Games, Ints, Mask, Outcome
from teamspiel.algorithms.any_play._notes import NOTES, Notes, take_notes
from teamspiel.algorithms.any_play._tastes import draw_tastes, reward_moves
from teamspiel.games.core.kernels import kernel
from teamspiel.games.hanabi import Engine
from teamspiel.games.hanabi.observation import write_observations
from teamspiel.games.hanabi.table import NONE, Rules, Table, Tables

_PLAYABLE, _DEAD, _FOR_LATER = range(3)


class HanabiGames(Games):
    """Views and actions are in each seat's own names for the colours.

    Attributes:
        names: [games, seats, colours] What a seat calls each colour. Only Other-Play shuffles them.
        notes: [games] What the players remember, if their view has notes.
    """

    def __init__(
        self,
        engine: Engine,
        count: int,
        rng: np.random.Generator,
        *,
        view: str | None,
        other_play: bool = False,
    ) -> None:
        """Without a `view`, the players see OpenSpiel's observation tensor."""
        self.engine, self.rules, self.count = engine, engine.rules, count
        self._rng, self._view, self._other_play = rng, VIEWS[view] if view else None, other_play
        self.actions, self.secrets = self.rules.actions, self.rules.hand
        self.tables, self.notes = engine.deal(count, rng), np.zeros(count, NOTES)
        self.names = np.tile(np.arange(self.rules.colours), (count, 2, 1))
        self.restart(np.ones(count, np.bool_))
        self._shown_at = (
            _feature_count(engine, self._view) if self._view else engine.observation_size
        )
        self.size = self._shown_at + self.actions + self.rules.hand

    def movers(self) -> Ints:
        return self.tables["mover"].astype(np.int64)

    def write_views(self, seats: Ints, rows: Floats) -> None:
        self.write_tables(self._as_named_by(seats), self.notes, seats, rows)

    def write_tables(self, tables: Tables, notes: Notes, seats: Ints, rows: Floats) -> None:
        """As `write_views`, for other games than its own."""
        if self._view:
            write_features(self.rules, self._view, tables, notes, seats, rows)
        else:
            write_observations(self.rules, tables, seats, rows)
        write_shown(self.rules, tables, rows, self._shown_at)

    def take_notes(self, tables: Tables, actions: Ints, notes: Notes) -> None:
        """Notes the actions that the movers of any games are about to take."""
        if self._view and self._view.notes:
            take_notes(self.rules, tables, actions, notes)

    def private_rewards(self, tastes: Tables, which: Mask) -> Floats:
        """[games, actions] What each move is worth to the movers of some games, by their tastes."""
        rewards = np.zeros((self.count, self.actions), np.float32)
        noise = 4 * self._rng.random(rewards.shape, np.float32) - 2
        reward_moves(self.rules, self._as_named_by(self.movers()), tastes, which, noise, rewards)
        return rewards

    def typical_rewards(self, tables: Tables, intent: int) -> Floats:
        """As `private_rewards`, for any games, with an intent's middling tastes and no noise."""
        rewards, noise = np.zeros((2, len(tables), self.actions), np.float32)
        tastes, going = draw_tastes(np.full(len(tables), intent), None), ~tables["over"]
        reward_moves(self.rules, tables, tastes, going, noise, rewards)
        return np.asarray(rewards)

    def legal(self) -> Mask:
        return self.engine.legal(self._as_named_by(self.movers()))

    def secret_classes(self) -> Ints:
        classes = np.full((self.count, self.secrets), NONE)
        _classify_own_cards(self.tables, classes)
        return classes

    def step(self, actions: Ints, shown: Ints) -> Outcome:
        before, was_over = self.tables["score"].copy(), self.tables["over"].copy()
        actions = self._true_actions(actions)
        self.take_notes(self.tables, actions, self.notes)
        self.engine.step(self.tables, actions, self._true_actions(shown))
        built, score = self.tables["score"].astype(np.float32), self.engine.scores(self.tables)
        return Outcome(
            built - before, (built - score) * ~was_over, self.tables["over"].copy(), score
        )

    def restart(self, which: Mask) -> None:
        self.engine.redeal(self.tables, which, self._rng)
        self.notes[which] = 0
        if self._other_play:
            self.names[which] = self._rng.permuted(self.names[which], axis=2)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.tables, twin.names = self.tables.copy(), self.names.copy()
        twin.notes = self.notes.copy()
        return twin

    def recall(self, state: pyspiel.State, seat: int, *, every_turn: bool) -> Floats:
        tables, notes = self.replay(state, every_turn=every_turn)
        rows = np.zeros((len(tables), self.size), np.float32)
        self.write_tables(tables, notes, np.full(len(tables), seat), rows)
        return rows

    def replay(self, state: pyspiel.State, *, every_turn: bool) -> tuple[Tables, Notes]:
        """[turns] An OpenSpiel state on the engine, after its earlier ones if asked."""
        history = state.full_history()
        dealt = [item.action for item in history if item.player < 0]
        moves = [item.action for item in history if item.player >= 0]
        table = self.engine.deal_from(np.resize(np.array(dealt, np.int8), (1, self.rules.deck)))
        notes, past = np.zeros(1, NOTES), []
        for move in moves:
            past += [(table.copy(), notes.copy())] if every_turn else []
            self.take_notes(table, np.array([move]), notes)
            self.engine.step(table, move)
        tables, notes = map(np.concatenate, zip(*past, (table, notes), strict=True))
        return tables, notes

    def _as_named_by(self, seats: Ints) -> Tables:
        if not self._other_play:
            return self.tables
        renamed = np.empty_like(self.tables)
        recolour(self.rules, self.tables, self.names[np.arange(self.count), seats], renamed)
        return renamed

    def _true_actions(self, actions: Ints) -> Ints:
        if not self._other_play:
            return actions
        first = 2 * self.rules.hand
        meant = self.names[np.arange(self.count), self.movers()] == (actions - first)[:, None]
        return np.where(meant.any(axis=1), first + meant.argmax(axis=1), actions)


@functools.lru_cache(maxsize=8)
def _feature_count(engine: Engine, view: View) -> int:
    table, roomy = engine.deal_from(engine.cards[None]), np.zeros((1, 1000), np.float32)
    return write_features(engine.rules, view, table, np.zeros(1, NOTES), np.zeros(1, int), roomy)


@kernel
def _classify_own_cards(tables: Tables, classes: Ints) -> None:
    """Fills [games, slots] for the cards that the mover holds."""
    for game in range(len(tables)):
        table = tables[game]
        for slot in range(table.held[table.mover]):
            ahead = table.rank[table.mover, slot] - table.fireworks[table.colour[table.mover, slot]]
            classes[game, slot] = _PLAYABLE if ahead == 0 else _DEAD if ahead < 0 else _FOR_LATER


@kernel
def _rename_colour(rules: Rules, table: Table, colour: int, name: int, renamed: Table) -> None:
    hint, new_hint = 2 * rules.hand + colour, 2 * rules.hand + name
    renamed.fireworks[name] = table.fireworks[colour]
    for rank in range(rules.ranks):
        renamed.discards[name, rank] = table.discards[colour, rank]
    for seat in range(2):
        renamed.tally[seat, new_hint] = table.tally[seat, hint]
        for slot in range(rules.hand):
            allowed = table.may_be_colour[seat, slot] >> colour & 1
            others = renamed.may_be_colour[seat, slot] & ~(1 << name)
            renamed.may_be_colour[seat, slot] = others | allowed << name
            if table.colour[seat, slot] == colour:
                renamed.colour[seat, slot] = name
    if table.last_colour == colour:
        renamed.last_colour = name
    if table.last_action == hint:
        renamed.last_action = new_hint
    if table.shown_action == hint:
        renamed.shown_action = new_hint


@kernel
def recolour(rules: Rules, tables: Tables, names: Ints, renamed: Tables) -> None:
    """Copies the tables with [games, colours] new names for the colours, but for the deck's."""
    for game in range(len(tables)):
        renamed[game] = tables[game]
        for colour in range(rules.colours):
            _rename_colour(rules, tables[game], colour, names[game, colour], renamed[game])
