"""The words of a typed game: players' names, and the few words that mean something."""

import difflib
import enum
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from teamspiel.games.avalon.rules import EVIL, Role


class Kind(enum.Enum):
    """What a word does in a line."""

    NAME = enum.auto()
    NUMBER = enum.auto()
    PLACE = enum.auto()  # 2.3, the second mission's third proposal.
    TALLY = enum.auto()  # 4-1
    MISSION = enum.auto()
    PROPOSAL = enum.auto()
    HAMMER = enum.auto()
    COLON = enum.auto()
    COMMA = enum.auto()
    LEADS = enum.auto()
    LEADER = enum.auto()
    TEAM = enum.auto()
    FORGOTTEN = enum.auto()
    VOTE = enum.auto()  # Its value tells whether it is in favour.
    ALL = enum.auto()
    NOBODY = enum.auto()
    BUT = enum.auto()
    SUCCESS = enum.auto()
    FAIL = enum.auto()
    BY = enum.auto()
    ROLES = enum.auto()
    ROLE = enum.auto()  # Its value is the set of roles that it stands for.
    ASIDE = enum.auto()  # A role in brackets, which is that of the name before it.
    CARD = enum.auto()  # One that we do not model. Its value is its name.
    SHOT = enum.auto()  # Its value tells whether its subject is the target.
    MISSED = enum.auto()
    WON = enum.auto()
    FILLER = enum.auto()
    UNKNOWN = enum.auto()  # Its value is the rest of the line.


class Word(NamedTuple):
    kind: Kind
    value: Any
    text: str


GOOD = frozenset(Role) - EVIL
RESERVED = frozenset({"yes", "no", "fail", "success", "mission", "good", "evil"})
"""No player may have one of these names. Any other name is read as the player."""
STAND_INS = {
    "tristan": frozenset({Role.SERVANT}),
    "isolde": frozenset({Role.SERVANT}),
    "lancelot": frozenset({Role.SERVANT, Role.MINION}),
}
"""The roles that we do not model, and what each is read as."""

_MEANINGS: list[tuple[Kind, object, str]] = [
    (Kind.MISSION, None, "mission, quest, round, m, q"),
    (Kind.PROPOSAL, None, "proposal"),
    (Kind.HAMMER, None, "hammer"),
    (Kind.LEADS, None, "picks, picked, proposes, proposed, leads, led, takes, took, sends, sent"),
    (Kind.LEADS, None, "chose, chooses"),
    (Kind.LEADER, None, "leader, king"),
    (Kind.TEAM, None, "team"),
    (Kind.FORGOTTEN, None, "forgot, forgotten, unknown, someone, somebody, dunno, idk"),
    (Kind.VOTE, True, "yes, aye, approve, approves, approved, accepted, in favour, in favor"),
    (Kind.VOTE, False, "no, nay, reject, rejects, rejected, rejection, rejections, against"),
    (Kind.VOTE, True, "voted yes, voted for, vote passed, vote passes, vote succeeded"),
    (Kind.VOTE, True, "vote: passed, vote: pass, proposal passed, proposal passes"),
    (Kind.VOTE, False, "voted no, voted against, vote failed, vote fails, failed vote"),
    (Kind.VOTE, False, "vote: failed, vote: fail, proposal failed, proposal fails"),
    (Kind.ALL, None, "all, everyone, everybody, unanimous, unanimously, rest, others"),
    (Kind.ALL, None, "everyone else, everybody else"),
    (Kind.NOBODY, None, "nobody, none, no one, noone"),
    (Kind.BUT, None, "but, except"),
    (Kind.SUCCESS, None, "success, successful, succeeded, succeeds, succeed, pass, passed, passes"),
    (Kind.FAIL, None, "fail, fails, failed, failure"),
    (Kind.BY, None, "by"),
    (Kind.ROLES, None, "roles, role, cards"),
    *((Kind.ROLE, frozenset({role}), str(role)) for role in Role),
    (Kind.ROLE, frozenset({Role.PERCIVAL}), "percy, perceval"),
    (Kind.ROLE, frozenset({Role.SERVANT}), "servants, loyal servant, loyal servants, loyal"),
    (Kind.ROLE, frozenset({Role.MINION}), "minions, minion of mordred"),
    *((Kind.ROLE, roles, title) for title, roles in STAND_INS.items()),
    (Kind.ROLE, GOOD, "good, resistance, good guys"),
    (Kind.ROLE, EVIL, "evil, spy, spies, bad, bad guys"),
    (Kind.CARD, "Lady of the Lake", "lady of the lake, lady"),
    (Kind.CARD, "Excalibur", "excalibur"),
    (Kind.SHOT, False, "shot, shoots, assassinated, assassinates, assassination, killed, kills"),
    (Kind.SHOT, False, "guessed, guesses, stabbed"),
    (Kind.SHOT, True, "was shot, was assassinated, was killed, was guessed, was stabbed"),
    (Kind.MISSED, None, "missed, misses, wrong, wrongly"),
    (Kind.WON, None, "won, win, wins, winner, winners"),
    *((Kind.NUMBER, n, name) for n, name in enumerate(("zero", "one", "two", "three", "four"))),
    (Kind.NUMBER, 5, "five"),
    (Kind.FILLER, None, "and, with, was, were, is, are, the, as, vote, votes, voted, result"),
    (Kind.FILLER, None, "a, an, card, then, it, x, went, teams, proposals"),
]
_PIECES = re.compile(
    r"(?P<PLACE>[1-9]\.[1-9](?!\w))|(?P<TALLY>\d\d? ?(?:[-\u2013:]|to) ?\d\d?(?!\w))"
    r"|(?P<COLON>:|=>?|-+>|>|\u2192|[-\u2013\u2014])|(?P<COMMA>[,;/|]|\.(?!\.\.))"
    r"|(?P<FORGOTTEN>\?+|\.{3,})|(?P<NUMBER>\d{1,4}(?!\d))"
    r"|(?P<FILLER>[()\[\]\"'\u2018\u2019\u201c\u201d\u2022*!&+])"
)
_NUMBER = re.compile(r"(?P<NUMBER>\d)(?!\.?\d)")
_WHOLE_WORD = r"(?![^\W_])"
_ANY_WORD = re.compile(r"[^\W_]+|.")


