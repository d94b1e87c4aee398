import json
import socket
import time

import pytest

from teamspiel.algorithms.runtime.workers import open_workers
from tests.helpers import ROOT, SMALL, command, slow
from tests.ray_cluster import run_beside_ray


@pytest.mark.parametrize(
    ("evaluation", "training"),
    [
        (
            ["tournament", "--games=30", "--agents=deeprole(iterations=6),logic,logic,random"],
            ["--algorithm=idrl", "--game=python_red10(ranks=4)"],
        ),
        slow(
            ["metagame", "--games=30", f"--game={SMALL}", "--agents=logic"],
            [f"--game={SMALL}", "--config.situations=300"],
        ),
    ],
)
def test_ray_gives_the_local_figures_even_when_a_worker_is_killed(
    tmp_path, cli, evaluation, training
):
    pytest.importorskip("ray")
    marker = tmp_path / "kill"
    *flags, agents = evaluation
    jobs = {
        "evaluation": [*flags, f"{agents},tests.sample_agents:fatal(marker={marker})"],
        "training": ["train", "--preset=smoke", *training],
    }
    for name, flags in jobs.items():
        assert cli(*flags, "--workers=1", f"--out={tmp_path}/local/{name}")[0] == 0
    marker.touch()
    run_beside_ray(
        [command(*flags, f"--out={tmp_path}/ray/{n}") for n, flags in jobs.items()], ROOT
    )

    def both(file):
        return [json.loads((tmp_path / where / file).read_text()) for where in ("local", "ray")]

    assert not marker.exists()
    local, ray = both("evaluation/results.json")
    assert ray == local
    local, ray = both("training/run.json")
    assert ray["sha256"] == local["sha256"]


@pytest.mark.parametrize("listening", [False, True])
def test_an_address_without_a_head_node_is_refused_within_seconds(listening):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listening:
            reserved.listen()
        started = time.monotonic()
        with pytest.raises(ValueError, match="no Ray cluster answers"):
            open_workers(ray_address=f"127.0.0.1:{reserved.getsockname()[1]}")
    assert time.monotonic() - started < 5


@pytest.mark.parametrize("address", ["local", "auto", "", "127.0.0.1", "127.0.0.1:port", ":6379"])
def test_an_address_that_would_start_or_seek_a_cluster_is_refused(address):
    with pytest.raises(ValueError, match="HOST:PORT"):
        open_workers(ray_address=address)
