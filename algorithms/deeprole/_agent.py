"""DeepRole at the table: re-solving at every proposal, and keeping the public belief."""

import dataclasses
import functools

import numpy as np
import pyspiel

from teamspiel.algorithms.deeprole._lookahead import solve_stage
from teamspiel.algorithms.deeprole._networks import Evaluator, networks_for
from teamspiel.algorithms.deeprole._solve import check_solver_options
from teamspiel.algorithms.deeprole._strategy import Doubles, Strategy, proposal_at_hand
from teamspiel.algorithms.runtime.agent import Agent, MoverPolicy, PolicyBot, require, whole
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.games.avalon._assignments import assignments_of
from teamspiel.games.avalon._game import table_of
from teamspiel.games.avalon._rules import Role, Stage
from teamspiel.games.avalon._table import Proposal


@dataclasses.dataclass(frozen=True)
class Planner:
    """Everything that a public solve depends on, but the history.

    Attributes:
        noise: The share of uniformly random play that the belief update allows for in everybody.
    """

    networks: Evaluator
    iterations: int
    delay: int
    tremble: float
    noise: float


@functools.lru_cache(maxsize=1024)
def _public_belief(planner: Planner, history: tuple[Proposal, ...]) -> Doubles:
    if not history:
        assignments = len(assignments_of(planner.networks.rules.cards))
        return np.full(assignments, 1 / assignments)
    before, last = history[:-1], history[-1]
    return _public_strategy(planner, before, last.stage, last.leader).posterior(
        _public_belief(planner, before),
        last,
        noise=planner.noise,
        deduction=planner.networks.deduction,
    )


@functools.lru_cache(maxsize=512)
def _public_strategy(
    planner: Planner, history: tuple[Proposal, ...], stage: Stage, leader: int
) -> Strategy:
    """The solve of the next proposal. It knows no secret, so every seat can share it."""
    return solve_stage(
        planner.networks,
        _public_belief(planner, history),
        leader,
        stage,
        iterations=planner.iterations,
        delay=planner.delay,
        tremble=planner.tremble,
    )._strategy


class DeepRolePolicy(MoverPolicy):
    """DeepRole for every seat. Get one from `load_policy("deeprole", game)`."""

    def __init__(self, game: pyspiel.Game, planner: Planner, *, act_with_tremble: bool) -> None:
        super().__init__(game)
        self._planner = planner
        self._removed_tremble = 0.0 if act_with_tremble else planner.tremble
        self._assignments = assignments_of(planner.networks.rules.cards)

    @property
    def assignments(self) -> list[tuple[str, ...]]:
        """The role in each seat, for each entry of a belief."""
        return [tuple(str(Role(role)) for role in roles) for roles in self._assignments.roles]

    def belief(self, state: pyspiel.State, player: int | None = None) -> Doubles:
        """[assignments] An onlooker's belief after the last settled proposal, or a player's."""
        table = table_of(state)
        belief = _public_belief(self._planner, table.history).copy()
        if player is not None:
            seat = whole("player", player, least=0, below=table.rules.players)
            possible = self._assignments.possible(table, seat)
            belief = np.bincount(possible, belief[possible], len(belief)).astype(np.float64)
        return np.asarray(belief / belief.sum())

    def _probabilities(self, state: pyspiel.State) -> dict[int, float]:
        table = table_of(state)
        strategy = _public_strategy(self._planner, *proposal_at_hand(table))
        return strategy.act(table, remove_tremble=self._removed_tremble)


class DeepRoleBot(PolicyBot):
    """DeepRole in one seat. Get one from `load_bot("deeprole", game, player, seed)`."""

    policy: DeepRolePolicy

    def belief(self, state: pyspiel.State) -> Doubles:
        """[assignments] The public belief, narrowed by what this seat knows."""
        return self.policy.belief(state, self.player_id())


def agent(
    game: pyspiel.Game,
    run: Checkpoint | None = None,
    *,
    iterations: int = 100,
    delay: int | None = None,
    tremble: float = 0.1,
    noise: float = 0.1,
    act_with_tremble: bool = False,
) -> Agent:
    """The `deeprole` spec. `delay` is half of the iterations unless given.

    The paper's agent is `deeprole(tremble=0.01,noise=0,act_with_tremble=true)`. It trusts everybody
    to play its own equilibrium, and loses to these defaults.
    """
    networks = networks_for(game, run)
    delay = check_solver_options(iterations, delay, tremble)
    require(0 <= noise <= 1, "noise", noise, "a share from 0 to 1")
    planner = Planner(networks, iterations, delay, tremble, noise)
    policy = DeepRolePolicy(game, planner, act_with_tremble=act_with_tremble)
    return Agent(functools.partial(DeepRoleBot, policy), policy, networks.fingerprint)