def folded(text: str) -> str:
    """The spelling by which words are compared: without case, and with plain spaces."""
    text = unicodedata.normalize("NFKC", text).replace("\u2019", "'")
    return " ".join("".join(c for c in text if unicodedata.category(c) != "Cf").casefold().split())


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


def is_about_a_card(words: Sequence[Word]) -> bool:
    """Tells whether a line names a card that we do not model, other than in a list of roles."""
    return any(word.kind is Kind.CARD for word in words) and words[0].kind is not Kind.ROLES


def _asides(words: list[Word]) -> list[Word]:
    """The words in brackets after a name, which are that player's roles if they are all roles."""
    if any(word.kind not in (Kind.ROLE, Kind.COMMA) for word in words):
        return words
    return [word._replace(kind=Kind.ASIDE) for word in words if word.kind is Kind.ROLE]


class Vocabulary:
    """Splits the lines of a game with these players into words."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._words: dict[str, tuple[Kind, object]] = {
            text: (kind, value) for kind, value, texts in _MEANINGS for text in texts.split(", ")
        }
        full = [folded(name) for name in names]
        # A first name, or a name without its accents, will do if only one player has it.
        for short in ([name.split()[0] for name in full], list(map(_unaccented, full))):
            for seat, text in enumerate(short):
                if short.count(text) == 1 and text not in self._words:
                    self._words[text] = Kind.NAME, seat
        self._words |= {name: (Kind.NAME, seat) for seat, name in enumerate(full)}
        longest_first = sorted(self._words, key=len, reverse=True)
        self._known = re.compile(
            f"(?:{'|'.join(map(re.escape, longest_first))}){_WHOLE_WORD}"
            r"|(?:mission|quest|round|m|q|x)(?=\d)"
        )

    def split(self, line: str) -> list[Word]:
        """Raises `ValueError` for a word that means nothing, but in a line about a card."""
        rest, words, opened = folded(line), list[Word](), 0
        while rest:
            # In `mission 3 - 1 fail` there is no tally.
            is_numbered = bool(words) and words[-1].kind in (Kind.MISSION, Kind.PROPOSAL)
            if match := self._known.match(rest):
                kind, value = self._words[match[0]]
                if kind is Kind.NAME and rest[match.end() :][:1].isdigit():
                    raise ValueError(self._unknown(rest))
            elif match := (is_numbered and _NUMBER.match(rest)) or _PIECES.match(rest):
                assert match.lastgroup
                kind, numbers = Kind[match.lastgroup], tuple(map(int, re.findall(r"\d+", match[0])))
                value = numbers[0] if kind is Kind.NUMBER else numbers
            else:
                match, kind, value = _ANY_WORD.match(rest), Kind.UNKNOWN, rest
                assert match
            if kind is not Kind.FILLER:
                words.append(Word(kind, value, match[0]))
            elif match[0] in ("(", "["):
                opened = len(words)
            elif match[0] in (")", "]") and opened and words[opened - 1].kind is Kind.NAME:
                words[opened:] = _asides(words[opened:])
            rest = rest[match.end() :].lstrip()
        unknown = [word.value for word in words if word.kind is Kind.UNKNOWN]
        if unknown and not is_about_a_card(words):
            raise ValueError(self._unknown(unknown[0]))
        return words

    def _unknown(self, rest: str) -> str:
        text = re.split(r"(?<=.)[\s,;:/.()]", rest, maxsplit=1)[0][:40]
        names = {folded(name): name for name in self._names}
        telling = [word for word, (kind, _) in self._words.items() if kind is not Kind.FILLER]
        begun = [name for name in names if name.startswith(text)]
        close = begun or difflib.get_close_matches(text, [*names, *telling], 1, 0.6)
        advice = f"did you mean {names.get(close[0], close[0])!r:.60}? Otherwise " if close else ""
        return (
            f"{text!r} is neither a player nor a word of this format; {advice}correct it, or put #"
            " before a remark"
        )
