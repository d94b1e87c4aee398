"""A copy of a user's map beside the journal, so that its games can be read wherever it goes."""

import base64
import hashlib
import json
import re
from pathlib import Path
from typing import Any

import pyspiel

from teamspiel.algorithms.runtime.files import write_atomically
from teamspiel.games.core.loading import portable

FORMAT_VERSION = 1


def keep_copy(game: pyspiel.Game, folder: Path) -> dict[str, str]:
    """Writes the game's files, if it has any. Returns the field by which a line names them."""
    game_string, files = portable(game)
    if not files:
        return {}
    copies = {name: base64.b64encode(content).decode() for name, content in files.items()}
    content = json.dumps({"format_version": FORMAT_VERSION, "game": game_string, "files": copies})
    digest = hashlib.sha256(content.encode()).hexdigest()[:16]
    write_atomically(folder / f".map-{digest}.json", content.encode())
    return {"map": digest}


def read_copy(folder: Path, digest: object) -> dict[str, Any]:
    """The `game` and `files` of a record, or nothing if the copy is gone or has changed."""
    if not (isinstance(digest, str) and re.fullmatch(r"[0-9a-f]{16}", digest)):
        return {}
    try:
        content = (folder / f".map-{digest}.json").read_bytes()
    except OSError:
        return {}
    if not hashlib.sha256(content).hexdigest().startswith(digest):
        return {}
    copy = json.loads(content)
    return {"game": copy["game"], "files": copy["files"]}
