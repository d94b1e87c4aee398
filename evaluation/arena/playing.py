"""Playing one seeded game."""

import dataclasses
import functools
import math
import random
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyspiel

from teamspiel.algorithms import agents
from teamspiel.algorithms.runtime import waiting
from teamspiel.algorithms.runtime.agent import Agent, sample
from teamspiel.algorithms.runtime.faults import STOP, FaultPolicy, PermanentError, describe
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.evaluation.arena._seats import SHIPPED, Move, Seat, SeatError, Story, Terms
from teamspiel.evaluation.arena._threads import Floor
from teamspiel.evaluation.arena.forfeits import forfeit_returns
from teamspiel.evaluation.arena.journal import Finished, Key, Outcome
from teamspiel.games.core.files import printable
from teamspiel.games.core.loading import load_game, short_string, with_parameters

_LONGEST_CAUSE = 600


class AgentError(ValueError):
    """An agent raised, ran out of time or made an illegal move, and that stops the run.

    Attributes:
        fault: What went wrong, without the advice on how to replay the game.
        state: The game as it stood, in words.
    """

    fault = state = ""


class Setting(NamedTuple):
    """What a process needs to know, beside a game's key, to play it.

    Attributes:
        guests: The terms of each agent that is a user's or that waits.
        marks: Fields for every line of the journal, or None if no moves are kept.
    """

    guests: Mapping[str, Terms]
    marks: Mapping[str, Any] | None = None


class Ending(NamedTuple):
    """A game's last state, which is not terminal after a forfeit, and what is kept of the game."""

    state: pyspiel.State
    outcome: Outcome
    transcript: list[dict[str, Any]]


def terms_of(agent: Agent, faults: FaultPolicy | None) -> Terms | None:
    """None for a shipped agent that computes. It makes a bot, which may refuse the game."""
    bot = agent.bot(0, 0)
    if not (agent.is_users or waiting.waits(bot)):
        return None
    own = getattr(bot, "fault_policy", FaultPolicy())
    if not isinstance(own, FaultPolicy):
        raise ValueError(f"fault_policy={own!r:.60}: give a teamspiel.algorithms.FaultPolicy")
    policy = (faults or FaultPolicy()).over(own).over(FaultPolicy(retries=0, on_fault=STOP))
    limit = None if policy.move_seconds in (None, math.inf) else float(policy.move_seconds or 0)
    policy = dataclasses.replace(policy, move_seconds=limit, retries=int(policy.retries or 0))
    return Terms(policy, waiting.waits(bot))


def play_key(key: Key, setting: Setting, floor: Floor | None = None) -> Finished:
    """Plays a game of an arena, in any process."""
    game, players = _table(key.game, key.agents, key.version)
    if floor:
        # A game's states share one observer, which bots in two threads would fill at once.
        game = floor.own.game = getattr(floor.own, "game", None) or load_game(key.game)
    state, outcome, transcript = _play(game, key.agents, players, key.seed, setting.guests, floor)
    if setting.marks is None:
        return Finished(key, outcome, [], {})
    story = {**setting.marks, "transcript": transcript} if transcript else setting.marks
    return Finished(key, outcome, state.history(), story)


@functools.lru_cache(maxsize=4096)
def _table(game: str, specs: tuple[str, ...], version: str) -> tuple[pyspiel.Game, list[Agent]]:
    return _game(game, version), [cached_agent(game, spec, version) for spec in specs]


@functools.lru_cache(maxsize=64)
def _game(game_string: str, _version: str) -> pyspiel.Game:
    return load_game(game_string)


@functools.lru_cache(maxsize=256)
def cached_agent(game_string: str, spec: str, version: str) -> Agent:
    """Loaded once in each worker, and again when `version` changes."""
    return agents.load_agent(spec, _game(game_string, version))


def play_game(game: pyspiel.Game, specs: Sequence[str], seed: int) -> pyspiel.State:
    """One game, with an agent for each seat. Seeds with one `seed // players` share their deal."""
    return play_alone(game, specs, seed).state


def play_alone(
    game: pyspiel.Game, specs: Sequence[str], seed: int, faults: FaultPolicy | None = None
) -> Ending:
    """`play_game`, under a policy for faults."""
    loaded = {spec: agents.load_agent(spec, game) for spec in dict.fromkeys(specs)}
    guests = {spec: terms for spec in loaded if (terms := terms_of(loaded[spec], faults))}
    return _play(game, specs, [loaded[spec] for spec in specs], seed, guests, None)


