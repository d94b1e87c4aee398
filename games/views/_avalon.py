"""Avalon in words."""

import collections
import re
from collections.abc import Sequence

import pyspiel

from teamspiel.games.avalon import text as text_lib
from teamspiel.games.avalon.game import rules_of, table_of
from teamspiel.games.avalon.rules import EVIL, Phase, Role, mask_of, seat_list, view_of
from teamspiel.games.avalon.table import APPROVE, FAIL, PROPOSE, REJECT, SHOOT, SUCCEED, Table
from teamspiel.games.views._view import GameView, NotUnderstoodError, tokens

_VOTES = {
    **dict.fromkeys(("y", "yes", "a", "approve"), APPROVE),
    **dict.fromkeys(("n", "no", "r", "reject"), REJECT),
}
_CARDS = {
    **dict.fromkeys(("s", "succeed", "success", "pass"), SUCCEED),
    **dict.fromkeys(("f", "fail"), FAIL),
}
_POWERS = {
    Role.SERVANT: "A servant is good, and sees nobody.",
    Role.MERLIN: "Merlin is good, and sees who is evil.",
    Role.PERCIVAL: "Percival is good, and sees Merlin.",
    Role.ASSASSIN: "The assassin is evil.",
    Role.MORGANA: "Morgana is evil, and looks like Merlin to Percival.",
    Role.MORDRED: "Mordred is evil, and hidden from Merlin.",
    Role.OBERON: "Oberon is evil, and neither sees nor is seen by the other evil players.",
    Role.MINION: "A minion is evil.",
}


