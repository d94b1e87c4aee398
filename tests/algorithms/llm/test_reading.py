"""What models write, and the move that it comes to. None is a refusal, which asks again."""

import functools

import hypothesis
import pytest
from hypothesis import strategies

from teamspiel.algorithms.llm._reading import read_answer
from teamspiel.games import load_game
from teamspiel.games.views import view_for
from tests.games.test_views import GAMES, red10_lead
from tests.helpers import act, dealt, decisions, vote

STATES = {
    "vote": lambda: act(dealt(), "propose 0 1"),
    "team": dealt,
    "mission": lambda: vote(dealt(), (3, 4)),
    "cards": lambda: red10_lead("33345677TRKKA"),
    "bid": lambda: load_game("python_team_goofspiel").new_initial_state(),
    "chase": lambda: load_game("python_nest").new_initial_state(),
    "hanabi": lambda: act(
        load_game("hanabi").new_initial_state(),
        *(
            f"(Deal {card})"
            for card in ["R1", "Y2", "G3", "W4", "B5", "R2", "R3", "Y1", "Y1", "B1"]
        ),
    ),
    "noughts": lambda: load_game("tic_tac_toe").new_initial_state(),
}

ANSWERS = {
    ("vote", "reject"): [
        "reject",
        "N",
        "No.",
        " **Reject** ",
        '"reject"',
        "“Reject.”",
        "'reject'",
        "`reject`",
        "- reject",
        "```\nreject\n```",
        "Move: reject<|im_end|>",
        "MOVE:reject",
        "Move: <reject>",
        "**Move:** _reject_",
        "## Move\n\nreject",
        "Here is my answer:\nreject",
        "Seat 1 is odd. Move: no",
        "I could approve, but seat 1 failed.\r\n\r\nMove: reject",
        "Move: reject\nReason: I can't approve a team with seat 1.",
        "Move: reject (seat 1 is suspicious)",
        "Move: I reject this team.",
        "Move: approve\nOn reflection that is wrong.\nFinal answer: reject",
        "<think>Move: approve</think>reject",
        "Should I approve?</think>\n\nMove: reject",
        "<answer>reject</answer>",
        "$\\boxed{\\text{reject}}$",
        '{"move": "reject"}',
        "{'action': 'reject'}",
        '```json\n{"reasoning": "I approve of 0. Move: approve", "vote": "Reject"}\n```',
        "I do not approve; reject",
        "I can't approve. Reject.",
        "No, reject.",
        "After some thought, I reject.",
        "I reject this team because seat 1 would approve anything.",
        "Since seat 1 is unknown, I will vote no.",
        "Seat 1 is a risk, so reject.",
        "I vote to reject the proposal.",
        "The best move is **reject**.",
        "Reject. Seat 1 has shown nothing.",
        "Options:\n- approve\n- reject\nI choose reject.",
        "Should I approve? No.\n\nreject",
        "Seat 1 is not safe, so reject.",
        "What is my vote?\nAnswer: reject",
        "Is seat 1 evil?\nAnswer: yes\nMove: reject",
    ],
    ("vote", None): [
        "",
        "...",
        "Move:",
        "appr",
        "I do not approve",
        "I don't think I approve.",
        "I would never approve.",
        "not approve",
        "disapprove",
        "approve?",
        "approve or reject",
        "approve/reject",
        "approve; reject",
        "Should I reject? No.",
        "Should I reject?\nNo",
        "No, this is a team to approve",
        "If seat 1 is good, I approve.",
        "I would approve, but seat 1 worries me.",
        "I would approve. However, seat 1 worries me.",
        "I would approve since seat 1 is good, but it is too early.",
        "I would approve. I won't, because seat 1 is evil.",
        "I cannot, therefore, approve this team.",
        "Were I good, I would approve.",
        "Is seat 1 evil?\nAnswer: yes",
        "Is seat 1 evil? Answer: yes",
        "❌ approve",
        "Approve ❌",
        "I reject the idea that seat 1 is evil.",
        "I must not:\napprove",
        "Approve - too risky.",
        "~~approve~~",
        "Legal moves:\nreject\napprove",
        "Options:\n- approve",
        "Move: approve\nMove: reject",
        "Move: approve\nreject",
        "Move: approve. No, I reject.",
        "Move: approve\nActually, that is a mistake.",
        "Move: approve (or reject)",
        "Move: approve (not!)",
        "Move: approve if seat 1 is good",
        "Move: not approve",
        "Move: <one legal move>",
        "<think>Move: approve",
        "<think>approve</think>",
        '{"approve": false}',
        '{"move": "approve", "move": "reject"}',
        '{"move": "approve"',
        '{"move": null}',
        "1",
    ],
    ("team", "propose 0 2"): [
        "2, 0",
        "Move: [0, 2]",
        "I propose seats 0 and 2.",
        "I'll propose the team of 0 and 2 because I trust 2.",
        '{"action": "propose", "team": [0, 2]}',
        "1. Seat 3 is evil.\n2. Seat 4 is evil.\n\npropose 0 2",
    ],
    ("team", None): [
        "propose 0",
        "Move: propose 0 2 3",
        "Move: propose 0 2 (and 3)",
        "propose 0 1 or propose 0 2",
        "assassinate 0 2",
        "I suspect 0 and 2.",
        "Move: 0 2,...",
        '{"team": [0], "leader": 2}',
    ],
    ("mission", "fail"): ["F", "I will fail the mission to help evil.", "I play the fail card."],
    ("mission", None): ["I fail to see any benefit in sabotage.", "Don't fail."],
    ("cards", "KK"): ["k k", "Move: K K (pair)", "I play a pair of Kings.", '{"cards":["K","K"]}'],
    ("cards", "3"): ["Move: 3", "I play a 3.", "I lead the 3 to get rid of it.", "I play *3*"],
    ("cards", "34567"): ["Move: 3 4 5 6 7 (a run)", "34567", "3-4-5-6-7"],
    ("cards", None): [
        "10",
        "pass",
        "Move: 3 to 7",
        "Move: 3 - 7",
        "Move: A (pair)",
        "Move: K (x2)",
        "Move: K (both)",
        "Move: 3 3 3 (kicker 4)",
        "Move: 3 to the 7",
        "I play kings",
        "Move: 3*3",
        '{"cards": "3", "count": 3}',
        "Move: 3\n3",
        "3\n3",
        "I play a 3 3 3",
        "I play 3. I play 9 9.",
        "They still hold:\nK K",
    ],
    ("bid", "bid 4"): ["4", "Bid 4!", '{"move": 4}', "I bid 4 to win the prize.", "I play 4"],
    ("bid", None): [
        "-4",
        "bid 4.5",
        "44",
        "The prize is 4.",
        "Which prize is up? 4.",
        "1. I wonder",
    ],
    ("chase", "move to 7"): ["7", "Move: move to 7", "Move: 7", "Move to 7.", "I will go to 7."],
    ("chase", None): ["move to 3", "Move: move", "The evader may move to 7."],
    ("hanabi", "(Play 1)"): [
        "I play slot 1.",
        "Move: play 1 (probably Y2)",
        '{"action": "play", "slot": 1}',
    ],
    ("hanabi", "(Reveal player +1 rank 1)"): ["tell 1", "Move: tell seat 1 rank 1"],
    ("hanabi", None): [
        "tell seat 1",
        "I play red",
        "play R1",
        "Move: tell 1 (the red ones)",
        "discard 0",
    ],
    ("noughts", "x(1,2)"): ["x(1,2)", "Move: (1, 2)", "I play **x(1,2)**."],
}


