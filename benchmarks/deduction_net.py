"""The win rates and the speeds of `deduction_net`.

python -m benchmarks.deduction_net sides --rival=logic --players=5,6,7,8,9,10 --deals=250
python -m benchmarks.deduction_net alone --agents=among_people,deeprole,logic --deals=100
python -m benchmarks.deduction_net engine --agents=deduction_net,human_model --deals=20000
python -m benchmarks.deduction_net speed
"""

import itertools
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from absl import app, flags

from benchmarks.sides import COLUMNS
from teamspiel.algorithms import load_bot, load_policy
from teamspiel.algorithms.deduction_net._network import Follower, network_of
from teamspiel.algorithms.deduction_net._playing import Playout
from teamspiel.algorithms.deduction_net.agent import WEIGHTS
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.training import keep_freed_memory, train
from teamspiel.evaluation import statistics
from teamspiel.evaluation.arena.matches import open_arena
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.games import load_game
from teamspiel.games.avalon.engine import IS_EVIL, Games
from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import Rules

_AGENTS = flags.DEFINE_list(
    "agents", "deduction_net", "The agents. `among_people` is deduction_net, told who are people."
)
_RIVAL = flags.DEFINE_string(
    "rival", "logic", "It has the other side. `paper` is DeepRole's method."
)
_PLAYERS = flags.DEFINE_list("players", "5", "The sizes of the tables.")
_ROLES = flags.DEFINE_string("roles", "merlin_assassin", "The tables' special roles.")
_DEALS = flags.DEFINE_integer("deals", 250, "Each is played from both sides, or from every seat.")
_SEED = flags.DEFINE_integer("seed", 0, "Starts the deals and the agents.")
_WORKERS = flags.DEFINE_integer("workers", 1, "So many processes play.")

_LARGEST = "python_avalon(players=10,roles=merlin_percival_assassin_morgana_mordred_oberon)"


def _percent(sample: statistics.Sample) -> str:
    found = statistics.rate(sample)
    return f"{found.mean:.1%} ({found.low:.1%} to {found.high:.1%})"


def _win_rates(*, alone: bool) -> Iterator[list[str]]:
    for agent, players in itertools.product(_AGENTS.value, map(int, _PLAYERS.value)):
        game = load_game(f"python_avalon(players={players},roles={_ROLES.value})")
        work = {"seed": _SEED.value, "workers": _WORKERS.value}
        with open_arena(game, ray_address=None, out=None, **work) as arena:
            if alone:
                told = "benchmarks.sides:among_people" if agent == "among_people" else agent
                lineup = (told, *["human_model"] * (players - 1))
                (played,) = arena.play([lineup], _DEALS.value * players, seating="rotate")
                deal, side, wins = played.deal, played.side[:, :1], played.payoff[:, :1] > 0
            else:
                spec = (
                    f"benchmarks.sides:two_sides(ours={agent},theirs={_RIVAL.value},our_side={{}})"
                )
                lineups = [(spec.format(side),) * players for side in (0, 1)]
                both = arena.play(lineups, _DEALS.value, seating="fixed")
                deal, side = both[0].deal, np.array([0, 1])
                # Seat 0's result tells which side won.
                wins = np.transpose(
                    [(r.payoff[:, 0] > 0) == (r.side[:, 0] == s) for s, r in enumerate(both)]
                )
        samples = (
            statistics.Sample(deal, 1.0 * wins, own) for own in (side >= 0, side == 0, side == 1)
        )
        yield [agent, str(players), *map(_percent, samples)]


def _on_the_engine() -> Iterator[list[str]]:
    """As `alone`, for the two networks on the compiled engine. A shot counts by its chance."""
    person = network_of(load_checkpoint(WEIGHTS / "human_model"))
    for players, agent in itertools.product(map(int, _PLAYERS.value), _AGENTS.value):
        rules = Rules.from_parameters({"players": players, "roles": _ROLES.value})
        rng, count = np.random.default_rng(_SEED.value), _DEALS.value * 25 // players**2
        games = Games.dealt([rules], np.zeros(count, np.int64), rng)
        networks = person, network_of(load_checkpoint(WEIGHTS / agent))
        seating = np.tile(np.arange(players) == 0, (count, 1)).astype(np.int64)
        seated = [Follower(network, games) for network in networks]
        good_wins = (
            Playout(games, seated, seating, rng.integers(2**46, size=count)).finish().good_wins
        )
        evil = IS_EVIL[games.roles[:, :1]]
        wins = np.where(evil, 1 - good_wins[:, None], good_wins[:, None])
        samples = (
            statistics.Sample(np.arange(count), wins, own) for own in (evil | ~evil, ~evil, evil)
        )
        yield [agent, str(players), *map(_percent, samples)]


def _seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _training() -> float:
    """Five-player games a CPU second, over the later rounds of a short run."""
    keep_freed_memory()
    with tempfile.TemporaryDirectory() as out:
        config = {"rounds": 30, "people_rounds": 0, "five_players": 1.0}
        train("deduction_net", load_game("python_avalon"), out, config=config, workers=1)
        log = load_checkpoint(Path(out)).progress["log"][9:]
    games = sum(
        row["games_a_round"] * (row["round"] - last["round"])
        for last, row in itertools.pairwise(log)
    )
    return float(games / (log[-1]["cpu_seconds"] - log[0]["cpu_seconds"]))


def _speeds() -> Iterator[list[str]]:
    game, ends, moves = load_game(_LARGEST), [], []
    for seed in range(11):
        bots = [
            load_bot("deduction_net" if seat else "human_model", game, seat, seed)
            for seat in range(10)
        ]
        state, rng = game.new_initial_state(), np.random.default_rng(seed)
        while not state.is_terminal():
            started = time.process_time()
            chance = state.is_chance_node()
            action = (
                rng.choice(state.legal_actions())
                if chance
                else bots[state.current_player()].step(state)
            )
            moves += [time.process_time() - started] * (seed > 0 and not chance)
            state.apply_action(action)
        ends.append(table_of(state))
    yield [
        "A move at ten players, mean and most",
        f"{1e3 * np.mean(moves):.2f}, {1e3 * max(moves):.1f} ms",
    ]
    human, longest = (
        load_policy("human_model", game),
        max(ends, key=lambda table: len(table.history)),
    )
    seconds = _seconds(lambda: human.public_beliefs(longest))
    yield [f"Beliefs over {len(longest.history)} proposals at ten players", f"{seconds:.2f} s"]
    yield ["Five-player training games a second", f"{_training():,.0f}"]
    yield ["Peak memory", f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB"]


def main(arguments: list[str]) -> None:
    match arguments[1:]:
        case ["speed"]:
            print_table(TextTable("CPU time on one core", ["Measure", "Value"], list(_speeds())))
        case ["sides" | "alone" | "engine" as kind]:
            title = f"Against {_RIVAL.value}" if kind == "sides" else "Alone among human models"
            rows = list(_on_the_engine() if kind == "engine" else _win_rates(alone=kind == "alone"))
            print_table(TextTable(title, ["Agent", "Players", *COLUMNS], rows, 2))
        case _:
            raise app.UsageError("give one of sides, alone, engine and speed")


if __name__ == "__main__":
    app.run(main)
