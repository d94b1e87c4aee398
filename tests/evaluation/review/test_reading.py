"""The belief over a game with forgotten moves, beside a sum over every way it can have gone."""

import itertools

import numpy as np
import pytest

from teamspiel.evaluation.review._beliefs import in_spies_by_fail_counts
from teamspiel.evaluation.review._knowledge import viewpoints
from teamspiel.evaluation.review._model import model_for
from teamspiel.evaluation.review._reading import Reading
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import Log
from tests.avalon_logs import NAMES, random_game, read_typed
from tests.seeds import over_seeds

GAME = """players: A B C D E
A: A D / yes {} / 1 fail
B: B D E / yes {}
C: C D E / yes C D E / {}
"""


def read(log, seed=0):
    return Reading(log, model_for(None), np.random.default_rng(seed))


def summed(texts):
    """The last belief, from the model's own likelihood of each whole game."""
    model = model_for(None)
    logs = [model.log_likelihoods(read_typed(text).table)[-1] for text in texts]
    weights = np.exp(model.temper * np.array(logs)).sum(axis=0)
    return weights / weights.sum()


@pytest.mark.parametrize("game", ["vote_on_last=false", "players=7,roles=merlin_assassin_oberon"])
def test_a_whole_game_is_read_as_the_model_reads_it_from_every_seat(game):
    for seed in range(4):
        table = table_of(random_game(f"python_avalon({game})", seed))
        players = table.rules.players
        log = Log(NAMES[:players], table, (), agents=(None,) * players)
        reading = read(log)
        assert reading.beliefs() == pytest.approx(reading.model.public_beliefs(table), abs=1e-6)
        for seat, player in viewpoints(log, reading).items():
            known = player.knowledge(reading.versions[-1])
            expected = reading.model.seat_beliefs(table, seat)[-1, known.deals]
            assert known.weights[0] == pytest.approx(expected, abs=1e-6)


def test_a_few_forgotten_moves_are_summed_over_exactly():
    log = read_typed(GAME.format("A B D / no E", "D ? / no A B / rejected", "failed"))
    ways = itertools.product(["A B D", "A B C D"], ["D", "C D", "D E"], ["1 fail", "2 fails"])
    assert read(log).beliefs()[-1] == pytest.approx(summed(GAME.format(*w) for w in ways), abs=1e-6)


def test_a_forgotten_leader_is_summed_over_exactly():
    line = "players: A B C D E\n1.1 {}A D / yes A B D / 1 fail"
    expected = summed(line.format(f"{leader}: ") for leader in "ABCDE")
    assert read(read_typed(line.format(""))).beliefs()[-1] == pytest.approx(expected, abs=1e-6)


@over_seeds
def test_many_forgotten_votes_come_close_to_their_sum(seed):
    def votes(sizes):
        return [" ".join(v) or "nobody" for n in sizes for v in itertools.combinations("ABCDE", n)]

    ways = itertools.product(votes([3, 4, 5]), votes([0, 1, 2]), ["1 fail"])
    reading = read(read_typed(GAME.format("?", "? / rejected", "1 fail")), seed)
    is_evil = reading.assignments.evil[:, None] >> np.arange(5) & 1
    exact = summed(GAME.format(*way) for way in ways) @ is_evil
    assert reading.beliefs()[-1] @ is_evil == pytest.approx(exact, abs=0.1)


@over_seeds
def test_with_only_the_missions_the_fails_still_decide(seed):
    text = "players: A B C D E\nA B 2 fails\nmission 2 failed\nmission 3\nC ? success\n? / rejected"
    reading = read(read_typed(text), seed)
    beliefs = reading.beliefs()
    assert beliefs.sum(axis=1) == pytest.approx([1] * 5)
    assert beliefs[1:, reading.assignments.evil == 0b11].sum(axis=1) == pytest.approx([1] * 4)


def test_agents_taken_to_play_wholly_at_random_leave_only_the_fail_counts():
    log = read_typed(GAME.format("A B D", "D E", "1 fail"))._replace(agents=("random",) * 5)
    reading = Reading(log, model_for(None), np.random.default_rng(0), noise=1)
    spies = np.unique(reading.assignments.evil)
    counts = np.array([in_spies_by_fail_counts(log, s) for s in spies]) ** reading.model.temper
    beliefs = [reading.beliefs()[-1, reading.assignments.evil == s].sum() for s in spies]
    assert beliefs == pytest.approx(counts / counts.sum(), abs=1e-6)
