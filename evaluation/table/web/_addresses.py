"""The names under which the server answers, and the links that it gives out."""

import ipaddress
import re
import socket
from collections.abc import Sequence

import psutil

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")


class Addresses:
    """Where a server listens.

    Args:
        host: As the user gave it.
        bound: The socket's address and port.
        allowed: More names by which browsers reach it, as through a tunnel.

    Attributes:
        own: The link for this machine.
        shared: The links for others on the network. On loopback there are none.
    """

    def __init__(self, host: str, bound: tuple[str, int], allowed: Sequence[str] = ()) -> None:
        address, port = ipaddress.ip_address(bound[0]), bound[1]
        self._names = {"localhost", host.lower(), *map(_allowed_name, allowed)}
        own, shared = bound[0], [] if address.is_loopback else [bound[0]]
        if address.is_unspecified:
            own, shared = "127.0.0.1", _network_addresses()
            self._names.discard(host)
        if not address.is_loopback:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine.partition('.')[0]}.local"}
        self.own, *self.shared = (
            f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
            for name in (own, *shared)
        )

    def expects(self, authority: str, reached: str) -> bool:
        """Tells whether a `Host` header names this server, which was reached at an address.

        A site that points its own name at this machine sends that name, and is refused.
        """
        name = _name_in(authority)
        return name is not None and name in {*self._names, reached.removeprefix("::ffff:")}

    def for_friends(self, origin: str) -> str | None:
        """Returns how others reach the server that a page knows by an origin, if they can."""
        name = _name_in(origin.partition("//")[2]) or ""
        is_local = name in ("localhost", "::1") or name.startswith("127.")
        return next(iter(self.shared), None) if is_local else origin


def _name_in(authority: str) -> str | None:
    match = _AUTHORITY.fullmatch(authority.lower())
    return match and (match[1] or match[2])


def _allowed_name(text: str) -> str:
    if (name := _name_in(text.strip())) is None:
        raise ValueError(f"--allow_hosts={text}: give names such as games.example.org")
    return name


def _network_addresses() -> list[str]:
    """This machine's IPv4 addresses, with those that home networks use first."""
    is_up = {name: stats.isup for name, stats in psutil.net_if_stats().items()}
    found = [
        entry.address
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == socket.AF_INET and is_up.get(name)
        if not entry.address.startswith(("127.", "169.254."))
    ]
    return sorted(found, key=lambda text: (not text.startswith("192.168."), text[:3] != "10."))
