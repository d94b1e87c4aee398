"""Information-set Monte Carlo tree search, with a single observer and with one for each player.

Both draw the hidden roles anew for every simulation, uniformly from those that the searcher cannot
rule out, and value a new node by one random playout.
"""

import collections
import dataclasses
import functools
import math
import random
from collections.abc import Hashable

import numpy as np
import pyspiel
from open_spiel.python.algorithms import ismcts, mcts

from teamspiel.algorithms.baselines.avalon.playout import Playout, play_randomly
from teamspiel.algorithms.runtime.agent import Agent, check_turn, require
from teamspiel.algorithms.runtime.bots import StatelessBot
from teamspiel.games.avalon.assignments import resample
from teamspiel.games.avalon.game import rules_of, table_of
from teamspiel.games.avalon.table import Table

# UCB1's constant for payoffs between -1 and 1.
_EXPLORATION = 1.4


def _seen_by_mover(table: Table) -> Hashable:
    """The mover's own moves and the public ones: its information state, but for the deal."""
    seat = table.mover()
    own_fails = tuple(saboteurs >> seat & 1 for saboteurs in table.saboteurs)
    return seat, table.history, table.team, table.approvals, own_fails


class _RandomPlayouts(mcts.Evaluator):
    def __init__(self, rng: random.Random) -> None:
        self._rng = rng

    def evaluate(self, state: pyspiel.State) -> list[float]:
        return play_randomly(table_of(state), self._rng).returns()

    def prior(self, state: pyspiel.State) -> list[tuple[int, float]]:
        actions = state.legal_actions()
        return [(action, 1 / len(actions)) for action in actions]


def _dealt_anew(rng: random.Random, state: pyspiel.State, seat: int) -> Playout:
    return Playout(resample(table_of(state), seat, rng.random))


class SingleObserverBot(ismcts.ISMCTSBot, StatelessBot):
    """OpenSpiel's ISMCTS, seeded, and searching on `Playout`s."""

    def __init__(self, game: pyspiel.Game, simulations: int, player: int, seed: int) -> None:
        rng = random.Random(seed)
        super().__init__(
            game,
            _RandomPlayouts(rng),
            _EXPLORATION,
            simulations,
            random_state=np.random.RandomState(rng.getrandbits(32)),
        )
        self._player = player
        self.set_resampler(functools.partial(_dealt_anew, rng))

    def get_state_key(self, state: pyspiel.State) -> Hashable:
        """The same partition as the information-state string, without writing that out."""
        table = table_of(state)
        return table.view(table.mover()), _seen_by_mover(table)

    def step(self, state: pyspiel.State) -> int:
        check_turn(state, self._player)
        return int(super().step(state))

    def skip_move(self) -> None:
        self._random_state.random_sample()


@dataclasses.dataclass
class _Edge:
    available: int = 0
    visits: int = 0
    payoff: float = 0.0

    def upper_bound(self) -> float:
        return self.payoff / self.visits + _EXPLORATION * math.sqrt(
            math.log(self.available) / self.visits
        )


_Trees = dict[Hashable, dict[int, _Edge]]


class MultipleObserverBot(StatelessBot):
    """MO-ISMCTS (Cowling, Powley and Whitehouse, 2012).

    Each player has a tree of the moves as that player sees them, shared by all the roles that it
    is drawn in. An action is explored by how often it was legal, not by the node's visits.
    """

    def __init__(self, simulations: int, player: int, seed: int) -> None:
        super().__init__()
        self._simulations, self._player = simulations, player
        self._rng = random.Random(seed)

    def step(self, state: pyspiel.State) -> int:
        check_turn(state, self._player)
        table = table_of(state)
        actions = table.legal_actions()
        if len(actions) == 1:
            return actions[0]
        trees: _Trees = collections.defaultdict(lambda: collections.defaultdict(_Edge))
        for _ in range(self._simulations):
            self._simulate(trees, resample(table, table.mover(), self._rng.random))
        root = trees[_seen_by_mover(table)]
        return max(actions, key=lambda action: (root[action].visits, self._rng.random()))

    def _simulate(self, trees: _Trees, table: Table) -> None:
        path: list[tuple[int, _Edge]] = []
        expanded = False
        while not expanded and not table.is_over():
            node, actions = trees[_seen_by_mover(table)], table.legal_actions()
            for action in actions:
                node[action].available += 1
            untried = [action for action in actions if not node[action].visits]
            if expanded := bool(untried):
                action = self._rng.choice(untried)
            else:
                action = max((node[a].upper_bound(), self._rng.random(), a) for a in actions)[-1]
            path.append((table.mover(), node[action]))
            table = table.after(action)
        returns = play_randomly(table, self._rng).returns()
        for seat, edge in path:
            edge.visits += 1
            edge.payoff += returns[seat]


def single_observer(game: pyspiel.Game, *, simulations: int) -> Agent:
    """The `ismcts` spec."""
    _check(game, "ismcts", simulations)
    return Agent(lambda player, seed: SingleObserverBot(game, simulations, player, seed))


def multiple_observer(game: pyspiel.Game, *, simulations: int) -> Agent:
    """The `mo_ismcts` spec."""
    _check(game, "mo_ismcts", simulations)
    return Agent(lambda player, seed: MultipleObserverBot(simulations, player, seed))


def _check(game: pyspiel.Game, name: str, simulations: int) -> None:
    rules_of(game, name)
    require(simulations >= 2, f"{name}: simulations", simulations, "2 or more")
