import random

import pyspiel
import pytest

from teamspiel.algorithms import load_bot, load_policy
from tests.seeds import over_seeds


def score(game, specs, seed):
    bots = [load_bot(spec, game, seat, seed) for seat, spec in enumerate(specs)]
    rng, state = random.Random(seed), game.new_initial_state()
    while not state.is_terminal():
        if state.is_chance_node():
            state.apply_action(rng.choices(*zip(*state.chance_outcomes(), strict=True))[0])
        else:
            state.apply_action(bots[state.current_player()].step(state))
    return state.returns()[0]


@over_seeds
@pytest.mark.parametrize("players", [2, 3, 4, 5])
def test_it_builds_most_of_the_fireworks_at_any_table(players, seed):
    game = pyspiel.load_game(f"hanabi(players={players})")
    assert sum(score(game, ["steady"] * players, 8 * seed + n) for n in range(8)) / 8 > 14


@pytest.mark.parametrize("own", ["R1 R1 Y1 G1", "B5 W5 G5 Y5"])
def test_it_points_out_a_card_that_fits_whatever_it_holds(own):
    game = pyspiel.load_game("hanabi(players=4)")
    state = game.new_initial_state()
    for card in f"{own} R3 R4 Y3 Y4 G3 W1 G4 W3 W4 B3 B4 B2".split():
        state.apply_action(state.string_to_action(f"(Deal {card})"))
    move = load_bot("steady", game, 0).step(state)
    assert state.action_to_string(move) == "(Reveal player +2 rank 1)"


@pytest.mark.parametrize("game", ["tiny_hanabi", "hanabi(observation_type=seer)"])
def test_another_game_is_refused(game):
    with pytest.raises(ValueError, match="steady cannot play"):
        load_policy("steady", pyspiel.load_game(game))
