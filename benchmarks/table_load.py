"""Many tables at once on `teamspiel serve`: how soon a move is shown, and the server's memory.

python -m benchmarks.table_load [--tables=50] [--seconds=30] [--cold]

Of every five tables, three play Avalon for seven, one Red-10 and one Hanabi for two, against the
default bots at the normal pace. Each person takes 0.5 to 1.5 seconds over a move. All the while
reviews are made one after another, and one more table starts DeepRole. With --cold, every kernel
is compiled anew.
"""

import argparse
import asyncio
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
import urllib.request

import numpy as np
import psutil
from websockets.asyncio.client import ClientConnection, connect

_AVALON = {"game": "avalon", "players": 7, "roles": ["merlin", "percival", "assassin", "morgana"]}
_MIX = [(_AVALON, 3)] * 3 + [
    ({"game": "red10", "players": 4}, 2),
    ({"game": "hanabi", "players": 2}, 1),
]
_DEEPROLE = {"game": "avalon", "players": 5, "roles": ["merlin", "assassin"], "bots": "deeprole"}


async def _ask(url: str, body: str | None = None) -> dict:
    def request() -> dict:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(url, body and body.encode()) as answer:
            return json.load(answer)

    return await asyncio.to_thread(request)


class Table:
    """Its people's pages. It notes when each move was made, and how soon all were shown it."""

    def __init__(self, tasks: asyncio.TaskGroup) -> None:
        self.tasks, self.views, self.changed = tasks, {}, asyncio.Condition()
        self.delays: list[tuple[float, float]] = []
        self.shown_at: list[float] = []

    async def open(self, url: str, setup: dict, people: int) -> None:
        made = await _ask(f"{url}/api/tables", json.dumps({"name": "0", "setup": setup}))
        pages = []
        for seat in range(people):
            page = await connect(f"ws{url[4:]}/t/{made['code']}/socket", proxy=None)
            await page.send(json.dumps({"type": "hello", "token": "" if seat else made["token"]}))
            self.tasks.create_task(self._read(page, seat))
            if seat:
                await page.send(json.dumps({"type": "sit", "name": str(seat)}))
            await self._until(lambda seat=seat: self.views.get(seat, {}).get("you") == seat)
            pages.append(page)
        await pages[0].send('{"type": "deal"}')
        await self._until(lambda: all(view["play"] for view in self.views.values()))
        for seat, page in enumerate(pages):
            self.tasks.create_task(self._play(page, seat))

    async def _until(self, holds) -> None:
        async with self.changed:
            await self.changed.wait_for(holds)

    async def _read(self, page: ClientConnection, seat: int) -> None:
        async for text in page:
            message = json.loads(text)
            assert "text" not in message, message
            if message["type"] == "view":
                self.views[seat] = message
                self.shown_at.append(time.monotonic())
                async with self.changed:
                    self.changed.notify_all()

    async def _play(self, page: ClientConnection, seat: int) -> None:
        def play() -> dict:
            return self.views[seat]["play"]

        while True:
            await self._until(lambda: play()["choices"] or (play()["returns"] and seat == 0))
            await asyncio.sleep(random.uniform(0.5, 1.5))
            turn, sent = play()["turn"], time.monotonic()
            if play()["returns"]:
                await page.send('{"type": "deal"}')
                await self._until(lambda turn=turn: play()["turn"] != turn)
                continue
            action, _ = random.choice(play()["choices"])
            await page.send(json.dumps({"type": "move", "turn": turn, "action": action}))
            await self._until(lambda turn=turn: self._is_shown(seat, turn))
            self.delays.append((sent, time.monotonic() - sent))

    def _is_shown(self, seat: int, turn: str) -> bool:
        """A mission's card is shown only to its own seat, until all are in."""
        plays = [view["play"] for view in self.views.values()]
        now = tuple(map(int, turn.split(".")))
        return (plays[seat]["turn"] != turn or not plays[seat]["choices"]) and all(
            (at := tuple(map(int, play["turn"].split(".")))) > now
            or (at == now and seat not in (play["awaited"] or ()))
            for play in plays
        )


async def _review_always(url: str, made: list[dict]) -> None:
    example = (await _ask(f"{url}/api/options"))["example"]
    while True:
        made.append(await _ask(f"{url}/api/reviews", example))


async def _measure(url: str, server: psutil.Process, count: int, seconds: float) -> None:
    async with asyncio.TaskGroup() as tasks:
        tables, reviews, memory = [Table(tasks) for _ in range(count)], [], 0
        await asyncio.gather(*(t.open(url, *_MIX[n % len(_MIX)]) for n, t in enumerate(tables)))
        tasks.create_task(_review_always(url, reviews))
        tasks.create_task(Table(tasks).open(url, _DEEPROLE, 1))
        start, used = time.monotonic(), sum(server.cpu_times()[:2])
        while (now := time.monotonic()) < start + seconds:
            await asyncio.sleep(0.5)
            memory = max(memory, sum(p.memory_info().rss for p in [server, *server.children()]))
        delays = [1000 * delay for table in tables for sent, delay in table.delays if sent > start]
        still = max(
            np.diff([start, *(t for t in x.shown_at if t > start), now]).max() for x in tables
        )
        median, high, most = np.percentile(delays, [50, 95, 100])
        load = (sum(server.cpu_times()[:2]) - used) / (now - start)
        print(
            f"{count} tables, {len(delays)} people's moves, {len(reviews)} reviews, {seconds:g} s",
            f"A move is shown in {median:.0f} ms (median), {high:.0f} (95%), {most:.0f} (most)",
            f"No table stood still for more than {still:.1f} s",
            f"The event loop's process used {load:.0%} of a core",
            f"All the server's processes held at most {memory / 1e9:.2f} GB",
            sep="\n",
        )
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--cold", action="store_true")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "teamspiel.scripts.serve",
            "--port=0",
            f"--out={folder}/out",
        ]
        cache = {"NUMBA_CACHE_DIR": f"{folder}/kernels"} if flags.cold else {}
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | cache) as server:
            try:
                url = re.search(r"http://\S+", server.stdout.readline().decode())[0]
                asyncio.run(_measure(url, psutil.Process(server.pid), flags.tables, flags.seconds))
            finally:
                server.kill()


if __name__ == "__main__":
    main()
