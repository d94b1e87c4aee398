"""Red-10 in batches, compiled.

A game is its deal and its moves, and every position is worked out from those. So finished games
are small enough to send and to keep, and any of their turns can be looked at again.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from teamspiel.games.core.kernels import compiled
from teamspiel.games.red10 import cards as cards_lib
from teamspiel.games.red10.cards import CARD, COLOURLESS, GUARD, RED
from teamspiel.games.red10.moves import ACTIONS, PASS, move_table
from teamspiel.games.red10.table import SEATS, Table, most_moves

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
History = NDArray[np.int16]

CARDS, CATEGORY, FAMILY, FIRST, MAIN, STOP, BOMBS = move_table()
FAMILIES = len(MAIN)


class Games(NamedTuple):
    """Games with one deck.

    Attributes:
        dealt: [games, seats] Sets of cards.
        moves: [games, most moves] Move t is by seat t % 4.
        had_choice: [games, most moves] Whether there was another legal move.
        length: [games] How many moves were made.
    """

    ranks: int
    dealt: Ints
    moves: History
    had_choice: Flags
    length: Ints

    @classmethod
    def start(cls, ranks: int, dealt: Ints) -> Self:
        shape = len(dealt), most_moves(ranks)
        empty = np.zeros(shape, np.int16), np.zeros(shape, bool), np.zeros(len(dealt), np.int64)
        return cls(ranks, dealt, *empty)

    @classmethod
    def deal(cls, ranks: int, games: int, rng: np.random.Generator) -> Self:
        deck = np.array([CARD[kind] for kind in cards_lib.to_text(cards_lib.deck(ranks))])
        shuffled = rng.permuted(np.tile(deck, (games, 1)), axis=1)
        return cls.start(ranks, shuffled.reshape(games, ranks, SEATS).sum(axis=1))

    @classmethod
    def seen_by(cls, table: Table, seat: int) -> Self:
        """One game, without the cards that were dealt to the other seats."""
        games = cls.start(table.ranks, np.zeros((1, SEATS), np.int64))
        games.dealt[0, seat], games.length[0] = table.dealt[seat], len(table.moves)
        games.moves[0, : len(table.moves)] = table.moves
        return games

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        ranks, *columns = zip(*parts, strict=True)
        return cls(ranks[0], *map(np.concatenate, columns))

    def landlords(self) -> Flags:
        """[games, seats]"""
        return np.asarray(self.dealt >> 4 * RED & 15 > 0)

    def winners(self, teams: Flags) -> Flags:
        """[games, seats] Who is on the side that went out, given [games, seats] sides."""
        return np.asarray(teams == teams[np.arange(len(teams)), (self.length - 1) % SEATS, None])

    def decisions(self) -> "Turns":
        """Every turn that had a choice, by game and then by time."""
        game, time = (np.ascontiguousarray(axis) for axis in np.nonzero(self.had_choice))
        return Turns(self, game, time, time % SEATS)


class Turns(NamedTuple):
    """Moments of games, each from the view of one seat, before move number `time`. All [turns]."""

    games: Games
    game: Ints
    time: Ints
    seat: Ints

    @property
    def size(self) -> int:
        return len(self.game)

    def take(self, index: Ints | Flags | slice) -> Self:
        return type(self)(self.games, self.game[index], self.time[index], self.seat[index])

    def seen(self) -> tuple[Ints, History, Ints, Ints, Ints]:
        """What the kernels take: the seat's own deal, all games' moves, game, time and seat."""
        return self.games.dealt[self.game, self.seat], self.games.moves, *self[1:]

    def others(self, by_seat: Flags) -> Flags:
        """[turns, 3] From [games, seats], the values of the down, front and up players."""
        return by_seat[self.game[:, None], (self.seat[:, None] + np.arange(1, SEATS)) % SEATS]

    def teammates(self, teams: Flags) -> Flags:
        """[turns, 3] Given [games, seats] sides, who is on the seat's: down, front, up."""
        return np.asarray(self.others(teams) == teams[self.game, self.seat, None])

    def legal(self) -> "Choices":
        """For turns of the mover."""
        return Choices(*_legal(*self.seen()))

    def made(self) -> "Choices":
        """Just the move that followed each turn."""
        moves = self.games.moves[self.game, self.time].astype(np.int64)
        return Choices(np.arange(self.size + 1), moves)


