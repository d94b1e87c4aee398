"""One game that was found in a file, whether as our own record or as another program's log."""

from typing import NamedTuple

import pyspiel

from teamspiel.evaluation.records.record import Player, Record
from teamspiel.evaluation.records.transcripts import KeptGame, is_kept_game
from teamspiel.games.avalon import logs
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import Rules
from teamspiel.games.core.entries import Entry
from teamspiel.games.core.files import printable


class Played(NamedTuple):
    """A game as far as it went. The players' names and specs are safe to print.

    Attributes:
        record: Its moves, unless a log leaves some of them untold.
        log: What a log of Avalon tells, which may be less than a record would.
        secret: Whether it can still be resumed, so that a review must not give it away.
        notes: What a reader should know about the file.
        kept: What a tournament kept of it. A forfeited game has returns, and is not `finished`.
    """

    game: pyspiel.Game
    players: tuple[Player, ...]
    record: Record | None
    log: Log | None
    finished: bool
    secret: bool = False
    notes: tuple[str, ...] = ()
    kept: KeptGame | None = None

    @property
    def names(self) -> list[str]:
        """These are the players' names, in seat order."""
        return [player.name for player in self.players]

    def seat_of(self, who: int | str) -> int:
        """Finds a seat from its number or its player's name."""
        for spellings in (
            [str(seat) for seat in range(len(self.players))],
            self.names,
            [name.casefold() for name in self.names],
        ):
            for wanted in (printable(str(who)), printable(str(who)).casefold()):
                if spellings.count(wanted) == 1:
                    return spellings.index(wanted)
        seats = ", ".join(f"{seat} ({name})" for seat, name in enumerate(self.names))
        raise ValueError(f"--seat={printable(str(who))}: give the number or name of one of {seats}")


def read(entry: Entry) -> Played:
    """Raises `ValueError`, without the entry's source, for one that is no legal game."""
    try:
        if is_kept_game(entry.fields):
            record, kept = KeptGame.from_json(entry.fields).as_record()
            played = _of_record(record)._replace(secret=False, kept=kept)
        elif logs.is_record(entry.fields):
            played = _of_record(Record.from_json(entry.fields))
        else:
            played = _of_log(logs.read_log(entry))
    except ValueError as error:
        raise ValueError(printable(str(error))) from error
    safe = (Player(printable(name), agent and printable(agent)) for name, agent in played.players)
    return played._replace(players=tuple(safe), notes=tuple(map(printable, played.notes)))


def _of_record(record: Record) -> Played:
    finished = record.state().is_terminal()
    return Played(record.game, record.players, record, None, finished, secret=not finished)


def _of_log(log: Log) -> Played:
    table = log.table
    game = pyspiel.load_game("python_avalon", table.rules.parameters())
    players = tuple(map(Player, log.names, log.agents))
    usual = Rules.from_parameters(table.rules.parameters())
    is_told = all(
        seats.bit_count() == mission.fails
        and usual.stage_after(mission.stage, mission.fails)
        == table.rules.stage_after(mission.stage, mission.fails)
        for mission, seats in zip(table.missions, table.saboteurs, strict=True)
    )
    has_record = table.roles and log.is_whole and is_told
    record = Record(game, players, 0, tuple(table.actions())) if has_record else None
    return Played(game, players, record, log, table.is_over(), notes=log.notes)
