"""One open page at a table."""

import asyncio
import json
from typing import Any

_MOST_UNSENT = 64


class Guest:
    """Holds what a page is still to be sent, so that a slow page holds nobody else up.

    Attributes:
        key: The hash of its token, which may hold a seat.
        outbox: JSON texts, and last None if the page is to be closed.
    """

    def __init__(self) -> None:
        self.key = ""
        self.outbox: asyncio.Queue[str | None] = asyncio.Queue()
        self._view, self._is_closed = "", False

    def show(self, view: dict[str, Any]) -> None:
        """Sends a view only if it is news, so that no message marks a change that is hidden."""
        text = _json("view", view)
        if text != self._view:
            self._view = text
            self._put(text)

    def tell(self, kind: str, **fields: Any) -> None:
        """Sends any other message."""
        self._put(_json(kind, fields))

    def dismiss(self, reason: str) -> None:
        """Closes the page's connection, and tells it not to come back by itself."""
        self.tell("closed", text=reason)
        self._close()

    def _put(self, text: str) -> None:
        if self.outbox.qsize() >= _MOST_UNSENT:
            self._close()
        if not self._is_closed:
            self.outbox.put_nowait(text)

    def _close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self.outbox.put_nowait(None)


def _json(kind: str, fields: dict[str, Any]) -> str:
    return json.dumps({"type": kind, **fields}, separators=(",", ":"))