class Choices(NamedTuple):
    """Some moves for each turn: turn i has `moves[starts[i] : starts[i + 1]]`."""

    starts: Ints
    moves: Ints

    def counts(self) -> Ints:
        return np.diff(self.starts)

    def turn(self) -> Ints:
        """[moves] Whose each move is."""
        return np.repeat(np.arange(len(self.starts) - 1), self.counts())

    def where(self, kept: Flags) -> Self:
        """The choices of some of the turns."""
        counts = self.counts()
        starts = np.concatenate([[0], np.cumsum(counts[kept])])
        return type(self)(starts, self.moves[np.repeat(kept, counts)])

    def only(self, kept: Flags) -> Self:
        """Some of the moves, given [moves] flags, for the same turns."""
        return type(self)(np.append(0, np.cumsum(kept))[self.starts], self.moves[kept])

    def best(self, scores: NDArray[np.float32]) -> Ints:
        """[turns] The index of each turn's first move with the highest of [moves] scores."""
        return _best(self.starts, np.ascontiguousarray(scores, np.float32))


@compiled
def holds(hand: int, cards: int) -> bool:
    return ((hand | GUARD) - cards) & GUARD == GUARD


@compiled
def size(cards: int) -> int:
    return (cards & COLOURLESS) % 15


@compiled
def played(moves: History, game: int, time: int, seat: int) -> int:
    """All the cards that a seat has played."""
    cards = 0
    for t in range(seat, time, SEATS):
        cards += CARDS[moves[game, t]]
    return cards


@compiled
def trick(moves: History, game: int, time: int) -> tuple[int, int]:
    """The move to beat and how many turns ago it was made, or PASS and 0 for a lead."""
    for ago in range(1, min(SEATS, time + 1)):
        if moves[game, time - ago] != PASS:
            return int(moves[game, time - ago]), ago
    return PASS, 0


@compiled
def add_moves(hand: int, first_family: int, stop: int, out: Ints, n: int) -> int:
    """Appends to `out[:n]` the hand's moves of some families, and returns the new length."""
    for family in range(first_family, stop):
        if holds(hand, MAIN[family]):
            for move in range(FIRST[family], FIRST[family + 1]):
                out[n] = move
                n += holds(hand, CARDS[move])
    return n


@compiled
def _legal(own: Ints, moves: History, game: Ints, time: Ints, seat: Ints) -> tuple[Ints, Ints]:
    starts = np.zeros(len(game) + 1, np.int64)
    out, n = np.empty(4 * len(game) + 2 * ACTIONS, np.int64), 0
    for i in range(len(game)):
        if n + ACTIONS > len(out):
            out = np.concatenate((out, out))
        hand = own[i] - played(moves, game[i], time[i], seat[i])
        family = FAMILY[trick(moves, game[i], time[i])[0]]
        if family == PASS:
            n = add_moves(hand, 1, FAMILIES, out, n)
        else:
            out[n] = PASS
            n = add_moves(hand, family + 1, STOP[family], out, n + 1)
            n = add_moves(hand, BOMBS if family < BOMBS else FAMILIES, FAMILIES, out, n)
        starts[i + 1] = n
    return starts, out[:n]


@compiled
def _best(starts: Ints, scores: NDArray[np.float32]) -> Ints:
    best = starts[:-1].copy()
    for turn in range(len(best)):
        for i in range(starts[turn], starts[turn + 1]):
            if scores[i] > scores[best[turn]]:
                best[turn] = i
    return best
