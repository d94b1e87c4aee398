"""A trainer's options: one table gives their defaults and help, and presets change some."""

import math
from collections.abc import Mapping
from typing import Self

from ml_collections import ConfigDict

from teamspiel.algorithms.runtime.agent import require

Value = bool | int | float | str
Changes = dict[str, Value]
Table = Mapping[str, tuple[Value, str]]
"""Each option's value in the `cpu` preset, and a line of help."""

PRESETS = ("smoke", "cpu", "long", "paper")


class Options:
    def __init__(
        self,
        table: Table,
        *,
        smoke: Mapping[str, Value],
        paper: Mapping[str, Value],
        long: Mapping[str, Value] | None = None,
    ) -> None:
        """`long` is for a trainer whose shipped weights took more than its default run."""
        self._table = table
        self._changes = {"smoke": smoke, "cpu": {}, "long": long or {}, "paper": paper}
        self.help = {key: help_text for key, (_, help_text) in table.items()}

    def preset(self, name: str) -> ConfigDict:
        require(name in PRESETS, "preset", name, f"one of {', '.join(PRESETS)}")
        defaults = {key: value for key, (value, _) in self._table.items()}
        return ConfigDict({**defaults, **self._changes[name]})

    def with_defaults(self, **values: Value) -> Self:
        """The same options and presets, for a method that sets some of them otherwise."""
        table = {**self._table, **{key: (value, self.help[key]) for key, value in values.items()}}
        return type(self)(table, **{name: self._changes[name] for name in PRESETS if name != "cpu"})


def require_positive(config: ConfigDict, *keys: str) -> None:
    for key in keys:
        require(0 < config[key] < math.inf, f"config.{key}", config[key], "a positive number")


def require_not_negative(config: ConfigDict, *keys: str) -> None:
    for key in keys:
        require(0 <= config[key] < math.inf, f"config.{key}", config[key], "0 or more")


def require_share(config: ConfigDict, *keys: str) -> None:
    for key in keys:
        require(0 <= config[key] <= 1, f"config.{key}", config[key], "0 to 1")


def require_choice(config: ConfigDict, key: str, choices: tuple[str, ...]) -> None:
    require(config[key] in choices, f"config.{key}", config[key], " or ".join(choices))
