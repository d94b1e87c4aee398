"""How much the server takes on."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Limits:
    """Past any of these, a browser gets a refusal that names the limit.

    Attributes:
        open_tables: Those in memory.
        stored_tables: Those on disk.
        connections: The pages that are open at all tables together.
        onlookers: The pages without a seat at one table.
        pages_per_seat: One more closes the seat's oldest.
        burst: The messages that a page may send at once.
        messages_per_second: The messages that it may send in the long run.
        waiting_reviews: Those that are being made or wait their turn.
        idle_seconds: A table that nobody has open leaves memory after so long, and so does a
            process that has had no work.
        patience_seconds: For a page's first message, or an upload's last byte.
        job_seconds: For one round of a bot's thinking, or one review.
    """

    open_tables: int = 200
    stored_tables: int = 10_000
    connections: int = 800
    onlookers: int = 20
    pages_per_seat: int = 4
    message_bytes: int = 4096
    burst: int = 100
    messages_per_second: float = 20
    upload_bytes: int = 1_000_000
    waiting_reviews: int = 8
    idle_seconds: float = 600
    patience_seconds: float = 30
    job_seconds: float = 300


class RefusedError(ValueError):
    """A request is refused, and has changed nothing. Its text is for the person who made it."""

    def __init__(self, text: str, status: int = 400) -> None:
        super().__init__(text)
        self.status = status
