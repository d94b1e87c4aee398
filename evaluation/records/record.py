"""The game record: one game, move by move, as `play` saves it and `review` reads it."""

import base64
import dataclasses
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import pyspiel

from teamspiel.evaluation.arena.playing import with_seed
from teamspiel.games.core.files import relative_to
from teamspiel.games.core.loading import load_stored_game, portable, short_string
from teamspiel.games.views import place_of

FORMAT_VERSION = 1
_FIELDS = {"game": str, "seed": int, "players": list, "actions": list}
_ADVICE = "give a record as `teamspiel play` saved it"


class Player(NamedTuple):
    """Who sits in a seat. `agent` is a spec, or None for a person."""

    name: str
    agent: str | None = None


@dataclasses.dataclass(frozen=True)
class Record:
    """A game so far.

    Attributes:
        seed: Of the chance outcomes and the agents' choices that are still to come.
        actions: Everybody's, and chance's too.
    """

    game: pyspiel.Game
    players: tuple[Player, ...]
    seed: int
    actions: tuple[int, ...] = ()

    @property
    def people(self) -> list[int]:
        """These are the seats that no agent plays."""
        return [seat for seat, player in enumerate(self.players) if player.agent is None]

    @property
    def specs(self) -> list[str]:
        """These are the agents of the other seats, in seat order."""
        return [player.agent for player in self.players if player.agent is not None]

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        """Raises `ValueError` for anything but a record of legal moves. Loads no agent."""
        if (version := fields.get("format_version")) != FORMAT_VERSION:
            advice = "upgrade TeamSpiel" if isinstance(version, int) else _ADVICE
            raise ValueError(
                f"its format_version is {version!r:.40}, not {FORMAT_VERSION}; {advice}"
            )
        for key, kind in _FIELDS.items():
            if type(fields.get(key)) is not kind:
                raise ValueError(f"its {key} is missing or damaged; {_ADVICE}")
        game = stored_game(fields["game"], fields.get("files", {}))
        check_sequential(game)
        players = tuple(map(_player, fields["players"]))
        if len(players) != game.num_players():
            raise ValueError(f"it has {len(players)} of {game.num_players()} players; {_ADVICE}")
        record = cls(game, players, fields["seed"], tuple(fields["actions"]))
        record.state()
        return record

    def to_json(self) -> dict[str, Any]:
        """Returns the fields that `from_json` reads, with a copy of any map that the game needs."""
        game, files = portable(self.game)
        copies = {name: base64.b64encode(content).decode() for name, content in files.items()}
        return {
            "format_version": FORMAT_VERSION,
            "game": game,
            "seed": self.seed,
            "players": [player._asdict() for player in self.players],
            "actions": list(self.actions),
            **({"files": copies} if copies else {}),
        }

    def to_bytes(self) -> bytes:
        """Returns one line, so that records joined end to end are JSON Lines."""
        return json.dumps(self.to_json()).encode() + b"\n"

    def after(self, action: int) -> Self:
        """Returns the record with one more action, which is not checked."""
        return dataclasses.replace(self, actions=(*self.actions, action))

    def state(self) -> pyspiel.State:
        """Returns a new state that has had every action."""
        *_, state = self.replay()
        return state

    def steps(self) -> Iterator[tuple[pyspiel.State, int]]:
        """Yields each action with the state before it. Clone a state to keep it."""
        return zip(self.replay(), self.actions, strict=False)

    def replay(self) -> Iterator[pyspiel.State]:
        """Yields one state, before each action and last at the end. Clone it to keep it."""
        state = with_seed(self.game, self.seed % 2**31).new_initial_state()
        for number, action in enumerate(self.actions, start=1):
            if type(action) is not int or action not in state.legal_actions():
                fault = f"action {number}, {action!r:.40}, breaks the rules; {_ADVICE}"
                raise ValueError(": ".join(filter(None, (place_of(state), fault))))
            yield state
            state.apply_action(action)
        yield state


def check_sequential(game: pyspiel.Game) -> None:
    """Refuses a game that a record cannot hold, since its players move at once."""
    kind = game.get_type()
    if kind.dynamics != pyspiel.GameType.Dynamics.SEQUENTIAL:
        raise ValueError(
            f"the players of {kind.short_name} do not move in turn; for a simultaneous game, give"
            f" {in_turn_string(game)}"
        )


def in_turn_string(game: pyspiel.Game) -> str:
    """The string of a simultaneous game whose players move one after another, unseen."""
    name = short_string(game)
    return f"turn_based_simultaneous_game(game={name if '(' in name else name + '()'})"


def _player(fields: object) -> Player:
    if isinstance(fields, dict):
        name, agent = fields.get("name"), fields.get("agent")
        if isinstance(name, str) and isinstance(agent, str | None):
            return Player(name, agent)
    raise ValueError(f"each of its players needs a name, and an agent or null; {_ADVICE}")


def stored_game(game_string: str, files: object) -> pyspiel.Game:
    """A game on a user's map is loaded beside the record's copy of it. No code is imported."""
    if not files:
        return load_stored_game(game_string)
    if not isinstance(files, dict) or not all(
        re.fullmatch(r"\w{1,40}\.\w{1,10}", name) and isinstance(content, str)
        for name, content in files.items()
    ):
        raise ValueError(f"its files are damaged; {_ADVICE}")
    with tempfile.TemporaryDirectory() as folder, relative_to(Path(folder)):
        for name, content in files.items():
            Path(folder, name).write_bytes(base64.b64decode(content))
        return load_stored_game(game_string)
