"""Finding the move in a model's answer.

A move is taken from a marked place (`Move: ...`, JSON, a tag), or else from a sentence that states
it. Sentences are matched against the few forms that assert a move, and never searched for a move's
words: a negation, a condition or a question fits none of the forms. Whatever is left in doubt is
refused, since asking again costs little and a misread move is never noticed.
"""

import contextlib
import enum
import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyspiel

from teamspiel.games.views import GameView, NotUnderstoodError, tokens

_LONGEST_ANSWER = 20_000
_MOST_LINES = 200
_LONGEST_MOVE = 300


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_THOUGHT = r"(?:think|thinking|thought|reasoning|scratchpad)"
_THOUGHT_START, _THOUGHT_END = (
    _pattern(rf"[<\[]{_THOUGHT}[>\]]"),
    _pattern(rf"[<\[]/{_THOUGHT}[>\]]"),
)
_NOUN = r"(?:move|action|answer|choice|decision|vote)"
_TAGGED = _pattern(rf"<({_NOUN})>([^<]*)</\1>|\\boxed\{{(?:\\text\w*\{{)?([^{{}}]*)\}}+")
_LABEL = _pattern(
    r"(?:^|(?<=[.!?] ))(?:here(?: is|'s) )?(?:(?:my|your|the) )?(?:(final|best|chosen) )?"
    rf"{_NOUN} ?(?:[:=] *|[-–—] |$)"
)
_MOVE_KEY = _pattern(rf"(?:(?:final|best|chosen|my)[_ ]?)?(?:{_NOUN}|team|cards|bid)")
_REMARK_KEY = _pattern(
    r"reason|thought|think|explan|rationale|analysis|confiden|comment|why|note|justif"
)
_LONE_VERB = _pattern(r"(?!(.)\1)[a-z]{3,}")  # KKK is no verb.

_SENTENCE_END = re.compile(r"(?<=[.!?;]) +")
_BULLET = re.compile(r"^(?:[-+•>]|\d{1,2}[.)]) +(?=\S)")
_CONNECTIVE = r"(?:so|therefore|thus|hence|ok|okay|overall)"
_CLAUSE_START = _pattern(rf"^(?:(?:yes|no), )?|, |\b{_CONNECTIVE},? ")
_HYPOTHESIS = _pattern(
    r"\b(?:if|unless|suppose|assum\w+|when|whether|otherwise|either|or|next|later|then"
    r"|afterwards?|after th\w+|usually|normally|earlier|last|maybe|perhaps|option|alternativ\w+"
    r"|say|says|said|were i|will think)\b|(?:not|n't|never)(?=,| therefore| thus)"
)
_SUBJECT = _pattern(
    r"(?:i (?:think|believe) (?:that )?)?(?:(?:i|we)(?:'ll|'d|'m going to| am going to| will| would"
    r"| shall| should| must| have to| want to| have decided to| decide to)?|let's|let me)"
    r"(?: (?:now|therefore|just|simply|definitely))? "
)
_VERDICT = _pattern(
    rf"(?:i (?:think|believe) (?:that )?)?(?:my|the (?=best|final|right|safest|answer|move))"
    rf" ?(?:(?:best|final|right|safest) )?(?:{_NOUN}|option|play|bid)(?: here| now)?"
    r"(?::| is:?| will be| would be)(?: to)? "
)
_VERB = _pattern(
    r"(choose|pick|select|vote|play|lead|go|answer)(?: (?:with|for|to))?:? (?:the move )?"
)
_OBJECT = _pattern(
    r" (?:of )?(?:this|the|that) (?:proposed )?(?:team|proposal|mission)$| (?:it|card|now)$"
)
_REASON = _pattern(
    r",? (?:because|since|so that|in order to) |(?<!fail) to (?=[a-z]{3,} \w)(?!the |\w+ inclusive)"
)
_ASIDE = _pattern(r" \(| [-–—]+ (?=[a-z]{3})|—|, as ")
_MORE_OF_THE_MOVE = _pattern(r"(?:or|and|with|plus|then|not|no|if|unless|but|twice|x\d|\d+)\b")
_RETRACTION = _pattern(
    r"\b(?:actually|wait|instead|second thoughts?|my mind|scratch that|correction|i meant?"
    r"|kidding|reconsider\w*)\b|^(?:no|not|or|unless)\b(?! \w+ \w+ \w+ \w)"
    r"|\bi (?:won't|will not|can't|cannot|shouldn't)(?:[.,!]|$)"
)
_CONTRAST = _pattern(r"\b(?:but|however|although|though|yet|rather|other hand)\b")


