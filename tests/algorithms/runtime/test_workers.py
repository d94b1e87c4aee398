import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from teamspiel.algorithms.runtime.workers import WorkerError, open_workers


def square_or_die(task):
    number, marker = task
    if number == 5 and (marker is None or not marker.exists()):
        if marker:
            marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2


def send_half_a_result(marker):
    """It writes more than a pipe holds, so the pool has begun to read when the marker appears."""
    results = sys._getframe(1).f_locals["result_queue"]
    os.write(results._writer.fileno(), (2_000_000).to_bytes(4) + bytes(1_000_000))
    marker.touch()
    time.sleep(600)


@pytest.mark.parametrize("count", [1, 2])
def test_results_come_in_order_and_tasks_are_drawn_late(count):
    with open_workers(count) as workers:
        assert list(itertools.islice(workers.map(abs, itertools.count(-30)), 31)) == [
            *range(30, -1, -1)
        ]
        with pytest.raises(ValueError, match="invalid literal"):
            list(workers.map(int, ["1", "one"]))


def test_a_killed_workers_tasks_are_run_again(tmp_path):
    with open_workers(2) as workers:
        squares = list(workers.map(square_or_die, [(n, tmp_path / "died") for n in range(20)]))
    assert (tmp_path / "died").exists()
    assert squares == [n**2 for n in range(20)]


def test_a_task_that_always_kills_its_worker_stops_the_job():
    with open_workers(2) as workers, pytest.raises(WorkerError, match="died 4 times"):
        list(workers.map(square_or_die, [(5, None)]))


@pytest.mark.skipif(sys.platform == "win32", reason="writes to a pipe as to a file")
def test_workers_close_while_a_result_is_on_its_way(tmp_path):
    workers = open_workers(2)
    workers.submit(send_half_a_result, tmp_path / "sent")
    deadline = time.monotonic() + 60
    while not (tmp_path / "sent").exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    closing = threading.Thread(target=workers.close, daemon=True)
    closing.start()
    closing.join(60)
    assert not closing.is_alive()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_workers_do_not_outlive_a_killed_parent():
    code = """
import os, time
from teamspiel.algorithms.runtime.workers import open_workers
workers = open_workers(2)
print(*workers.map(os.readlink, ["/proc/self"]), flush=True)
list(workers.map(time.sleep, [60, 60]))
"""

    def is_running(pid):
        try:
            return "zombie" not in Path(f"/proc/{pid}/status").read_text()
        except OSError:
            return False

    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        worker = int(parent.stdout.readline())
        assert is_running(worker)
        parent.kill()
    deadline = time.monotonic() + 10
    while is_running(worker) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running(worker)
