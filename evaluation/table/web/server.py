"""Puts the parts together on one socket, and runs them."""

import asyncio
import concurrent.futures
import contextlib
import errno
import socket
from collections.abc import Callable, Sequence
from pathlib import Path

import uvicorn

from teamspiel.evaluation.table.web._addresses import Addresses
from teamspiel.evaluation.table.web._app import make_app
from teamspiel.evaluation.table.web._bots import Bots
from teamspiel.evaluation.table.web._hall import Hall
from teamspiel.evaluation.table.web._room import House
from teamspiel.evaluation.table.web._store import Store
from teamspiel.evaluation.table.web.limits import Limits
from teamspiel.evaluation.table.web.reviews import Reviewing, Reviews

_SPARE_CONNECTIONS = 150
_CHECKS_WHILE_IDLE = 10
_WRITES_AT_ONCE = 32


class Server:
    """The tables of one folder, which the caller has locked."""

    def __init__(self, out: Path, reviewing: Reviewing, pace: float, limits: Limits) -> None:
        self._bots, self._reviews = Bots(limits), Reviews(reviewing, limits)
        self._lanes, self._limits = [*self._bots.lanes, self._reviews.lane], limits
        self._hall = Hall(House(Store(out), self._bots, limits, pace))

    async def run(
        self,
        host: str,
        port: int,
        *,
        agents: Sequence[str] = (),
        allow_hosts: Sequence[str] = (),
        announce: Callable[[str, Sequence[str]], None],
    ) -> None:
        """Serves until a signal comes or it is cancelled. It takes the event loop for its own.

        Args:
            agents: The host's, each as `SPEC` or `NAME=SPEC`.
            announce: It is given this machine's link and the network's, once they work.
        """
        writers = concurrent.futures.ThreadPoolExecutor(_WRITES_AT_ONCE)
        asyncio.get_running_loop().set_default_executor(writers)
        with _listening(host, port) as listener, contextlib.ExitStack() as stack:
            for lane in self._lanes:
                stack.callback(lane.close)
            stack.callback(self._hall.close)
            stack.callback(asyncio.create_task(self._free_memory()).cancel)
            addresses = Addresses(host, listener.getsockname()[:2], allow_hosts)
            for given in agents:
                await self._bots.add(given)
            config = uvicorn.Config(
                make_app(self._hall, self._reviews, addresses),
                lifespan="off",
                log_config=None,
                access_log=False,
                server_header=False,
                ws="websockets-sansio",
                ws_max_size=16 * self._limits.message_bytes,
                ws_per_message_deflate=False,
                limit_concurrency=self._limits.connections + _SPARE_CONNECTIONS,
                timeout_graceful_shutdown=2,
            )
            announce(addresses.own, addresses.shared)
            await uvicorn.Server(config).serve([listener])

    async def _free_memory(self) -> None:
        idle = self._limits.idle_seconds
        while True:
            await asyncio.sleep(idle / _CHECKS_WHILE_IDLE)
            self._hall.close_idle()
            for lane in self._lanes:
                if lane is self._reviews.lane or not self._hall.rooms:
                    lane.close_if_idle(idle)


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server(
            (host, port), family=family, backlog=1024, dualstack_ipv6=host == "::"
        )
    except OSError as error:
        if error.errno in (errno.EADDRINUSE, errno.EACCES):
            raise ValueError(f"port {port} is taken or not allowed; give another --port") from error
        raise ValueError(
            f"--host={host} is not an address of this machine; give 127.0.0.1, or 0.0.0.0 to let"
            " the network in"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