class _Weight(enum.IntEnum):
    """How plainly a sentence states a move."""

    MENTION = 0
    """The move stands alone, but in a list or amid other sentences."""
    BARE = 1
    """The move is the answer's first or last sentence."""
    DECLARED = 2
    """The sentence says that this is the model's move."""


class _Statement(NamedTuple):
    action: int
    weight: _Weight
    place: int


def without_thoughts(answer: str) -> str:
    """What follows a model's thinking. Some servers leave out the tag that opens it."""
    return re.sub(r"<\|\w+\|>|</s>", "", _THOUGHT_END.split(answer)[-1]).strip()


def read_answer(view: GameView, state: pyspiel.State, answer: str) -> int:
    """Returns the move that an answer names, or raises `ValueError` with what to tell the model."""
    text = without_thoughts(answer)
    if _THOUGHT_START.search(text):
        raise ValueError("Your answer ended within your thinking.")
    if not text:
        raise ValueError("Your answer was empty.")
    if len(text) > _LONGEST_ANSWER:
        text = text[-_LONGEST_ANSWER:].partition("\n")[2]
    reader = _Reader(view, state)
    # A game's own words for a move may look like markup.
    if len(text.splitlines()) == 1 and (exact := _LABEL.sub("", text, 1)) in reader.exact:
        return reader.exact[exact]
    lines = [line for raw in _with_labels(text).splitlines() if (line := _plain(raw))]
    lines = lines[-_MOST_LINES:]
    for line, following in itertools.pairwise(lines):
        if following in reader.exact and _LABEL.sub("", line, 1) == following:
            raise ValueError("Write the move once, on one line.")  # Two 3s may be a pair.
    action = reader.labelled(lines)
    return reader.stated(lines) if action is None else action


