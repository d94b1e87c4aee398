"""The arena's speed with fast agents beside another checkout's, and with many games at once.

python -m benchmarks.arena_speed --beside=OTHER/.venv/bin/python
python -m benchmarks.arena_speed --waiting
"""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from absl import app, flags

_BESIDE = flags.DEFINE_string("beside", sys.executable, "The Python of another checkout.")
_WORKERS = flags.DEFINE_integer("workers", 1, "The number of processes that play.", lower_bound=1)
_REPEATS = flags.DEFINE_integer("repeats", 15, "How often each case is measured.", lower_bound=1)
_WAITING = flags.DEFINE_bool("waiting", False, "Measures games against a slow server instead.")

_ROOT = Path(__file__).parent.parent
_CASES = [
    ("kuhn_poker", "random random", 1500),
    ("kuhn_poker", "tests.sample_agents:always random", 1500),
    ("python_avalon", "logic logic logic random random", 40),
]

# Plays a case for each line of its input, with a journal, and prints the CPU seconds of all its
# processes. It uses only what every version has.
_PLAYER = """
import multiprocessing, pathlib, sys, time, pyspiel
from teamspiel.evaluation.arena.matches import open_arena

def seconds():
    files = [f"/proc/{child.pid}/schedstat" for child in multiprocessing.active_children()]
    return time.process_time() + sum(int(open(file).read().split()[0]) for file in files) / 1e9

name, specs, games, workers, out = sys.argv[1:]
with open_arena(pyspiel.load_game(name), seed=0, workers=int(workers), ray_address=None, out=out) as arena:
    for arena.seed, _ in enumerate(sys.stdin):
        started = seconds()
        arena.play([tuple(specs.split())], int(games), seating="rotate")
        print(seconds() - started, flush=True)
"""  # noqa: E501

# Prints the games a second, and the process's peak memory in MB.
_WAITER = """
import resource, sys, time, pyspiel
from teamspiel.evaluation.tournament import play_lineup

name, specs, games, at_once, out = sys.argv[1:]
game, started = pyspiel.load_game(name), time.monotonic()
score, *_ = play_lineup(game, specs.split(), games=int(games), concurrency=int(at_once), out=out)
seconds, memory = time.monotonic() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(int(games) / seconds, score.conduct.moves / seconds, memory / 1024)
"""


def _start(python: str, program: str, *arguments: object) -> subprocess.Popen[str]:
    command = [python, "-c", program, *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=_ROOT, stdin=pipe, stdout=pipe, text=True)


def _seconds(player: subprocess.Popen[str]) -> float:
    assert player.stdin is not None
    assert player.stdout is not None
    print(file=player.stdin, flush=True)
    return float(player.stdout.readline())


def fast_agents(folder: Path) -> None:
    """The two checkouts take turns, so that both meet the same load."""
    print("| Game | Agents | Its games a CPU second | Ours | Ratio, with quartiles |")
    print("|---|---|---|---|---|")
    for number, (game, specs, games) in enumerate(_CASES):
        case = game, specs, games, _WORKERS.value
        with (
            _start(_BESIDE.value, _PLAYER, *case, folder / f"theirs{number}") as theirs,
            _start(sys.executable, _PLAYER, *case, folder / f"ours{number}") as ours,
        ):
            _, *pairs = ((_seconds(theirs), _seconds(ours)) for _ in range(1 + _REPEATS.value))
        speeds = [f"{games / statistics.median(times):,.0f}" for times in zip(*pairs, strict=True)]
        ratios = [before / after for before, after in pairs]
        low, median, high = statistics.quantiles(ratios)
        ratio = f"{median:.2f} ({low:.2f} to {high:.2f})"
        print(f"| {' | '.join([game, specs, *speeds, ratio])} |")


def waiting_agents(folder: Path) -> None:
    """A language model plays against `random`, on a server that answers in 200 ms."""
    from tests.mock_llm import MockServer

    rates = []
    with MockServer(delay=0.2) as server:
        for at_once, games in ((1, 24), (32, 768)):
            case = "tic_tac_toe", f"{server.spec()} random", games, at_once, folder / str(at_once)
            with _start(sys.executable, _WAITER, *case) as player:
                rate, moves, memory = map(float, player.communicate()[0].split())
            print(f"{at_once} at once: {rate:.2f} games and {moves:.1f} moves a second,", end=" ")
            print(f"in {memory:.0f} MB")
            rates.append(rate)
    print(f"Ratio of games a second: {rates[1] / rates[0]:.1f}")


def main(_: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (waiting_agents if _WAITING.value else fast_agents)(Path(folder))


if __name__ == "__main__":
    app.run(main)
