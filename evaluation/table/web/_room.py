"""One table that is in memory: its pages, its lobby, its game and its bots."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, NamedTuple, TypeVar

from teamspiel.evaluation.table.referee import Referee
from teamspiel.evaluation.table.web import _messages as messages
from teamspiel.evaluation.table.web._bots import Bots
from teamspiel.evaluation.table.web._guest import Guest
from teamspiel.evaluation.table.web._lane import LaneError
from teamspiel.evaluation.table.web._pacing import Pacing
from teamspiel.evaluation.table.web._round import Round
from teamspiel.evaluation.table.web._setup import PACES, Setup
from teamspiel.evaluation.table.web._sheet import Sheet, key_of, new_token
from teamspiel.evaluation.table.web._showing import table_view
from teamspiel.evaluation.table.web._store import Store
from teamspiel.evaluation.table.web.limits import Limits, RefusedError
from teamspiel.games.core.files import printable

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 1.0, 15.0
_SETTLING_SECONDS = 0.2
_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class House(NamedTuple):
    """What all tables share. `pace` is a bot's usual pause, in seconds."""

    store: Store
    bots: Bots
    limits: Limits
    pace: float


class Room:
    """Makes one change at a time, and saves it before anybody is shown it.

    Attributes:
        empty_since: When its last page left, on the monotonic clock.
    """

    def __init__(self, code: str, sheet: Sheet, house: House) -> None:
        self.code, self._sheet, self._house = code, sheet, house
        self.guests: list[Guest] = []
        self.empty_since = time.monotonic()
        self._round = self._stored_round() if sheet.playing else None
        self._pacing = self._new_pacing()
        self._is_dealing, self._trouble = False, ""
        self._unfit: Setup | None = None
        self._lock, self._changed = asyncio.Lock(), asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()
        self._start(self._keep_going())

    @property
    def is_in_use(self) -> bool:
        """This tells whether a page is open, or a change is being saved."""
        return bool(self.guests) or self._lock.locked()

    def close(self) -> None:
        """Stops the bots. Everything is already saved."""
        for task in self._tasks:
            task.cancel()

    def enter(self, guest: Guest) -> None:
        """Lets a page in. Onlookers cannot crowd a player out."""
        limits, seat = self._house.limits, self._sheet.seat_of(guest.key)
        alike = [other for other in self.guests if self._sheet.seat_of(other.key) == seat]
        if seat is None and len(alike) >= limits.onlookers:
            raise RefusedError(
                f"This table has its limit of {limits.onlookers} onlookers. Try again when one has"
                " left."
            )
        if seat is not None and len(alike) >= limits.pages_per_seat:
            self.guests.remove(alike[0])
            alike[0].dismiss(
                f"Your seat is open in {limits.pages_per_seat} newer windows. Go on in one of them."
            )
        self.guests.append(guest)
        self._publish()

    def leave(self, guest: Guest) -> None:
        if guest in self.guests:
            self.guests.remove(guest)
            self.empty_since = time.monotonic()
            self._publish()

    async def handle(self, guest: Guest, message: messages.Message) -> None:
        """Does what a page asks, or raises `RefusedError`."""
        async with self._lock:
            if isinstance(message, messages.Sit):
                await self._sit(guest, message)
            elif (seat := self._sheet.seat_of(guest.key)) is None:
                raise RefusedError("You are watching. Only people with a seat can do that.")
            else:
                await self._obey(seat, message)
            self._publish()

    async def _obey(self, seat: int, message: messages.Message) -> None:
        match message:
            case messages.Move():
                await self._move(seat, message)
            case messages.AskHint():
                self._ask_hint(seat, message.turn)
            case messages.Vacate():
                await self._vacate(seat, message.seat)
            case messages.Order(type="take_back"):
                await self._hand_over(seat, None)
            case _ if not self._manages(seat):
                raise RefusedError("Only the host can do that.")
            case messages.Configure():
                self._check_lobby()
                self._house.bots.check(message.setup)
                await self._save_sheet(self._sheet.set_up(message.setup))
                self._is_dealing, self._trouble = False, ""
            case messages.Order(type="deal"):
                if self._round and not self._round.referee.is_over:
                    raise RefusedError("A game is being played.")
                if self._unfit is self._sheet.setup:
                    raise RefusedError(self._trouble)
                self._is_dealing = True
            case messages.Order(type="lobby") if self._round:
                await self._save_sheet(self._between_games())
                self._round, self._is_dealing, self._trouble = None, False, ""

    async def _sit(self, guest: Guest, message: messages.Sit) -> None:
        self._check_lobby()
        token = new_token() if self._sheet.seat_of(guest.key) is None else None
        key = key_of(token) if token else guest.key
        await self._save_sheet(self._sheet.seating(message.name, key, message.seat))
        if token:
            guest.key = key
            guest.tell("seated", token=token)

    async def _vacate(self, asker: int, seat: int) -> None:
        if seat >= len(self._sheet.people) or not self._sheet.people[seat]:
            raise RefusedError("No person has that seat.")
        if not (seat == asker or self._manages(asker) or seat not in self._present()):
            raise RefusedError("Only the host can replace somebody who is still here.")
        if self._round:
            await self._hand_over(seat, self._house.bots.spec(self._sheet.agent))
        else:
            await self._save_sheet(self._sheet.without(seat))

    async def _hand_over(self, seat: int, spec: str | None) -> None:
        now = self._game_in_progress()
        if (seat in now.referee.record.people) == (spec is None):
            raise RefusedError("A bot already plays that seat." if spec else "The seat is yours.")
        await self._save_round(now.played_by(seat, spec))

    async def _move(self, seat: int, message: messages.Move) -> None:
        now = self._game_in_progress()
        held = now.with_choice(seat, message.turn, message.action)
        if now.is_complete(held):
            await self._save_round(now.following(held))
        else:
            await self._save_sheet(self._sheet.but(held=held, held_for=now.turn))
            now.held = held

    def _ask_hint(self, seat: int, turn: str) -> None:
        now = self._game_in_progress()
        if not self._sheet.setup.hints:
            raise RefusedError("This table plays without hints.")
        now.check_asked(seat, turn)
        if seat not in now.hints:
            now.hints[seat] = None
            if now.bots_moves is not None:  # A wait behind the bots' thinking would time that.
                self._start(self._work_out_hint(now, seat))

    async def _work_out_hint(self, now: Round, seat: int) -> None:
        try:
            hint = await self._house.bots.advise(self._sheet.agent, now.referee.record, seat)
        except (ValueError, LaneError) as error:
            _log.warning("A hint failed: %s", printable(str(error)))
            hint = []
        now.hints[seat] = hint
        self._publish()

    async def _keep_going(self) -> None:
        """Does all that nobody has to ask for, while somebody is there to see it."""
        pause = _FIRST_RETRY_SECONDS
        while await self._changed.wait():
            self._changed.clear()
            if not (self.guests and (step := self._next_step())):
                continue
            try:
                await step
            except Exception as error:
                self._report(error, "The bots have failed, and will try again.")
                self._publish()
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_RETRY_SECONDS)
            else:
                pause = _FIRST_RETRY_SECONDS
                self._publish()

    def _next_step(self) -> Awaitable[None] | None:
        now = self._round
        if not self._sheet.agent:
            return None if self._unfit is self._sheet.setup else self._choose_agent()
        if self._is_dealing:
            return self._deal()
        if now and now.bots_moves is None:
            return self._let_bots_move(now)
        return self._settle(now) if now and now.is_complete(now.held) else None

    async def _choose_agent(self) -> None:
        """It first waits for the host to stop tapping, since loading an agent takes seconds."""
        setup = self._sheet.setup
        await asyncio.sleep(_SETTLING_SECONDS)
        if self._sheet.setup is not setup:
            return
        try:
            agent = await _while(lambda: self._sheet.setup is setup, self._house.bots.choose(setup))
        except ValueError as error:
            if self._sheet.setup is setup:
                self._unfit, self._is_dealing = setup, False
                self._report(error, f"The {setup.bots} bots cannot play this table. Choose others.")
            return
        async with self._lock:
            if agent and self._sheet.setup is setup:
                await self._save_sheet(self._sheet.but(agent=agent))
                self._trouble = ""

    async def _deal(self) -> None:
        async with self._lock:
            is_wanted, self._is_dealing = self._is_dealing, False
            if is_wanted:
                sheet = self._between_games().but(games=self._sheet.games + 1, playing=True)
                referee = Referee(sheet.new_record(self._house.bots.spec(sheet.agent)))
                save = self._house.store.save_record
                await asyncio.to_thread(save, self.code, sheet.games, referee.record)
                await self._save_sheet(sheet)
                self._round, self._pacing = Round(referee, sheet.games), self._new_pacing()
                self._trouble = ""

    async def _let_bots_move(self, now: Round) -> None:
        began = time.monotonic()
        thinking = self._house.bots.think(self._sheet.agent, now.referee.record)
        if (answer := await _while(lambda: self._round is now, thinking)) is None:
            return
        moves, thought = answer
        beats, waited = now.scene.beats(now.referee.state), time.monotonic() - began
        await asyncio.sleep(self._pacing.delay(beats, len(now.asked), waited, thought))
        now.bots_moves = moves
        for seat in now.hints:
            self._start(self._work_out_hint(now, seat))
        await self._settle(now)

    async def _settle(self, now: Round) -> None:
        async with self._lock:
            if self._round is now and now.is_complete(now.held):
                await self._save_round(now.following(now.held))
            self._trouble = ""

    async def _save_sheet(self, sheet: Sheet) -> None:
        await asyncio.to_thread(self._house.store.save_sheet, self.code, sheet)
        self._sheet = sheet

    async def _save_round(self, now: Round) -> None:
        save = self._house.store.save_record
        await asyncio.to_thread(save, self.code, self._sheet.games, now.referee.record)
        self._round, self._trouble = now, ""

    def _stored_round(self) -> Round:
        sheet = self._sheet
        now = Round(Referee(self._house.store.record(self.code, sheet.games)), sheet.games)
        now.held = sheet.held if sheet.held_for == now.turn else {}
        return now

    def _between_games(self) -> Sheet:
        is_finished = self._round and self._round.referee.is_over
        return (self._sheet.after_finishing() if is_finished else self._sheet).but(playing=False)

    def _new_pacing(self) -> Pacing:
        return Pacing(self._house.pace * PACES[self._sheet.setup.pace])

    def _check_lobby(self) -> None:
        if self._round:
            raise RefusedError("The cards are dealt. Seats and settings can change in the lobby.")

    def _game_in_progress(self) -> Round:
        if self._round is None or self._round.referee.is_over:
            raise RefusedError("No game is being played.")
        return self._round

    def _present(self) -> set[int | None]:
        return {self._sheet.seat_of(guest.key) for guest in self.guests}

    def _manages(self, seat: int | None) -> bool:
        """While the host is away, everybody with a seat has the host's say."""
        host = self._sheet.seat_of(self._sheet.host)
        return seat is not None and (seat == host or host not in self._present())

    def _report(self, error: Exception, text: str) -> None:
        """An agent's own words go only to the terminal, since they may tell what it saw."""
        if isinstance(error, RefusedError):
            self._trouble = str(error)
        else:
            _log.warning("%s", printable(str(error)))
            self._trouble = f"{text} The server's terminal says why."

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _publish(self) -> None:
        self._changed.set()
        shared = table_view(self._sheet, self._round, self._present())
        shared |= {"dealing": self._is_dealing, "trouble": self._trouble}
        for guest in self.guests:
            seat = self._sheet.seat_of(guest.key)
            play = self._round.seen_from(seat) if self._round else None
            guest.show(shared | {"you": seat, "manages": self._manages(seat), "play": play})


async def _while(is_wanted: Callable[[], bool], work: Awaitable[_Result]) -> _Result | None:
    """Returns the work's result, or None soon after it is no longer wanted."""
    task = asyncio.ensure_future(work)
    try:
        while not task.done() and is_wanted():
            await asyncio.wait([task], timeout=_SETTLING_SECONDS)
        return task.result() if task.done() else None
    finally:
        task.cancel()
