"""IDRL's options and presets."""

import pyspiel
from ml_collections import ConfigDict

from teamspiel.algorithms.red10 import learning
from teamspiel.algorithms.red10.networks import Config
from teamspiel.algorithms.runtime import options
from teamspiel.algorithms.runtime.agent import require
from teamspiel.games.red10.game import ranks_of

_LONG: options.Changes = {"rounds": 6500, "identification_rounds": 100, "tuning_rounds": 12}

OPTIONS = options.Options(
    {
        **learning.TABLE,
        "rounds": (160, "The first phase trains the policy module for this many rounds."),
        "share_patterns": (True, "Use one Q network for all patterns and seats, and not eight."),
        "policy_from": (
            "",
            "Skip the first phase, and take the policy module from the idrl run in this folder.",
        ),
        "continue_from": (
            "",
            "Skip the first three phases, and take what they learned from the idrl run in this"
            " folder.",
        ),
        "identification_rounds": (
            16,
            "The second phase trains the relation and danger networks for this many rounds.",
        ),
        "tuning_rounds": (
            4,
            "The third phase tunes the relation and danger networks by the intrinsic reward for"
            " this many rounds.",
        ),
        "identification_width": (
            128,
            "Each layer of the relation and danger networks has this many units.",
        ),
        "identification_depth": (4, "The relation and danger networks have so many hidden layers."),
        "identification_rate": (
            1e-3,
            "The relation and danger networks start each phase with this step size.",
        ),
        "counting_prior": (
            True,
            "Let the relation network correct the odds from counting cards, and not start from"
            " nothing.",
        ),
        "relation_loss": (
            "cross_entropy",
            "The relation network learns by cross_entropy or by squared_error.",
        ),
        "relation_weight": (1.0, "In the third phase, the relation loss has this weight."),
        "danger_weight": (0.01, "In the third phase, the danger loss has this weight."),
        "gate_softness": (
            0.1,
            "In the third phase, a sigmoid of this width stands for the test of confidence against"
            " risk. A smaller one is sharper.",
        ),
        "posterior_rounds": (
            20,
            "The fourth phase trains the clue network for this many rounds, and the run then plays"
            " by its posterior. With 0, the run plays by the paper's threshold.",
        ),
        "clue_width": (96, "Both hidden layers of the clue network have this many units."),
        "clue_rate": (3e-3, "The clue network starts with this step size."),
    },
    smoke={
        **learning.SMOKE,
        "identification_rounds": 3,
        "tuning_rounds": 2,
        "identification_width": 16,
        "posterior_rounds": 2,
        "clue_width": 16,
    },
    long=_LONG | {"posterior_rounds": 150},
    paper={
        **learning.PAPER,
        "batch_size": 64,
        "optimizer": "rmsprop",
        "share_patterns": False,
        "identification_rounds": 10_000,
        "tuning_rounds": 10_000,
        "identification_width": 512,
        "identification_rate": 5e-4,
        "counting_prior": False,
        "relation_loss": "squared_error",
        "relation_weight": 0.15,
        "danger_weight": 0.15,
        "posterior_rounds": 0,
    },
).with_defaults(state_width=192, width=192)


def resumed(stored: Config, given: ConfigDict) -> ConfigDict:
    """A run that names no `posterior_rounds` has three phases, whose defaults were `long`'s."""
    given = learning.resumed(stored, given)
    if "posterior_rounds" in stored:
        return given
    presets = {name: OPTIONS.preset(name) for name in options.PRESETS}
    advice = "another --out, and this run as config.continue_from, to add the fourth phase"
    unasked = given.posterior_rounds in [preset.posterior_rounds for preset in presets.values()]
    require(unasked, "config.posterior_rounds", given.posterior_rounds, advice)
    require(not given.continue_from, "config.continue_from", given.continue_from, "another --out")
    kept = {
        key: long
        for key, long in _LONG.items()
        if (stored.get(key), given[key]) == (long, presets["cpu"][key])
    }
    return ConfigDict({**given.to_dict(), **kept, "posterior_rounds": 0})


def check(game: pyspiel.Game, config: ConfigDict) -> None:
    ranks_of(game, "idrl")
    learning.check(game, config)
    options.require_positive(config, "identification_rounds", "identification_rate")
    options.require_positive(config, "identification_width", "identification_depth")
    options.require_positive(config, "gate_softness", "clue_width", "clue_rate")
    options.require_not_negative(config, "tuning_rounds", "relation_weight", "danger_weight")
    options.require_not_negative(config, "posterior_rounds")
    options.require_choice(config, "relation_loss", ("cross_entropy", "squared_error"))
    if config.continue_from:
        options.require_positive(config, "posterior_rounds")
        if config.policy_from:
            raise ValueError(
                "config.continue_from also takes its run's policy module; leave out"
                " config.policy_from"
            )