class AvalonView(GameView):
    how_to_move = "Type a team as its seats (0 2), a vote as y or n, and a mission card as s or f."

    @staticmethod
    def place(state: pyspiel.State) -> str:
        if state.is_chance_node():
            return ""
        stage = table_of(state).stage
        return f"mission {stage.mission + 1}, proposal {stage.rejections + 1}"

    def rules(self) -> list[str]:
        rules = rules_of(self.game, "play")
        counts = collections.Counter(rules.cards)
        cards = (f"{n} {role}s" if n > 1 else str(role) for role, n in counts.items())
        needed = len(rules.team_sizes) // 2 + 1
        shot = "" if rules.shooter is None else f", unless the {rules.shooter} then names Merlin"
        stall = f", or {rules.proposals} rejections in a row" * rules.vote_on_last
        return [
            f"The roles are {', '.join(cards)}: {rules.evil} of {rules.players} are evil.",
            "Leaders take turns to propose a team, and a majority sends it on a mission, which its"
            " evil members may secretly fail.",
            f"Evil wins with {needed} failed missions{stall}."
            f" Good wins with {needed} successes{shot}.",
        ]

    def details(self) -> list[str]:
        rules = rules_of(self.game, "play")
        last = f" A mission's proposal {rules.proposals} goes ahead without a vote."
        return [
            " ".join(_POWERS[role] for role in dict.fromkeys(rules.cards))
            + " Roles are secret, but evil players see each other.",
            f"The seats are 0 to {rules.players - 1}. The lead passes to the next seat after every"
            " proposal, and a leader may be on its own team. All vote at once, the votes are then"
            f" shown, and a team needs {rules.players // 2 + 1} approvals."
            + last
            * (not rules.vote_on_last),
            "Good players must play succeed on a mission. One fail sinks it, unless the line of"
            " missions says otherwise. Only the number of fails is shown.",
            'In that line, "3 go" is a mission still to come, with a team of 3.',
            "You win or lose with your side. There is no talk.",
        ]

    def events(self, state: pyspiel.State) -> list[str]:
        return text_lib.public_lines(table_of(state), perfect_recall=True)[:-1]

    def situation(self, state: pyspiel.State) -> list[str]:
        table = table_of(state)
        now = text_lib.public_lines(table, perfect_recall=False)[-1]
        return [self._role(table), _board(table), now]

    def notes(self, state: pyspiel.State) -> list[str]:
        return text_lib.private_lines(table_of(state), self.seat)[1:]

    def _summary(self, state: pyspiel.State, legal: Sequence[int]) -> list[str]:
        table = table_of(state)
        size, last = table.rules.team_sizes[table.stage.mission], table.rules.players - 1
        return [f"You may propose any {size} different seats from 0 to {last}."]

    def _role(self, table: Table) -> str:
        role, seen = view_of(table.roles, self.seat)
        line = f"You are seat {self.seat}: {role}, {'evil' if role in EVIL else 'good'}."
        if role is Role.PERCIVAL:
            looks = (Role.MERLIN, Role.MORGANA)
            what = " or ".join(str(r).title() for r in looks if r in table.rules.cards)
        else:
            what = "Also evil" if role in EVIL else "Evil"
        return f"{line} {what}: {seat_list(seen)}." if seen else line

    def question(self, state: pyspiel.State) -> str:
        table = table_of(state)
        match table.phase:
            case Phase.PROPOSAL:
                example = seat_list(table.rules.teams(table.stage)[0])
                return f"Your team (seats, such as {example})"
            case Phase.VOTE:
                return f"Approve the team {seat_list(table.team)}? (y/n)"
            case Phase.MISSION:
                return "Succeed or fail? (s/f)"
        return "Who is Merlin? (a seat)"

    def read(self, state: pyspiel.State, text: str) -> int:
        table, typed = table_of(state), tokens(text)
        if table.phase is Phase.VOTE:
            if " ".join(typed) not in _VOTES:
                raise NotUnderstoodError("Type y to approve, or n to reject.")
            return _VOTES[typed[0]]
        if table.phase is Phase.MISSION:
            if _CARDS.get(" ".join(typed)) not in table.legal_actions():
                raise NotUnderstoodError("Type s to succeed, or f to fail.")
            return _CARDS[typed[0]]
        verb = "assassinate" if table.phase is Phase.ASSASSINATION else "propose|the|team|of"
        digits = re.sub(rf"{verb}|seats?|players?|and|[\s,:&()\[\]{{}}]", "", text.casefold())
        last = table.rules.players - 1
        if not re.fullmatch(f"[0-{last}]+", digits):
            kind = ValueError if digits.isdecimal() else NotUnderstoodError
            raise kind(f"Type seats by their numbers, from 0 to {last}.")
        seats = list(map(int, digits))
        if table.phase is Phase.ASSASSINATION:
            if len(seats) > 1 or seats[0] == self.seat:
                raise ValueError("Name one seat, and not your own.")
            return SHOOT + seats[0]
        size = table.rules.team_sizes[table.stage.mission]
        if not len(seats) == len(set(seats)) == size:
            raise ValueError(f"This mission takes {size} different seats.")
        return PROPOSE + mask_of(seats)

    def ending(self, state: pyspiel.State) -> list[str]:
        table = table_of(state)
        roles = ", ".join(f"{self.who(seat)} {role}" for seat, role in enumerate(table.roles))
        return [
            text_lib.public_lines(table, perfect_recall=False)[-1],
            f"The roles: {roles}.",
            *(
                f"Mission {mission} was failed by {seat_list(seats)}."
                for mission, seats in enumerate(table.saboteurs, start=1)
                if seats
            ),
        ]


def _board(table: Table) -> str:
    rules, cells = table.rules, []
    for mission, size in enumerate(rules.team_sizes):
        required = rules.fails_required(mission)
        if mission < table.stage.mission:
            cells.append(
                "FAILED" if (table.missions[mission].fails or 0) >= required else "success"
            )
        else:
            cells.append(f"{size} go" + f", {required} fails sink it" * (required > 1))
    return (
        f"Missions: {' | '.join(cells)}. Rejections: {table.stage.rejections} of {rules.proposals}."
    )
