"""Which of people's games `human_model` may learn from. A room's games stay together."""

import zlib
from typing import Literal


def part_of(room: str) -> Literal["train", "tune", "report"]:
    """Puts 80% of rooms in training, 5% in tuning, and keeps 15% for the figures that we report."""
    lot = zlib.crc32(room.encode(errors="replace")) % 20
    return "report" if lot < 3 else "tune" if lot == 3 else "train"
