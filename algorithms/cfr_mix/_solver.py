"""Algorithm 1 of the CFR-MIX paper, with the interface of OpenSpiel's Deep CFR."""

import numpy as np
import pyspiel
import torch
from ml_collections import ConfigDict
from open_spiel.python import policy as policy_lib
from open_spiel.python.pytorch import deep_cfr

from teamspiel.algorithms.cfr_mix import _config
from teamspiel.algorithms.cfr_mix._learner import Learner
from teamspiel.algorithms.cfr_mix._memory import Memory
from teamspiel.algorithms.cfr_mix._playing import sides_of
from teamspiel.algorithms.cfr_mix._traversal import Regrets, Strategies, Task
from teamspiel.algorithms.responses.team.policy import ProductPolicy
from teamspiel.algorithms.responses.team.strategies import Strategy
from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.torch_setup import repeatable_torch
from teamspiel.algorithms.runtime.workers import Workers
from teamspiel.games.team.game import ADVERSARY, TEAM, rules_of

_ANNEALED_SHARE = 0.5
_REFIT_TRAVERSALS = 8
"""Deep CFR's fit costs so much that an iteration can afford so many times the traversals."""

_DECISIONS_WORTH_A_WORKER = 50_000


class CFRMixSolver(deep_cfr.DeepCFRSolver):
    """CFR-MIX and the five methods that its paper compares it with, for a team game.

    As in OpenSpiel, `solve()` runs the iterations, and the solver is then the average policy.
    Unlike OpenSpiel's, its networks and buffers take the game engine's arrays. It does not offer
    them for information-state tensors, and each side has its own average network and buffer.

    Args:
        game: A `python_nest`, a `python_team_goofspiel`, or a `PlainTeamGame` of your own.
        config: A config from `default_config("cfr_mix")`; by default the `cpu` preset.
        seed: The same seed gives the same networks.
        device: The device that torch learns on. Traversals always run on the processor.

    Attributes:
        iterations: How many iterations are done.

    Example:
        >>> from teamspiel.algorithms.training import default_config
        >>> game = pyspiel.load_game("python_nest")
        >>> solver = CFRMixSolver(game, default_config("cfr_mix", "smoke"))
        >>> networks, regret_losses, average_loss = solver.solve()
        >>> sorted(solver.action_probabilities(game.new_initial_state()))
        [0, 1, 2]
    """

    def __init__(
        self,
        game: pyspiel.Game,
        config: ConfigDict | None = None,
        *,
        seed: int = 0,
        device: str = "cpu",
    ) -> None:
        # The base constructor is not called. It builds networks on the information-state tensor
        # that nothing here uses, and reseeds the caller's NumPy and torch.
        policy_lib.Policy.__init__(self, game, [TEAM, ADVERSARY])
        config = config or _config.OPTIONS.preset("cpu")
        _config.check(game, config)
        self._config, self._seed, self.iterations = config.to_dict(), seed, 0
        self._engine = rules_of(game, "cfr_mix").engine()
        with repeatable_torch(derive_seed(seed, "networks")):
            sides = sides_of(self._engine, self._config)
            self._learners = [Learner(side, self._config, device) for side in sides]

    def solve(self) -> tuple[torch.nn.ModuleList, dict[int, list[float]], float]:
        """Runs `config.iterations` more iterations.

        Returns:
            The two sides' networks for the average strategy, each side's loss on the regrets in
            every iteration, and the last loss on the average strategy.
        """
        total = self._config["iterations"]
        losses = [self.iterate(number / total) for number in range(total)]
        by_side = {
            player: [row[f"{name}_loss"] for row in losses]
            for player, name in enumerate(self.game.seat_names)
        }
        networks = torch.nn.ModuleList(learner.average for learner in self._learners)
        return networks, by_side, losses[-1]["average_loss"]

    def iterate(self, used: float = 0.0, workers: Workers | None = None) -> dict[str, float]:
        """Runs one iteration, and returns `team_loss`, `adversary_loss` and `average_loss`.

        Args:
            used: The share of your budget that is used up, from 0 to 1, be it of iterations or of
                time. Learning slows down over the second half, so that the strategies settle.
            workers: In a large game, one of them traverses for the adversary while this process
                does for the team. The result is the same without them.
        """
        require(0 <= used <= 1, "used", used, "a share from 0 to 1")
        iteration, annealing = self.iterations + 1, min((1 - used) / _ANNEALED_SHARE, 1.0)
        (team, seen_by_team), (adversary, seen_by_adversary) = self._traverse(iteration, workers)
        records = (team, seen_by_adversary), (adversary, seen_by_team)
        seed, losses = derive_seed(self._seed, iteration, "learning"), {"average_loss": 0.0}
        when = iteration, annealing, np.random.default_rng(seed)
        with repeatable_torch(seed):
            for name, learner, (regrets, strategies) in zip(
                self.game.seat_names, self._learners, records, strict=True
            ):
                losses[f"{name}_loss"] = learner.learn_regrets(regrets, *when)
                # The average follows along, so that it is ready whenever training stops.
                losses["average_loss"] += learner.learn_average(strategies, *when)
        self.iterations = iteration
        return losses

    def _traverse(
        self, iteration: int, workers: Workers | None = None
    ) -> list[tuple[Regrets, Strategies]]:
        """Lines 5 to 7: for each side, its regrets and the strategies of the other that it met."""
        config, engine = self._config, self._engine
        current = [learner.regret.snapshot().strategy() for learner in self._learners]
        traversals = config["traversals"] * (
            _REFIT_TRAVERSALS if config["base"] == "deep_cfr" else 1
        )
        sizes = traversals, config["samples"], config["exploration"]
        team, adversary = (
            Task(current[p], current[1 - p], derive_seed(self._seed, iteration, p), *sizes)
            for p in (TEAM, ADVERSARY)
        )
        decisions = traversals * config["samples"] * engine.members * engine.steps**2 / 2
        if workers is None or decisions < _DECISIONS_WORTH_A_WORKER:
            workers = Workers()
        wait = workers.submit(Task.run, adversary)
        return [team.run(), wait()]

    @property
    def strategies(self) -> list[Strategy]:
        """The team's and the adversary's average strategies, for whole batches of games."""
        averages = [learner.average for learner in self._learners]
        return [Strategy(network.side, network.probabilities) for network in averages]

    def average_policy(self) -> ProductPolicy:
        """Returns both sides' average strategies, which go on changing while the solver does."""
        return ProductPolicy(self.game, self.strategies, changing=True)

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        """Returns the average strategy, which sums to 1 over the legal actions."""
        return self.average_policy().action_probabilities(state, player_id)

    @property
    def advantage_buffers(self) -> list[Memory]:
        """Each side's memory of regrets, which stays empty unless the base is `deep_cfr`.

        A memory has a length, `sample(count)` and `clear()`. Its fields are the engine's states,
        the sampled joint actions, their regrets and their weights.
        """
        return [learner.regret_memory for learner in self._learners]

    @property
    def strategy_buffer(self) -> list[Memory]:
        """Each side's memory of the engine's states and of its strategies there."""
        return [learner.strategy_memory for learner in self._learners]
