"""DouZero (Zha and others, 2021): deep Monte Carlo on the game as it is, with no identification."""

import pyspiel

from teamspiel.algorithms.red10 import learning
from teamspiel.algorithms.red10.monte_carlo import MonteCarlo
from teamspiel.algorithms.runtime.agent import Agent
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.algorithms.runtime.options import Changes, Options
from teamspiel.algorithms.runtime.training import Trainer


def agent(game: pyspiel.Game, run: Checkpoint | None = None) -> Agent:
    return MonteCarlo.agent(game, run, "douzero")


_PAPER: Changes = {"optimizer": "rmsprop", "learning_rate": 1e-4, "batch_size": 32, "games": 100}
TRAINER = Trainer(
    Options(learning.TABLE, smoke=learning.SMOKE, paper=learning.PAPER | _PAPER),
    learning.check,
    MonteCarlo.train,
    learning.resumed,
)
