"""A trained run at play: one state at a time, or many games of Hanabi at once."""

import dataclasses

import numpy as np
import pyspiel
import torch

from teamspiel.algorithms.any_play._games import Floats, Ints, Mask, best
from teamspiel.algorithms.any_play._hanabi_games import HanabiGames
from teamspiel.algorithms.any_play._intents import LOUDNESS
from teamspiel.algorithms.any_play._networks import Memory, Network, new_network
from teamspiel.algorithms.any_play._notes import NOTES, Notes
from teamspiel.algorithms.any_play._self_play import new_games
from teamspiel.algorithms.any_play.training import settings_of
from teamspiel.algorithms.runtime.agent import check_turn
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.algorithms.runtime.torch_setup import inference, repeatable_torch
from teamspiel.algorithms.runtime.torch_state import restore
from teamspiel.games.hanabi.table import Tables


class Player:
    """Plays greedily, and is shown only the moves that its partner makes."""

    def __init__(self, game: pyspiel.Game, run: Checkpoint) -> None:
        self.settings = settings = settings_of(run)
        names = ["network", *["stand_in"] * settings.has_stand_in]
        try:
            alone = dataclasses.replace(settings, games=1, other_play=False)
            self.games = new_games(game, alone, np.random.default_rng(0))
            with repeatable_torch(0):
                networks = {name: new_network(self.games, settings) for name in names}
            restore(networks, run.tensors)
        except (TypeError, RuntimeError) as error:
            raise ValueError(
                f"{run.folder} has no weights that fit its config; train into a new folder"
            ) from error
        self._specializer = networks["network"]
        self._by_seat: list[Network] = [networks[names[-1]], networks["network"]]

    def values(
        self, state: pyspiel.State, seat: int, intent: int | None = None
    ) -> dict[int, float]:
        """Each legal action's value, in the networks' unit. With an intent, the specializer's."""
        check_turn(state, seat)
        seen = self.games.recall(state, seat, every_turn=bool(self.settings.replay))
        views = np.zeros((len(seen), 1, self._specializer.columns), np.float32)
        views[:, 0, : self.games.size] = seen
        q = self._read(views, seat, intent, None)[0]
        if intent is not None and self.settings.has_tastes:
            q = q + self.hanabi.typical_rewards(
                self.hanabi.replay(state, every_turn=False)[0], intent
            )
        return {action: float(q[0, action]) for action in state.legal_actions(seat)}

    def action(self, state: pyspiel.State, seat: int, intent: int | None = None) -> int:
        values = self.values(state, seat, intent)
        return max(values, key=values.__getitem__)

    @property
    def hanabi(self) -> HanabiGames:
        assert isinstance(self.games, HanabiGames)
        return self.games

    def read_tables(
        self, tables: Tables, notes: Notes, seat: int, intent: int | None, memory: Memory
    ) -> tuple[Floats, Memory]:
        """[games, actions] As `values`, at this turn of many games of Hanabi."""
        rows = np.zeros((len(tables), self._specializer.columns), np.float32)
        self.hanabi.write_tables(tables, notes, np.full(len(tables), seat), rows)
        q, memory = self._read(rows[None], seat, intent, memory)
        if intent is not None and self.settings.has_tastes:
            q = q + self.hanabi.typical_rewards(tables, intent)
        return q, memory

    @inference()
    def _read(
        self, views: Floats, seat: int, intent: int | None, memory: Memory
    ) -> tuple[Floats, Memory]:
        if intent is not None:
            views[..., -1 - intent] = LOUDNESS
        network = self._by_seat[seat] if intent is None else self._specializer
        q, memory = network.last_values(torch.from_numpy(views), memory)
        return q.numpy(), memory


class HanabiSeat:
    """A player in one seat of many games of Hanabi, with its notes or its LSTM's memory."""

    def __init__(self, player: Player, seat: int, intent: int | None = None) -> None:
        self._player, self._seat, self._intent = player, seat, intent
        self._memory: Memory = None
        self._before: Tables | None = None
        self._notes: Notes = np.zeros(0, NOTES)

    def choose(self, tables: Tables) -> Ints:
        self._catch_up(tables)
        return best(self._read(tables), self._player.hanabi.engine.legal(tables))

    def watch(self, tables: Tables) -> None:
        self._catch_up(tables)
        if self._player.settings.replay:
            self._read(tables)

    def keep(self, going: Mask) -> None:
        self._memory = None if self._memory is None else self._memory[:, :, torch.tensor(going)]
        if self._before is not None:
            self._before, self._notes = self._before[going], self._notes[going]

    def _catch_up(self, tables: Tables) -> None:
        """Notes the move that was made since the last turn."""
        if self._before is None:
            self._notes = np.zeros(len(tables), NOTES)
        else:
            moves = tables["last_action"].astype(np.int64)
            self._player.hanabi.take_notes(self._before, moves, self._notes)
        self._before = tables.copy()

    def _read(self, tables: Tables) -> Floats:
        q, self._memory = self._player.read_tables(
            tables, self._notes, self._seat, self._intent, self._memory
        )
        return q
