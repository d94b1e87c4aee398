"""The review of one game of Red-10: its moves, and who seemed to be a teammate."""

from typing import Any, Protocol, runtime_checkable

import pyspiel

from teamspiel.algorithms import load_policy
from teamspiel.evaluation.pages.blocks import Section
from teamspiel.evaluation.review._reviewer import Asked, Review, Reviewer

_JUDGE = "idrl"


@runtime_checkable
class _Identifies(Protocol):
    def identify(self, state: pyspiel.State, player: int | None = None) -> Any: ...


class Red10Reviewer(Reviewer):
    """Adds the confidence and the risk of every seat, or of the one that is shown."""

    def review(self, seat: int | None, asked: Asked) -> Review:
        told = super().review(seat, asked)
        curves, section = self._identification(self.shown_seat(seat), asked.policy)
        return Review(told.results | curves, [*told.sections, section])

    def _identification(self, seat: int | None, policy: Any) -> tuple[dict[str, Any], Section]:
        from teamspiel.evaluation.pages.sections import red10  # Only this game waits for it.

        try:
            if not isinstance(policy, _Identifies):
                policy = load_policy(_JUDGE, self.played.game)
        except ValueError as error:
            return {}, Section("Confidence and risk", [f"They are unknown, since {error}."])
        state = self._record.state()
        curves = red10.confidence_curves(state, policy)
        for key in ("confidence", "risk"):
            curves[key] = [c if seat in (None, s) else None for s, c in enumerate(curves[key])]
        return curves, red10.confidence_section(state, policy, self.played.names, seat)
