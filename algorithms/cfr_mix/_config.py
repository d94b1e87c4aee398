"""CFR-MIX's options and presets, and the paper's six methods as settings of them."""

import math
from collections.abc import Mapping
from typing import Any

import pyspiel
from ml_collections import ConfigDict

from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.options import (
    Options,
    Table,
    require_choice,
    require_not_negative,
    require_positive,
)
from teamspiel.games.nest.game import NestRules
from teamspiel.games.team.game import rules_of

BASES = ("double_neural", "deep_cfr")
TEAM_FORMS = ("mixing", "joint", "individual")
METHODS: dict[str, dict[str, object]] = {
    "CFR-MIX": {},
    "Deep CFR + mixing": {"base": "deep_cfr"},
    "Double Neural CFR": {"team": "joint"},
    "Deep CFR": {"base": "deep_cfr", "team": "joint"},
    "CFR-MIX, no sharing": {"share_parameters": False},
    "Individual": {"team": "individual", "share_parameters": False},
}
MOST_JOINT_ACTIONS = 4096

_TABLE: Table = {
    "base": (
        "double_neural",
        "With double_neural, an iteration adds its regrets to the last network. With deep_cfr, it"
        " fits a new network to the regrets of all iterations.",
    ),
    "team": (
        "mixing",
        "With mixing, the members' regrets are multiplied. With joint, the team has a regret for"
        " each joint action. With individual, each member learns alone.",
    ),
    "share_parameters": (True, "With true, all members have one agent network."),
    "iterations": (2000, "The run is finished after this many iterations."),
    "traversals": (
        32,
        "Each side traverses the game this many times in an iteration, or 8 times as many with the"
        " base deep_cfr.",
    ),
    "samples": (
        8,
        "This many joint actions are tried at an infoset: one is traversed, and the rest probed.",
    ),
    "exploration": (0.5, "In a sampled joint action, this many members act at random on average."),
    "leaning": (
        1.0,
        "This scales how fast each member's own leanings to its actions change, which lets like"
        " members take different parts. With 0 there are none, as in the paper.",
    ),
    "entropy": (
        0.6,
        "This scales a reward for staying random, which keeps the two sides from circling each"
        " other. With 0 there is none, as in the paper. The base deep_cfr never has one.",
    ),
    "recency": (3.0, "An iteration counts in the average strategy by its number to this power."),
    "width": (64, "Each of the two hidden layers has this many units."),
    "vocabulary": (2048, "Facts are hashed into this many embeddings, which is a power of two."),
    "learning_rate": (2e-3, "Adam starts with this learning rate for the team's regrets."),
    "half_life": (200, "The learning rate falls as 1 / sqrt(1 + iteration / half_life)."),
    "regret_steps": (
        1,
        "An iteration takes this many steps of Adam on the regrets, or 60 times as many with the"
        " base deep_cfr.",
    ),
    "strategy_steps": (
        1,
        "An iteration takes this many steps of Adam on the average strategy, or 16 times as many"
        " with the base deep_cfr.",
    ),
    "batch_size": (256, "A step of Adam on a memory draws this many records."),
    "memory": (50_000, "Each memory holds this many records, or as many as fit in 64 MB."),
}
OPTIONS = Options(
    _TABLE,
    smoke={"iterations": 40, "traversals": 32, "width": 32, "vocabulary": 512, "memory": 2000},
    paper={"traversals": 20, "samples": 1000, "width": 32},
)
_MOST_DIGITS = 290
"""An iteration's weight in the average has to fit in a float."""

_MAY_BE_ZERO = ("leaning", "entropy")
_DEFAULTS_WITHOUT_LEANINGS = {"iterations": 1500, "traversals": 64}


def resumed(stored: Mapping[str, Any], given: ConfigDict) -> ConfigDict:
    """A run whose config has no `leaning` has no leanings, and its command had other defaults."""
    if "leaning" in stored:
        return given
    config = ConfigDict(given.to_dict())
    fits = given.leaning in (0, _TABLE["leaning"][0])
    require(fits, "config.leaning", given.leaning, "0 to resume this run, which has no leanings")
    config.leaning = 0.0
    for key, default in _DEFAULTS_WITHOUT_LEANINGS.items():
        if (stored.get(key), given[key]) == (default, _TABLE[key][0]):
            config[key] = default
    return config


def check(game: pyspiel.Game, config: ConfigDict) -> None:
    """Refuses a game or a config that CFR-MIX cannot train with."""
    rules = rules_of(game, "cfr_mix")
    require_choice(config, "base", BASES)
    require_choice(config, "team", TEAM_FORMS)
    for key, (default, _) in _TABLE.items():
        if key in _MAY_BE_ZERO:
            require_not_negative(config, key)
        elif type(default) in (int, float):
            require_positive(config, key)
    fits = config.recency * math.log10(config.iterations) < _MOST_DIGITS
    require(fits, "config.recency", config.recency, "a smaller power, such as 3")
    require(config.samples > 1, "config.samples", config.samples, "2 or more")
    require(
        config.vocabulary.bit_count() == 1, "config.vocabulary", config.vocabulary, "a power of two"
    )
    if isinstance(rules, NestRules) and (steps := rules.steps_to_escape()) > rules.steps:
        raise ValueError(
            f"no exit is reachable within the horizon of {rules.steps}, so there is nothing to"
            f" learn; the nearest is {steps} steps away"
        )
    if config.team == "joint" and rules.actions**rules.members > MOST_JOINT_ACTIONS:
        raise ValueError(
            f"the team has {rules.actions}^{rules.members} joint actions, and the limit is"
            f" {MOST_JOINT_ACTIONS:,}; use CFR-MIX, with config.team=mixing"
        )
