"""The batched engine, played beside the OpenSpiel state."""

import numpy as np
import pyspiel
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from teamspiel.games.avalon.engine import LEADER, Games
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import EVIL, Phase, Rules, mask_of
from teamspiel.games.avalon.table import PROPOSE
from tests.helpers import random_states

TABLES = [
    "python_avalon",
    "python_avalon(roles=none,vote_on_last=false)",
    "python_avalon(players=6,roles=percival_morgana)",
    "python_avalon(players=7,roles=merlin_mordred_oberon,assassin_role=oberon)",
    "python_avalon(players=10,roles=merlin_percival_assassin_morgana_mordred_oberon)",
    "python_avalon(players=3,missions=2_,proposals=2)",
    "python_avalon(players=8,missions=1_2_3_4_5_6_7,proposals=3,evil=2)",
]


def move_between(before, after):
    if before.phase is Phase.PROPOSAL:
        return after.actions()[-1] - PROPOSE
    if before.phase is Phase.VOTE:
        return after.voted[-1].approvals
    return after.saboteurs[-1] if before.phase is Phase.MISSION else 1 << after.target


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.sampled_from(TABLES), st.integers(0, 10**6))
def test_the_engine_plays_as_the_state_does(game, seed):
    tables = [table_of(state) for state in random_states(pyspiel.load_game(game), seed)]
    first, *rest = (t for t in tables if t.phase >= Phase.PROPOSAL and not t.pending)
    games, seats = Games.of_tables([first, first]), range(first.rules.players)
    assert games.seen()[1].tolist() == [first.view(seat).seen for seat in seats]
    assert games.evil()[1] == mask_of(seat for seat in seats if first.roles[seat] in EVIL)
    for before, after in zip([first, *rest], rest, strict=False):
        games.move(np.array([1]), np.array([move_between(before, after)]))
        expected = Games.of_tables([first, after])
        for name, array in vars(games).items():
            np.testing.assert_array_equal(array, getattr(expected, name), name)


def test_a_deal_gives_each_game_its_own_cards_at_random():
    tables = [Rules.from_parameters({"roles": roles}) for roles in ("none", "merlin_assassin")]
    games = Games.dealt(tables, np.arange(4000) % 2, np.random.default_rng(0))
    for i, rules in enumerate(tables):
        assert (np.sort(games.roles[i::2]) == rules.cards).all()
    assert len(np.unique(games.roles, axis=0)) == 10 + 60
    assert np.bincount(games.log[:, 0, LEADER]) / 4000 == pytest.approx([0.2] * 5, abs=0.04)
