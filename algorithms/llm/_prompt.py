"""What a model is asked: a template, filled in from one seat's view."""

import difflib
import re
from collections.abc import Callable
from pathlib import Path

import pyspiel

from teamspiel.games.core.files import decode, read_bytes
from teamspiel.games.views import GameView

DEFAULT_TEMPLATE = """\
You are playing {game}. Play to get the best result for yourself.

Rules:
{rules}

What you know:
{history}
{situation}
{question}

Legal moves:
{moves}

You may think briefly first. End with one line of the form "Move: <one legal move>"."""

_LONGEST_TEMPLATE = 100_000
_FIELD = re.compile(r"\{\{ *(\w+) *\}\}|\$?\{ *([^\W\d]\w*) *\}")
_FIELDS: dict[str, Callable[[GameView, pyspiel.State], list[str]]] = {
    "game": lambda view, state: [view.game.get_type().long_name],
    "seat": lambda view, state: [str(view.seat)],
    "rules": lambda view, state: [*view.rules(), *view.details()],
    "history": lambda view, state: view.events(state),
    "situation": lambda view, state: [*view.situation(state), *view.notes(state)],
    "question": lambda view, state: [_without_examples(view.question(state))],
    "moves": lambda view, state: view.menu(state),
}


def read_template(file: str) -> str:
    """A user's template. One with a misspelt field, or that would not show the game, is refused."""
    text = decode(read_bytes(Path(file).expanduser()), file)
    template = re.sub(r"\r\n?", "\n", text).strip()
    if len(template) > _LONGEST_TEMPLATE:
        raise ValueError(f"{file} is over {_LONGEST_TEMPLATE:,} characters; shorten the prompt")
    used = set()
    for field in _FIELD.finditer(template):
        used.add(name := _name(field))
        if name not in _FIELDS:
            line = template.count("\n", 0, field.start()) + 1
            close = difflib.get_close_matches(name, _FIELDS, 1) or _FIELDS
            advice = " or ".join(f"{{{known}}}" for known in close)
            raise ValueError(f"{file}, line {line}: {field[0]:.40} is no field; write {advice}")
    if not used & {"situation", "history", "moves"}:
        raise ValueError(f"{file} would not show the game; put {{situation}} and {{moves}} in it")
    return template


def fill(template: str, view: GameView, state: pyspiel.State) -> str:
    """The prompt for a seat's move. Braces around anything but a name, as in JSON, are kept."""

    def text(field: re.Match[str]) -> str:
        return "\n".join(_FIELDS[_name(field)](view, state))

    filled = ((line, _FIELD.sub(text, line)) for line in template.split("\n"))
    return "\n".join(new for old, new in filled if new or not old)


def ask_again(reason: str) -> str:
    """The message that follows an answer which named no legal move."""
    return f'{reason} Answer again, with only one line: "Move: " and one legal move.'


def _name(field: re.Match[str]) -> str:
    return (field[1] or field[2]).lower()


def _without_examples(question: str) -> str:
    """A person's question ends in a hint of what to type, which would only sway a model."""
    bare = re.sub(r"( \(|, such as ).*", "", question)
    return bare if bare.endswith("?") else f"{bare}."
