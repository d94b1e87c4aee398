"""Reading a tournament's games back from its journal. Nothing here loads or calls an agent."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import pyspiel

from teamspiel.algorithms.runtime.faults import FAULTS, FORFEIT, RANDOM, Exchange
from teamspiel.evaluation.arena import journal
from teamspiel.evaluation.arena.journal import Key, Outcome
from teamspiel.evaluation.arena.map_copies import read_copy
from teamspiel.evaluation.arena.playing import deal_of, with_seed
from teamspiel.evaluation.records.record import Player, Record, in_turn_string, stored_game
from teamspiel.games.core.entries import Entry, entry_of
from teamspiel.games.core.files import printable
from teamspiel.games.core.loading import short_string

_ADVICE = "give games.jsonl as the tournament wrote it"
_LONGEST_FIRST_LINE = 100_000_000


class Turn(NamedTuple):
    """What passed between the arena and one agent at one point of a game.

    Attributes:
        at: How many actions came before it, chance's too.
        resort: `random` or `forfeit` if no try at the move gave a legal one, or else empty.
        between_moves: Whether the agent failed as it was made or told the news, and not at a move.
    """

    at: int
    seat: int
    exchanges: tuple[Exchange, ...]
    resort: str = ""
    between_moves: bool = False


@dataclasses.dataclass(frozen=True)
class KeptGame:
    """A line of a journal.

    Attributes:
        actions: Everybody's and chance's, with one for each seat at a simultaneous node.
        files: The copy of a user's map, as a record has it.
    """

    key: Key
    outcome: Outcome
    actions: tuple[int, ...]
    turns: tuple[Turn, ...]
    files: object = None

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        """Raises `ValueError` for a line that is damaged or has no moves."""
        if (version := fields.get("format_version")) == 1:
            raise ValueError(
                "it is from a journal of format 1, which keeps no moves; run the tournament again"
            )
        if version != journal.FORMAT_VERSION:
            raise ValueError(f"its format_version is {version!r:.40}; upgrade TeamSpiel")
        try:
            key, outcome = journal.checked_game_of(fields)
            actions, turns = tuple(fields["actions"]), map(_turn, fields.get("transcript", ()))
            game = cls(key, outcome, actions, tuple(turns), fields.get("files"))
            _expect(str, key.game, *key.agents)
            _expect(int, key.seed, *actions)
            if not all(
                turn.at in range(len(actions) + 1) and turn.seat in range(len(key.agents))
                for turn in game.turns
            ):
                raise ValueError("a number is out of range")
        except journal.DAMAGE as error:
            raise ValueError(f"it is a damaged line of a journal; {_ADVICE}") from error
        return game

    @property
    def forfeiter(self) -> int | None:
        """The seat that forfeited the game, if one did."""
        return next((turn.seat for turn in self.turns if turn.resort == FORFEIT), None)

    def result(self, game: pyspiel.Game) -> tuple[list[float] | None, list[str] | None]:
        """Each seat's return, also after a forfeit, and its side's name if the game has sides."""
        names = getattr(game, "sides", ())
        sides = [names[side] for side in self.outcome.sides] if names else None
        return list(self.outcome.returns), sides

    def replay(self, game: pyspiel.Game) -> tuple[pyspiel.State, list[int]]:
        """The last state, and the places in `actions` of the seats that had nothing to do."""
        players = game.num_players()
        if players != len(self.key.agents):
            raise ValueError(f"it has {len(self.key.agents)} of {players} players; {_ADVICE}")
        state = with_seed(game, deal_of(self.key.seed, players)).new_initial_state()
        at, idle = 0, []
        while at < len(self.actions):
            if at_once := state.is_simultaneous_node():
                legal = [state.legal_actions(seat) for seat in range(players)]
            else:
                legal = [state.legal_actions()]
            move = self.actions[at : at + len(legal)]
            if state.is_terminal() or not (
                len(move) == len(legal)
                and all(a in (each or [0]) for a, each in zip(move, legal, strict=True))
            ):
                raise ValueError(f"action {at + 1} breaks the rules; {_ADVICE}")
            idle += [at + seat for seat, each in enumerate(legal) if not each]
            state.apply_actions(list(move)) if at_once else state.apply_action(move[0])
            at += len(move)
        if getattr(game, "sides", ()) and self.outcome.sides != _sides(state):
            raise ValueError(f"its moves do not lead to its sides; {_ADVICE}")
        if self.forfeiter is None and not (
            state.is_terminal() and all(map(math.isclose, state.returns(), self.outcome.returns))
        ):
            raise ValueError(
                f"its moves do not lead to its returns, so the game's rules differ; {_ADVICE}"
            )
        return state, idle

    def as_record(self) -> tuple[Record, Self]:
        """The game's record, and this game with its turns counted as the record counts them.

        In the record of a simultaneous game, the players move in turn.
        """
        game = stored_game(self.key.game, self.files)
        _, idle = self.replay(game)
        actions = tuple(action for at, action in enumerate(self.actions) if at not in idle)
        turns = self.turns
        if game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
            turns = tuple(_in_turn(self.turns, idle))
            game = stored_game(in_turn_string(game), self.files)
        players = tuple(_player(seat, spec) for seat, spec in enumerate(self.key.agents))
        record = Record(game, players, deal_of(self.key.seed, len(players)), actions)
        record.state()
        return record, dataclasses.replace(self, actions=actions, turns=turns)


def _sides(state: pyspiel.State) -> tuple[int, ...]:
    return tuple(state.side(seat) for seat in range(state.num_players()))


def _player(seat: int, spec: str) -> Player:
    kind = spec.partition("(")[0].strip()
    return Player(f"{kind if kind.isidentifier() else 'agent'} {seat}", spec)


def _in_turn(turns: Sequence[Turn], idle: Sequence[int]) -> list[Turn]:
    """Moves each turn of a simultaneous game to its own seat's action."""
    places = [turn.at + turn.seat * (not turn.between_moves) for turn in turns]
    return [
        turn._replace(at=place - sum(other < place for other in idle))
        for turn, place in zip(turns, places, strict=True)
    ]


