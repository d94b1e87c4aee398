"""Which reviewer each game has. A game without its own gets its moves and its ending."""

from teamspiel.evaluation.records.played import read
from teamspiel.evaluation.review._avalon import AvalonReviewer
from teamspiel.evaluation.review._red10 import Red10Reviewer
from teamspiel.evaluation.review._reviewer import Reviewer
from teamspiel.games.core.entries import Entry

_REVIEWERS: dict[str, type[Reviewer]] = {
    "python_avalon": AvalonReviewer,
    "python_red10": Red10Reviewer,
}


def reviewer_of(entry: Entry) -> Reviewer:
    """Raises `ValueError`, without the entry's source, for one that is no game to review."""
    played = read(entry)
    return _REVIEWERS.get(played.game.get_type().short_name, Reviewer)(played)
