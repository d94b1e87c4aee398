"""Specs, and what every built-in agent promises."""

import inspect
import multiprocessing
import pickle
import random

import numpy as np
import pyspiel
import pytest
import torch

from teamspiel.algorithms import MissingWeightsError, agents, load_bot, load_policy
from teamspiel.algorithms.baselines.hanabi.strangers import RULES as STRANGERS
from teamspiel.algorithms.registry import AGENTS, Ability, Entry, Option
from teamspiel.algorithms.training import default_config, train
from teamspiel.games.core.loading import load_game, short_string
from tests.helpers import ROOT, SMALL, dealt, decisions, next_moves

BASELINES = [
    "random",
    "logic",
    "ismcts(simulations=8)",
    "mo_ismcts(simulations=8)",
    "mccfr(iterations=3)",
]
SEATINGS = [
    *((spec, "python_avalon") for spec in [*BASELINES, "mccfr", "deeprole(iterations=6)"]),
    *(
        (spec, game)
        for spec in ("deduction_net", "human_model")
        for game in ("python_avalon", "python_avalon(players=7,roles=percival_morgana_oberon)")
    ),
    ("cfr_mix", "python_nest"),
    ("cfr_mix", "python_nest(joint_actions=true)"),
    ("cfr_mix", "python_team_goofspiel"),
    ("double_oracle", "python_nest"),
    ("double_oracle", "python_nest(joint_actions=true)"),
    ("lp", "python_team_goofspiel(cards=3,rounds=3)"),
    ("deeprole(iterations=6)", "python_avalon(roles=merlin_percival_morgana_assassin)"),
    *(
        (spec, "python_avalon(players=8,roles=merlin_assassin_mordred_oberon)")
        for spec in BASELINES
    ),
    ("deeprole(iterations=6)", "python_avalon(roles=none)"),
    (
        "deeprole(iterations=6)",
        "python_avalon(roles=merlin_percival_morgana_mordred,assassin_role=mordred)",
    ),
    ("idrl", "python_red10"),
    ("rule", "python_red10"),
]
AFTER_TRAINING = [
    *((name, "python_red10(ranks=6)") for name in ("douzero", "cql", "mfq", "airl")),
    *((name, "python_cat_or_dog") for name in ("any_play", "sad", "vdn", "iql", "obl")),
]


def test_every_agent_is_checked():
    """Hanabi cannot resample, so Any-Play's tests and the strangers' check its agents.

    `llm` needs a server, and is checked in tests/algorithms/llm.
    """
    seated = {(spec.partition("(")[0], short_string(load_game(game))) for spec, game in SEATINGS}
    assert {name for name, _ in [*seated, *AFTER_TRAINING]} == set(AGENTS) - {
        *STRANGERS,
        "steady",
        "llm",
    }
    assert seated >= {
        (name, game) for name, game in agents.shipped_weights() if "hanabi" not in game
    }


@pytest.mark.parametrize(("algorithm", "game"), AFTER_TRAINING)
def test_a_runs_choice_depends_on_nothing_hidden(algorithm, game, tmp_path):
    config = default_config(algorithm, "smoke")
    config.update({"expert": "rule"} if algorithm == "airl" else {})
    train(algorithm, load_game(game), tmp_path, config=config, workers=1)
    test_a_choice_depends_on_nothing_hidden(str(tmp_path), game)
    check_abilities(algorithm, tmp_path, load_game(game))


@pytest.mark.parametrize(("spec", "game"), SEATINGS)
def test_a_choice_depends_on_nothing_hidden(spec, game):
    game, rng = pyspiel.load_game(game), random.Random(0)
    for seed, state in enumerate(decisions(game, 1) + decisions(game, 2)):
        player = state.current_player()
        worlds = state, state.resample_from_infostate(player, rng.random)
        first, second = (load_bot(spec, game, player, seed).step(world) for world in worlds)
        assert type(first) is int
        assert first == second
        assert first in state.legal_actions()
        if "ismcts" not in spec:
            first, second = map(load_policy(spec, game).action_probabilities, worlds)
            assert first == second
            assert sum(first.values()) == pytest.approx(1)


def test_bots_and_policies_reach_a_new_process_and_go_on_as_they_would_have():
    cases = []
    for spec, game in [*SEATINGS, ("flawed", "hanabi")]:
        state = decisions(pyspiel.load_game(game), 1)[0]
        bot = load_bot(spec, state.get_game(), state.current_player(), 3)
        bot.step(state)
        cases.append((bot, state))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        there = pool.map(next_moves, cases)
    assert there == list(map(next_moves, cases))


