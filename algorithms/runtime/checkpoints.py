"""Training runs on disk: `run.json`, and the safetensors file that it names.

A save writes the tensors under a new name, then replaces `run.json`, then removes the old tensors.
So at every moment `run.json` names a whole file.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel
import safetensors.numpy
from numpy.typing import NDArray

from teamspiel.algorithms.runtime.files import locked, write_atomically
from teamspiel.games.core.files import relative_to
from teamspiel.games.core.loading import (
    check_imported,
    identity,
    load_stored_game,
    portable,
    short_string,
)

FORMAT_VERSION = 1
MANIFEST = "run.json"
_FIELDS = {"algorithm": str, "game": str, "config": dict, "progress": dict, "sha256": str}

_LOADED: dict[Path, tuple[object, "Checkpoint"]] = {}

Tensors = Mapping[str, NDArray[Any]]


@dataclasses.dataclass(frozen=True, eq=False)
class Checkpoint:
    """A run's last saved state.

    Attributes:
        game: The game string, with defaults filled in. Files that it names are in the folder.
        progress: What the algorithm has done and measured so far. Empty before its first save.
        sha256: Of the tensors' file.
        files: The sha256 of each file that the game string needs.
    """

    folder: Path
    algorithm: str
    game: str
    config: dict[str, Any]
    progress: dict[str, Any]
    sha256: str
    tensors: Tensors
    files: dict[str, str]

    def is_for(self, game: pyspiel.Game) -> bool:
        if self._check_imported():  # A user's class may have been defined anew since the last call.
            return identity(load_stored_game(self.game)) == identity(game)
        return self._identity == identity(game)

    @functools.cached_property
    def _identity(self) -> str:
        for name, sha256 in self.files.items():
            file = self.folder / name
            if not file.is_file() or hashlib.sha256(file.read_bytes()).hexdigest() != sha256:
                raise _damaged(self.folder, f"its copy of {name} is missing or changed")
        # Loading it again fills in any parameter that the game has gained since.
        with relative_to(self.folder):
            return identity(load_stored_game(self.game))

    def _check_imported(self) -> list[str]:
        try:
            return check_imported(self.game)
        except ValueError as error:
            raise ValueError(f"{self.folder}: {error}") from error

    def game_string(self) -> str:
        """The run's game, with its files named so that it loads from the current folder."""
        self._check_imported()  # A caller may pass it to `load_game`, which would import it.
        game = self.game
        for name in self.files:
            game = game.replace(f"={name}", f"={self.folder / name}")
        return game

    def check_game(self, game: pyspiel.Game, advice: str) -> None:
        if not self.is_for(game):
            if self.files and portable(game)[1]:
                advice = (
                    "its files differ from the run's copies, or are read differently now; give"
                    f" --game='{self.game_string()}' to use the copies, or train into a new folder"
                )
            raise ValueError(
                f"{self.folder} was trained for {self.game_string()}, not {short_string(game)};"
                f" {advice}"
            )


def _damaged(folder: Path, what: str) -> ValueError:
    return ValueError(f"{folder} is damaged: {what}; restore it, or train into a new folder")


def load_checkpoint(folder: Path) -> Checkpoint:
    """Reads a run. While its files are unchanged, every call returns the same object."""
    if not (folder / MANIFEST).is_file():
        raise ValueError(f"{folder} has no {MANIFEST}; give the --out folder of `teamspiel train`")
    files = [file.stat() for file in (folder / MANIFEST, *_tensor_files(folder))]
    on_disk = [(file.st_ino, file.st_mtime_ns, file.st_size) for file in files]
    if folder not in _LOADED or _LOADED[folder][0] != on_disk:
        _LOADED[folder] = on_disk, _read(folder)
    return _LOADED[folder][1]


