"""A browser's table in the test's own event loop, with no sockets and no processes."""

import asyncio
import json

from teamspiel.evaluation.table.web import _messages as messages
from teamspiel.evaluation.table.web._bots import Bots
from teamspiel.evaluation.table.web._guest import Guest
from teamspiel.evaluation.table.web._hall import Hall
from teamspiel.evaluation.table.web._room import House
from teamspiel.evaluation.table.web._sheet import key_of
from teamspiel.evaluation.table.web._store import Store
from teamspiel.evaluation.table.web.limits import Limits, RefusedError
from tests.served import PATIENCE


class NearBots(Bots):
    """They think in this process."""

    def _lane(self, name):
        return self

    async def run(self, function, *arguments):
        return function(*arguments)


def open_hall(out, bots=None, pace=0.0, **limits):
    return Hall(House(Store(out), bots or NearBots(Limits()), Limits(**limits), pace))


async def until(holds):
    async with asyncio.timeout(PATIENCE):
        while not holds():
            await asyncio.sleep(0.002)


class Page:
    """Keeps the text of all that it is sent, refusals too."""

    def __init__(self, hall, code, token=""):
        self.code, self.token, self._texts, self.guest = code, token, [], Guest()
        self.guest.key = key_of(token)
        self.guest.outbox.put_nowait = self._texts.append
        self.room = hall.enter(code, self.guest)

    @property
    def texts(self):
        return list(self._texts)

    @property
    def view(self):
        return json.loads(next(text for text in self._texts[::-1] if '"type":"view"' in text))

    @property
    def play(self):
        return self.view["play"]

    async def say(self, kind, **fields):
        """Returns the refusal, if there is one."""
        try:
            text = json.dumps({"type": kind, **fields})
            await self.room.handle(self.guest, messages.read(messages.MESSAGE, text))
        except RefusedError as refusal:
            self._texts.append(str(refusal))
            return str(refusal)
        seated = (json.loads(text) for text in self._texts if '"type":"seated"' in text)
        self.token = next(seated, {"token": self.token})["token"]
        return None

    async def move(self, action=None):
        """By default it makes the last of its choices."""
        action = self.play["choices"][-1][0] if action is None else action
        return await self.say("move", turn=self.play["turn"], action=action)

    def leave(self):
        self.room.leave(self.guest)


async def seat_people(hall, count, **setup):
    """The pages of so many people at a new table, the host's first."""
    request = json.dumps({"name": "P0", "setup": setup})
    code, token = await hall.create(messages.read(messages.NEW_TABLE, request))
    pages = [Page(hall, code, token)]
    for seat in range(1, count):
        pages.append(Page(hall, code))
        assert not await pages[-1].say("sit", name=f"P{seat}")
    return pages


async def deal(pages):
    games = pages[0].view["games"]
    assert not await pages[0].say("deal")
    await until(lambda: pages[0].view["games"] > games)
    return pages


async def play_until(pages, holds):
    """Everybody who is asked makes the last of their choices."""
    while True:
        await until(lambda: holds(pages[0].play) or any(page.play["choices"] for page in pages))
        if holds(pages[0].play):
            return
        assert not await next(page for page in pages if page.play["choices"]).move()
