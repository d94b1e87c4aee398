"""Each agent's faults and tokens, beside its score."""

from collections.abc import Mapping, Sequence

from teamspiel.algorithms.runtime.faults import FORFEIT, RANDOM, FaultPolicy
from teamspiel.evaluation.arena.conduct import Conduct
from teamspiel.evaluation.pages.blocks import Block, Section, TextTable
from teamspiel.evaluation.pages.text import code

_ROWS = {
    "Games": "games",
    "Moves": "moves",
    "Time-outs": "timeouts",
    "Errors": "errors",
    "Illegal answers": "illegal_answers",
    "Random moves": "random_moves",
    "Forfeits": "forfeits",
    "Tokens in": "input_tokens",
    "Tokens out": "output_tokens",
}
_AGENTS_IN_A_TABLE = 3  # Their specs are long, and a terminal may have 80 columns.
_RESORTS = {RANDOM: "a random legal move is made for it", FORFEIT: "its side loses the game"}


def conduct_sections(
    conduct: Mapping[str, Conduct], scores: Mapping[str, str] | None = None, measure: str = "Score"
) -> list[Section]:
    """One section on users' agents and those that wait, or none if no such agent has played.

    Args:
        scores: Each agent's score in words, for a row under the heading `measure`.
    """
    policies = {spec: each.policy for spec, each in conduct.items() if each.policy}
    if not policies:
        return []

    def table(specs: Sequence[str]) -> TextTable:
        rows = [[measure, *(scores.get(spec, "") for spec in specs)]] if scores else []
        for heading, name in _ROWS.items():
            rows.append([heading, *(f"{getattr(conduct[spec], name):,}" for spec in specs)])
        return TextTable("Faults and tokens, over all games", ["", *map(code, specs)], rows)

    specs, step = list(policies), _AGENTS_IN_A_TABLE
    blocks: list[Block] = [
        "Every failed try at a move counts, also if a retry mended it. Moves are those that an"
        " agent was asked for, which leaves out the forced ones.",
        *(table(specs[start : start + step]) for start in range(0, len(specs), step)),
        " ".join(_in_words(spec, policy) for spec, policy in policies.items()),
    ]
    return [Section("Faults and tokens", blocks)]


def _in_words(spec: str, policy: FaultPolicy) -> str:
    tries = f"{policy.retries + 1} tries" if policy.retries else "one try"
    limit = f"of up to {policy.move_seconds:g} s" if policy.move_seconds else "with no time limit"
    resort = _RESORTS.get(policy.on_fault or "", "the run stops")
    return f"For each move, {code(spec)} gets {tries} {limit}; after that, {resort}."
