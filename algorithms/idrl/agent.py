"""The `idrl` spec."""

from pathlib import Path
from typing import NamedTuple

import pyspiel

from teamspiel.algorithms.idrl._identification import Identifying, Weighing
from teamspiel.algorithms.idrl._policy_module import PATTERN_OF, stance_of
from teamspiel.algorithms.idrl._posterior import Inferring
from teamspiel.algorithms.idrl.training import IDRL
from teamspiel.algorithms.red10.players import IdentifyingPlayer, PlayerPolicy, turn_of
from teamspiel.algorithms.runtime.agent import Agent, PolicyBot, require, whole
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, shipped_for
from teamspiel.games.red10.game import ranks_of
from teamspiel.games.red10.table import SEATS

_WEIGHTS = Path(__file__).parent / "weights"
_CHOICES = ("posterior", "threshold")


class Identification(NamedTuple):
    """What a seat makes of the others, in the order down (the next to play), front and up.

    An agent with `choice=posterior` moves by the chances of the teams alone. The other three then
    say what the paper's threshold would do with its confidence.

    Attributes:
        confidence: For each other seat, the chance that it is a teammate.
        risk: The confidence above which the seat cooperates with another.
        cooperates: For each other seat, whether its confidence is above the risk.
        pattern: The pattern of teams whose policy the seat plays: 1100, 1010, 1000 or 0000.
    """

    confidence: tuple[float, ...]
    risk: float
    cooperates: tuple[bool, ...]
    pattern: str


class IDRLPolicy(PlayerPolicy):
    """IDRL's deterministic policy for every seat, which `load_policy("idrl", game)` returns.

    Example:
        >>> from teamspiel.algorithms import load_policy
        >>> game = pyspiel.load_game("python_red10")
        >>> state = game.new_initial_state()
        >>> while state.is_chance_node():
        ...     state.apply_action(state.legal_actions()[0])
        >>> seen = load_policy("idrl", game).identify(state, player=0)
        >>> seen.cooperates == tuple(chance > seen.risk for chance in seen.confidence)
        True
    """

    _player: Identifying

    def identifying_player(self) -> IdentifyingPlayer:
        """Returns the player that moves and identifies in many games at once."""
        return self._player

    def identify(self, state: pyspiel.State, player: int | None = None) -> Identification:
        """Returns what a player, by default the mover, makes of the others.

        It rests on that player's information state alone, and can be asked at any time after the
        deal.
        """
        if state.is_chance_node():
            raise ValueError("the cards are still being dealt; ask idrl after the deal")
        seat = state.current_player() if player is None else player
        turn = turn_of(state, whole("player", seat, least=0, below=SEATS))
        confidence, risk = self._player.identify(turn)
        cooperates = confidence > risk
        pattern = PATTERN_OF[stance_of(cooperates)[0]]
        return Identification(
            tuple(confidence[0].tolist()), risk.item(), tuple(cooperates[0].tolist()), pattern
        )


class IDRLBot(PolicyBot):
    """IDRL in one seat, which `load_bot("idrl", game, player)` returns."""

    def identify(self, state: pyspiel.State) -> Identification:
        """Returns what this bot makes of the other seats, at any time after the deal."""
        identification: Identification = self.policy.identify(state, self.player_id())
        return identification


def agent(
    game: pyspiel.Game,
    run: Checkpoint | None = None,
    *,
    choice: str | None,
    risk: float | None,
    tuned: bool,
) -> Agent:
    """`risk` is a constant in place of the danger network. `tuned=false` undoes the third phase.

    Both vary the paper's threshold, so they imply it. So does a run that has no clue network.
    """
    ranks_of(game, "idrl")
    require(risk is None or 0 <= risk <= 1, "idrl: risk", risk, "0 to 1")
    require(choice in (None, *_CHOICES), "idrl: choice", choice, " or ".join(_CHOICES))
    if choice == "posterior" and risk is not None:
        raise ValueError("idrl: choice=posterior uses no risk; leave out one of the two")
    run = run or shipped_for(game, _WEIGHTS)
    method = IDRL.of_run(game, run, "idrl")
    identifier = method.identifier if tuned else method.untuned
    player = Identifying(method.policy, identifier, risk)
    if method.clues is not None and tuned and risk is None and choice != "threshold":
        player = Inferring(method.policy, identifier, method.clues)
    elif choice == "posterior":
        player = Weighing(method.policy, identifier)
    policy = IDRLPolicy(game, player)
    return Agent(lambda seat, seed: IDRLBot(policy, seat, seed), policy, run.sha256 if run else "")
