"""The options of the Q-learners, their presets, and what is chosen for each game."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import pyspiel
from ml_collections import ConfigDict

from teamspiel.algorithms.any_play._features import VIEWS
from teamspiel.algorithms.any_play._tastes import STYLES
from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.options import (
    Options,
    Table,
    Value,
    require_choice,
    require_not_negative,
    require_positive,
    require_share,
)
from teamspiel.games.core.cooperative import check_cooperative
from teamspiel.games.core.loading import short_string
from teamspiel.games.hanabi import Engine

AUTO = -1
_SMALL_DECK = 20
_WHEN_RICH = {"steps": 20_000_000, "layers": 3, "discount": 0.99}
_WITH_TASTES = {"styles": "tastes", "intents": len(STYLES), "intent_weight": 0.02, "alone": 0.2}
_AUTO = " With -1, it is chosen for the game."

_TABLE: Table = {
    "vdn": (True, "Learn the sum of both players' values (VDN), and not each one alone (IQL)."),
    "sad": (True, "In training, also show the partner the move that an explorer thought best."),
    "aux": (False, "In Hanabi, also learn to predict which of one's cards are playable or dead."),
    "other_play": (False, "In Hanabi, give each player its own random names for the colours."),
    "levels": (
        0,
        f"Off-Belief Learning trains this many levels, which share the steps. 0 is off.{_AUTO}",
    ),
    "intents": (1, f"Any-Play teaches the specializer this many styles. 1 is off.{_AUTO}"),
    "intent_weight": (
        -1.0,
        f"Any-Play's λ weights the reward for a well-guessed intent, until a restart.{_AUTO}",
    ),
    "style_entropy": (
        -1.0,
        f"The specializer explores by a softmax whose temperature is this share of λ.{_AUTO}",
    ),
    "styles": (
        "auto",
        "The specializer's styles come of the reward for a good guess alone (guessed), or in Hanabi"
        " also of private tastes from literal to bold (tastes). With auto, it is chosen for the"
        " game.",
    ),
    "restarts": (3, "Any-Play may start again with another λ this many times."),
    "specializer": (
        "auto",
        "The intent goes to seat 0 (first) or to a random seat (either). With auto, it is chosen"
        " for the game.",
    ),
    "steps": (AUTO, f"Training plays this many moves in all.{_AUTO}"),
    "games": (AUTO, f"This many games are played side by side.{_AUTO}"),
    "turns": (AUTO, f"A round plays this many moves in each game, and then learns.{_AUTO}"),
    "features": (
        True,
        "In Hanabi, show the network facts that follow from a player's observations, in place of"
        " OpenSpiel's observation tensor.",
    ),
    "view": (
        "auto",
        "Hanabi's features have a memory and suggest no convention (neutral), also say what each"
        " hint would do (rich), or have tallies of moves and no memory (classic). With auto, it is"
        " chosen for the game.",
    ),
    "width": (AUTO, f"Each layer of the network has this many units.{_AUTO}"),
    "layers": (AUTO, f"The network has this many dense layers, before any LSTM.{_AUTO}"),
    "layer_norm": (True, "In Hanabi, normalise the output of each dense layer."),
    "learning_rate": (-1.0, f"Adam starts with this step size.{_AUTO}"),
    "discount": (-1.0, f"A reward that comes one move later is worth this share.{_AUTO}"),
    "epsilon": (-1.0, f"When training starts, a move is random with this chance.{_AUTO}"),
    "temperature": (
        -1.0,
        f"Players explore by a softmax over values, which starts at this temperature.{_AUTO}",
    ),
    "anneal": (True, "Lower the step size and the exploration to nothing by the end."),
    "warmup": (
        -1.0,
        "The penalties for a lost game and for a badly guessed intent grow to their full size over"
        f" this share of training.{_AUTO}",
    ),
    "optimism": (
        -1.0,
        "Without a replay, the first half of training overlooks this share of the error when a"
        f" move turns out worse than expected.{_AUTO}",
    ),
    "trace": (
        -1.0,
        "Without a replay, the λ-returns decay by this factor: 0 looks one move ahead, and 1 to"
        f" the end of the round.{_AUTO}",
    ),
    "replay": (
        0,
        "The paper's recurrent learner keeps this many games in a prioritised replay. With 0, a"
        " feed-forward network learns from the latest moves.",
    ),
    "skip": (False, "Add a connection around the LSTM, or else around the last dense layer."),
    "batch_size": (128, "With a replay, each update learns from this many whole games."),
    "updates": (1, "With a replay, each round makes this many updates."),
    "lookahead": (3, "With a replay, a return sums the rewards of this many moves."),
    "target_period": (2500, "With a replay, the target network is renewed after so many updates."),
}
_IMPLIED: dict[str, Value] = {"view": "classic", "styles": "guessed"}
_SMOKE: dict[str, Value] = {"steps": 20_000, "games": 64, "width": 32, "restarts": 0}
_PAPER_SIZES: dict[str, Value] = {"steps": 2_048_000_000, "games": 256, "width": 512}
_PAPER = _PAPER_SIZES | {
    "features": False,
    "layers": 1,
    "layer_norm": False,
    "discount": 0.999,
    "learning_rate": 6.25e-5,
    "epsilon": 0.01,
    "temperature": 0.0,
    "anneal": False,
    "warmup": 0.0,
    "replay": 10_000,
}
OPTIONS = Options(_TABLE, smoke=_SMOKE, paper=_PAPER)
OFF_BELIEF_OPTIONS = Options(_TABLE, smoke=_SMOKE, paper=_PAPER_SIZES).with_defaults(
    vdn=False, sad=False, levels=AUTO
)


@dataclasses.dataclass(frozen=True)
class Settings:
    """A config with everything chosen. A run keeps it, so later choices cannot change the run.

    Attributes:
        unit: The reward that the networks count as 1.
        cooling: The power of the training that is left, to which the step size is proportional.
        narrowing: The same for the chance of a random move.
        trial: The share of training after which Any-Play's λ is judged.
        sad_fades: Whether SAD shows the greedy action ever more rarely as training goes on.
        alone: The share of Any-Play's games in which both players accommodate.
    """

    vdn: bool
    sad: bool
    aux: bool
    other_play: bool
    levels: int
    intents: int
    intent_weight: float
    style_entropy: float
    restarts: int
    specializer: str
    steps: int
    games: int
    turns: int
    features: bool
    width: int
    layers: int
    layer_norm: bool
    learning_rate: float
    discount: float
    epsilon: float
    temperature: float
    anneal: bool
    warmup: float
    trace: float
    replay: int
    skip: bool
    batch_size: int
    updates: int
    lookahead: int
    target_period: int
    unit: float
    cooling: int = 1
    narrowing: int = 1
    trial: float = 0.25
    optimism: float = 0.0
    sad_fades: bool = False
    view: str = "classic"
    styles: str = "guessed"
    alone: float = 0.0

    @property
    def classic(self) -> bool:
        """Whether a feed-forward network has shortcuts for its styles, no skip, and plain Adam."""
        return self.view == "classic"

    @property
    def has_tastes(self) -> bool:
        return self.styles == "tastes"

    @property
    def method(self) -> str:
        """As the paper's Table 1 names it."""
        base = "OBL" if self.levels else "SAD" if self.sad else "VDN" if self.vdn else "IQL"
        additions = {"AUX": self.aux, "OP": self.other_play, "AP": self.intents > 1}
        independent = ["IQL"] * (self.sad and not self.vdn)
        return "+".join([*independent, base, *filter(additions.get, additions)])

    @property
    def rounds(self) -> int:
        return max(self.steps // (self.games * self.turns), self.levels, 1)

    @property
    def has_stand_in(self) -> bool:
        """Whether seat 0 never accommodates, so that a network without intents must play it."""
        return self.intents > 1 and self.specializer == "first"


def settle(game: pyspiel.Game, config: ConfigDict) -> Settings:
    """Refuses a game or a config that cannot be trained with, and chooses what is left open."""
    check_game(game)
    require_choice(config, "view", (*VIEWS, "auto"))
    require_choice(config, "styles", ("guessed", "tastes", "auto"))
    choices = _IMPLIED | _choices(game, config)
    chosen = {
        key: value for key, value in choices.items() if config.get(key, AUTO) in (AUTO, "auto")
    }
    full = ConfigDict(config.to_dict() | chosen)
    full.layer_norm &= Engine.plays(game)
    require_positive(full, "intents", "intent_weight", "steps", "games", "turns", "width", "layers")
    require_positive(full, "learning_rate", "batch_size", "updates", "lookahead", "target_period")
    require_not_negative(full, "levels", "restarts", "style_entropy", "temperature", "replay")
    require_share(full, "discount", "epsilon", "warmup", "trace", "optimism")
    require_choice(config, "specializer", ("first", "either", "auto"))
    for key in ("aux", "other_play"):
        fits = Engine.plays(game) or not full[key]
        require(fits, f"config.{key}", True, "false, or two-player hanabi as the game")
    fits = full.view == "classic" or (Engine.plays(game) and full.features)
    require(fits, "config.view", full.view, "auto, or two-player hanabi with its features")
    fits = full.styles == "guessed" or (Engine.plays(game) and _allows_tastes(full))
    wanted = f"guessed, since tastes need hanabi, {len(STYLES)} intents, either seat and no replay"
    require(fits, "config.styles", full.styles, wanted)
    plain = not (full.vdn or full.sad or full.other_play or full.replay or full.intents > 1)
    require(
        plain or not full.levels,
        "config.levels",
        full.levels,
        "0, since Off-Belief Learning does not go with vdn, sad, other_play, intents or replay",
    )
    enough = full.replay == 0 or full.replay >= full.batch_size
    require(enough, "config.replay", full.replay, f"0, or at least {full.batch_size} (batch_size)")
    return Settings(**full.to_dict())


def resumed(stored: Mapping[str, Any], given: ConfigDict) -> ConfigDict:
    """A run whose config lacks an option goes on as it was trained, and refuses another value."""
    implied = {key: value for key, value in _IMPLIED.items() if key not in stored}
    for key, value in implied.items():
        wanted = f"{value}, with which this run was trained, or another --out"
        require(given[key] in ("auto", value), f"config.{key}", given[key], wanted)
    return ConfigDict(given.to_dict() | implied)


def check_game(game: pyspiel.Game) -> None:
    check_cooperative(game)
    if not game.get_type().provides_observation_tensor:
        raise ValueError(
            f"{short_string(game)} has no observation tensor, which Q-learning needs; give a game"
            " with one, such as hanabi"
        )


def _choices(game: pyspiel.Game, config: ConfigDict) -> dict[str, Any]:
    """The value of each option that a config may leave open, and of each other setting."""
    if Engine.plays(game):
        engine = Engine(game)
        learner = _for_papers_learner(config) if config.replay else {}
        return _for_hanabi(engine) | _for_view(engine, config) | learner
    plain = config.intents == 1 and not config.levels and not config.replay
    return _for_any_game(game) | (_for_plain_self_play(config.vdn) if plain else {})


def _for_view(engine: Engine, config: ConfigDict) -> dict[str, Any]:
    """Memory and tastes are for the feed-forward learner with features, in all but small games."""
    suited = config.features and not config.replay and engine.rules.deck > _SMALL_DECK
    view = ("rich" if suited else "classic") if config.view == "auto" else config.view
    tastes = view == "rich" and _allows_tastes(config)
    tastes = config.styles == "tastes" or (config.styles == "auto" and tastes)
    return (
        {"view": view} | (_WHEN_RICH if view == "rich" else {}) | (_WITH_TASTES if tastes else {})
    )


def _allows_tastes(config: ConfigDict) -> bool:
    one_each = config.intents in (AUTO, len(STYLES))
    return one_each and not config.replay and config.specializer != "first"


def _for_papers_learner(config: ConfigDict) -> dict[str, Any]:
    """The intents of the paper's section 4.2, by architecture, and the λ of its authors' code."""
    two_plain_layers = config.layers in (2, AUTO) and not config.skip
    return {"intents": 16 if two_plain_layers else 64, "intent_weight": 0.2}


def _for_hanabi(engine: Engine) -> dict[str, Any]:
    small = engine.rules.deck <= _SMALL_DECK
    return {
        "unit": 1.0,
        "optimism": 0.0,
        "levels": 5,
        "style_entropy": 0.0,
        "specializer": "either",
        "intents": 4,
        "intent_weight": 0.1,
        "steps": 8_000_000 if small else 30_000_000,
        "games": 512 if small else 1024,
        "turns": 16,
        "layers": 2,
        "trace": 0.5,
        "width": 128,
        "learning_rate": 3e-3 if small else 2e-3,
        "discount": 0.99 if small else 0.98,
        # With one life, a pair that explores less may never learn to play its older card.
        "epsilon": 0.2 if small else 0.005,
        "narrowing": 8 if small else 1,
        "temperature": 0.07 if small else 0.08,
        "warmup": 0.1 if small else 0.02,
    }


def _for_any_game(game: pyspiel.Game) -> dict[str, Any]:
    """As many intents as seat 0 has first moves, and a λ at which intents come before the score."""
    state = game.new_initial_state()
    while state.is_chance_node():
        state.apply_action(state.legal_actions()[0])
    span = max(game.max_utility() - game.min_utility(), 1e-6)
    turns_each = max(game.max_game_length() // 2, 1)
    return {
        "unit": span,
        "trial": 0.9,
        "levels": 1,
        "style_entropy": 0.6,
        "specializer": "first",
        "intents": min(max(len(state.legal_actions(0)), 2), 16),
        "intent_weight": 3 * span / turns_each,
        "steps": 300_000 * min(turns_each, 10),
        "games": 512,
        "turns": min(2 * turns_each + 2, 16),
        "width": 128,
        "layers": 1,
        "learning_rate": 2e-3,
        "cooling": 2,
        "discount": 0.999,
        # A warm softmax and whole returns let a convention grow out of nothing. A random move
        # would go unfined under SAD, which shows the discriminator the move that was meant.
        "epsilon": 0.0,
        "temperature": 0.22,
        "trace": 1.0,
        "warmup": 1.0,
        "optimism": 0.0,
    }


def _for_plain_self_play(vdn: bool) -> dict[str, Any]:
    """Keeps a pair from settling for a safe move before it has found a convention that pays more.

    A learner that overlooks most of its partner's early mistakes goes on trying the risky moves.
    Under SAD, every move serves as well as the greedy one while that is shown, so the greedy one
    would drift for as long as it always is.
    """
    return {"optimism": 0.7 if vdn else 0.9, "temperature": 0.13, "sad_fades": True}
