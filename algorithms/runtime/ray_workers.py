"""Workers on a Ray cluster that the user has started. This module never starts one."""

import concurrent.futures
import contextlib
import functools
import ipaddress
import logging
import os
import socket
import urllib.parse
from collections.abc import Callable

from teamspiel.algorithms.runtime.memory import keep_freed_memory
from teamspiel.algorithms.runtime.workers import (
    ATTEMPTS,
    RemoteWorkers,
    Result,
    Task,
    WorkerError,
)

_SECONDS_TO_ANSWER = 3
# A head node speaks gRPC, so it answers HTTP/2's greeting with a frame of type 4, its settings.
_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"


class RayWorkers(RemoteWorkers):
    """Every node needs TeamSpiel, and any run folder or module that an agent's spec names."""

    def __init__(self, address: str, count: int) -> None:
        if _reach(address).is_loopback:
            # Otherwise Ray finds its own address by way of a public one.
            os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
        try:
            import ray
        except ImportError as error:
            raise ValueError("--ray_address needs Ray; install TeamSpiel's extra `ray`") from error
        self._ray = ray
        self._owns_connection = not ray.is_initialized()
        if self._owns_connection:
            try:
                ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
            except (OSError, ray.exceptions.RayError) as error:
                cause = str(error).strip().splitlines()[0]
                raise ValueError(f"cannot join the Ray cluster at {address}: {cause}") from error
        self.count = count or max(int(ray.cluster_resources().get("CPU", 1)), 1)
        if count:  # The cluster would run every task in flight at once.
            self._tasks_each = 1
        self._remote = ray.remote(max_retries=ATTEMPTS - 1)(_run)

    def submit(self, function: Callable[[Task], Result], task: Task) -> Callable[[], Result]:
        reference = self._remote.remote(function, task, os.getcwd())  # noqa: PTH109
        return functools.partial(self._result, functools.partial(self._ray.get, reference))

    def start(
        self, function: Callable[[Task], Result], task: Task
    ) -> concurrent.futures.Future[Result]:
        future: concurrent.futures.Future[Result] = concurrent.futures.Future()

        def settle(rays: concurrent.futures.Future[Result]) -> None:
            try:
                future.set_result(self._result(rays.result))
            except BaseException as error:
                future.set_exception(error)

        reference = self._remote.remote(function, task, os.getcwd())  # noqa: PTH109
        reference.future().add_done_callback(settle)
        return future

    def _result(self, get: Callable[[], Result]) -> Result:
        try:
            return get()
        except self._ray.exceptions.RayTaskError as error:
            raise error.cause from None
        except self._ray.exceptions.RayError as error:
            raise WorkerError(f"Ray failed: {str(error).strip().splitlines()[0]}") from error

    def close(self) -> None:
        if self._owns_connection:
            self._ray.shutdown()


def _run(function: Callable[[Task], Result], task: Task, folder: str) -> Result:
    """Runs a task where the command was typed, if the node has that folder: specs may need it."""
    keep_freed_memory()
    with contextlib.chdir(folder) if os.path.isdir(folder) else contextlib.nullcontext():  # noqa: PTH112
        return function(task)


def _reach(address: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """Checks that a head node may be at the address; Ray itself would retry for many minutes."""
    try:
        parts = urllib.parse.urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise ValueError(f"--ray_address={address}: give the head node as HOST:PORT")
    try:
        with socket.create_connection((host, port), _SECONDS_TO_ANSWER) as connection:
            connection.sendall(_GREETING)
            if connection.recv(4, socket.MSG_WAITALL)[3:] != b"\4":
                raise OSError("something else listens there")
            return ipaddress.ip_address(connection.getpeername()[0])
    except OSError as error:
        raise ValueError(
            f"no Ray cluster answers at {address} ({error.strerror or error}); start one with"
            " `ray start --head`, or drop --ray_address"
        ) from error
