"""DeepRole's training options and presets."""

import pyspiel
from ml_collections import ConfigDict

from teamspiel.algorithms.deeprole._networks import HEADS
from teamspiel.algorithms.deeprole._tree import check_table
from teamspiel.algorithms.runtime.agent import require
from teamspiel.games.avalon._game import rules_of

_OPTIONS = {
    "situations": (12_000, "Solved for each stage. A twentieth of them is held out."),
    "iterations": (40, "Of CFR+ for each situation. The first third stays out of the average."),
    "evidence_share": (0.3, "The share of the sampled beliefs that get random evidence."),
    "width": (96, "Units in a hidden layer."),
    "depth": (2, "Hidden layers."),
    "head": ("win_probability", "The last layer; zero_sum is the paper's lesion."),
    "deduction": (True, "False is the paper's other lesion."),
    "epochs": (100, "Passes over a stage's situations."),
    "batch_size": (256, "Situations in a step of AdamW."),
    "learning_rate": (4e-3, "At its peak."),
    "belief_power": (0.5, "An assignment's error is weighted by its belief to this power."),
}
HELP = {key: help_text for key, (_, help_text) in _OPTIONS.items()}
_PRESETS: dict[str, dict[str, object]] = {
    "smoke": {"situations": 40, "iterations": 6, "width": 32, "epochs": 20, "batch_size": 32},
    "cpu": {},
    "paper": {"situations": 122_000, "iterations": 1500, "evidence_share": 0.0, "width": 80},
}


def preset(name: str) -> ConfigDict:
    return ConfigDict({key: value for key, (value, _) in _OPTIONS.items()} | _PRESETS[name])


def check(game: pyspiel.Game, config: ConfigDict) -> None:
    check_table(rules_of(game, "deeprole"))
    for key in (
        "iterations",
        "width",
        "depth",
        "epochs",
        "batch_size",
        "learning_rate",
        "belief_power",
    ):
        require(config[key] > 0, f"config.{key}", config[key], "a positive number")
    require(config.situations >= 2, "config.situations", config.situations, "2 or more")
    require(
        0 <= config.evidence_share <= 1, "config.evidence_share", config.evidence_share, "0 to 1"
    )
    require(config.head in HEADS, "config.head", config.head, " or ".join(HEADS))