def deal_of(seed: int, players: int) -> int:
    """The seed of a game's chance outcomes."""
    return derive_seed("chance", seed // players)


def _play(
    game: pyspiel.Game,
    specs: Sequence[str],
    players: Sequence[Agent],
    seed: int,
    guests: Mapping[str, Terms],
    floor: Floor | None,
) -> Ending:
    deal, story = deal_of(seed, len(specs)), Story(seed, [], [], floor)
    state = with_seed(game, deal).new_initial_state()
    terms = [guests.get(spec, SHIPPED) for spec in specs]
    seats = [Seat(number, agent, terms[number], story) for number, agent in enumerate(players)]
    is_lenient = bool(guests) and any(each.is_lenient for each in terms)
    try:
        loser = _play_out(state, seats, random.Random(deal), story.past if is_lenient else None)
    except SeatError as error:
        (seat,), cause = error.args, error.__cause__ or error
        raise _blame(game, specs, seed, seat, terms[seat], state, cause) from cause
    finally:
        for each in seats:
            each.close()
    returns = state.returns() if loser is None else forfeit_returns(game, state, loser)
    has_sides = getattr(game, "sides", ())
    is_notable = story.transcript or (guests and any(seat.was_slow for seat in seats))
    outcome = Outcome(
        tuple(map(float, returns)),
        tuple([int(state.side(s)) for s in range(len(seats))] if has_sides else [0] * len(seats)),
        tuple([seat.moves for seat in seats]),
        tuple([seat.account() for seat in seats]) if is_notable else (),
    )
    return Ending(state, outcome, story.transcript)


def _play_out(
    state: pyspiel.State,
    seats: Sequence[Seat],
    chance: random.Random,
    past: list[tuple[pyspiel.State, Move]] | None,
) -> int | None:
    """Plays until the game is over, or until a seat forfeits, and then returns that seat."""
    for seat in seats:
        seat.start(state)
    # Where a bot may be made again, it is too early to say whether it follows the game.
    listeners = [seat for seat in seats if seat.follows or past is not None]
    while not state.is_terminal():
        move: Move | None
        if (mover := state.current_player()) >= 0:
            if (move := seats[mover].choose(state)) is None:
                return int(mover)
        elif state.is_simultaneous_node():
            move = []
            for seat in seats:
                action = seat.choose(state) if state.legal_actions(seat.number) else 0
                if action is None:
                    return seat.number
                move.append(action)
        else:
            move = sample(state.chance_outcomes(), chance.random())
        for seat in listeners:
            if seat.follows and seat.number != mover:
                seat.hear(state, move)
        if past is not None:
            past.append((state.clone(), move))
        state.apply_action(move) if isinstance(move, int) else state.apply_actions(move)
    return None


def _blame(
    game: pyspiel.Game,
    specs: Sequence[str],
    seed: int,
    seat: int,
    terms: Terms,
    state: pyspiel.State,
    cause: BaseException,
) -> AgentError:
    policy, words = terms.policy, describe(cause)
    words = printable(words[:_LONGEST_CAUSE]) + "..." * (len(words) > _LONGEST_CAUSE)
    fault = f"agent {specs[seat]} failed in seat {seat} ({words})"
    can_go_on = terms is not SHIPPED and not isinstance(cause, PermanentError)
    flags = f" --move_seconds={policy.move_seconds:g}" if policy.move_seconds else ""
    if terms.waits or terms.is_lenient:  # The run's policy may not be the agent's own.
        flags += f" --retries={policy.retries} --on_fault={policy.on_fault}"
    failure = AgentError(
        f"{fault}; {'--retries and --on_fault let a run go on, and ' * can_go_on}the seed {seed}"
        f" replays the game: teamspiel tournament --afresh{flags}"
        f" --game='{short_string(game)}' --agents='{','.join(specs)}' --replay={seed}"
    )
    failure.fault, failure.state = fault, str(state)
    return failure


def with_seed(game: pyspiel.Game, deal: int) -> pyspiel.Game:
    """Some of OpenSpiel's games sample chance themselves, from a generator that the game holds."""
    kind = game.get_type()
    if kind.chance_mode != pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        return game
    seeds = {name: deal for name in ("rng_seed", "seed") if name in kind.parameter_specification}
    return with_parameters(game, seeds)
