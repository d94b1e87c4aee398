"""Agents and the algorithms that train them. `load_bot` and `load_policy` are the way in."""

from teamspiel.algorithms.agents import default_game, load_bot, load_policy
from teamspiel.algorithms.runtime.agent import MissingWeightsError
from teamspiel.algorithms.runtime.faults import (
    FaultPolicy,
    IllegalAnswerError,
    PermanentError,
    RetryAfterError,
    UnanswerableError,
    report_exchange,
)
from teamspiel.algorithms.runtime.workers import WorkerError

__all__ = [
    "FaultPolicy",
    "IllegalAnswerError",
    "MissingWeightsError",
    "PermanentError",
    "RetryAfterError",
    "UnanswerableError",
    "WorkerError",
    "default_game",
    "load_bot",
    "load_policy",
    "report_exchange",
]
