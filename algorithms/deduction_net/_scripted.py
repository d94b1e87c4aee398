"""Players who follow a script, so that self-play meets spies and a Merlin who hide nothing."""

import numpy as np

from teamspiel.algorithms.deduction_net._deduction import Doubles
from teamspiel.algorithms.deduction_net._features import (
    GAME,
    LEADER_DEDUCED,
    PHASE,
    ROLE,
    SEAT,
    SEAT_DEDUCED,
    STEP,
    TEAM_DEDUCED,
)
from teamspiel.algorithms.deduction_net._network import Choices, Network, softmax
from teamspiel.games.avalon.engine import IS_EVIL, PROPOSALS, REJECTIONS, Games, Ints
from teamspiel.games.avalon.rules import Phase


class Scripted:
    """Good backs what deduction says is clean, and evil backs the rest. Each game has its style.

    Half of the styles have each trait at its extreme, which is much like the agent `logic`.
    """

    def __init__(self, network: Network, games: int, rng: np.random.Generator) -> None:
        def trait(extreme: float, low: float, high: float) -> Doubles:
            return np.where(rng.random(games) < 0.5, extreme, rng.uniform(low, high, games))

        self._network = network
        self._doubt, self._minds_leader = trait(1, 0.2, 1), trait(1, 0, 1)
        self._backs_dirty, self._backs_clean = trait(1, 0.5, 1), trait(0, 0, 0.8)
        self._fails, self._picks_self = trait(1, 0.5, 1), trait(0, 0, 4)
        self._noise = trait(0, 0, 1) ** 6

    def agrees(self, games: Games, decisions: Ints) -> Doubles:
        table = self._network.describe(games, decisions, options=False).table
        game = decisions[:, GAME]
        clean = table[:, TEAM_DEDUCED] * (1 - self._minds_leader[game] * table[:, LEADER_DEDUCED])
        clean = clean.clip(0, 1)
        as_spy = clean * self._backs_clean[game] + (1 - clean) * self._backs_dirty[game]
        chances = np.where(IS_EVIL[decisions[:, ROLE]], as_spy, clean ** self._doubt[game])
        chances[games.log[game, decisions[:, STEP], REJECTIONS] == games.limits[PROPOSALS] - 1] = 1
        chances = np.where(decisions[:, PHASE] == Phase.MISSION, self._fails[game], chances)
        return np.asarray(chances + self._noise[game] * (0.5 - chances))

    def chooses(self, games: Games, decisions: Ints) -> Choices:
        described, game = self._network.describe(games, decisions, options=True), decisions[:, GAME]
        seats, good = np.arange(games.players), ~IS_EVIL[decisions[:, ROLE]]
        logits = -4 * (good * self._doubt[game])[:, None] * described.seats[..., SEAT_DEDUCED]
        logits += self._picks_self[game, None] * (seats == decisions[:, SEAT, None])
        logits *= 1 - self._noise[game, None]
        scores = np.einsum("dos,ds->do", described.options[..., None] >> seats & 1, logits)
        return Choices(described.options, softmax(np.where(described.options, scores, -np.inf)))
