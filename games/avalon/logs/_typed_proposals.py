"""The lines of a typed game that tell of its missions, proposals and votes."""

from collections.abc import Sequence

from teamspiel.games.avalon.logs._account import Account, Round
from teamspiel.games.avalon.logs._words import Kind, Word
from teamspiel.games.avalon.rules import Seats, seats_in

_END = Word(Kind.FILLER, None, "the end of the line")
_MARKS = (Kind.COLON, Kind.COMMA)
_ENDS = (_END.kind, Kind.COMMA)
_FORM = "write a proposal as `LEADER: TEAM / yes NAMES / success`"


class _Line:
    """The words of a line that are still to be read."""

    def __init__(self, words: Sequence[Word]) -> None:
        self._words = list(words)

    def __bool__(self) -> bool:
        return bool(self._words)

    def peek(self, ahead: int = 0) -> Word:
        return self._words[ahead] if ahead < len(self._words) else _END

    def take(self, *kinds: Kind) -> Word | None:
        return self._words.pop(0) if self.peek().kind in kinds else None

    def swap(self) -> None:
        self._words[:2] = self._words[1::-1]

    def voters(self) -> tuple[int, Word] | None:
        """If names that a vote ends come next, as in `Cy Di no`, their number and that vote."""
        ahead = count = 0
        while self.peek(ahead).kind is Kind.NAME or (count and self.peek(ahead).text == ","):
            ahead, count = ahead + 1, count + (self.peek(ahead).kind is Kind.NAME)
        is_vote = self.peek(ahead).kind is Kind.VOTE and self.peek(ahead - 1).kind is Kind.NAME
        return (
            (count, self.peek(ahead))
            if count and is_vote and self.peek(ahead + 1).kind in _ENDS
            else None
        )

    def skip(self, *kinds: Kind) -> None:
        while self.take(*kinds):
            pass

    def names(self) -> tuple[list[int], bool]:
        """Reads a list of players, and tells whether a `?` in it stands for more."""
        seats, is_open = list[int](), False
        while True:
            has_comma = self.peek().text == ","
            if has_comma and self.peek(1).kind in (Kind.NAME, Kind.FORGOTTEN) and seats:
                self.take(Kind.COMMA)
            if not (word := self.take(Kind.NAME, Kind.FORGOTTEN)):
                return seats, is_open
            is_open |= word.kind is Kind.FORGOTTEN
            seats += [word.value] * (word.kind is Kind.NAME)


