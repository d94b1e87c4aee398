"""Finding the games in a file or a folder."""

from teamspiel.games.core.entries import MOST_NESTING as MOST_NESTING
from teamspiel.games.core.entries import Entry as Entry
from teamspiel.games.core.entries import entries_in as entries_in