class _Reader:
    """Reads the lines of an answer at one state."""

    def __init__(self, view: GameView, state: pyspiel.State) -> None:
        self._view, self._state = view, state
        self._labels = view.labels(state, state.legal_actions(view.seat))
        self.exact = {label: action for action, label in self._labels.items()}
        self._verbs = {word for label in self.exact for word in tokens(label)[:1]}

    def labelled(self, lines: Sequence[str]) -> int | None:
        """The move after a label, if there is a label. Earlier labels must not name another."""
        found: list[list[str]] = []
        for number, line in enumerate(lines):
            for label in _LABEL.finditer(line):
                before = line[: label.start()] or "".join(lines[number - 1 : number])
                is_reply = "answer" in label[0].lower() and before.rstrip().endswith("?")
                after = [*filter(None, [line[label.end() :]]), *lines[number + 1 :]]
                if (label[1] or "").lower() == "final":
                    found.clear()
                elif is_reply and not self._has_verb("".join(after[:1])):
                    continue  # The model may be answering a question of its own.
                found.append(after)
        if not found:
            return None
        *earlier, last = found
        if not last:
            raise ValueError("Your answer ended before the move.")
        action, rest = self._first_move(last[0])
        others = {statement.action for statement in self._statements([*rest, *last[1:]])}
        for following in earlier:
            with contextlib.suppress(ValueError):
                others.add(self._first_move(following[0])[0])
        self._check_alone(action, others, any(map(_RETRACTION.search, _sentences(rest + last[1:]))))
        return action

    def stated(self, lines: Sequence[str]) -> int:
        """The one move that an answer without a label states."""
        if len(lines) == 1:
            with contextlib.suppress(NotUnderstoodError):
                return self._move(_BULLET.sub("", lines[0]))
        statements = list(self._statements(lines))
        best = max(statements, key=lambda statement: statement.weight, default=None)
        if best is None or best.weight is _Weight.MENTION:
            raise ValueError("Your answer did not name one legal move.")
        if best.weight is _Weight.DECLARED:  # A list of the options may come before the choice.
            statements = [s for s in statements if s.weight or s.place > best.place]
        later = _sentences(lines)[statements[-1].place + 1 :]
        wavers = any(map(_casts_doubt, later))
        self._check_alone(best.action, {statement.action for statement in statements}, wavers)
        return best.action

    def _check_alone(self, action: int, others: set[int], wavers: bool) -> None:
        if others - {action}:
            moves = self._view.listed(self._state, sorted({action, *others})[:4])
            raise ValueError(f"Your answer named more than one move: {moves}.")
        if wavers:
            raise ValueError("Your answer named a move, and then cast doubt on it.")

    def _first_move(self, line: str) -> tuple[int, list[str]]:
        """The move with which a line starts, and the sentences after it."""
        line = line if line[0].isdecimal() else _BULLET.sub("", line)  # "4." may be the move.
        with contextlib.suppress(NotUnderstoodError):
            return self._move(line), []
        first, *rest = _SENTENCE_END.split(line)
        subject = _SUBJECT.match(first)
        return self._explained(first[subject.end() if subject else 0 :], asides=True), rest

    def _statements(self, lines: Sequence[str]) -> Iterator[_Statement]:
        place, last, is_listed = 0, len(_sentences(lines)) - 1, False
        for line, following in zip(lines, [*lines[1:], ""], strict=False):
            is_listed |= bool(_BULLET.match(line))
            for sentence in (sentences := _sentences([line])):
                whole = f"{sentence} {following}" if sentence.endswith(":") else sentence
                if (action := self._declared(whole)) is not None:
                    yield _Statement(action, _Weight.DECLARED, place)
                elif (action := self._bare(sentence, len(sentences) == 1)) is not None:
                    stands_out = place in (0, last) and not is_listed
                    yield _Statement(action, _Weight.BARE if stands_out else _Weight.MENTION, place)
                place += 1
            is_listed = line.endswith(":")

    def _declared(self, sentence: str) -> int | None:
        """The move in a clause such as "I choose ...". An illegal one is refused."""
        hypothesis = _HYPOTHESIS.search(sentence)
        for start in _CLAUSE_START.finditer(sentence):
            if hypothesis and hypothesis.start() < start.start():
                break
            clause = sentence[start.end() : start.end() + 2 * _LONGEST_MOVE]
            if lead := _VERDICT.match(clause) or _SUBJECT.match(clause):
                phrase = clause[lead.end() :]
                if lead.re is _VERDICT or _VERB.match(phrase) or self._has_verb(phrase):
                    with contextlib.suppress(NotUnderstoodError):
                        return self._explained(phrase, asides=True)
            elif start[0].strip(", ") and self._has_verb(clause):
                with contextlib.suppress(NotUnderstoodError):
                    return self._explained(clause, asides=False)
        return None

    def _bare(self, sentence: str, is_line: bool) -> int | None:
        """A move that is a sentence by itself. A "no" or a "3" may answer some other question."""
        with contextlib.suppress(ValueError):
            if self._has_verb(sentence):
                return self._explained(sentence, asides=False)
            if is_line:
                action = self._move(sentence)
                return action if {*tokens(sentence)} & {*tokens(self._labels[action])} else None
        return None

    def _has_verb(self, phrase: str) -> bool:
        return any(w in self._verbs and w.isalpha() and len(w) > 1 for w in tokens(phrase)[:1])

    def _explained(self, phrase: str, *, asides: bool) -> int:
        """A move, which a reason may follow, and with `asides` a remark in brackets."""
        with contextlib.suppress(NotUnderstoodError):
            return self._move(phrase)
        cuts = [*_REASON.finditer(phrase), *(_ASIDE.finditer(phrase) if asides else ())]
        for cut in sorted(cuts, key=lambda cut: cut.start())[:3]:
            remark = phrase[cut.end() :][:_LONGEST_MOVE].strip(")")
            if "?" in remark or _casts_doubt(remark):
                break
            with contextlib.suppress(NotUnderstoodError):
                action = self._move(phrase[: cut.start()])
                if cut.re is _ASIDE and self._may_alter(remark, action):
                    break
                others = {statement.action for statement in self._statements([remark])}
                self._check_alone(action, others, wavers=False)
                return action
        raise NotUnderstoodError(f'"{phrase:.80}" is not one of the legal moves.')

    def _may_alter(self, aside: str, action: int) -> bool:
        """Whether an aside may be part of the move, as in "K (both)" or "tell 1 (the red ones)"."""
        own = tokens(self._labels[action])
        said = {word for word in tokens(aside) if word.isalpha() and len(word) > 1}
        return bool(_MORE_OF_THE_MOVE.match(aside)) or any(
            Counter(own) < Counter(other) or (other[:1] == own[:1] and said & {*other} - {*own})
            for other in map(tokens, self.exact)
        )

    def _move(self, phrase: str) -> int:
        """A move as a person might type it, perhaps after a verb such as "play"."""
        if phrase in self.exact:
            return self.exact[phrase]
        if len(phrase) > _LONGEST_MOVE or phrase.endswith(("?", "...", "…", ",", ":")):
            raise NotUnderstoodError
        phrase = _OBJECT.sub("", re.sub(r"(?<!\w)['\"<]|['\">](?!\w)", "", phrase).rstrip(".!; "))
        with contextlib.suppress(NotUnderstoodError):
            return self._view.read(self._state, phrase)
        verb = _VERB.match(phrase)
        if verb is None or verb[1].lower() in self._verbs:
            raise NotUnderstoodError
        rest = phrase[verb.end() :].removeprefix("the ")
        # In "play a 3 3 3", the "a" may be an article or an ace.
        readings = [rest, *([rest.partition(" ")[2]] if re.match("an? ", rest) else [])]
        actions = set()
        for reading in readings:
            with contextlib.suppress(ValueError):
                actions.add(self._view.read(self._state, reading))
        action = min(actions) if actions else self._view.read(self._state, readings[-1])
        self._check_alone(action, actions, wavers=False)
        return action