class Proposals:
    """Reads such lines into an account's rounds.

    A line that starts with a team or a leader is a new proposal. One that starts with votes or a
    result adds to the last.
    """

    def __init__(self, account: Account) -> None:
        self._account = account
        self._mission = 0
        self._last: Round | None = None
        self._next_number: int | None = None
        self._votes: dict[bool, tuple[Seats, bool]] = {}
        # A result that stands in a mission's heading, before its proposals.
        self._heading: Round | None = None

    def read(self, place: str, words: Sequence[Word]) -> None:
        line = _Line(words)
        number = self._place(line)
        if number is None:
            self._forgotten_rejections(place, line)
        leader = self._leader(line)
        has_votes = leader is None and number is None and self._starts_with_votes(line)
        team, is_open = ([], False) if has_votes else line.names()
        is_forgotten = is_open and not team
        adds_team = self._last and not (self._last.team or self._has_outcome(self._last))
        if adds_team and team and words[0].kind is Kind.TEAM:
            assert self._last
            self._last.team, self._last.all_of_team = self._team(team), not is_open
        elif team or is_forgotten or leader is not None or number is not None:
            told = self._begin(place)
            told.leader, told.number = leader, told.number if number is None else number
            told.team, told.all_of_team = self._team(team), bool(team) and not is_open
        while line:
            self._detail(place, line)

    def _starts_with_votes(self, line: _Line) -> bool:
        """Tells `Cy Di voted no` from a team and its outcome."""
        if not (voters := line.voters()):
            return False
        (count, vote), last = voters, self._last
        if vote.text.startswith("voted"):
            return True
        is_waiting = last and last.team and last.approved is None and not last.has_result
        if not (last and is_waiting and vote.text in ("yes", "no")):
            return False
        if count == last.team.bit_count():
            raise ValueError(
                f"this may be a team or its voters; write `{vote.text} NAMES`, or `LEADER: TEAM`"
            )
        return True

    def _forgotten_rejections(self, place: str, line: _Line) -> None:
        """Reads `rejected` or `2 rejected`, where they cannot be about the last proposal."""
        ahead = int(line.peek().kind is Kind.NUMBER)
        is_settled = not self._last or self._last.has_result or self._last.approved is False
        names_voters = line.peek(ahead + 1).kind not in _ENDS
        if is_settled and line.peek(ahead).text.startswith("reject") and not names_voters:
            count = line.take(Kind.NUMBER)
            line.take(Kind.VOTE)
            line.skip(Kind.COMMA)
            is_counted = count and (not self._last or self._last.has_result)
            for number in range(min(count.value, 6) if count else 1):
                told = self._begin(place)
                told.approved = False
                if is_counted:
                    told.number, self._next_number = number, number + 1

    def finish(self) -> None:
        self._close_mission()

    def _team(self, seats: Sequence[int]) -> Seats:
        try:
            return self._account.once(seats, "the team")
        except ValueError as error:
            raise ValueError(f"{error}; {_FORM}") from None

    def _place(self, line: _Line) -> int | None:
        """Reads `mission 2`, `2.3`, `proposal 3` or `hammer`, and returns any proposal's number."""
        number, is_heading = None, line.take(Kind.MISSION)
        if word := line.take(Kind.PLACE):
            self._go_to(word.value[0] - 1)
            number = word.value[1] - 1
        elif is_heading:
            line.skip(Kind.COLON)
            if word := line.take(Kind.NUMBER):
                self._go_to(word.value - 1)
            elif line.peek().kind not in (Kind.SUCCESS, Kind.FAIL):
                raise ValueError("give the mission's number, as in `mission 2`")
        line.skip(*_MARKS)
        if line.take(Kind.PROPOSAL) and (word := line.take(Kind.NUMBER)):
            number = max(word.value - 1, 0)
        elif line.take(Kind.HAMMER):
            number = 4
        line.skip(*_MARKS)
        return number

    def _leader(self, line: _Line) -> int | None:
        """Reads `Ana:`, `Ana picks` or `leader Ana`. It passes over `?:` and `team`."""
        leader = None
        if line.take(Kind.LEADER):
            line.skip(Kind.COLON)
            if not (leader := line.take(Kind.NAME, Kind.FORGOTTEN)):
                raise ValueError(f"a name should follow `leader`; {_FORM}")
            line.skip(*_MARKS, Kind.LEADS)
        elif line.peek(1).kind in (Kind.COLON, Kind.LEADS, Kind.TEAM):
            if line.peek().kind is Kind.NAME or line.peek(2).kind in (Kind.NAME, Kind.FORGOTTEN):
                leader = line.take(Kind.NAME, Kind.FORGOTTEN)
            line.skip(*(() if leader is None else (Kind.COLON, Kind.LEADS)))
        line.skip(Kind.TEAM, *([Kind.COLON] * (line.peek().kind is Kind.TEAM)))
        return leader.value if leader and leader.kind is Kind.NAME else None

    def _go_to(self, mission: int) -> None:
        if mission == self._mission:
            return
        is_played = self._heading or (self._last and self._last.has_result)
        if mission != self._mission + 1:
            raise ValueError(f"it is mission {mission + 1}, but {self._mission + 1} came before it")
        if not is_played:
            raise ValueError(
                f"mission {self._mission + 1} has no result; add `success`, `failed` or `1 fail`"
                " to its last proposal"
            )
        self._close_mission()

    def _close_mission(self) -> None:
        if heading := self._heading:
            self._heading = None
            told = self._last
            if told is None or self._is_rejected(told):
                told = self._begin(heading.place)
            told.result_place, told.saboteurs = heading.place, heading.saboteurs
            told.succeeded, told.fails = heading.succeeded, heading.fails
        self._settle_votes()
        self._mission, self._last = self._mission + 1, None

    def _begin(self, place: str) -> Round:
        if self._last and self._last.has_result:
            self._close_mission()
        elif self._last:
            self._settle_votes()
            is_carried = 2 * self._last.approvals.bit_count() > len(self._account.names)
            if self._last.approved or is_carried:
                raise ValueError(
                    f"the team in {self._last.place} was approved, but has no result; add"
                    " `success`, `failed` or `1 fail` there, or correct its votes"
                )
            self._last.approved = False
        if self._mission >= 5:
            raise ValueError("it comes after the missions were decided")
        self._last = Round(place, self._mission, self._next_number, all_of_team=False)
        self._next_number = None
        self._account.rounds.append(self._last)
        return self._last

    def _has_outcome(self, told: Round) -> bool:
        return told.has_result or told.approved is not None or bool(self._votes)

    def _is_rejected(self, told: Round) -> bool:
        self._settle_votes()
        against = 2 * told.rejections.bit_count() >= len(self._account.names)
        return told.approved is False or against

    def _settle_votes(self) -> None:
        """One full list of voters implies the other. Where both are given, the rest are unknown."""
        if self._last is None or not self._votes:
            return
        sides = {side: seats for side, (seats, _) in self._votes.items()}
        if len(sides) == 1 and not any(is_open for _, is_open in self._votes.values()):
            ((side, seats),) = sides.items()
            sides[not side] = self._account.everybody - seats
        self._last.approvals, self._last.rejections = sides.get(True, 0), sides.get(False, 0)
        self._votes = {}

    def _detail(self, place: str, line: _Line) -> None:
        """Reads one thing that follows a team: a list of voters, a tally, or a result."""
        word, following = line.peek(), line.peek(1)
        counts_fails = following.kind is Kind.FAIL and (
            word.kind in (Kind.NUMBER, Kind.NOBODY) or word.text == "no"
        )
        if line.take(*_MARKS, Kind.FORGOTTEN):
            return
        if counts_fails or word.kind in (Kind.SUCCESS, Kind.FAIL):
            self._result(place, line, counts_fails)
            return
        told = self._last or self._begin(place)
        if line.take(Kind.TALLY):
            if sum(word.value) != len(self._account.names):
                raise ValueError(f"{word.text} is not {len(self._account.names)} votes")
            is_against = line.peek()[:2] == (Kind.VOTE, False) and line.peek(1).kind in _ENDS
            # In `rejected 4-1` the larger number is against.
            told.tally = min(word.value) if told.approved is False or is_against else word.value[0]
        elif voters := line.voters():  # Each may have a vote of their own: `Cy no, Di no`.
            side, named = voters[1].value, line.names()[0]
            line.take(Kind.VOTE)
            earlier, is_open = self._votes.pop(side, (0, False))
            self._vote(side, self._account.once([*seats_in(earlier), *named], "the vote"), is_open)
        elif word.kind is Kind.VOTE:
            self._voters(told, line)
        elif word.kind in (Kind.ALL, Kind.NOBODY) and following.kind is Kind.VOTE:
            line.swap()
        elif word.kind is Kind.ALL and "unanim" in word.text:
            line.take(Kind.ALL)
            self._vote(told.approved is not False, self._rest(), False)
        elif word.kind is Kind.NUMBER and following.kind is Kind.VOTE:
            line.take(Kind.NUMBER)
            line.take(Kind.VOTE)
            tally = word.value if following.value else len(self._account.names) - word.value
            if told.tally not in (None, tally):
                raise ValueError(f"its numbers of votes do not make {len(self._account.names)}")
            told.tally = tally
        else:
            raise ValueError(f"{word.text!r} is out of place; {_FORM}")

    def _voters(self, told: Round, line: _Line) -> None:
        word = line.take(Kind.VOTE)
        assert word
        line.skip(Kind.BY, Kind.COLON)
        if line.take(Kind.ALL):
            line.skip(*[Kind.COMMA] * (line.peek(1).kind is Kind.BUT))
            others, is_open = line.names() if line.take(Kind.BUT) else ([], False)
            if others:
                self._vote(not word.value, self._account.once(others, "the vote"), is_open)
            if not is_open:
                self._vote(word.value, self._rest(), False)
        elif line.take(Kind.NOBODY):
            self._vote(word.value, 0, False)
        elif line.peek().kind in (Kind.NAME, Kind.FORGOTTEN):
            seats, is_open = line.names()
            self._vote(word.value, self._account.once(seats, "the vote"), is_open)
        elif told.approved in (None, word.value):
            told.approved = word.value
        else:
            raise ValueError("it is said to be both approved and rejected")

    def _rest(self) -> Seats:
        return self._account.everybody & ~sum(seats for seats, _ in self._votes.values())

    def _vote(self, side: bool, seats: Seats, is_open: bool) -> None:
        if side in self._votes:
            raise ValueError(f"this proposal has two lists of `{'yes' if side else 'no'}` votes")
        self._votes[side] = seats, is_open

    def _result(self, place: str, line: _Line, counts_fails: bool) -> None:
        """Reads `success`, `failed`, `2 fails`, `no fails`, `fails: 2` or `failed by Di`."""
        if self._last and self._heading:
            raise ValueError(
                f"mission {self._mission + 1} has its result in {self._heading.place}; give it"
                f" once, or put `mission {self._mission + 2}` above this line"
            )
        if self._last is None:
            told = self._heading = self._heading or Round(place, self._mission)
        else:
            told = self._last
            if told.has_result and told.result_place != place:
                raise ValueError(f"mission {self._mission + 1} has a result in {told.result_place}")
        told.result_place = place
        count = line.take(Kind.NUMBER, Kind.NOBODY, Kind.VOTE) if counts_fails else None
        if line.take(Kind.SUCCESS):
            succeeded = True
        else:
            line.take(Kind.FAIL)
            line.skip(*[Kind.COLON] * (line.peek(1).kind is Kind.NUMBER))
            if line.peek(1).kind not in (Kind.FAIL, Kind.VOTE):
                count = count or line.take(Kind.NUMBER)
            if line.take(Kind.BY):
                told.saboteurs = self._account.once(line.names()[0], "the list of fails")
                told.least_fails = told.saboteurs.bit_count()
            if count:
                told.fails = count.value if count.kind is Kind.NUMBER else 0
                return
            succeeded = False
        if told.succeeded not in (None, succeeded):
            raise ValueError("the mission is said to have both succeeded and failed")
        told.succeeded = succeeded
