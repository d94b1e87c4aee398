"""The network at the table, as `human_model` and as `deduction_net`."""

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pyspiel

from teamspiel.algorithms.deduction_net import _reading
from teamspiel.algorithms.deduction_net._credit import CRITICS_FEATURES, chances_before
from teamspiel.algorithms.deduction_net._deduction import Doubles, sets_of
from teamspiel.algorithms.deduction_net._network import Follower, Network, network_of, softmax
from teamspiel.algorithms.deduction_net._playing import Playout
from teamspiel.algorithms.deduction_net._reading import Reader, public_part
from teamspiel.algorithms.deduction_net._tables import is_standard, trained_for
from teamspiel.algorithms.runtime.agent import (
    Agent,
    MissingWeightsError,
    MoverPolicy,
    PolicyBot,
    whole,
)
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, load_checkpoint
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.engine import Games, Ints
from teamspiel.games.avalon.game import rules_of, table_of
from teamspiel.games.avalon.rules import Phase, Role, Rules, View
from teamspiel.games.avalon.table import Table
from teamspiel.games.core.loading import short_string

WEIGHTS = Path(__file__).parent / "weights"
_PLAYOUTS_AT_ONCE = 4096


class _Networks(NamedTuple):
    """The one that plays, the model of people, and that model's critic if it is the one."""

    player: Network
    person: Network
    critic: Network | None = None


class NetworkPolicy(MoverPolicy):
    """`human_model` or `deduction_net` for every seat. Get one from `load_policy`.

    Its beliefs are exact, over all assignments. `human_model` takes every seat for a person, and
    `deduction_net` takes each for a person or for itself, with even odds before the game. A method
    that is given a table takes the rules from that table.

    Example:
        >>> import pyspiel
        >>> from teamspiel.algorithms import load_policy
        >>> game = pyspiel.load_game("python_avalon(players=7)")
        >>> policy = load_policy("human_model", game)
        >>> policy.assignments[0][:4]
        ('merlin', 'assassin', 'minion', 'minion')
        >>> policy.belief(game.new_initial_state()).shape
        (420,)

    Attributes:
        models_people: Whether it is a `human_model`.
        temper: A belief raises the likelihood to this power, which is 1 for the shipped model.
    """

    def __init__(self, game: pyspiel.Game, networks: _Networks, people: Iterable[int] = ()) -> None:
        super().__init__(game)
        self._networks, self._people = networks, frozenset(people)
        self._network, self._person = network, person = networks[:2]
        self._rules = rules_of(game, "the network")
        self.models_people = network is person
        self.temper = float(person.weights["temper"].item())

    @property
    def assignments(self) -> list[tuple[str, ...]]:
        """The role in each seat, for each entry of a belief."""
        names = np.array([str(role) for role in Role])
        return list(map(tuple, names[assignments_of(self._rules.cards).roles].tolist()))

    def among_people(self, seats: Iterable[int]) -> Self:
        """Gives this policy for a table with people in those seats, whom the human model reads.

        `deduction_net` then moves and shoots by that exact belief, in place of its own estimate.
        """
        people = [whole("seat", seat, least=0, below=self._rules.players) for seat in seats]
        return type(self)(self.game, self._networks, people)

    def belief(self, state: pyspiel.State, player: int | None = None) -> Doubles:
        """Gives the belief [assignments] after the last proposal: an onlooker's or a player's."""
        table = table_of(state)
        if player is None:
            return softmax(self._latest(table, None))
        seat = whole("player", player, least=0, below=table.rules.players)
        return _narrowed(self._latest(table, seat), table, seat)

    def log_likelihoods(self, table: Table) -> Doubles:
        """Gives the public moves' log-probability [steps + 1, assignments], as `public_beliefs`."""
        return _reading.log_likelihoods(self._reader(table), table, None)

    def public_beliefs(self, table: Table) -> Doubles:
        """Gives an onlooker's belief [steps + 1, assignments] at the start and after each vote."""
        return softmax(self.temper * self.log_likelihoods(table))

    def seat_beliefs(self, table: Table, seat: int) -> Doubles:
        """Gives `public_beliefs` for one who knows a seat's view and its own cards."""
        rows = enumerate(self.temper * _reading.log_likelihoods(self._reader(table), table, seat))
        return np.array([_narrowed(row, table.before(step), seat) for step, row in rows])

    def probabilities_by_view(self, table: Table, seat: int) -> Doubles:
        """Gives a seat's probabilities [views, actions] in the table's phase."""
        views = np.array([(seat, *view) for view in assignments_of(table.rules.cards).views[seat]])
        return self._by_view(table, views)

    def rollouts(
        self,
        tables: Sequence[Table],
        which: Ints,
        roles: Ints,
        luck: Ints,
        fixed: Ints | None = None,
        to: Ints | None = None,
        *,
        horizon: int | None = None,
    ) -> Doubles:
        """Plays positions to their end, with this policy in every seat.

        Args:
            tables: Positions under the same rules. Their roles and pending moves are ignored.
            which: [playouts] Each one's index into `tables`.
            roles: [playouts, seats] Each seat's role.
            luck: [playouts] Whole numbers below 2**46. Playouts with the same one share their
                random numbers, so their difference has far less noise than either.
            fixed: [playouts] The mask of the seats whose vote or card in the table's phase is set.
            to: [playouts] The mask of those among them who approve or fail.
            horizon: A playout stops once so many more proposals are settled, and never in the
                middle of one, and a critic then gives its result. Only `human_model` has a critic.

        Returns:
            [playouts] 1 if good won and 0 if not, or the chance that the shot misses.
        """
        starts = Games.of_tables([public_part(table) for table in tables])
        wins, critic = np.empty(len(which)), self._networks.critic
        for first in range(0, len(wins), _PLAYOUTS_AT_ONCE):
            some = slice(first, first + _PLAYOUTS_AT_ONCE)
            games = starts.take(which[some], roles[some])
            seeds = np.array(luck[some], np.int64)
            player = Follower(self._network, games)
            until = None if horizon is None or critic is None else games.step + horizon
            playout = Playout(games, [player], np.zeros_like(games.roles), seeds)
            if fixed is not None and to is not None:
                playout.agree(fixed[some], to[some])
            wins[some] = playout.finish(until).good_wins
            if critic and len(stopped := np.flatnonzero(games.phase == Phase.PROPOSAL)):
                wins[first + stopped] = chances_before(critic, player, games, stopped)
        return wins

    def _probabilities(self, state: pyspiel.State) -> dict[int, float]:
        table = table_of(state)
        actions, mover = table.legal_actions(), table.mover()
        if len(actions) == 1:
            return {actions[0]: 1.0}
        chances = self._by_view(table, np.array([(mover, *(table.view(mover) or ()))]))[0]
        return dict(zip(actions, chances.tolist(), strict=True))

    def _by_view(self, table: Table, views: Ints) -> Doubles:
        games, network = Games.of_tables([public_part(table)]), self._network
        if self._people and not self.models_people:
            belief = self._latest(table, None)
            belief = np.isfinite(belief) * np.exp((belief - belief.max()).clip(-80))
            if table.phase is Phase.ASSASSINATION:
                return _aimed(belief, table.rules, views)
            by_mask = np.bincount(assignments_of(table.rules.cards).evil, belief)
            network = _reading.Informed(network, by_mask[sets_of(games)].astype(np.float64))
        decisions = _reading.with_views(len(table.history), table.phase, views)
        if table.phase in (Phase.VOTE, Phase.MISSION):
            agree = network.agrees(games, decisions)
            return np.stack([1 - agree, agree], axis=1)
        options, chances = network.chooses(games, decisions)
        return chances[:, options[0] > 0]

    def _latest(self, table: Table, seat: int | None) -> Doubles:
        """[assignments] The tempered log-likelihood of the settled proposals."""
        step, reader = len(table.history), self._reader(table)
        (logs,) = _reading.log_likelihoods(reader, table.before(step), seat, step)
        return np.asarray(self.temper * logs)

    def _reader(self, table: Table) -> Reader:
        if self.models_people:
            return Reader((self._person,), np.ones((1, table.rules.players)))
        odds = np.array(
            [1.0 if seat in self._people else 0.5 for seat in range(table.rules.players)]
        )
        return Reader((self._person, self._network), np.array([odds, 1 - odds]))


