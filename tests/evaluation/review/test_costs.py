"""The costs of moves: known values, the guard against luck, and what is never advised."""

import numpy as np
import pytest

from teamspiel.evaluation.review import _costs, _judging, _moves
from teamspiel.evaluation.review._judging import Judgement
from teamspiel.evaluation.review._knowledge import viewpoints
from teamspiel.evaluation.review._model import model_for
from teamspiel.evaluation.review._moves import moves_of
from teamspiel.evaluation.review._reading import Reading
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import Role
from teamspiel.games.avalon.table import APPROVE, FAIL, PROPOSE, REJECT, SHOOT, SUCCEED
from tests.avalon_logs import SEVEN, random_game, read_typed, typed_of
from tests.seeds import over_seeds

TWO_ALL = """players: A B C D E
A: A B / yes all / success
B: B C D / yes all / 1 fail
C: B C / yes all / success
D: A B D / yes all / 1 fail
E: B C E / yes all / success
"""


@pytest.fixture(autouse=True)
def few_playouts(monkeypatch):
    monkeypatch.setattr(_costs, "_ROUNDS", ((0, 0), (5e4, 64)))
    monkeypatch.setattr(_costs, "_MEASURING", (1e5, 200))
    monkeypatch.setattr(_judging, "_BUDGET", 2e4)


def moves_in(log):
    reading = Reading(log, model_for(None), np.random.default_rng(0))
    return list(moves_of(log, reading, viewpoints(log, reading)))


@over_seeds
def test_a_spy_who_passes_the_deciding_mission_gives_up_the_whole_game(seed):
    log = read_typed(TWO_ALL + "roles: none\nevil: D E")
    course = Judgement(log, False, None, [], seed).course(4)
    worst = course.costly_moves[0]
    assert worst[:8] == (4, 4, SUCCEED, 0, FAIL, 1, 1, 1)
    assert (course.good_wins[-1], course.good_wins_given_roles[-1]) == (1, 1)
    assert {move.seat for move in course.costly_moves} == {4}


def test_a_shot_at_a_fellow_spy_costs_the_chance_of_the_likeliest_merlin():
    log = read_typed(TWO_ALL + "Merlin: A\nevil: D E\nD shot E")
    course = Judgement(log, False, None, [], 0).course(3)
    (shot,) = [move for move in course.costly_moves if move.action == SHOOT + 4]
    assert (shot.chance, shot.best_chance) == (0, max(course.merlin_to_the_spies))
    assert sum(course.merlin_to_the_spies[:3]) == pytest.approx(1)


def test_nobody_is_blamed_for_a_shot_unless_the_log_names_the_shooter(monkeypatch):
    monkeypatch.setattr(_judging, "_PLAINER_MERLIN", -1)
    monkeypatch.setattr(_judging, "costs_of", lambda *_: [])

    def blamed(merlin, shot):
        log = read_typed(f"{TWO_ALL}Merlin: {merlin}\nevil: D E\n{shot}")
        return [move.seat for move in Judgement(log, False, None, [], 0).costly_moves()]

    misses = [(merlin, target) for merlin in "ABC" for target in "ABC" if target != merlin]
    assert {seat for m, target in misses for seat in blamed(m, f"E shot {target}")} == {4}
    assert not any(blamed(m, f"shot: {target}") for m, target in misses)


def test_spies_who_shared_out_the_fails_are_not_corrected():
    def cards(result):
        log = read_typed(f"players: A B C D E\nA: D E / yes all / {result}\nevil: D E")
        return [move.actions for move in moves_in(log) if FAIL in move.actions]

    assert cards("1 fail by D") == []
    assert cards("2 fails") == [(FAIL, SUCCEED)] * 2
    assert cards("success") == [(SUCCEED, FAIL)] * 2


class Coins:
    """A model whose every playout is the toss of a coin."""

    def __init__(self, seed):
        self._rng = np.random.default_rng(seed)

    def rollouts(self, tables, which, roles, luck, fixed, to, horizon):
        return self._rng.integers(2, size=len(which)) * 1.0


def test_luck_alone_seldom_shows_a_cost():
    log = read_typed(typed_of(table_of(random_game(SEVEN, 1))))
    moves, teams = moves_in(log), [told.team for told in log.told]
    assert len(moves) > 20
    assert _costs._choose(Coins(0), moves, np.random.default_rng(0))
    shown = [_costs.costs_of(Coins(s), moves, teams, np.random.default_rng(s)) for s in range(40)]
    assert sum(map(bool, shown)) <= 5


@pytest.mark.parametrize("game", ["python_avalon", SEVEN])
def test_nonsense_is_never_among_the_alternatives(game, monkeypatch):
    monkeypatch.setattr(_moves, "_DECISIVE", 0)
    monkeypatch.setattr(_moves, "_DECISIVE_LATE", 0)
    last_votes = merlins_teams = 0
    for seed in range(30):
        table = table_of(random_game(game, seed))
        for step, player, _, (_, *others) in moves_in(read_typed(typed_of(table))):
            seen, needed = (
                table.history[step],
                table.rules.fails_required(table.history[step].stage.mission),
            )
            if seen.stage.rejections == 4:
                assert REJECT not in others
                last_votes += APPROVE in others
            elif player.role is Role.MERLIN and APPROVE in others:
                assert (seen.team & player.seen).bit_count() < needed
            for team in (action - PROPOSE for action in others if action >= PROPOSE):
                if player.role is Role.MERLIN:
                    assert not team & player.seen
                    merlins_teams += 1
                elif player.is_evil:
                    assert (team & (player.seen | 1 << player.seat)).bit_count() == needed
    assert last_votes
    assert merlins_teams