def check_abilities(name, spec, game):
    """A bot and a policy do what the registry says of them, also after pickling."""
    state = decisions(game, 1)[0]
    bot = pickle.loads(pickle.dumps(load_bot(spec, game, state.current_player(), 0)))
    assert bot.provides_policy() == (Ability.POLICY in AGENTS[name].can)
    assert (hasattr(bot, "belief") or hasattr(bot, "identify")) == (
        Ability.BELIEFS in AGENTS[name].can
    )
    if bot.provides_policy():
        policy = pickle.loads(pickle.dumps(load_policy(spec, game)))
        assert dict(bot.get_policy(state)) == policy.action_probabilities(state)


@pytest.mark.parametrize(("spec", "game"), [*SEATINGS, *((name, "hanabi") for name in STRANGERS)])
def test_an_agent_can_do_what_the_registry_says(spec, game):
    check_abilities(spec.partition("(")[0], spec, pyspiel.load_game(game))


@pytest.mark.parametrize("name", AGENTS)
def test_a_factory_takes_the_registrys_options(name):
    parameters = inspect.signature(AGENTS[name].load_factory()).parameters.values()
    keywords = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert set(keywords) == set(AGENTS[name].options)
    for key, option in AGENTS[name].options.items():
        assert keywords[key] in (inspect.Parameter.empty, option.default)


def test_an_option_is_read_as_its_own_type(monkeypatch, avalon):
    kinds = {"model": str, "size": int, "heat": float, "loud": bool}
    entry = Entry("", "", options={key: Option(kind, None, "") for key, kind in kinds.items()})
    monkeypatch.setitem(AGENTS, "toy", entry)
    monkeypatch.setattr(Entry, "load_factory", lambda _: lambda game, **options: options)
    options = agents.load_agent("toy(model=007, size=007, heat=1, loud=True)", avalon)
    assert repr(options) == repr({"model": "007", "size": 7, "heat": 1.0, "loud": True})


@pytest.mark.parametrize(
    ("spec", "game"),
    [
        ("deeprole", "python_avalon(roles=merlin_assassin_oberon)"),
        ("cfr_mix", "python_team_goofspiel(cards=5)"),
        ("idrl", "python_red10(ranks=5)"),
        ("sad", "tiny_hanabi"),
    ],
)
def test_missing_weights_have_their_own_error(spec, game):
    with pytest.raises(MissingWeightsError, match="teamspiel train") as caught:
        load_policy(spec, load_game(game))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("game", "expected", "noticed"),
    [
        ("python_avalon", "deduction_net", False),
        ("python_avalon(players=7)", "deduction_net", False),
        ("python_avalon(missions=2_3_3_2_3)", "logic", True),
        ("python_red10(ranks=5)", "rule", True),
        ("python_team_goofspiel", "cfr_mix", False),
        ("hanabi", "any_play", False),
        ("kuhn_poker", "random", False),
    ],
)
def test_the_default_agent_is_the_best_that_can_play(game, expected, noticed):
    spec, notice = agents.default_agent(load_game(game))
    assert (spec, "has no weights" in notice) == (expected, noticed)


@pytest.mark.parametrize(("spec", "game"), [("idrl", "python_red10"), ("sad", "hanabi")])
def test_a_network_plays_on_one_thread_and_leaves_the_users_setting(spec, game):
    game, before, seen = load_game(game), torch.get_num_threads(), set()
    state = decisions(game, 0)[0]
    bot = load_bot(spec, game, state.current_player(), 0)
    hook = torch.nn.modules.module.register_module_forward_pre_hook
    torch.set_num_threads(2)
    try:
        with hook(lambda *_: seen.add(torch.get_num_threads())):
            bot.step(state)
        assert (seen, torch.get_num_threads()) == ({1}, 2)
    finally:
        torch.set_num_threads(before)


@pytest.mark.parametrize("players", range(5, 11))
@pytest.mark.parametrize("spec", BASELINES)
def test_openspiel_can_run_the_baselines_at_every_table(spec, players):
    game = pyspiel.load_game(f"python_avalon(players={players})")
    bots = [load_bot(spec, game, seat, seed=seat) for seat in range(players)]
    returns = pyspiel.evaluate_bots(game.new_initial_state(), bots, 0)
    assert min(map(abs, returns)) == 1


