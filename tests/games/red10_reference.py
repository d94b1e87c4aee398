"""Red-10 in plain Python, on strings, sharing nothing with the product. Moves ignore colours."""

import itertools
from collections import Counter

import numpy as np

RANKS = "3456789TJQKA2"


def in_order(cards):
    return "".join(sorted(cards, key="3456789TRJQKA2".index))


def plain(cards):
    return cards.replace("R", "T")


def _runs(held, width, shortest):
    for start, stop in itertools.combinations(range(13), 2):
        if stop - start >= shortest and all(held[rank] >= width for rank in RANKS[start:stop]):
            yield RANKS[start:stop]


def leads(hand):
    """Every move of a hand: cards -> (what it must be answered with, main rank)."""
    held, moves = Counter(plain(hand)), {}

    def add(category, main, width, kickers=""):
        cards = in_order(main * width + "".join(kickers))
        moves[cards] = (category, len(cards)), RANKS.index(main[0])

    def with_kickers(category, main, width, solos, pairs):
        rest = [card for card in in_order(plain(hand)) if card not in main]
        for kickers in set(itertools.combinations(rest, solos)):
            longer = in_order({*main, *kickers})
            if not (solos == 3 and len(set(kickers)) == 1 and longer in RANKS[:-1]):
                add(category + " with solos", main, width, kickers)
        for kickers in itertools.combinations([r for r in set(rest) if held[r] > 1], pairs):
            add(category + " with pairs", main, width, kickers * 2)

    for rank in held:
        for width in range(1, held[rank] + 1):
            add("bomb" if width == 4 else "set", rank, width)
        if held[rank] >= 3:
            with_kickers("trio", rank, 3, 1, 1)
        if held[rank] == 4:
            with_kickers("four", rank, 4, 2, 2)
    for width, shortest in ((1, 5), (2, 3), (3, 2)):
        for run in _runs(held, width, shortest):
            add(f"run of {width}", run, width)
            if width == 3:
                with_kickers("airplane", run, 3, len(run), len(run))
    return moves


def legal(hand, last):
    if not last:
        return list(leads(hand))
    kind, rank = leads(last)[plain(last)]
    return ["pass"] + [
        cards
        for cards, (own_kind, own_rank) in leads(hand).items()
        if (own_rank > rank if own_kind == kind else own_kind[0] == "bomb")
    ]


def encode(cards):
    ranks = [plain(cards).count(rank) > copy for rank in RANKS for copy in range(4)]
    return [*ranks, cards.count("R") > 0, cards.count("R") > 1]


def without(cards, gone):
    return "".join((Counter(cards) - Counter(gone)).elements())


class Table:
    """`moves` are strings, with "" for a pass."""

    def __init__(self, dealt):
        self.dealt, self.moves = dealt, []

    def played(self, seat):
        return "".join(self.moves[seat::4])

    def hand(self, seat):
        return without(self.dealt[seat], self.played(seat))

    def to_beat(self):
        return next(filter(None, self.moves[:-4:-1]), "")

    def features(self, seat):
        """The union of Tables 8 and 9."""
        others = [(seat + step) % 4 for step in (1, 2, 3)]
        unseen = "".join(map(self.hand, others))
        latest = [(self.moves[other::4] or [""])[-1] for other in others]
        played = list(map(self.played, others))
        sets = [self.to_beat(), self.hand(seat), unseen, *latest, *played]
        left = [len(self.hand(other)) == n for other in others for n in range(1, 14)]
        tens = [
            cards.count(ten) > copy
            for cards in (*played, self.dealt[seat], unseen)
            for ten in "RT"
            for copy in range(2)
        ]
        return np.array([*itertools.chain(*map(encode, sets)), *left, *tens], np.uint8)

    def recent(self):
        return np.array(list(map(encode, ([""] * 20 + self.moves)[-20:])), np.uint8).reshape(5, -1)
