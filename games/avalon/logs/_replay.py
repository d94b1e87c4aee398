"""A log's account of a game, checked against the rules and replayed as far as it is told."""

import itertools

from teamspiel.games.avalon.logs._account import Account, Round, at
from teamspiel.games.avalon.logs._dealing import after_shot, deal, other_winner
from teamspiel.games.avalon.logs._log import Log, Told
from teamspiel.games.avalon.logs._turns import Turn, follows, turns_of
from teamspiel.games.avalon.rules import EVIL, Phase, Role, Seats, Stage, mask_of, seats_in
from teamspiel.games.avalon.table import PROPOSE, Proposal, Table


def replay(account: Account) -> Log:
    """Raises `ValueError`, with the place, for a game that breaks the rules."""
    game = _Replay(account)
    game.check()
    game.play()
    with at(account.end_place):
        game.end()
    return game.log()


def settled(table: Table, team: Seats, approvals: Seats, fails: int | None) -> Table:
    """Returns the table after a proposal. Who played the fail cards is left untold."""
    rules = table.rules
    if fails is None and rules.approves(approvals):
        return table._replace(phase=Phase.MISSION, team=team, approvals=approvals)
    stage = rules.stage_after(table.stage, fails)
    return table._replace(
        phase=rules.phase_at(stage),
        stage=stage,
        leader=(table.leader + 1) % rules.players,
        history=(*table.history, Proposal(table.stage, table.leader, team, approvals, fails)),
        team=0,
        approvals=0,
        saboteurs=(*table.saboteurs, *[0] * (fails is not None)),
    )


