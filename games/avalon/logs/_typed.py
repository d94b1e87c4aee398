"""A game that a person typed in as plain text. docs/review-logs.md describes the format."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from teamspiel.games.avalon.logs._account import Account, at, field
from teamspiel.games.avalon.logs._log import Log, Roles
from teamspiel.games.avalon.logs._replay import replay
from teamspiel.games.avalon.logs._turns import seat_by_lead
from teamspiel.games.avalon.logs._typed_proposals import Proposals
from teamspiel.games.avalon.logs._words import (
    GOOD,
    RESERVED,
    STAND_INS,
    Kind,
    Vocabulary,
    Word,
    folded,
    is_about_a_card,
)
from teamspiel.games.avalon.rules import EVIL, Phase, Role

EXAMPLE = """\
players: Ana, Bo, Cy, Di, Ed
roles: Merlin, Assassin

mission 1
Ana: Ana Di / yes everyone / 1 fail

mission 2
Bo: Bo Di Ed / yes Di Ed
Cy: Ana Bo Cy / no Di Ed / success

mission 3
Di: ? / rejected   # nobody remembers this team
Ed: Cy Ed / yes Ed Di ? / failed

mission 4
Ana: Ana Bo Cy / 3-2 / success

mission 5
Ana Bo Cy / success

Di shot Bo
Merlin: Ana
evil: Di, Ed
"""

_PLAYERS = re.compile(
    r"[\W_]*(?:\d+ +)?(?:players|player(?= ?:)|seats|seating)\b[ \t]*[:=\u2013\u2014\uff1a-]*",
    re.IGNORECASE,
)
_HEADING = re.compile(r"[\W_]*game\b[ #]*\d*[\W_]*")
_ROLES = re.compile(r"\W*(?:roles?|cards)\b")
_LINE_END = re.compile(r"\r\n|[\n\r\u2028\u2029\x0b\x0c\x85]")
_REMARK = re.compile(r"(?:^|\s)(?:#|//).*")
_LONGEST_LINE = 2000
# What may stand between two names in the line of players.
_COMMA, _OUTSIDE_BRACKETS = r"[,;\uff0c\u3001]", r"(?![^()]*\))"
_COMMAS, _SPACES = rf"(?:{_COMMA}|\s(?:and|&)\s)", r"\s+(?:(?:and|&)\s+)?(?![\s(])"


def games_in(text: str) -> Iterator[dict[str, Any]]:
    """Yields the fields of each game in a text. A game starts at its line of players."""
    lines = _LINE_END.split(text)
    starts = [i for i, line in enumerate(lines) if _players_mark(line)]
    if starts and any(_ROLES.match(folded(line)) for line in lines[: starts[0]]):
        starts = [_roles_above(lines, start) for start in starts]
    for start, end in zip([0, *starts[1:]], [*starts[1:], len(lines)][: len(starts)], strict=False):
        yield {"typed_lines": lines[start:end], "first_line": start + 1}


def _roles_above(lines: Sequence[str], start: int) -> int:
    """Where a game starts in a text that gives the roles before the players."""
    for i in reversed(range(start)):
        if (line := folded(_REMARK.sub("", lines[i]))) and not _HEADING.fullmatch(line):
            return i if _ROLES.match(line) else start
    return start


def _players_mark(line: str) -> re.Match[str] | None:
    """A line such as `players: 5`, which other programs' summaries have, lists nobody."""
    line = _REMARK.sub("", line[:_LONGEST_LINE]).replace("\xa0", " ")
    mark = _PLAYERS.match(line)
    return None if not mark or line[mark.end() :].strip().isdigit() else mark


def recognises(fields: Mapping[str, Any]) -> bool:
    return "typed_lines" in fields


def read_log(fields: Mapping[str, Any]) -> Log:
    """Raises `ValueError`, with the line, for a mistake."""
    numbered = enumerate(field(fields, "typed_lines", list), field(fields, "first_line", int))
    lines = [(f"line {number}", _REMARK.sub("", str(line)).strip()) for number, line in numbered]
    if long := [place for place, line in lines if len(line) > _LONGEST_LINE]:
        raise ValueError(f"{long[0]}: it is over {_LONGEST_LINE:,} characters long")
    start = next((i for i, (_, line) in enumerate(lines) if _players_mark(line)), None)
    if start is None:
        raise ValueError("it has no line of players")
    with at(lines[start][0]):
        listed, end = _listed(lines, start)
        game = _Typed(listed, lines[start][0])
    for i, (place, line) in enumerate(lines):
        if line and not start <= i < end and not _HEADING.fullmatch(folded(line)):
            with at(place):
                game.read(place, line, may_be_title=i < start)
    return game.log()


