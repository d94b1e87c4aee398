"""Review pages, made one at a time in a process of their own."""

import asyncio
import logging
from collections.abc import Callable
from typing import NamedTuple

from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.table.web._lane import Lane, LaneError
from teamspiel.evaluation.table.web.limits import Limits, RefusedError
from teamspiel.games.core.files import printable

_MOST_KEPT = 32
_log = logging.getLogger(__name__)


class Reviewing(NamedTuple):
    """How games are reviewed.

    Attributes:
        page: A module-level function from a record, or from a stranger's file, to a page of HTML.
            It refuses anything else with `ValueError`, and obeys nothing that the file names.
        example: A game in the format for typing one in.
    """

    page: Callable[[Record | bytes], str]
    example: str


class Reviews:
    """Keeps the latest pages by key, so that a whole table shares one."""

    def __init__(self, reviewing: Reviewing, limits: Limits) -> None:
        self.example, self.lane = reviewing.example, Lane(limits.job_seconds)
        self._page, self._most_waiting = reviewing.page, limits.waiting_reviews
        self._pages: dict[str, asyncio.Task[str | RefusedError]] = {}
        self._turn = asyncio.Lock()

    def __contains__(self, key: str) -> bool:
        return key in self._pages

    def begin(self, key: str, game: Record | bytes) -> None:
        """Starts on a page."""
        done = [key for key, page in self._pages.items() if page.done()]
        if len(self._pages) - len(done) >= self._most_waiting:
            raise RefusedError(
                f"The server has its limit of {self._most_waiting} waiting reviews. Try again in a"
                " minute.",
                429,
            )
        for old in done[:-_MOST_KEPT]:
            del self._pages[old]
        self._pages[key] = asyncio.create_task(self._make(game))

    async def page(self, key: str, patience: float | None = None) -> str | None:
        """Returns a page, or None if it is not made within so many seconds."""
        if key not in self._pages:
            raise RefusedError("That review is no longer kept. Send the game again.", 404)
        task = self._pages[key]
        await asyncio.wait([task], timeout=patience)
        if not task.done():
            return None
        if isinstance(page := task.result(), RefusedError):
            self._pages.pop(key, None)
            raise page
        return page

    async def _make(self, game: Record | bytes) -> str | RefusedError:
        async with self._turn:
            try:
                return await self.lane.run(self._page, game)
            except ValueError as error:
                return RefusedError(printable(str(error)))
            except LaneError as error:
                _log.warning("A review failed: %s", printable(str(error)))
                return RefusedError("The review failed. The server's terminal says why.", 500)
