"""Retries, random moves and forfeits, their counts, and what they leave of a bot's state."""

import dataclasses
import json
import random
import threading

import pyspiel
import pytest

from teamspiel.algorithms import FaultPolicy, load_bot
from teamspiel.algorithms.runtime.agent import sample
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation import metagame
from teamspiel.evaluation.arena.forfeits import forfeit_returns
from teamspiel.evaluation.arena.playing import AgentError, play_game
from teamspiel.evaluation.tournament import play_lineup
from teamspiel.games import load_game
from tests.faulty_agents import SHARED
from tests.helpers import SMALL, decisions, random_states
from tests.mock_llm import FAULTS, MockServer, faulty, in_turn

OWN = "tests.faulty_agents:"


def play(game, spec, games=30, out=None, concurrency=0, **policy):
    """The score of an agent in one seat, among random ones."""
    lineup = [spec, *["random"] * (game.num_players() - 1)]
    faults = FaultPolicy(backoff_seconds=0, **policy)
    options = {"faults": faults, "concurrency": concurrency, "out": out}
    return play_lineup(game, lineup, games=games, workers=1, **options)[0]


@pytest.mark.parametrize("concurrency", [0, 7])
def test_retries_mend_faults_and_every_one_is_counted(seen, concurrency):
    game = load_game(SMALL)
    score = play(game, f"{OWN}Moody(tries=2)", retries=2, concurrency=concurrency)
    conduct = score.conduct
    counts = conduct.timeouts, conduct.errors, conduct.illegal_answers
    assert counts == (seen["timeout"], seen["error"], seen["illegal"])
    assert min(counts) > 0
    assert (conduct.input_tokens, conduct.output_tokens) == (5 * seen["tries"], 2 * seen["tries"])
    assert (conduct.games, conduct.moves, conduct.random_moves) == (30, seen["calls"], 0)
    assert score.payoff == play(game, f"{OWN}Steady").payoff


def test_random_moves_do_not_depend_on_how_many_games_are_in_play(seen):
    game, spec = load_game(SMALL), f"{OWN}Moody(tries=99)"
    alone, together = (
        play(game, spec, on_fault="random", retries=1, concurrency=n) for n in (0, 9)
    )
    faults = seen["timeout"] + seen["error"] + seen["illegal"]
    assert alone == together
    assert alone.conduct.random_moves == faults / 4 > 0


def test_a_users_agent_stops_the_run_unless_told_otherwise(kuhn):
    with pytest.raises(AgentError, match=r"KeyError.*--on_fault") as raised:
        play(kuhn, f"{OWN}Moody(kinds=error)")
    assert "\x1b" not in str(raised.value)


def test_a_permanent_error_stops_the_run_whatever_the_policy(kuhn, seen):
    with pytest.raises(AgentError, match="PermanentError") as raised:
        play(kuhn, f"{OWN}Moody(kinds=permanent)", retries=5, on_fault="random")
    assert seen["permanent"] == 1
    assert "\x1b" not in str(raised.value)


def test_a_flag_overrides_the_bots_own_policy(kuhn):
    assert play(kuhn, f"{OWN}Quitter").conduct.forfeits == 30
    assert play(kuhn, f"{OWN}Quitter").payoff["overall"].mean == -2
    assert play(kuhn, f"{OWN}Quitter", on_fault="random").conduct.forfeits == 0


@pytest.mark.parametrize(
    "game", ["python_avalon", "python_avalon(players=7)", "python_red10(ranks=4)"]
)
def test_a_forfeit_pays_what_a_loss_of_that_side_pays(game):
    game = load_game(game)
    for seed in range(8):
        *_, end = random_states(game, seed)
        loser = min(range(game.num_players()), key=end.returns().__getitem__)
        returns = forfeit_returns(game, decisions(game, seed)[0], loser)
        assert returns == pytest.approx(end.returns())


@pytest.mark.parametrize(
    ("game", "returns"),
    [
        ("tic_tac_toe", [1, -1]),
        ("hanabi", [0, 0]),
        ("matrix_pd", [10, 0]),
        ("kuhn_poker(players=3)", [1, -2, 1]),
        ("euchre", [4, -4, 4, -4]),
    ],
)
def test_a_forfeit_of_seat_1_in_openspiels_games(game, returns):
    game = load_game(game)
    assert forfeit_returns(game, game.new_initial_state(), 1) == returns


def test_an_agent_is_not_asked_for_a_forced_move(avalon, seen):
    play(avalon, f"{OWN}Steady", games=10)
    assert seen["calls"] > 0 == seen["forced"]


@pytest.mark.parametrize("spec", ["random", "logic", "ismcts(simulations=2)"])
def test_skipping_forced_moves_changes_no_game_of_a_shipped_agent(avalon, spec):
    for seed in range(3):
        bots = [load_bot(spec, avalon, s, derive_seed("bot", seed, s)) for s in range(5)]
        state, chance = avalon.new_initial_state(), random.Random(derive_seed("chance", 0))
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(sample(state.chance_outcomes(), chance.random()))
            else:
                state.apply_action(bots[state.current_player()].step(state))
        assert play_game(avalon, [spec] * 5, seed).history() == state.history()


@pytest.mark.parametrize("game", [SMALL, "goofspiel(num_cards=4)"])
@pytest.mark.parametrize("policy", [{"retries": 1}, {"on_fault": "random"}])
def test_a_bot_that_took_in_a_move_that_was_not_made_is_made_again(game, policy, seen):
    conduct = play(load_game(game), f"{OWN}Liar", games=10, **policy).conduct
    assert (conduct.errors, conduct.illegal_answers) == (0, seen["lies"])
    assert seen["lies"] > 0