def _listed(lines: Sequence[tuple[str, str]], start: int) -> tuple[list[str], int]:
    """The players, on one line or one to a line below it, and the line after the last of them."""
    mark = _players_mark(lines[start][1])
    assert mark
    if text := lines[start][1][mark.end() :].strip(" ."):
        between = _COMMAS if re.search(_COMMA + _OUTSIDE_BRACKETS, text) else _SPACES
        names = [name.strip() for name in re.split(between + _OUTSIDE_BRACKETS, text)]
        return [name for name in names if name], start + 1
    names, end = [], start + 1
    for _, line in lines[end:]:
        if (names and not line) or re.search(r":|^(?:mission|quest) ?\d", folded(line)):
            break
        names += filter(None, [re.sub(r"^(?:[-*\u2022]|\d+[.)])\s*", "", line).strip(" ,")])
        end += 1
    return names, end


class _Typed:
    """The account so far, which each line adds to."""

    def __init__(self, listed: Sequence[str], place: str) -> None:
        names = [re.sub(r"\s*\(.*\)$", "", name) for name in listed]
        self._account = account = Account(names)
        spellings = [folded(name) for name in names]
        for name, spelt in zip(names, spellings, strict=True):
            if spellings.count(spelt) > 1:
                raise ValueError(f"two are named {name!r:.60}")
            if spelt in RESERVED or not re.search(r"[^\d\s?.:-]", spelt):
                raise ValueError(f"{name!r:.60} would be misread as a name; give another")
        self._vocabulary, self._proposals = Vocabulary(account.names), Proposals(account)
        self._gives_cards = False
        account.roles_place = account.end_place = place
        for entry, name in zip(listed, names, strict=True):
            if entry != name:
                self._roles(place, self._vocabulary.split(entry))

    def read(self, place: str, line: str, *, may_be_title: bool) -> None:
        if may_be_title and not _ROLES.match(folded(line)):
            try:
                kinds = {word.kind for word in self._vocabulary.split(line)}
            except ValueError:
                return
            if not kinds & {Kind.NAME, Kind.ROLE, Kind.CARD}:
                return
        words = self._vocabulary.split(re.sub(r"^\d\d?[.):]\s", "", line))
        while words and words[0].kind in (Kind.COLON, Kind.COMMA):
            del words[0]
        kinds = {word.kind for word in words}
        for word in words:
            if word.kind is Kind.CARD:
                self._account.note_card(word.value)
        if is_about_a_card(words):
            if _tells_more(words):
                raise ValueError("give the card a line of its own")
        elif kinds & {Kind.SHOT, Kind.WON, Kind.MISSED}:
            self._ending(place, words)
        elif kinds & {Kind.ROLE, Kind.ASIDE, Kind.ROLES}:
            self._roles(place, words)
        elif words:
            self._proposals.read(place, words)

    def _roles(self, place: str, words: Sequence[Word]) -> None:
        """Reads `Merlin: Ana`, `Ana Merlin`, `evil: Di, Ed`, or roles with no names."""
        account, leading, waiting = self._account, None, list[int]()
        account.roles_place = place
        self._gives_cards |= words[0].kind is Kind.ROLES
        for clause in _clauses(words):
            _allow(clause, *_OF_ROLES, Kind.ROLES, Kind.CARD, Kind.FORGOTTEN, Kind.NOBODY)
            if any(word.kind is Kind.NOBODY for word in clause):
                account.cards |= {Role.SERVANT} if words[0].kind is Kind.ROLES else set()
                continue
            told = [word for word in clause if word.kind in _OF_ROLES]
            roles = [self._in_play(word) for word in told if word.kind is not Kind.NAME]
            if told and told[0].kind is Kind.ROLE:
                leading = self._roles_first(clause, None)
            elif leading and all(leading in (GOOD, EVIL) and may & leading for may in roles):
                leading = self._roles_first(clause, leading)  # The `Ed` of `evil: Di, Ed`.
            else:
                leading, given = None, list[int]()
                for word in told:
                    if word.kind is Kind.NAME:
                        waiting.append(word.value)
                    else:
                        given, waiting = waiting or given, []
                        self._give(given, word.value)
        if waiting:
            raise ValueError(f"it gives {account.names[waiting[0]]!r} no role")
        kinds = {word.kind for word in words}
        if Kind.NAME in kinds and not kinds & {Kind.ROLES, Kind.FORGOTTEN, Kind.NOBODY}:
            held = [*account.roles, *[{Role.ASSASSIN}] * (account.shooter is not None)]
            for word in words:
                if word.kind is Kind.ROLE and len(word.value) == 1 and word.value not in held:
                    raise ValueError(_unclear(word))

    def _roles_first(self, clause: Sequence[Word], leading: Roles | None) -> Roles | None:
        """Gives each name the role before it, and returns the role for any names that follow."""
        named = None
        for i, word in enumerate(clause):
            rest = [later.kind for later in clause[i + 1 :] if later.kind in _OF_ROLES]
            if word.kind is Kind.NAME:
                assert leading
                self._give([named := word.value], leading)
            elif word.kind is Kind.ROLE and rest[:1] == [Kind.NAME]:
                is_within = named is not None and leading and word.value < leading
                if is_within and clause[i + 1].kind is not Kind.COLON:
                    raise ValueError(_unclear(word))
                leading = word.value
            elif word.kind in _OF_ROLES and named is not None:
                self._give([named], word.value)
        return leading

    def _in_play(self, word: Word) -> Roles:
        """Notes a role that a line names, and returns what it stands for."""
        roles: Roles = word.value
        if word.text in STAND_INS:
            self._account.note_role(word.text.title(), roles)
        if len(roles) == 1:
            self._account.cards |= roles
        return roles

    def _give(self, seats: Sequence[int], roles: Roles) -> None:
        account = self._account
        for seat in seats:
            had = account.roles[seat]
            if {Role.ASSASSIN} in (had, roles) and had <= EVIL >= roles and not had & roles:
                self._shoots(seat)  # Such as Mordred with the assassin's shot.
                account.roles[seat] = roles if had == {Role.ASSASSIN} else had
                account.cards.discard(Role.ASSASSIN)
            elif had & roles:
                account.roles[seat] = had & roles
            else:
                raise ValueError(f"{account.names[seat]!r} was given another role or side before")
            own = account.roles[seat]
            if account.roles.count(own) > 1 and not own & {Role.SERVANT, Role.MINION}:
                raise ValueError(f"two players are {min(own)}")

    def _shoots(self, seat: int) -> None:
        if self._account.shooter not in (None, seat):
            raise ValueError("another player was said to be the assassin")
        self._account.shooter = seat

    def _ending(self, place: str, words: Sequence[Word]) -> None:
        """Reads `Di shot Bo`, `shot: Bo`, `the assassin missed` or `evil won`."""
        account = self._account
        account.end_place = place
        _allow(words, *_OF_ENDINGS)
        words = [word for word in words if word.kind not in (Kind.COLON, Kind.COMMA, Kind.TALLY)]
        kinds = [word.kind for word in words]
        if Kind.WON in kinds:
            i = kinds.index(Kind.WON)
            beside = (i + 1, i - 1) if words[i].text.startswith("winner") else (i - 1, i + 1)
            sides = [j for j in beside if 0 <= j < len(words) and _is_side(words[j])]
            if not sides:
                raise ValueError("write who won as `good won` or `evil won`")
            self._wins(Phase.GOOD_WON if words[sides[0]].value == GOOD else Phase.EVIL_WON)
            words = [word for j, word in enumerate(words) if j not in (i, sides[0])]
            kinds = [word.kind for word in words]
        if Kind.MISSED in kinds:
            self._wins(Phase.GOOD_WON)
        if Kind.SHOT in kinds or Kind.MISSED in kinds:
            self._shot(place, words)
        elif words:
            self._roles(place, words)

    def _shot(self, place: str, words: Sequence[Word]) -> None:
        account = self._account
        account.cards.add(Role.MERLIN)
        for i, word in enumerate(words):
            if word.kind is Kind.ASIDE:
                name = next(w for w in reversed(words[:i]) if w.kind is Kind.NAME)
                self._roles(place, [name, word])
        of_shooter, of_target = _parties(words)
        shooters, targets = (
            {w.value for w in ws if w.kind is Kind.NAME} for ws in (of_shooter, of_target)
        )
        shooting, hit = (
            [w.value for w in ws if w.kind is Kind.ROLE] for ws in (of_shooter, of_target)
        )
        # `Di shot Bo as Merlin` does not tell what Bo was.
        has_roles = (targets and hit) or any(may not in ({Role.ASSASSIN}, EVIL) for may in shooting)
        if len(shooters) > 1 or len(targets) > 1 or has_roles:
            raise ValueError("write the shot as `NAME shot NAME`, and roles on lines of their own")
        if shooters:
            self._shoots(min(shooters))
        if targets:
            if account.target not in (None, *targets):
                raise ValueError("another player was said to be shot")
            account.target = min(targets)
        if hit and Role.MERLIN not in hit[0]:
            self._wins(Phase.GOOD_WON)
        elif {Role.MERLIN} in hit and all(word.kind is not Kind.MISSED for word in words):
            self._wins(Phase.EVIL_WON)

    def _wins(self, winner: Phase) -> None:
        if self._account.winner not in (None, winner):
            raise ValueError("the other side was said to have won")
        self._account.winner = winner

    def log(self) -> Log:
        account = self._account
        self._proposals.finish()
        if not account.rounds:
            raise ValueError(f"{account.roles_place}: no proposal follows; give each one a line")
        is_open = any(len(may) > 1 for may in account.roles)
        is_guessed = bool(account.cards) and is_open and not self._gives_cards
        if is_guessed and any(Role.MERLIN in may for may in account.roles):
            account.cards.add(Role.MERLIN)
        if seat_by_lead(account):
            account.note("The lead passed backwards through the players, so they are listed anew.")
        log = replay(account)
        if is_guessed:
            cards = str(log.table.rules.parameters()["roles"]).replace("_", ", ")
            note = f"The special roles are taken to be: {cards}. A line `roles: ...` gives others."
            return log._replace(notes=(*log.notes, note))
        return log