def test_the_seed_starts_the_random_stream(avalon):
    def stream(seed):
        bot = load_bot("random", avalon, 0, seed)
        return [bot.step(dealt()) for _ in range(10)]

    assert stream(1) == stream(1) != stream(2)


def test_a_bot_plays_action_zero_when_it_is_the_only_one():
    game = pyspiel.load_game("tic_tac_toe")
    state = game.new_initial_state()
    for action in (1, 2, 5, 3, 6, 4, 7, 8):
        state.apply_action(action)
    assert load_bot("random", game, 0, seed=0).step(state) == 0


def test_the_users_own_bot_and_policy(avalon):
    state = dealt()
    assert load_bot("tests.sample_agents:always(action=17)", avalon, 0, seed=0).step(state) == 17
    assert load_bot("tests.sample_agents:first_action", avalon, 0, seed=0).step(state) == 17
    assert (
        load_policy("tests.sample_agents:first_action", avalon).action_probabilities(state)[17] == 1
    )


def test_a_run_folder_is_a_spec_for_its_own_game(small_run, avalon):
    same = pyspiel.load_game(SMALL.replace("(", "(roles=assassin_merlin,"))
    state = decisions(same, 0)[0]
    policies = [load_policy(spec, same) for spec in (small_run, f" {small_run}( iterations = 50 )")]
    assert policies[0].action_probabilities(state) == policies[1].action_probabilities(state)
    with pytest.raises(ValueError, match=r"was trained for .*players=3"):
        load_policy(small_run, avalon)


def test_the_shipped_weights_are_whole_and_small():
    assert [algorithm for algorithm, _ in agents.shipped_weights()].count("deeprole") == 4
    assert sum(file.stat().st_size for file in ROOT.glob("algorithms/**/*.safetensors")) < 30e6


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("deprole", r"unknown agent 'deprole' \(did you mean deeprole"),
        ("", "unknown agent"),
        ("deeprole(iterations=30", "unknown agent"),
        ("deeprole(30)", "key=value"),
        ("deeprole(delay=1,delay=2)", "once"),
        ("deeprole(depth=2)", "no argument 'depth'; it has iterations"),
        ("deeprole(iterations=many)", "iterations=many: give a whole number"),
        ("deeprole(iterations=true)", "give a whole number"),
        ("deeprole(iterations=-1)", "iterations=-1"),
        ("deeprole(noise=2)", "noise=2"),
        ("logic(x=1)", "it has none"),
        ("ismcts(simulations=0)", "simulations=0"),
        (str(ROOT / "docs"), "has no run.json"),
        ("no_such_module:factory", "cannot load agent no_such_module:factory"),
        ("tests.sample_agents:missing", "cannot load agent"),
        ("tests.sample_agents:nothing", "returned NoneType"),
    ],
)
def test_a_wrong_spec_is_refused_by_name(avalon, spec, cause):
    with pytest.raises(ValueError, match=cause):
        load_bot(spec, avalon, 0, seed=0)


def test_a_wrong_game_seat_or_turn_is_refused(avalon):
    with pytest.raises(ValueError, match="logic plays only python_avalon"):
        load_bot("logic", pyspiel.load_game("kuhn_poker"), 0, seed=0)
    with pytest.raises(ValueError, match="player=5"):
        load_bot("logic", avalon, 5, seed=0)
    with pytest.raises(ValueError, match="not player 1's turn"):
        load_bot("logic", avalon, 1, seed=0).step(dealt())
    with pytest.raises(ValueError, match="cannot state its probabilities"):
        load_policy("ismcts", avalon)


@pytest.mark.parametrize("spec", ["random", "ismcts", "mo_ismcts", "deeprole"])
def test_no_bot_moves_for_another_seat(avalon, spec):
    with pytest.raises(ValueError, match="not player 3's turn"):
        load_bot(spec, avalon, np.int64(3), seed=np.int64(1)).step(dealt())


def test_a_factorys_options_are_not_taken_for_a_seat_and_its_policy_is_checked():
    game = pyspiel.load_game("kuhn_poker")
    state = game.new_initial_state().child(0).child(1)
    assert load_policy("tests.sample_agents:Constant", game).action_probabilities(state) == {
        0: 0.5,
        1: 0.5,
    }
    for weight in ("1", "nan", "-0.5"):
        with pytest.raises(ValueError, match=r"Constant failed.*not probabilities"):
            load_policy(
                f"tests.sample_agents:Constant(weight={weight})", game
            ).action_probabilities(state)
