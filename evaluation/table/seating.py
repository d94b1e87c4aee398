"""Who sits where, in a new game or in one that goes on from its record."""

import dataclasses
import itertools
import re
from collections.abc import Mapping, Sequence

import pyspiel

from teamspiel.algorithms.registry import AGENTS, Ability
from teamspiel.algorithms.runtime.agent import whole
from teamspiel.evaluation.records.record import Player, Record, check_sequential
from teamspiel.games.core.files import printable

_DRIVE = re.compile(r"\A[A-Za-z]:[\\/]")


def new_record(
    game: pyspiel.Game, specs: Sequence[str], people: Mapping[int, str], seed: int
) -> Record:
    """Returns the record of a game that has not begun.

    Args:
        specs: One agent for all the seats without a person, or one for each in seat order.
        people: Each person's name by their seat. An empty name becomes `person` and the seat.
    """
    check_sequential(game)
    seats = [whole("--seat", seat, least=0, below=game.num_players()) for seat in people]
    names = {seat: people[seat] or f"person {seat}" for seat in seats}
    return Record(game, _players(game, specs, names), whole("--seed", seed))


def with_agents(record: Record, specs: Sequence[str]) -> Record:
    """Gives a record these agents, or for none keeps its own. A file alone never imports code."""
    if specs:
        people = {seat: record.players[seat].name for seat in record.people}
        return dataclasses.replace(record, players=_players(record.game, specs, people))
    if names_code(record):
        raise ValueError(
            "the record's agents are Python code or call a server, which a file alone may not run;"
            f" add --agents='{printable(','.join(record.specs))}'"
        )
    return record


def names_code(record: Record) -> bool:
    """Tells whether an agent calls a server, or may be `package.module:factory`.

    A Windows drive's colon names no module.
    """
    entries = (AGENTS.get(spec.partition("(")[0].strip()) for spec in record.specs)
    return any(entry and Ability.REMOTE in entry.can for entry in entries) or any(
        ":" in _DRIVE.sub("", spec) for spec in record.specs
    )


def _players(
    game: pyspiel.Game, specs: Sequence[str], people: Mapping[int, str]
) -> tuple[Player, ...]:
    others = [seat for seat in range(game.num_players()) if seat not in people]
    if len(specs) not in (1, len(others)):
        raise ValueError(
            f"--agents has {len(specs)} specs; give one, or one for each of the {len(others)}"
            " other seats"
        )
    players = {seat: Player(name) for seat, name in people.items()}
    for seat, spec in zip(others, itertools.cycle(specs), strict=False):
        kind = spec.partition("(")[0].strip()
        players[seat] = Player(f"{kind if kind.isidentifier() else 'agent'} {seat}", spec)
    return tuple(players[seat] for seat in sorted(players))
