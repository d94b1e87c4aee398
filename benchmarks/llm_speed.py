"""Times a tournament with `llm` in one seat, one game at a time and many at once.

The server is the tests' mock, in a process of its own. Games differ in length, so speeds are
compared by the model's moves a second. The times include the journal and the last, half-empty
round of games.

python -m benchmarks.llm_speed
"""

import multiprocessing
import tempfile
import time
from multiprocessing.connection import Connection

import psutil
from absl import app, flags

from teamspiel.evaluation import tournament
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.games import load_game
from tests.mock_llm import MockServer

_GAME = flags.DEFINE_string("game", "python_avalon", "This game is played.")
_DELAY = flags.DEFINE_float("delay", 0.2, "The server takes so many seconds for each answer.")
_AT_ONCE = flags.DEFINE_integer("concurrency", 32, "So many games are in play at once.")
_GAMES = flags.DEFINE_integer("games", 480, "So many games are played in that way.")
_ALONE = flags.DEFINE_integer("games_alone", 4, "So many games are played one at a time.")


def serve(pipe: Connection, delay: float) -> None:
    with MockServer(delay=delay) as server:
        pipe.send(server.spec(key_env=""))
        pipe.recv()


def measure(spec: str, games: int, concurrency: int) -> tuple[int, float, float]:
    """The model's moves, and the seconds of wall time and of this process's CPU time."""
    game = load_game(_GAME.value)
    lineup = [spec, *["random"] * (game.num_players() - 1)]
    with tempfile.TemporaryDirectory() as out:
        started, used = time.perf_counter(), time.process_time()
        score, _ = tournament.play_lineup(
            game, lineup, games=games, workers=1, concurrency=concurrency, out=out
        )
        return score.conduct.moves, time.perf_counter() - started, time.process_time() - used


def main(_: list[str]) -> None:
    ours, theirs = multiprocessing.Pipe()
    context = multiprocessing.get_context("spawn")
    context.Process(target=serve, args=(theirs, _DELAY.value), daemon=True).start()
    spec, rows, alone = ours.recv(), [], 0.0
    measure(spec, 1, 1)  # Imports and the check of the server belong to neither row.
    for games, concurrency in ((_ALONE.value, 1), (_GAMES.value, _AT_ONCE.value)):
        moves, seconds, cpu_seconds = measure(spec, games, concurrency)
        alone = alone or moves / seconds
        figures = moves / seconds, moves / seconds / alone, 1000 * cpu_seconds / moves
        megabytes = psutil.Process().memory_info().rss // 10**6
        rows.append(
            [*map(str, (concurrency, games)), *(f"{x:.1f}" for x in figures), f"{megabytes}"]
        )
    header = ["At once", "Games", "Moves a second", "Speed-up", "CPU ms a move", "Resident MB"]
    print_table(TextTable(f"A server that answers in {_DELAY.value:g} s", header, rows))


if __name__ == "__main__":
    app.run(main)
