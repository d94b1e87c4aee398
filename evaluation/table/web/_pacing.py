"""When the bots' moves are shown: slowly enough to follow, and at a time that tells nothing."""

_LEAST_ALLOWANCE = 0.01


class Pacing:
    """Gives the rounds of one game the same time for thought, however little they took.

    A bot with no choice answers at once, which would give away a good player on a mission or a
    hand that cannot follow. Thought that overruns the allowance doubles it for the rest of the
    game, so a slow agent's table learns no more than the few moments at which that happened.
    Rounds of several seats have an allowance of their own, which the first vote sets.
    """

    def __init__(self, beat: float) -> None:
        self._beat = beat
        self._allowances = dict.fromkeys((False, True), max(beat / 2, _LEAST_ALLOWANCE))

    def delay(self, beats: float, seats: int, waited: float, thought: float) -> float:
        """Returns the seconds to go on waiting.

        Args:
            beats: How long the round is to take at least.
            seats: How many are asked in it.
            waited: The seconds since it began.
            thought: Those of them, at the end, in which the bots were thinking.
        """
        while self._allowances[seats > 1] < thought:
            self._allowances[seats > 1] *= 2
        return max(beats * self._beat - waited, self._allowances[seats > 1] - thought)
