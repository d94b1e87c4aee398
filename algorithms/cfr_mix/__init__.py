"""CFR-MIX (Li, Zhang, Wang, Xue and An, 2021 and 2023). See docs/cfr-mix.md."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from teamspiel.algorithms.cfr_mix._solver import CFRMixSolver

__all__ = ["CFRMixSolver"]


def __getattr__(name: str) -> object:
    """Imports torch only for the solver: measuring a strategy does not need it."""
    if name != "CFRMixSolver":
        raise AttributeError(name)
    from teamspiel.algorithms.cfr_mix._solver import CFRMixSolver

    return CFRMixSolver
