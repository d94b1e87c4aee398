"""Any sequential game in words. The other views build on this one."""

import inspect
import re
from collections.abc import Sequence

import pyspiel

_MOST_LISTED = 12
_MOST_ON_A_MENU = 40
_LONGEST_MENU = 1500
_PAYOFFS = {
    pyspiel.GameType.Utility.ZERO_SUM: "The payoffs add up to zero.",
    pyspiel.GameType.Utility.CONSTANT_SUM: "The payoffs add up to a constant.",
    pyspiel.GameType.Utility.IDENTICAL: "All players get the same payoff.",
}

_Spelled = tuple[list[tuple[int, str]], list[tuple[int, list[str]]]]
"""Each spelling of each legal action: as it is written, and as tokens."""


class NotUnderstoodError(ValueError):
    """A text does not look like a move. One that names an illegal move gets a plain ValueError."""


class GameView:
    """What one seat is told of a game, and how its moves are put in words and read back.

    Only `ending` may depend on anything that is hidden from the seat. The methods about moves are
    for the seat's own turn. A person is shown `rules`, `events` and `situation`. A language model,
    which cannot look anything up or scroll back, also gets `details`, `notes` and `menu`.
    """

    how_to_move = "Type a move as it is listed, or just its start or its end."

    def __init__(self, game: pyspiel.Game, seat: int) -> None:
        self.game, self.seat = game, seat
        self._latest: tuple[pyspiel.State, list[int], _Spelled] | None = None
        kind = game.get_type()
        self._all_is_public = kind.information == pyspiel.GameType.Information.PERFECT_INFORMATION
        self._observes = kind.provides_observation_string
        self._recalls = kind.provides_information_state_string
        if not (self._all_is_public or self._observes or self._recalls):
            raise ValueError(f"{kind.short_name} has no text for a player's view; try another game")

    @staticmethod
    def place(state: pyspiel.State) -> str:
        """Says where the game stands, for a message about a faulty record."""
        return ""

    def rules(self) -> list[str]:
        """Tells a newcomer what they need to know. A game may bring its own `rules_text`."""
        return inspect.cleandoc(str(getattr(self.game, "rules_text", ""))).splitlines()

    def details(self) -> list[str]:
        """Tells the rest of the rules, and what is at stake."""
        game = self.game
        names = getattr(game, "seat_names", ())
        role = f", the {names[self.seat]}" if names else ""
        settings = ", ".join(f"{key}={value}" for key, value in game.get_parameters().items())
        return [
            f"The players are numbered from 0 to {game.num_players() - 1}, and you are player"
            f" {self.seat}{role}.",
            f"Your payoff is between {game.min_utility():g} and {game.max_utility():g}, and more is"
            f" better. {_PAYOFFS.get(game.get_type().utility, '')}".strip(),
            *[f"The game's parameters are {settings}."] * bool(settings),
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        """Tells what has happened. Later in the game, the list starts with the same lines."""
        return []

    def situation(self, state: pyspiel.State) -> list[str]:
        """Tells how the game stands now."""
        if self._recalls and not self._all_is_public:
            return str(state.information_state_string(self.seat)).splitlines()
        return str(state.observation_string(self.seat) if self._observes else state).splitlines()

    def notes(self, state: pyspiel.State) -> list[str]:
        """Tells what else the seat knows, or could work out, that bears on its move."""
        if self._all_is_public or not (self._recalls and self._observes):
            return []
        seen = str(state.observation_string(self.seat))
        is_news = seen not in state.information_state_string(self.seat)
        return f"You observe: {seen}".splitlines() if is_news else []

    def menu(self, state: pyspiel.State) -> list[str]:
        """Gives the legal moves, one to a line, or in a few lines if there are many."""
        legal = state.legal_actions(self.seat)
        if len(legal) <= _MOST_ON_A_MENU:
            return list(self.labels(state, legal).values())
        return [*self._summary(state, legal), f"Write one move, such as: {self._example(state)}"]

    def _summary(self, state: pyspiel.State, legal: Sequence[int]) -> list[str]:
        """Describes many moves. All that can be done for an unknown game is to show a spread."""
        labels = list(self.labels(state, legal).values())
        stride = 1 + len(" | ".join(labels)) // _LONGEST_MENU
        some = f" These are some of the {len(legal)}, and the others are written likewise."
        return [f"A bar separates two moves.{some * (stride > 1)}", " | ".join(labels[::stride])]

    def _example(self, state: pyspiel.State) -> str:
        return self.words(state, state.legal_actions(self.seat)[0])

    def question(self, state: pyspiel.State) -> str:
        """Asks for the seat's move."""
        legal = state.legal_actions(self.seat)
        if len(legal) > _MOST_LISTED:
            return f"Your move, such as {self._example(state)}"
        return f"Your move ({self.listed(state, legal)})"

    def words(self, state: pyspiel.State, action: int) -> str:
        """Puts a move of the seat's in words that `read` takes."""
        return str(state.action_to_string(self.seat, action))

    def labels(self, state: pyspiel.State, actions: Sequence[int]) -> dict[int, str]:
        """Gives each move's words, with its id too if two of the moves have the same words."""
        texts = [self.words(state, action) for action in actions]
        if len(set(texts)) < len(texts):
            texts = [f"#{action} {text}" for action, text in zip(actions, texts, strict=True)]
        return dict(zip(actions, texts, strict=True))

    def listed(self, state: pyspiel.State, actions: Sequence[int]) -> str:
        """Puts several moves on one line."""
        return " | ".join(self.labels(state, actions).values())

    def spellings(self, state: pyspiel.State, action: int) -> list[str]:
        """Lists the ways in which `read` lets a move be written."""
        words = self.words(state, action)
        return [words, f"#{action}", f"#{action} {words}"]

    def read(self, state: pyspiel.State, text: str) -> int:
        """Returns the legal action that a text names, or raises `ValueError` with what to write."""
        spelled, loose = self._spelled(state)
        typed = tokens(text)
        for matches in (
            {action for action, spelling in spelled if spelling == text},
            {action for action, parts in loose if parts == typed},
            {action for action, parts in loose if parts[-len(typed) :] == typed},
            {action for action, parts in loose if " ".join(parts).startswith(" ".join(typed))}
            if typed and not typed[-1][-1].isdecimal()
            else set(),
        ):
            if len(matches) == 1:
                return int(matches.pop())
            if 1 < len(matches) <= _MOST_LISTED:
                raise ValueError(f"Which one? {self.listed(state, sorted(matches))}")
        raise NotUnderstoodError("That is not one of your moves.")

    def _spelled(self, state: pyspiel.State) -> _Spelled:
        """The latest state's are kept, since a model's answer is read in many pieces."""
        history, latest = state.history(), self._latest
        if latest is None or latest[0] is not state or latest[1] != history:
            legal = state.legal_actions(self.seat)
            spelled = [(a, s) for a in legal for s in self.spellings(state, a)]
            loose = [(a, tokens(s)) for a, s in spelled if not s.startswith(f"#{a}")]
            latest = self._latest = state, history, (spelled, loose)
        return latest[2]

    def ending(self, state: pyspiel.State) -> list[str]:
        """Tells all that was hidden, once the game is over."""
        return str(state).splitlines()

    def who(self, seat: int) -> str:
        """Names a seat, and marks the viewer's own."""
        return f"{seat} (you)" if seat == self.seat else str(seat)


def tokens(text: str) -> list[str]:
    """The words and numbers of a text, without case and punctuation. A number keeps its minus."""
    return re.findall(r"(?<![\w-])-\d+\b|\w+", text.casefold())