def _narrowed(log_likelihoods: Doubles, table: Table, seat: int) -> Doubles:
    possible = assignments_of(table.rules.cards).possible(table, seat)
    belief = np.zeros_like(log_likelihoods)
    belief[possible] = softmax(log_likelihoods[possible])
    return belief


def _aimed(belief: Doubles, rules: Rules, views: Ints) -> Doubles:
    """[views, other seats] A sure shot at the likeliest Merlin, for some views of one seat."""
    assignments, seat = assignments_of(rules.cards), views[0, 0]
    chances = np.zeros((len(assignments.views[seat]), rules.players))
    merlin = (assignments.roles == Role.MERLIN).argmax(axis=1)
    np.add.at(chances, (assignments.view_index[:, seat], merlin), belief)
    own = [assignments.views[seat].index(View(*view)) for view in views[:, 1:].tolist()]
    return np.asarray(
        np.eye(rules.players - 1)[np.delete(chances[own], seat, axis=1).argmax(axis=1)]
    )


class NetworkBot(PolicyBot):
    """`human_model` or `deduction_net` in one seat. Get one from `load_bot`."""

    policy: NetworkPolicy

    def belief(self, state: pyspiel.State) -> Doubles:
        """Gives the belief [assignments] of one who has seen what this seat has."""
        return self.policy.belief(state, self.player_id())


def human_model(game: pyspiel.Game, run: Checkpoint | None = None) -> Agent:
    """Builds the `human_model` spec. Any run of it plays any table."""
    rules_of(game, "human_model")
    run = run or load_checkpoint(WEIGHTS / "human_model")
    network = network_of(run)
    critic = network_of(run, "critic", CRITICS_FEATURES) if "critic/seat" in run.tensors else None
    return _agent(game, _Networks(network, network, critic), run)


def deduction_net(game: pyspiel.Game, run: Checkpoint | None = None) -> Agent:
    """Builds the `deduction_net` spec, for the tables that its run was trained at."""
    rules = rules_of(game, "deduction_net")
    if run is None and not is_standard(rules):
        raise MissingWeightsError(
            "deduction_net", short_string(game), "Its weights are for the standard rules"
        )
    run = run or load_checkpoint(WEIGHTS / "deduction_net")
    if not trained_for(run, rules):
        run.check_game(game, "give a table with the same missions and proposals, or train for this")
    person = network_of(load_checkpoint(WEIGHTS / "human_model"))
    if run.config.get("human_model"):
        person = network_of(run, "person")
    return _agent(game, _Networks(network_of(run), person), run)


def _agent(game: pyspiel.Game, networks: _Networks, run: Checkpoint) -> Agent:
    policy = NetworkPolicy(game, networks)
    return Agent(functools.partial(NetworkBot, policy), policy, run.sha256)
