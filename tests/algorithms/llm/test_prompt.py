"""What a model is asked, and a user's own template."""

import random

import pytest

from teamspiel.algorithms.llm._prompt import DEFAULT_TEMPLATE, fill, read_template
from teamspiel.games import load_game
from teamspiel.games.views import GameView, view_for
from tests.games.test_views import GAMES, red10_lead
from tests.helpers import act, decisions


def prompt(state, template=DEFAULT_TEMPLATE):
    return fill(template, view_for(state.get_game(), state.current_player()), state)


@pytest.mark.parametrize("name", [*GAMES, "python_avalon(players=10)", "kuhn_poker(players=3)"])
def test_a_prompt_holds_nothing_hidden(name):
    game, rng, changed = load_game(name), random.Random(0), 0
    for state in (state for seed in range(6) for state in decisions(game, seed)[seed % 2 :: 2]):
        twin = state.resample_from_infostate(state.current_player(), rng.random)
        changed += twin.history() != state.history()
        assert prompt(twin) == prompt(state)
    assert changed


def test_hanabis_prompt_hides_ones_own_cards_and_shows_the_partners():
    def deal(cards):
        return act(load_game("hanabi").new_initial_state(), *(f"(Deal {c})" for c in cards.split()))

    first = prompt(deal("R1 Y2 G3 W4 B5 R2 R3 Y1 Y1 B1"))
    assert first == prompt(deal("G1 G2 W1 W2 W5 R2 R3 Y1 Y1 B1"))
    assert first != prompt(deal("R1 Y2 G3 W4 B5 R2 R3 Y1 Y1 B2"))


@pytest.mark.parametrize(
    "state",
    [
        red10_lead("33344455567TR"),
        decisions(load_game("python_avalon(players=10,missions=5_)"), 0)[0],
        load_game(
            "python_team_goofspiel(cards=10,members=3,joint_actions=true)"
        ).new_initial_state(),
        load_game(
            "python_nest(rows=40,cols=40,seed=0,num_pursuers=4,horizon=40,joint_actions=true)"
        ).new_initial_state(),
        load_game("go").new_initial_state(),
    ],
    ids=lambda state: state.get_game().get_type().short_name,
)
def test_many_moves_make_a_short_prompt_with_a_legal_example(state):
    text = prompt(state)
    assert len(state.legal_actions()) > 70
    assert len(text) < 5000
    example = text.partition("such as: ")[2].splitlines()[0]
    assert view_for(state.get_game(), state.current_player()).read(state, example) >= 0


def test_a_pursuer_is_told_the_streets_and_what_the_team_has_picked():
    lines = prompt(act(load_game("python_nest").new_initial_state(), "move to 7")).splitlines()
    assert {"The team has picked: move to 7.", "9 (exit) -> 5, 8, 10, 13"} <= set(lines)
    assert "From 4: 0 in 1, 9 in 2." in lines


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_template_is_read_as_editors_save_it(tmp_path, encoding):
    text = 'Sé {seat} of {{ game }}, for $5.\r\n\r\n{history}\r\n{Moves}\r\nSay {"move": "x"}.\r\n'
    (tmp_path / "p.txt").write_bytes(text.encode(encoding))
    state = load_game("python_cat_or_dog").new_initial_state().child(0).child(1)
    assert prompt(state, read_template(str(tmp_path / "p.txt"))) == (
        'Sé 1 of Cat or Dog, for $5.\n\nleave\nguess cat\nguess dog\nSay {"move": "x"}.'
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{rules}\n{situaton}", r"line 2: \{situaton\} is no field; write \{situation\}$"),
        ("Play well. $moves", "would not show the game"),
        ("", "would not show the game"),
        (None, "cannot read"),
    ],
)
def test_a_wrong_template_is_refused(tmp_path, text, message):
    if text is not None:
        (tmp_path / "p.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_template(str(tmp_path / "p.txt"))


def test_a_games_own_rules_are_shown():
    game = load_game("python_cat_or_dog")
    game.rules_text = "Guess it.\n    Then stop."
    assert GameView(game, 0).rules() == ["Guess it.", "Then stop."]