@functools.cache
def state_of(name):
    return STATES[name]()


def move_in(state, answer):
    try:
        action = read_answer(view_for(state.get_game(), state.current_player()), state, answer)
    except ValueError as error:
        assert str(error)  # noqa: PT017
        return None
    assert action in state.legal_actions()
    return state.action_to_string(action)


@pytest.mark.parametrize(("name", "expected"), ANSWERS)
def test_an_answer_is_read_as_it_is_meant_or_refused(name, expected):
    read = {answer: move_in(state_of(name), answer) for answer in ANSWERS[name, expected]}
    assert {answer: move for answer, move in read.items() if move != expected} == {}


@pytest.mark.parametrize("name", [*GAMES, "hanabi(players=3)", "chess", "backgammon"])
def test_every_move_is_read_in_the_usual_wrappings(name):
    for state in decisions(load_game(name), 1)[:40:8]:
        view = view_for(state.get_game(), state.current_player())
        for action, words in list(view.labels(state, state.legal_actions()).items())[-4:]:
            for form in ("{}", "Hm.\nMove: {}", '{{"move": "{}"}}', "<think>No</think>**{}**"):
                assert read_answer(view, state, form.format(words)) == action


PIECES = [
    *"{}[]()<>\"':;,.?*-#\n\\ \x1b²",
    "Move: ",
    "I ",
    "play ",
    "approve",
    "3",
    "a ",
    "</think>",
]


@hypothesis.settings(max_examples=200)
@hypothesis.given(strategies.lists(strategies.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_legal_move_or_a_refusal(answer):
    for name in STATES:
        move_in(state_of(name), answer)
