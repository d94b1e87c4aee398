"""Cat-or-dog, against the paper's section 4.1."""

import pyspiel
import pytest

from teamspiel.games import cat_or_dog  # noqa: F401
from tests.helpers import act


def after(*moves):
    return act(pyspiel.load_game("python_cat_or_dog").new_initial_state(), *moves)


@pytest.mark.parametrize(
    ("moves", "payoff"),
    [
        (("cat", "leave"), 1),
        (("dog", "send 0", "leave"), 0.5),
        (("dog", "send 1", "guess dog"), 10),
        (("cat", "send 1", "guess dog"), -10),
        (("cat", "lift curtain", "guess cat"), 5),
        (("cat", "lift curtain", "leave"), -4.5),
        (("dog", "lift curtain", "guess cat"), -15),
    ],
)
def test_payoffs(moves, payoff):
    state = after(*moves)
    assert state.is_terminal()
    assert state.returns() == [payoff, payoff]
    assert str(state) == ", ".join(moves)


@pytest.mark.parametrize("move", ["leave", "send 0", "send 1", "lift curtain"])
def test_only_the_curtain_shows_the_guesser_the_pet(move):
    cat, dog = after("cat", move), after("dog", move)
    for view in ("information_state_string", "observation_tensor"):
        assert getattr(cat, view)(0) != getattr(dog, view)(0)
        assert (getattr(cat, view)(1) != getattr(dog, view)(1)) == (move == "lift curtain")
