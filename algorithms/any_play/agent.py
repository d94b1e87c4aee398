"""The specs `any_play`, `sad`, `vdn`, `iql` and `obl`."""

import collections
import functools
import random
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import pyspiel
from open_spiel.python import policy as policy_lib

from teamspiel.algorithms.any_play._config import check_game
from teamspiel.algorithms.any_play._player import HanabiSeat, Player
from teamspiel.algorithms.runtime.agent import (
    Agent,
    MissingWeightsError,
    PolicyBot,
    check_turn,
    require,
)
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, shipped_checkpoints
from teamspiel.games.core.loading import load_game, short_string

_WEIGHTS = Path(__file__).parent / "weights"


class _BestMoves(policy_lib.Policy):
    """A player's best action. In seat 0 it is an even mixture over `intents`, if any are given."""

    def __init__(self, game: pyspiel.Game, player: Player, intents: Sequence[int] = ()) -> None:
        super().__init__(game, [0, 1])
        self.player, self.intents = player, intents

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        """Returns the probability of each of the player's legal actions."""
        check_turn(state, player_id)
        seat = state.current_player() if player_id is None else player_id
        require(seat in (0, 1), "player_id", player_id, "0 or 1 at a simultaneous move")
        intents: Sequence[int | None] = self.intents if self.intents and seat == 0 else [None]
        chosen = collections.Counter(self.player.action(state, seat, z) for z in intents)
        return {action: chosen[action] / len(intents) for action in state.legal_actions(seat)}

    def method_name(self) -> str:
        """Returns the method's name in the paper's Table 1, such as `SAD+AUX+AP`."""
        return self.player.settings.method + " specializer" * bool(self.intents)


class GreedyPolicy(_BestMoves):
    """A player's best action without any intent, which it can also find for batches of Hanabi."""

    def __init__(self, game: pyspiel.Game, player: Player) -> None:
        super().__init__(game, player)

    def hanabi_seat(self, seat: int, seed: int) -> HanabiSeat:
        """Returns its player of that seat, for many new games on the compiled engine."""
        return HanabiSeat(self.player, seat)

    def hanabi_styles(self) -> list["Style"]:
        """Returns the specializer with each of its intents."""
        return [Style(self.player, intent) for intent in range(self.player.settings.intents)]


class Style(NamedTuple):
    """The specializer with one intent, for batches of Hanabi."""

    player: Player
    intent: int

    def hanabi_seat(self, seat: int, seed: int) -> HanabiSeat:
        """Returns its player of that seat, for many new games on the compiled engine."""
        return HanabiSeat(self.player, seat, self.intent)


def any_play(
    game: pyspiel.Game, run: Checkpoint | None = None, *, seed: int, specializer: bool
) -> Agent:
    """With `specializer`, seat 0 plays one of its training styles, drawn when a bot is made."""
    run = _run_for("any_play", game, run, seed)
    player = _player(run, short_string(game))
    if not specializer or player.settings.intents == 1:
        return Agent.of_policy(GreedyPolicy(game, player), run.sha256)
    intents = range(player.settings.intents)

    def bot(seat: int, seed: int) -> pyspiel.Bot:
        intent = random.Random(seed).choice(intents)
        return PolicyBot(_BestMoves(game, player, [intent]), seat, seed)

    # A mixture at each move is the same as one draw for the game only if seat 0 moves once.
    mixture = _BestMoves(game, player, intents) if game.max_game_length() <= 2 else None
    return Agent(bot, mixture, run.sha256)


def _factory(algorithm: str) -> Callable[..., Agent]:
    def agent(game: pyspiel.Game, run: Checkpoint | None = None, *, seed: int) -> Agent:
        run = _run_for(algorithm, game, run, seed)
        return Agent.of_policy(GreedyPolicy(game, _player(run, short_string(game))), run.sha256)

    return agent


sad, vdn, iql, obl = map(_factory, ("sad", "vdn", "iql", "obl"))


def _run_for(algorithm: str, game: pyspiel.Game, run: Checkpoint | None, seed: int) -> Checkpoint:
    """The run that was given, or the shipped one that was trained from the seed."""
    if run is not None:
        require(seed == 0, "seed", seed, "none to a run's folder; it chooses among shipped weights")
        return run
    check_game(game)
    shipped = {
        run.config["seed"]: run
        for run in shipped_checkpoints(_WEIGHTS)
        if run.algorithm == algorithm and run.is_for(game)
    }
    if not shipped:
        raise MissingWeightsError(algorithm, short_string(game))
    seeds = " or ".join(map(str, sorted(shipped)))
    require(
        seed in shipped, f"{algorithm}: seed", seed, f"{seeds}, which are shipped for this game"
    )
    return shipped[seed]


@functools.lru_cache(maxsize=256)
def _player(run: Checkpoint, game_string: str) -> Player:
    return Player(load_game(game_string), run)