def test_an_answer_that_comes_too_late_changes_nothing(seen):
    SHARED["release"] = threading.Event()
    game, spec = load_game("tic_tac_toe"), f"{OWN}Liar(late=true)"
    try:
        late = play(game, spec, games=6, concurrency=6, move_seconds=0.5, retries=9)
    finally:
        SHARED["release"].set()
    assert late.conduct.timeouts >= seen["lies"] > 0
    assert (late.conduct.errors, late.conduct.illegal_answers) == (0, 0)
    assert late.payoff == play(game, "tests.stateful_agents:Follower", games=6).payoff


def test_a_fault_between_moves_is_counted_and_costs_no_move(kuhn, seen):
    conduct = play(kuhn, f"{OWN}Deaf", on_fault="forfeit").conduct
    assert (conduct.errors, conduct.forfeits) == (1, 0)
    seen.clear()
    with pytest.raises(AgentError, match="pardon"):
        play(kuhn, f"{OWN}Deaf")


def test_a_resume_plays_again_only_what_another_policy_would_change(kuhn, seen, tmp_path):
    spec, journal = f"{OWN}Moody(tries=99)", tmp_path / "games.jsonl"

    def lines():
        return list(map(json.loads, journal.read_text().splitlines()))

    at_random = play(kuhn, spec, out=tmp_path, on_fault="random")
    touched = sum(any("resort" in turn for turn in line["transcript"]) for line in lines())
    forfeited = play(kuhn, spec, out=tmp_path, on_fault="forfeit")
    assert 30 < len(lines()) == 30 + touched < 60
    assert forfeited == play(kuhn, spec, on_fault="forfeit") != at_random
    seen.clear()
    assert play(kuhn, spec, out=tmp_path, on_fault="random") == at_random
    assert not seen


def test_a_resume_keeps_the_games_that_retries_mended(kuhn, seen, tmp_path):
    first = play(kuhn, f"{OWN}Moody", out=tmp_path, retries=1)
    seen.clear()
    again = play(kuhn, f"{OWN}Moody", out=tmp_path, retries=4, on_fault="forfeit", move_seconds=99)
    assert not seen
    assert dataclasses.replace(again.conduct, policy=first.conduct.policy) == first.conduct
    with pytest.raises(AgentError):
        play(kuhn, f"{OWN}Moody", out=tmp_path)


def test_a_metagame_counts_each_agents_faults(kuhn, seen):
    spec, faults = f"{OWN}Moody(kinds=illegal,tries=99)", FaultPolicy(on_fault="random")
    conduct = metagame.analyse(kuhn, [spec, "random"], games=1, workers=1, faults=faults).conduct
    assert (conduct[spec].games, conduct[spec].illegal_answers) == (3, seen["illegal"])
    assert conduct["random"].policy is None


def test_the_command_shows_the_counts_beside_the_score(cli, seen, tmp_path):
    spec = f"{OWN}Moody(kinds=illegal)"
    flags = "--game=kuhn_poker", f"--agents={spec},random", "--games=20", "--workers=1"
    status, output, _ = cli("tournament", *flags, "--retries=1", "--move_seconds=inf", "--out=o")
    results = json.loads((tmp_path / "o/results.json").read_text())
    assert status == 0
    assert results["scores"][0]["conduct"] == results["conduct"][spec]
    printed = " ".join(output.partition("Faults and tokens")[2].split())
    assert f"Win rate {results['scores'][0]['win_rate']['overall']['mean']:.1%}" in printed
    assert f"Time-outs 0 Errors 0 Illegal answers {seen['illegal']} " in printed
    assert f"Tokens in {5 * seen['tries']} Tokens out {2 * seen['tries']} " in printed
    assert "Illegal answers" in (tmp_path / "o/report.html").read_text()


@pytest.mark.parametrize(
    "flag",
    [
        "--move_seconds=0",
        "--move_seconds=nan",
        "--retries=-1",
        "--backoff_seconds=inf",
        "--on_fault=skip",
        "--concurrency=100000",
        "--afresh",
    ],
)
def test_a_wrong_flag_gets_one_line(cli, flag):
    status, _, errors = cli("tournament", "--agents=random", "--workers=1", flag)
    assert (status, errors.count("\n")) == (1, 1)
    assert flag[2:] in errors


def test_an_async_step_works_as_a_plain_openspiel_bot(kuhn):
    bots = [load_bot(f"{OWN}AsyncFollower", kuhn, seat) for seat in range(2)]
    state = kuhn.new_initial_state()
    assert sorted(pyspiel.evaluate_bots(state, bots, 0)) == [-2, 2]


def test_the_counts_are_the_servers_own_when_a_tenth_of_its_answers_are_faulty():
    with MockServer(faulty(0.1)) as server:
        score = play(load_game("tic_tac_toe"), server.spec(), games=64, concurrency=32)
    conduct, tally = score.conduct, server.tally
    assert min(tally[kind] for kind in FAULTS) > 0
    assert conduct.errors == tally["429"] + tally["500"]
    assert conduct.illegal_answers == tally["cut"] + tally["empty"] + tally["nonsense"]
    assert (conduct.timeouts, conduct.moves - conduct.random_moves) == (0, tally["ok"])
    assert conduct.input_tokens == tally["prompt_tokens"]
    assert conduct.output_tokens == tally["completion_tokens"]


def test_a_request_that_is_never_answered_is_kept_with_its_time_out(kuhn, tmp_path):
    with MockServer(in_turn("hang")) as server:
        score = play(kuhn, server.spec(), games=1, out=tmp_path, move_seconds=0.5, retries=20)
    first = json.loads((tmp_path / "games.jsonl").read_text())["transcript"][0]["exchanges"][0]
    assert score.conduct.timeouts >= 1
    assert first["fault"] == "timeout"
    assert "Legal moves:" in first["asked"]
