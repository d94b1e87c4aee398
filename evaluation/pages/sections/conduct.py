"""Each agent's faults and tokens, beside its score."""

from collections.abc import Mapping

from teamspiel.algorithms.runtime.faults import FORFEIT, RANDOM, FaultPolicy
from teamspiel.evaluation.arena.conduct import Conduct
from teamspiel.evaluation.pages.blocks import Section, TextTable
from teamspiel.evaluation.pages.text import code

_ALWAYS = {"Moves": "moves", "Time-outs": "timeouts", "Errors": "errors"}
_ALWAYS |= {"Illegal answers": "illegal_answers"}
_IF_ANY = {"Random moves": "random_moves", "Forfeits": "forfeits"}
_IF_ANY |= {"Tokens in": "input_tokens", "Tokens out": "output_tokens"}
_RESORTS = {RANDOM: "a random legal move is made for it", FORFEIT: "its side loses the game"}


def conduct_sections(
    conduct: Mapping[str, Conduct], scores: Mapping[str, str] | None = None, measure: str = "Score"
) -> list[Section]:
    """One section, or none if only shipped agents that compute have played.

    Args:
        scores: Each agent's score in words, for a column under the heading `measure`.
    """
    policies = {spec: each.policy for spec, each in conduct.items() if each.policy}
    if not policies:
        return []
    columns = _ALWAYS | {
        heading: name
        for heading, name in _IF_ANY.items()
        if any(getattr(each, name) for each in conduct.values())
    }
    rows = [
        [
            code(spec),
            *([scores.get(spec, "")] if scores else []),
            *(f"{getattr(each, name):,}" for name in columns.values()),
        ]
        for spec, each in conduct.items()
    ]
    header = ["Agent", *([measure] if scores else []), *columns]
    return [
        Section(
            "Faults and tokens",
            [
                "Every failed try at a move counts, also if a retry mended it. Moves are those that"
                " an agent was asked for, which leaves out the forced ones.",
                TextTable("Each agent's faults and tokens, over all its games", header, rows),
                " ".join(_in_words(spec, policy) for spec, policy in policies.items()),
            ],
        )
    ]


def _in_words(spec: str, policy: FaultPolicy) -> str:
    tries = f"{policy.retries + 1} tries" if policy.retries else "one try"
    limit = f"of up to {policy.move_seconds:g} s" if policy.move_seconds else "with no time limit"
    resort = _RESORTS.get(policy.on_fault or "", "the run stops")
    return f"For each move, {code(spec)} gets {tries} {limit}; after that, {resort}."
