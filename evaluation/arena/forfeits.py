"""The returns of a game that a player forfeits."""

import random

import pyspiel

from teamspiel.algorithms.runtime.agent import sample
from teamspiel.games.core.loading import identity, is_constant_sum

_PLAYOUTS = 40
_RETURNS: dict[str, list[list[float]]] = {}


def forfeit_returns(game: pyspiel.Game, state: pyspiel.State, seat: int) -> list[float]:
    """The seat's whole side loses as badly as the game allows, and everybody else wins as well.

    In a constant-sum game the sum still holds, so the larger side's seats stop short of the bound.
    """
    players = game.num_players()
    losers, low, high = _side_of(game, state, seat), game.min_utility(), game.max_utility()
    if is_constant_sum(game) and (winners := players - len(losers)):
        even = (game.utility_sum() or 0) / players
        stake = min(len(losers) * (even - low), winners * (high - even))
        low, high = even - stake / len(losers), even + stake / winners
    return [float(low if other in losers else high) for other in range(players)]


def _side_of(game: pyspiel.Game, state: pyspiel.State, seat: int) -> set[int]:
    seats = range(game.num_players())
    if game.get_type().utility == pyspiel.GameType.Utility.IDENTICAL:
        return set(seats)
    if getattr(game, "sides", ()):
        return {other for other in seats if state.side(other) == state.side(seat)}
    if len(seats) <= 2 and is_constant_sum(game):
        return {seat}
    # OpenSpiel names no teams. Partners, as in bridge, are the seats that are always paid alike.
    if (rules := identity(game)) not in _RETURNS:
        _RETURNS[rules] = _random_returns(game)
    returns = _RETURNS[rules]
    if all(row == returns[0] for row in returns):
        return {seat}
    return {other for other in seats if all(row[other] == row[seat] for row in returns)}


def _random_returns(game: pyspiel.Game) -> list[list[float]]:
    """[playouts, seats]"""
    rng, rows = random.Random(0), []
    for _ in range(_PLAYOUTS):
        state = game.new_initial_state()
        while not state.is_terminal():
            if state.is_simultaneous_node():
                seats = range(game.num_players())
                state.apply_actions([rng.choice(state.legal_actions(s) or [0]) for s in seats])
            elif state.is_chance_node():
                state.apply_action(sample(state.chance_outcomes(), rng.random()))
            else:
                state.apply_action(rng.choice(state.legal_actions()))
        rows.append(state.returns())
    return rows
