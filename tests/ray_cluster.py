"""The only place where this project starts Ray: a cluster that stays on loopback.

By default a head node asks cloud metadata addresses who hosts it, and finds its own address by way
of a public one. The settings here stop both. Where the system allows, everything also runs in a
network namespace that has nothing but loopback.
"""

import fcntl
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

_UNSHARE = ["unshare", "--map-root-user", "--net"]
_SET_INTERFACE_FLAGS, _UP = 0x8914, 1


def run_beside_ray(commands, cwd):
    """Starts a cluster, and runs each command with `--ray_address` added. They must all succeed."""
    isolated = (
        shutil.which("unshare")
        and not subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode
    )
    # Ray's sockets live in its temporary folder, whose path must be short.
    with tempfile.TemporaryDirectory(prefix="ray") as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        settings = {
            "HOME": home,
            "RAY_TMPDIR": home,
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_worker_niceness": "0",  # At Ray's default, 15, other tests starve its workers.
        }
        head = [sys.executable, "-m", __name__, json.dumps([bool(isolated), commands])]
        subprocess.run(
            [*(_UNSHARE if isolated else []), *head],
            env=os.environ | settings,
            cwd=cwd,
            check=True,
            timeout=400,
        )


def _head(isolated, commands):
    assert Path.home().joinpath("ray_bootstrap_config.yaml").exists(), "use run_beside_ray"
    if isolated:
        with socket.socket() as control:
            fcntl.ioctl(control, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    import ray

    address = ray.init(num_cpus=2, include_dashboard=False, object_store_memory=10**8)[
        "gcs_address"
    ]
    try:
        assert address.startswith("127."), address
        for command in commands:
            subprocess.run([*command, f"--ray_address={address}"], check=True)
    finally:
        ray.shutdown()


if __name__ == "__main__":
    _head(*json.loads(sys.argv[1]))
