import json
import socket
import time

import pytest

from teamspiel.algorithms.runtime.workers import open_workers
from tests.helpers import ROOT, SMALL, command
from tests.ray_cluster import run_beside_ray


def test_ray_gives_the_local_figures_even_when_a_worker_is_killed(tmp_path, cli):
    pytest.importorskip("ray")
    markers = [tmp_path / "kill_in_tournament", tmp_path / "kill_in_metagame"]
    fatal = [f"tests.sample_agents:fatal(marker={marker})" for marker in markers]
    jobs = {
        "tournament": [
            f"--agents=deeprole(iterations=6),logic,logic,random,{fatal[0]}",
            "--games=60",
        ],
        "metagame": [f"--game={SMALL}", f"--agents=logic,{fatal[1]}", "--games=30"],
        "train": [f"--game={SMALL}", "--preset=smoke", "--config.situations=300"],
        "idrl": ["--algorithm=idrl", "--game=python_red10(ranks=4)", "--preset=smoke"],
    }
    jobs = {name: [name.replace("idrl", "train"), *flags] for name, flags in jobs.items()}
    for name, flags in jobs.items():
        assert cli(*flags, "--workers=1", f"--out={tmp_path}/local/{name}")[0] == 0
    for marker in markers:
        marker.touch()
    run_beside_ray(
        [command(*flags, f"--out={tmp_path}/ray/{n}") for n, flags in jobs.items()], ROOT
    )

    assert not any(marker.exists() for marker in markers)
    for file, key in (
        ("tournament/results.json", "scores"),
        ("metagame/results.json", "payoff_table"),
        ("metagame/results.json", "alpharank"),
        ("train/run.json", "sha256"),
        ("idrl/run.json", "sha256"),
    ):
        local, ray = (
            json.loads((tmp_path / where / file).read_text()) for where in ("local", "ray")
        )
        assert ray[key] == local[key]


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
