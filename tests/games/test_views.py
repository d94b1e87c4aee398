"""Each game in words: what a seat is shown, and how its moves are read."""

import random

import pyspiel
import pytest

from teamspiel.games import load_game
from teamspiel.games.views import view_for
from tests.helpers import act, dealt, decisions, vote

GAMES = [
    "python_avalon(players=7,roles=merlin_percival_morgana_assassin_oberon)",
    "python_red10",
    "python_team_goofspiel",
    "python_team_goofspiel(joint_actions=true)",
    "python_nest",
    "python_nest(joint_actions=true)",
    "python_cat_or_dog",
    "leduc_poker",
]


def seen(view, state):
    own_turn = state.current_player() == view.seat
    moves = [view.question(state), view.listed(state, state.legal_actions())] if own_turn else []
    return view.rules(), view.events(state), view.situation(state), moves


@pytest.mark.parametrize("name", GAMES)
def test_a_view_shows_nothing_hidden(name):
    game, sampler, changed = load_game(name), pyspiel.UniformProbabilitySampler(0, 0.0, 1.0), 0
    for state in (state for seed in range(3) for state in decisions(game, seed)[:30]):
        for seat in range(game.num_players()):
            twin, view = state.resample_from_infostate(seat, sampler), view_for(game, seat)
            changed += twin.history() != state.history()
            assert seen(view, twin) == seen(view, state)
    assert changed


def test_hanabis_view_hides_ones_own_cards_until_they_leave_the_hand():
    game = load_game("hanabi")
    states = [
        act(game.new_initial_state(), *(f"(Deal {card})" for card in f"{own} {other}".split()))
        for own in ("R1 Y2 G3 W4 B5", "R1 G4 Y3 B2 W2")
        for other in ["R2 R3 Y1 Y1 B1"]
    ]
    for state in states:
        act(state, "(Reveal player +1 color Y)", "(Reveal player +1 rank 1)", "(Play 0)")
        act(state, "(Deal G1)" if state is states[0] else "(Deal W5)", "(Play 1)", "(Deal B3)")
    own, partners = view_for(game, 0), view_for(game, 1)
    assert seen(own, states[0]) == seen(own, states[1])
    assert seen(partners, states[0]) != seen(partners, states[1])
    assert own.events(states[0]) == [
        "Seat 0 (you) told seat 1: yellow in slot 2, 3.",
        "Seat 1 told seat 0 (you): 1 in slot 0.",
        "Seat 0 (you) played R1 from slot 0.",
        "Seat 1 played R3 from slot 1, and lost a life.",
    ]


@pytest.mark.parametrize("name", [*GAMES, "hanabi", "hanabi(players=3)", "tic_tac_toe"])
def test_every_move_is_read_as_it_is_shown_and_noise_is_refused_or_legal(name):
    game, rng = load_game(name), random.Random(0)
    for state in decisions(game, 1)[::3]:
        view, legal = view_for(game, state.current_player()), state.legal_actions()
        for action in legal[:25]:
            assert view.read(state, view.words(state, action)) == action
        for _ in range(10):
            text = "".join(rng.choices("0129 ,-#qyrf²\x1b", k=rng.randint(1, 4)))
            try:
                action = view.read(state, text)
            except ValueError:
                continue
            assert action in legal


def red10_lead(hand):
    deck = [*"3456789JQKA2" * 4, *"TTRR"]
    for card in hand:
        deck.remove(card)
    deals = [card for i, own in enumerate(hand) for card in (own, *deck[3 * i : 3 * i + 3])]
    return act(load_game("python_red10").new_initial_state(), *(f"deal {c}" for c in deals))


@pytest.mark.parametrize(
    ("state", "text", "expected"),
    [
        (dealt(), "2, 0", "propose 0 2"),
        (dealt(), "02", "propose 0 2"),
        (dealt(), "1 1", "takes 2 different seats"),
        (dealt(), "0 5", "from 0 to 4"),
        (act(dealt(), "propose 0 1"), "Y", "approve"),
        (act(dealt(), "propose 0 1"), "no", "reject"),
        (vote(dealt(), (3, 4)), "f", "fail"),
        (red10_lead("3345678RJQKA2"), "10 j q k a", "RJQKA"),
        (red10_lead("3345678TJQKA2"), "akqj10", "TJQKA"),
        (red10_lead("334567TRJQKA2"), "10 j q k a", "Which 10? A red one shows your side."),
        (red10_lead("334567TRJQKA2"), "10r j q k a", "RJQKA"),
        (red10_lead("334567TRJQKA2"), "black 10", "T"),
        (red10_lead("334567TRJQKA2"), "10 10", "TR"),
        (red10_lead("334567TRJQKA2"), "q", "Q"),
        (red10_lead("3345678RJQKA2"), "10b", "You do not hold"),
        (red10_lead("3345678RJQKA2"), "3 4", "no combination"),
        (red10_lead("3345678RJQKA2"), "pass", "cannot pass"),
        (load_game("python_nest").new_initial_state(), "stay", "stay at 3"),
        (load_game("python_nest").new_initial_state(), "move", "Which one?"),
        (load_game(GAMES[3]).new_initial_state(), "4 1", "bid 4, bid 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_moves_are_taken_as_people_type_them(state, text, expected):
    try:
        action = view_for(state.get_game(), state.current_player()).read(state, text)
    except ValueError as error:
        reply = str(error)
    else:
        assert state.action_to_string(action) == expected
        return
    assert expected in reply
