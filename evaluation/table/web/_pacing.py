"""When the bots' moves are shown: slowly enough to follow, and at a time that tells nothing."""

_LEAST_ALLOWANCE = 0.01


class Pacing:
    """Gives every round of one game the same time for thought, however little it took.

    A bot with no choice answers at once, which would give away a good player on a mission or a
    hand that cannot follow. Thought that overruns the allowance doubles it for the rest of the
    game, so a slow agent's table learns no more than the few moments at which that happened.
    """

    def __init__(self, beat: float) -> None:
        self._beat, self._allowance = beat, max(beat / 2, _LEAST_ALLOWANCE)

    def delay(self, beats: float, waited: float, thought: float) -> float:
        """Returns the seconds to go on waiting.

        Args:
            beats: How long the round is to take at least.
            waited: The seconds since it began.
            thought: Those of them, at the end, in which the bots were thinking.
        """
        while self._allowance < thought:
            self._allowance *= 2
        return max(beats * self._beat - waited, self._allowance - thought)
