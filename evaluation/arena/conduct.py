"""Counting what agents cost, and how often they fail: in one game, and over many."""

import collections
import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from teamspiel.algorithms.runtime.faults import FaultPolicy

if TYPE_CHECKING:
    from teamspiel.evaluation.arena.journal import Outcome

_COUNTS = (
    "timeouts",
    "errors",
    "illegal_answers",
    "random_moves",
    "forfeits",
    "input_tokens",
    "output_tokens",
)


class Account(NamedTuple):
    """One seat in one game: the counts of `Conduct`, and the policy under which they arose.

    Attributes:
        slowest_seconds: The time of its slowest answer that came within the limit.
        most_retries: The most retries that one of its moves took.
        move_seconds: The time limit, or 0 for none.
    """

    timeouts: int = 0
    errors: int = 0
    illegal_answers: int = 0
    random_moves: int = 0
    forfeits: int = 0
    input_tokens: int = 0
    output_tokens: int = 0
    slowest_seconds: float = 0.0
    most_retries: int = 0
    move_seconds: float = 0.0
    retries: int = 0
    on_fault: str = "stop"

    @classmethod
    def from_json(cls, fields: Any) -> Self:
        """Raises `ValueError`, `KeyError` or `TypeError` for anything but an account."""
        defaults = cls._field_defaults
        return cls(**{name: type(defaults[name])(value) for name, value in dict(fields).items()})

    def stands_under(self, policy: FaultPolicy) -> bool:
        """Whether the seat's moves would have been the same under a policy."""
        retries = policy.retries or 0
        if self.slowest_seconds > (policy.move_seconds or math.inf):
            return False
        if not (self.random_moves or self.forfeits):
            return self.most_retries <= retries
        same_limit = not self.timeouts or self.move_seconds == (policy.move_seconds or 0)
        return same_limit and (self.retries, self.on_fault) == (retries, policy.on_fault)


@dataclasses.dataclass(frozen=True)
class Conduct:
    """What an agent cost, and how often it failed, over all its seats in some finished games.

    Every failed try counts once, also if a retry mended it.

    Attributes:
        games: The games in which it had a seat.
        moves: The moves that it was asked for, which leaves out the forced ones.
        timeouts: The tries that ran out of time.
        errors: The tries that raised any other error.
        illegal_answers: The tries that named no legal move.
        random_moves: The moves that were made at random for it, after its last try.
        forfeits: The games that it forfeited.
        input_tokens: The tokens of its questions, as it reported them.
        output_tokens: The tokens of its answers.
        policy: The policy for its faults. It is None for a shipped agent that computes its moves.
    """

    games: int = 0
    moves: int = 0
    timeouts: int = 0
    errors: int = 0
    illegal_answers: int = 0
    random_moves: int = 0
    forfeits: int = 0
    input_tokens: int = 0
    output_tokens: int = 0
    policy: FaultPolicy | None = None


def tally(
    games: Iterable[tuple[Sequence[str], "Outcome"]], policies: Mapping[str, FaultPolicy]
) -> dict[str, Conduct]:
    """Each agent's conduct, from the specs and the outcome of each game."""
    tables = collections.defaultdict(list)
    for specs, outcome in games:
        tables[specs].append(outcome)
    totals: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for specs, outcomes in tables.items():
        for spec in dict.fromkeys(specs):
            totals[spec]["games"] += len(outcomes)
        for seat, spec in enumerate(specs):
            totals[spec]["moves"] += sum(outcome.moves[seat] for outcome in outcomes)
            accounts = [outcome.accounts[seat] for outcome in outcomes if outcome.accounts]
            for name in _COUNTS:
                totals[spec][name] += sum(getattr(account, name) for account in accounts)
    return {spec: Conduct(**total, policy=policies.get(spec)) for spec, total in totals.items()}
