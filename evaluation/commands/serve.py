"""What `teamspiel serve` does."""

import asyncio
import contextlib
from collections.abc import Sequence
from pathlib import Path

from teamspiel.algorithms.runtime.agent import require, whole
from teamspiel.algorithms.runtime.files import locked
from teamspiel.evaluation.records.record import Record
from teamspiel.games.core.files import printable

__all__ = ["serve_tables"]

_LONGEST_PACE = 60


def serve_tables(
    out: str | Path = "out/serve",
    agents: Sequence[str] = (),
    *,
    host: str = "127.0.0.1",
    port: int = 8765,
    allow_hosts: Sequence[str] = (),
    pace: float = 1.2,
) -> None:
    """Prints a link, and serves tables of Avalon, Red-10 and Hanabi to browsers until Ctrl-C.

    Bots think in new processes, so a script must call this under `if __name__ == "__main__"`.

    Args:
        out: The folder for the tables and every game's record. A server that is started on it
            again, with the same host and port, returns everybody to their seats.
        agents: Your own agents, each as a spec or as `NAME=SPEC`. Browsers see only their names,
            beside those of the built-in agents.
        host: The address to listen on. With `0.0.0.0`, friends on the same network can join.
        port: The port to listen on, or 0 for any free one.
        allow_hosts: More names by which browsers reach the server, as through a tunnel.
        pace: The seconds that a bot's move takes at a table of normal pace.
    """
    # Imported here, because `--help` should not wait for FastAPI.
    from teamspiel.evaluation.table.web.limits import Limits
    from teamspiel.evaluation.table.web.reviews import Reviewing
    from teamspiel.evaluation.table.web.server import Server
    from teamspiel.games.avalon import logs

    port, folder = whole("--port", port, least=0, below=2**16), Path(out).expanduser()
    require(bool(host), "--host", host, "127.0.0.1, or 0.0.0.0 to let the network in")
    require(0 <= pace <= _LONGEST_PACE, "--pace", pace, f"0 to {_LONGEST_PACE} seconds")

    def announce(own: str, shared: Sequence[str]) -> None:
        friends = f"Friends on your network can open {' or '.join(shared)}"
        alone = "Only this computer can reach it; --host=0.0.0.0 lets friends on your network in."
        print(f"The table is open at {own}", friends if shared else alone, sep="\n")
        print(printable(f"Every move is saved in {folder}. Ctrl-C stops the server."), flush=True)

    with locked(folder), contextlib.suppress(KeyboardInterrupt):
        server = Server(folder, Reviewing(_review, logs.EXAMPLE), pace, Limits())
        specs, names = (
            ([v] if isinstance(v, str) else list(map(str, v))) for v in (agents, allow_hosts)
        )
        asyncio.run(server.run(host, port, agents=specs, allow_hosts=names, announce=announce))


def _review(game: Record | bytes) -> str:
    """Runs in the process that makes reviews, which alone needs their imports."""
    from teamspiel.evaluation.review import review_page

    return review_page(game)