_OF_ROLES = (Kind.NAME, Kind.ROLE, Kind.ASIDE)
_OF_ENDINGS = (*_OF_ROLES, Kind.SHOT, Kind.WON, Kind.MISSED, Kind.BY, Kind.FORGOTTEN, Kind.TALLY)
_OF_RESULTS = (Kind.VOTE, Kind.TALLY, Kind.SUCCESS, Kind.FAIL, Kind.SHOT, Kind.WON)


def _parties(words: Sequence[Word]) -> tuple[Sequence[Word], Sequence[Word]]:
    """The words of a shot that tell of the shooter, and those that tell of the target."""
    kinds = [word.kind for word in words]
    verb = kinds.index(Kind.SHOT if Kind.SHOT in kinds else Kind.MISSED)
    before, after = words[:verb], words[verb + 1 :]
    goes_on = {Kind.NAME, Kind.ROLE, Kind.FORGOTTEN, Kind.MISSED} & set(kinds[verb + 1 :])
    if kinds[verb] is Kind.SHOT and (words[verb].value or Kind.BY in kinds or not goes_on):
        return after, before  # `Bo was shot by Di`, or `Bo shot`
    return before, after


def _tells_more(words: Sequence[Word]) -> bool:
    """Whether a line about a card also has a team, an outcome or a role, which would be lost."""
    kinds = [word.kind for word in words]
    has_team = (Kind.NAME, Kind.NAME) in itertools.pairwise(kinds[: kinds.index(Kind.CARD)])
    return has_team or any(
        word.kind in _OF_RESULTS or (word.kind is Kind.ROLE and len(word.value) == 1)
        for clause in _clauses(words)
        if not {word.kind for word in clause} & {Kind.CARD, Kind.UNKNOWN}
        for word in clause
    )


def _unclear(role: Word) -> str:
    return f"it is unclear who is {role.text}; write `NAME (ROLE)`, or `NAME (ROLE, assassin)`"


def _is_side(word: Word) -> bool:
    return word.kind is Kind.ROLE and word.value in (GOOD, EVIL)


def _clauses(words: Sequence[Word]) -> Iterator[list[Word]]:
    clause: list[Word] = []
    for word in words:
        if word.kind is Kind.COMMA:
            yield clause
            clause = []
        else:
            clause.append(word)
    yield clause


def _allow(words: Sequence[Word], *kinds: Kind) -> None:
    if stray := [word for word in words if word.kind not in (*kinds, Kind.COLON, Kind.COMMA)]:
        raise ValueError(f"{stray[0].text!r} does not belong in this line; give it one of its own")