class _Replay:
    def __init__(self, account: Account) -> None:
        self._account, self._names = account, account.names
        with at(account.roles_place):
            self._rules, self._roles = deal(account)
        evil = mask_of(seat for seat, may in enumerate(self._roles) if may <= EVIL)
        suspects = [seat for seat, may in enumerate(self._roles) if may & EVIL]
        sets = map(mask_of, itertools.combinations(suspects, self._rules.evil))
        # The sets of seats that can be evil, as far as the log tells.
        self._spies = [spies for spies in sets if spies & evil == evil]
        self._told: list[Told] = []
        self._table = Table(self._rules, Phase.PROPOSAL, leader=0)

    def check(self) -> None:
        """Checks each round by itself and against the score, in the log's order."""
        stage, before = Stage(), None
        for told in self._account.rounds:
            with at(told.place):
                self._check_order(stage, before, told)
                self._check_team(told)
                votes = self._votes(told)
            with at(told.result_place or told.place):
                fails = self._fails(told) if told.has_result else ()
            stage = self._rules.stage_after(stage, fails[0]) if fails else stage
            self._told.append(Told(told.mission, (), told.team, *votes, fails))
            before = told

    def _check_order(self, stage: Stage, before: Round | None, told: Round) -> None:
        if self._rules.phase_at(stage) is not Phase.PROPOSAL:
            raise ValueError("it comes after the missions were decided")
        if before and before.approved and before.mission == told.mission:
            raise ValueError("it comes after a team was approved")
        if told.mission != stage.mission or (before and before.approved is None):
            raise ValueError(
                f"what comes before it is unfinished: mission {stage.mission + 1} has no result"
            )

    def _check_team(self, told: Round) -> None:
        members, size = told.team.bit_count(), self._rules.team_sizes[told.mission]
        is_begun = told.team or told.approved is not None
        if members > size or (members < size and told.all_of_team and is_begun):
            raise ValueError(f"the team has {members} members, and needs {size}")

    def _votes(self, told: Round) -> tuple[Seats, Seats, tuple[int, ...]]:
        """Who approved, who rejected, and how many can have approved. It settles `approved`."""
        yes, no, players = told.approvals, told.rejections, self._rules.players
        if both := seats_in(yes & no):
            raise ValueError(f"{self._names[both[0]]!r} both approves and rejects")
        tallies = list(range(yes.bit_count(), players - no.bit_count() + 1))
        if told.tally is not None:
            if told.tally not in tallies:
                raise ValueError(f"the votes that are named do not make {told.tally} in favour")
            tallies = [told.tally]
        if told.has_result and told.approved is False:
            raise ValueError("the mission has a result, but its team was rejected")
        results = {2 * tally > players for tally in tallies}
        if told.has_result or (told.approved is None and len(results) == 1):
            told.approved = told.has_result or results.pop()
        if told.approved is None:
            return yes, no, ()
        fitting = tuple(t for t in tallies if (2 * t > players) == told.approved)
        if not fitting:
            state, count = ("approved", tallies[-1]) if told.approved else ("rejected", tallies[0])
            raise ValueError(f"it is said to be {state}, with {count} of {players} votes in favour")
        unknown = self._account.everybody - yes - no
        if fitting == (yes.bit_count(),):
            return yes, no | unknown, fitting
        return yes | unknown * (fitting == ((yes | unknown).bit_count(),)), no, fitting

    def _fails(self, told: Round) -> tuple[int, ...]:
        """The numbers of fail cards that fit the public facts. The roles only check them."""
        required, size = self._rules.fails_required(told.mission), self._size(told)
        if told.fails is None:
            least = max(told.least_fails, 0 if told.succeeded else required)
            most = required - 1 if told.succeeded else min(size, self._rules.evil)
            fails = tuple(range(least, most + 1)) or (least,)
        else:
            fails = (told.fails,)
        if told.succeeded is not None and (fails[0] < required) != told.succeeded:
            state = "succeeded" if told.succeeded else "failed"
            raise ValueError(
                f"it is said to have {state} with {_cards(fails[0])}, but it fails from {required}"
            )
        for seat in seats_in(told.saboteurs):
            if not told.team >> seat & 1:
                raise ValueError(f"{self._names[seat]!r} fails a mission without being on it")
            if not self._roles[seat] & EVIL:
                raise ValueError(f"{self._names[seat]!r} is good, and cannot fail a mission")
        if told.saboteurs.bit_count() > fails[-1] >= 0:
            raise ValueError(f"it has {_cards(fails[-1])}, but more players are said to fail it")
        unnamed = size - told.team.bit_count()
        self._spies = [
            spies
            for spies in self._spies
            if 0 <= fails[0] <= min((spies & told.team).bit_count() + unnamed, self._rules.evil)
        ]
        if not self._spies:
            raise ValueError(f"it has {_cards(fails[0])}, which its evil members cannot give")
        return fails

    def _size(self, told: Round) -> int:
        return self._rules.team_sizes[told.mission]

    def play(self) -> None:
        """Moves the table on, filling in what is untold in the first way that fits."""
        rounds, turns = self._account.rounds, turns_of(self._account)
        checked, self._told = self._told, []
        for i, (said, told) in enumerate(zip(rounds, checked, strict=True)):
            if i == 0:
                leader, count = turn = turns[0][0]
                self._table = self._table._replace(leader=(leader - count) % len(self._names))
            else:
                was_rejected, players = not rounds[i - 1].approved, len(self._names)
                turn = next(t for t in turns[i] if follows(players, turn, was_rejected, t))
            is_sure = len(turns[i]) == 1 and (i == 0 or len(turns[i - 1]) == 1)
            self._skip_to(turn, said, is_sure)
            if told.tallies:
                self._told.append(told._replace(turns=tuple(turns[i])))
                self._settle(told, said.saboteurs)
            elif told.has_team(self._rules):
                self._table = self._table.after(PROPOSE + told.team)

    def _skip_to(self, turn: Turn, said: Round, is_sure: bool) -> None:
        """Plays the rejected proposals that the log leaves out, and tells of those it implies."""
        skipped = []
        while (table := self._table).stage.rejections < turn[1]:
            here, tallies = (table.leader, table.stage.rejections), range(len(self._names) // 2 + 1)
            forgotten = Told(said.mission, (here,), 0, 0, 0, tuple(tallies), ())
            self._settle(forgotten, 0)
            if is_sure:
                self._told.append(forgotten)
                skipped.append(self._names[table.leader])
        if skipped:
            self._account.note(
                f"Before {said.place}, the lead passed {', '.join(skipped)}. What they proposed is"
                " taken to be rejected and forgotten."
            )

    def _settle(self, told: Told, saboteurs: Seats) -> None:
        def filled(seats: Seats, barred: Seats, count: int) -> Seats:
            others = seats_in(self._account.everybody & ~seats & ~barred)
            return seats | mask_of(others[: count - seats.bit_count()])

        team = filled(told.team, 0, self._rules.team_sizes[told.mission])
        approvals = filled(told.approvals, told.rejections, told.tallies[0])
        table = settled(self._table, team, approvals, told.fails[0] if told.fails else None)
        if told.fails:
            on_team = self._spies[0] & team
            if len(self._spies) == 1 and team == told.team and on_team.bit_count() == told.fails[0]:
                saboteurs = on_team
            if saboteurs.bit_count() == told.fails[0]:
                table = table._replace(saboteurs=(*table.saboteurs[:-1], saboteurs))
        self._table = table

    def end(self) -> None:
        account, table = self._account, self._table
        if account.target is not None and table.is_over():
            raise ValueError("it names an assassination, and this game has none")
        if table.phase < Phase.ASSASSINATION:
            if account.target is not None or account.winner is not None:
                account.note("The log has an outcome, but its missions were not decided.")
        elif table.phase is Phase.ASSASSINATION:
            winner = account.winner
            if account.target is not None:
                self._roles = after_shot(account, self._rules, self._roles)
                if (shot := self._roles[account.target]) == {Role.MERLIN}:
                    winner = Phase.EVIL_WON
                elif Role.MERLIN not in shot:
                    winner = Phase.GOOD_WON
            if winner is not None:
                self._table = table._replace(phase=winner, target=account.target)
        elif account.winner not in (None, table.phase):
            raise ValueError(other_winner(account))

    def log(self) -> Log:
        rules, table, account = self._rules, self._table, self._account
        is_dealt = all(len(may) == 1 for may in self._roles)
        is_hinted = not is_dealt and any(may != set(rules.cards) for may in self._roles)
        is_whole = all(told.is_whole(rules) for told in self._told)
        return Log(
            account.names,
            table._replace(roles=tuple(map(min, self._roles)) if is_dealt else ()),
            tuple(account.notes),
            agents=tuple(account.agents),
            gaps=() if is_whole else tuple(self._told),
            hints=tuple(self._roles) if is_hinted else (),
        )


def _cards(fails: int) -> str:
    return f"{fails!s:.20} fail card" + "s" * (fails != 1)