def _turn(fields: Any) -> Turn:
    turn = Turn(**{**fields, "exchanges": tuple(Exchange(**each) for each in fields["exchanges"])})
    _expect(int, turn.at, turn.seat)
    for exchange in turn.exchanges:
        _expect(str, exchange.asked, exchange.answered, exchange.detail)
        _expect(int, exchange.input_tokens, exchange.output_tokens)
    faults = {exchange.fault for exchange in turn.exchanges}
    if not faults <= {"", *FAULTS} or turn.resort not in ("", RANDOM, FORFEIT):
        raise ValueError("a fault is unknown")
    return turn


def _expect(kind: type, *values: object) -> None:
    if any(type(value) is not kind for value in values):
        raise TypeError(f"a field is no {kind.__name__}")


def is_kept_game(fields: object) -> bool:
    """Whether some JSON is meant as a line of a journal, of any version."""
    return isinstance(fields, dict) and {"format_version", "agents", "version"} <= fields.keys()


class JournalEntries(Sequence[Entry]):
    """The games of a journal, in the order of its lines. Each is read when it is asked for."""

    def __init__(self, path: Path) -> None:
        self._path, offset = path, 0
        self._places: list[tuple[int, int]] = []
        with path.open("rb") as file:
            for number, line in enumerate(file, start=1):
                if line.strip() and not journal.is_cut_short(line):
                    self._places.append((number, offset))
                offset += len(line)

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: int) -> Entry:  # type: ignore[override]
        number, offset = self._places[index]
        with self._path.open("rb") as file:
            file.seek(offset)
            fields = _parsed(file.readline())
        if is_kept_game(fields):
            fields |= read_copy(self._path.parent, fields.get("map"))
        return entry_of(f"{printable(self._path.name)}, line {number}", fields)


def journal_entries(path: Path) -> Sequence[Entry]:
    """The games of a journal of any size, or of a tournament's folder. Any other path has none."""
    file = path / journal.NAME if path.is_dir() else path
    if not file.is_file():
        return []
    with file.open("rb") as stream:
        first = stream.readline(_LONGEST_FIRST_LINE)
    return JournalEntries(file) if first and is_kept_game(_parsed(first)) else []


def _parsed(line: bytes) -> Any:
    try:
        return journal.fields_of(line)
    except (ValueError, RecursionError) as error:
        return error


def kept_game(out: Path, game: pyspiel.Game, lineup: Sequence[str], seed: int) -> KeptGame | None:
    """The latest game of a line-up with a seed, if possible with the agents in those very seats."""
    if not (out / journal.NAME).is_file():
        return None
    with (out / journal.NAME).open("rb") as file:
        lines = [_parsed(line) for line in file if str(seed).encode() in line]
    games = [KeptGame.from_json(line) for line in lines if is_kept_game(line) and "actions" in line]
    wanted = short_string(game), seed, sorted(lineup)
    found = [g for g in games if (g.key.game, g.key.seed, sorted(g.key.agents)) == wanted]
    return max(reversed(found), key=lambda g: g.key.agents == tuple(lineup), default=None)
