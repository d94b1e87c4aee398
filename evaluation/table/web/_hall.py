"""All the tables. One is in memory only while it is in use, and for a while after."""

import asyncio
import dataclasses
import time

from teamspiel.evaluation.records.record import Player, Record
from teamspiel.evaluation.table.web._guest import Guest
from teamspiel.evaluation.table.web._messages import NewTable
from teamspiel.evaluation.table.web._room import House, Room
from teamspiel.evaluation.table.web._sheet import Sheet, key_of, new_token
from teamspiel.evaluation.table.web.limits import RefusedError


class Hall:
    """Finds a table by its code, in memory or on disk."""

    def __init__(self, house: House) -> None:
        self.house = house
        self.rooms: dict[str, Room] = {}
        self._stored = house.store.count()

    async def create(self, request: NewTable) -> tuple[str, str]:
        """Stores a new table with its host seated, and returns its code and the host's token."""
        store, bots, limits, _ = self.house
        seats, token = request.setup.load().num_players(), new_token()
        bots.check(request.setup)
        sheet = Sheet(setup=request.setup, people=(None,) * seats)
        sheet = sheet.seating(request.name, key_of(token))
        if self._stored >= limits.stored_tables:
            raise RefusedError(
                f"The server has stored its limit of {limits.stored_tables:,} tables. Its host can"
                " give another --out.",
                429,
            )
        self._make_room()
        code, self._stored = store.new_code(), self._stored + 1
        await asyncio.to_thread(store.save_sheet, code, sheet)
        return code, token

    def enter(self, code: str, guest: Guest) -> Room:
        """Lets a page in at a table, and returns the table."""
        most = self.house.limits.connections
        if sum(len(room.guests) for room in self.rooms.values()) >= most:
            raise RefusedError(f"The server has its limit of {most} open pages. Try again later.")
        if code not in self.rooms:
            sheet = self.house.store.sheet(code)
            self._make_room()
            # A lobby chooses its agent anew, since the server may have been started with others.
            self.rooms[code] = Room(
                code, sheet if sheet.playing else sheet.but(agent=""), self.house
            )
        self.rooms[code].enter(guest)
        return self.rooms[code]

    def finished_game(self, code: str, number: int) -> Record:
        """Returns a record that has no secrets left, without its seed or the host's specs."""
        if not 1 <= number <= self.house.store.sheet(code).games:
            raise RefusedError("This table has no such game.", 404)
        record = self.house.store.record(code, number)
        if not record.state().is_terminal():
            raise RefusedError("That game has not ended, so it is still secret.", 403)
        name_of = self.house.bots.name_of
        players = tuple(Player(name, spec and name_of(spec)) for name, spec in record.players)
        return dataclasses.replace(record, players=players, seed=0)

    def close_idle(self) -> None:
        """Forgets the tables that nobody has had open for a while."""
        since = time.monotonic() - self.house.limits.idle_seconds
        for room in self._unused():
            if room.empty_since < since:
                self.rooms.pop(room.code).close()

    def close(self) -> None:
        while self.rooms:
            self.rooms.popitem()[1].close()

    def _unused(self) -> list[Room]:
        return [room for room in self.rooms.values() if not room.is_in_use]

    def _make_room(self) -> None:
        most = self.house.limits.open_tables
        if len(self.rooms) >= most:
            if not (unused := self._unused()):
                raise RefusedError(
                    f"The server has its limit of {most} open tables. Try again later.", 429
                )
            self.rooms.pop(min(unused, key=lambda room: room.empty_since).code).close()