def _casts_doubt(text: str) -> bool:
    return bool(_RETRACTION.search(text) or _CONTRAST.search(text))


def _sentences(lines: Sequence[str]) -> list[str]:
    return [sentence for line in lines for sentence in _SENTENCE_END.split(_BULLET.sub("", line))]


def _plain(line: str) -> str:
    """A line without its markdown, and with plain quotes and spaces."""
    line = line.translate(str.maketrans("‘’“”：−", "''\"\":-"))  # noqa: RUF001
    line = re.sub(r"~~[^~]*~~|[❌✗✘🚫¬]", " (struck out) ", re.sub(r"^\s*\* ", "- ", line))
    line = re.sub(r"(?<=\w)( ?)\*\1(?=\d\b(?!\*))", " times ", line)
    line = re.sub(
        r"^\s*(?:```\w*\s*$|#+ |-{3,}\s*$)|[*`$]|(?<!\w)_+|(?<!_)_++(?!\w)|\\[\[\]()]", "", line
    )
    return re.sub(r'^"([^"]*)"(\.?)$', r"\1\2", " ".join(line.split()))


def _with_labels(text: str) -> str:
    """The text with a line `Move: ...` in place of each tag and JSON object that holds a move."""
    text = _TAGGED.sub(lambda tag: f"\nMove: {tag[2] or tag[3] or ''}\n", text)
    decoder, parts, end = json.JSONDecoder(object_pairs_hook=tuple), [], 0
    for start in re.finditer(r"\{\s*([\"'])", text):
        if start.start() >= end:
            source = text if start[1] == '"' else text.replace("'", '"')
            try:
                pairs, stop = decoder.raw_decode(source, start.start())
                move = _move_in(pairs)
            except (ValueError, RecursionError):
                raise ValueError("Your answer has JSON that is not complete.") from None
            parts += [text[end : start.start()], f"\nMove: {move}\n"]
            end = stop
    return "".join([*parts, text[end:]])


def _move_in(pairs: Sequence[tuple[str, object]]) -> str:
    """A JSON object's move. One more entry may complete a verb, as in "play" and the slot."""
    kept = [(key, value) for key, value in pairs if not _REMARK_KEY.search(key)]
    moves = [_flat(value) for key, value in kept if _MOVE_KEY.fullmatch(key)]
    others = [(key, value) for key, value in kept if not _MOVE_KEY.fullmatch(key)]
    if not moves or len(others) > bool(_LONE_VERB.fullmatch(moves[0])):
        return " ".join(f"{key} {_flat(value)}" for key, value in kept) or "nothing"
    return " ".join([*dict.fromkeys(moves), *(_flat(value) for _, value in others)])


def _flat(value: object) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_flat, value))
    return " ".join(str(value).split())
