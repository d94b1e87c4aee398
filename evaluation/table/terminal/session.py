"""One sitting at a match: the agents move, the person is asked, and every move is saved."""

import contextlib
import re
import shlex
import shutil
import sys
import textwrap
import threading
from collections.abc import Callable, Iterator

from teamspiel.evaluation.arena.playing import AgentError
from teamspiel.evaluation.records.record_file import RecordFile
from teamspiel.evaluation.table.match import Match, Snapshot
from teamspiel.evaluation.table.seating import names_code
from teamspiel.evaluation.table.terminal._keyboard import read_line
from teamspiel.games.core.files import printable
from teamspiel.games.core.loading import check_imported, short_string

_COMMANDS = "You can also type hint, moves, table, help or quit."
_MOST_HINTS = 10
_LEAST_SHOWN = 0.0005
_PATIENCE_SECONDS = 4


class Session:
    """The terminal of a match's one person, and the file in which the match is saved."""

    def __init__(self, match: Match, file: RecordFile) -> None:
        self._match, self._file = match, file
        (self._seat,) = match.record.people
        self._events_shown = 0

    def run(self) -> None:
        """Plays until the game ends or the person leaves."""
        try:
            self._file.save(self._match.record)
            self._welcome()
            self._let_agents_move()
            while not self._match.is_over:
                self._match.play(self._seat, self._ask())
                self._file.save(self._match.record)
                self._let_agents_move()
        except (EOFError, KeyboardInterrupt):
            say("", "The game is saved. Go on with:")
            print(printable(f"  {self._resume_command()}"))
        except AgentError as error:
            resume = self._resume_command()
            raise AgentError(f"{error}; mend it, and go on with `{resume}`") from error
        else:
            self._farewell()

    def _let_agents_move(self) -> None:
        while True:
            with _thinking():
                if not self._match.advance():
                    return
            self._file.save(self._match.record)

    def _ask(self) -> int:
        seen = self._catch_up()
        if len(seen.moves) == 1:
            ((action, words),) = seen.moves.items()
            say(f"Your only move: {words}")
            return action
        commands: dict[str, Callable[[], None]] = {
            "hint": lambda: self._hint(seen),
            "moves": lambda: say(" | ".join(seen.moves.values())),
            "table": lambda: say(*seen.events, *seen.situation),
            **dict.fromkeys(("help", "?"), lambda: _help(seen)),
        }
        say("", *seen.situation)
        while True:
            text = read_line(f"{printable(seen.question)}> ").strip()
            if not sys.stdin.isatty():
                say(text)
            if text.casefold() == "quit":
                raise EOFError
            if text.casefold() in commands:
                commands[text.casefold()]()
            elif text:
                try:
                    return self._match.read(self._seat, text)
                except ValueError as error:
                    say(str(error), _COMMANDS)

    def _catch_up(self) -> Snapshot:
        """Prints the events that are new, and returns all that the person sees."""
        seen = self._match.snapshot(self._seat)
        say(*seen.events[self._events_shown :])
        self._events_shown = len(seen.events)
        return seen

    def _hint(self, seen: Snapshot) -> None:
        with _thinking():
            adviser, chances, has_policy = self._match.hint(self._seat)
        first, *others = sorted(chances, key=lambda action: -chances[action])[:_MOST_HINTS]
        if not has_policy:
            say(f"{adviser} gives no probabilities. It would play: {seen.moves[first]}")
            return
        best = [first, *(action for action in others if chances[action] >= _LEAST_SHOWN)]
        lines = [f"  {chances[action]:6.1%}  {seen.moves[action]}" for action in best]
        if (rest := 1 - sum(chances[action] for action in best)) >= _LEAST_SHOWN:
            lines.append(f"  {rest:6.1%}  any other move")
        say(f"In your seat, {adviser} would play:", *lines)

    def _welcome(self) -> None:
        record = self._match.record
        seats = (f"{seat} {player.agent or 'you'}" for seat, player in enumerate(record.players))
        say(f"{short_string(record.game)}. Seats: {', '.join(seats)}.")
        _help(self._match.snapshot(self._seat))
        say(f"Every move is saved to {self._file.path}.", "")

    def _farewell(self) -> None:
        seen = self._catch_up()
        assert seen.returns is not None
        by_seat = ", ".join(f"{payoff:g}" for payoff in seen.returns)
        say(
            "",
            "The game is over.",
            *seen.ending,
            f"You get {seen.returns[self._seat]:g}. By seat: {by_seat}.",
            "Look back on it with:",
        )
        log = _quoted(str(self._file.path))
        print(printable(f"  teamspiel review --log={log}{self._own_game()}"))

    def _resume_command(self) -> str:
        record = self._match.record
        agents = f" --agents={_quoted(','.join(record.specs))}" * names_code(record)
        return f"teamspiel play --resume={_quoted(str(self._file.path))}{self._own_game()}{agents}"

    def _own_game(self) -> str:
        """The flag that names a user's own game, since a file alone never imports code."""
        name = short_string(self._match.record.game)
        return f" --game={_quoted(name)}" * bool(check_imported(name))


def _help(seen: Snapshot) -> None:
    say(*seen.rules, seen.how_to_move, _COMMANDS)


def _quoted(argument: str) -> str:
    """For the user's shell. Windows' cmd does not know single quotes."""
    if sys.platform == "win32":
        return argument if re.fullmatch(r"[\w.:\\/-]+", argument) else f'"{argument}"'
    return shlex.quote(argument)


@contextlib.contextmanager
def _thinking() -> Iterator[None]:
    """Explains a long wait. It names no seat, since whose turn it is can be a secret."""
    note = "An agent is thinking. After an install, its first move also compiles its code."
    timer = threading.Timer(_PATIENCE_SECONDS, print, [note], {"file": sys.stderr})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def say(*lines: str) -> None:
    """Prints text as text. On a terminal, a long line breaks between words."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    for line in map(printable, lines):
        print(textwrap.fill(line, width, subsequent_indent="  ") if len(line) > width else line)