def read_manifest(folder: Path) -> dict[str, Any]:
    """What a run says of itself, without its weights."""
    damaged = functools.partial(_damaged, folder)
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise damaged(f"{MANIFEST} is not a run's JSON") from error
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{folder} has format version {version!r}, and this TeamSpiel reads"
            f" {FORMAT_VERSION}; upgrade TeamSpiel"
        )
    for name, kind in _FIELDS.items():
        if not isinstance(manifest.get(name), kind):
            raise damaged(f"{MANIFEST} has no {name}")
    return manifest


def _read(folder: Path) -> Checkpoint:
    manifest, tensors = read_manifest(folder), {}
    if manifest["progress"]:
        file = _tensor_file(folder, manifest["sha256"])
        content = file.read_bytes() if file.is_file() else b""
        if hashlib.sha256(content).hexdigest() != manifest["sha256"]:
            raise _damaged(folder, f"{file.name} is missing, cut short or changed")
        tensors = safetensors.numpy.load(content)
    files = dict(manifest.get("files", {}))
    return Checkpoint(
        folder, tensors=tensors, files=files, **{name: manifest[name] for name in _FIELDS}
    )


def shipped_checkpoints(weights: Path) -> list[Checkpoint]:
    """The runs in an algorithm's `weights` folder."""
    return [load_checkpoint(file.parent) for file in sorted(weights.glob(f"*/{MANIFEST}"))]


def shipped_for(game: pyspiel.Game, weights: Path) -> Checkpoint | None:
    """The run in an algorithm's `weights` folder that was trained for the game."""
    return next((run for run in shipped_checkpoints(weights) if run.is_for(game)), None)


@contextlib.contextmanager
def open_run(
    folder: Path, algorithm: str, game: pyspiel.Game, config: Mapping[str, Any]
) -> Iterator[Checkpoint]:
    """Starts or resumes a run, and yields its last checkpoint. Refuses any other run's folder."""
    config = json.loads(json.dumps(config))
    with locked(folder):
        if not (folder / MANIFEST).exists() and not _tensor_files(folder):
            game_string, files = portable(game)
            copies = _copy_in(folder, files)
            _write_manifest(Checkpoint(folder, algorithm, game_string, config, {}, "", {}, copies))
        last = load_checkpoint(folder)
        advice = "resume it with the same flags, or give another --out"
        if last.algorithm != algorithm:
            raise ValueError(f"{folder} is a run of {last.algorithm}, not {algorithm}; {advice}")
        last.check_game(game, advice)
        for key, value in last.config.items():
            if config.get(key) != value:
                raise ValueError(
                    f"{folder} was trained with config.{key}={value}, not {config.get(key)};"
                    f" {advice}"
                )
        yield last


def _copy_in(folder: Path, files: Mapping[str, bytes]) -> dict[str, str]:
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise ValueError(f"the run would overwrite {folder / name}; give another --out")
    for name, content in files.items():
        write_atomically(folder / name, content)
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def save(run: Checkpoint, tensors: Tensors, progress: dict[str, Any]) -> Checkpoint:
    """Replaces an open run's checkpoint. `progress` must not be empty."""
    # safetensors writes an array's memory as it lies, which scrambles a transposed one.
    tensors = {name: np.asarray(array, order="C") for name, array in tensors.items()}
    content = safetensors.numpy.save(tensors)
    sha256 = hashlib.sha256(content).hexdigest()
    saved = dataclasses.replace(run, progress=progress, sha256=sha256, tensors=tensors)
    write_atomically(_tensor_file(run.folder, sha256), content)
    _write_manifest(saved)
    for stale in set(_tensor_files(run.folder)) - {_tensor_file(run.folder, sha256)}:
        stale.unlink()
    return saved


def _write_manifest(run: Checkpoint) -> None:
    manifest = {"format_version": FORMAT_VERSION} | {name: getattr(run, name) for name in _FIELDS}
    manifest |= {"files": run.files} if run.files else {}
    write_atomically(run.folder / MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")


def _tensor_file(folder: Path, sha256: str) -> Path:
    return folder / f"weights-{sha256[:12]}.safetensors"


def _tensor_files(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"weights-{'[0-9a-f]' * 12}.safetensors"))
