"""Agents and the algorithms that train them. `load_bot` and `load_policy` are the way in."""

from teamspiel.algorithms.agents import load_bot, load_policy

__all__ = ["load_bot", "load_policy"]
