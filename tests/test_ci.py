"""`.ci/run` on a machine without Chromium, where stand-ins note what they are asked."""

import shutil
import subprocess

import pytest

from tests.helpers import ROOT

TOOLS = {name: shutil.which(name) for name in ("bash", "dirname", "env", "timeout")}
pytestmark = pytest.mark.skipif(not all(TOOLS.values()), reason="it needs bash and coreutils")


def rehearse(folder, **scripts):
    """The commands that were run, and the errors."""
    for name, path in TOOLS.items():
        (folder / name).symlink_to(path)
    usual = {"id": "echo 0", "make": "", "apt-get": "", "sudo": 'shift; exec "$@"'}
    for name, script in (usual | scripts).items():
        (folder / name).write_text(f'#!/bin/sh\necho "{name} $*" >>"$LOG"\n{script}\n')
        (folder / name).chmod(0o755)
    log = folder / "log"
    done = subprocess.run(
        [ROOT / ".ci/run"], env={"PATH": folder, "LOG": log}, capture_output=True, check=True
    )
    return log.read_text().splitlines(), done.stderr.decode()


@pytest.mark.parametrize(
    "scripts",
    [{}, {"id": "echo 1000"}, {"apt-get": 'case "$*" in *update) exit 100; esac'}],
    ids=["root", "sudo", "a source is down"],
)
def test_chromium_is_installed_before_the_tests(tmp_path, scripts):
    ran, errors = rehearse(tmp_path, **scripts)
    assert any(line.startswith("apt-get") and "chromium" in line for line in ran)
    assert any(line.startswith("sudo -n") for line in ran) == ("id" in scripts)
    assert (ran[-1], errors) == ("make test", "")


def test_nothing_is_installed_if_chromium_is_there(tmp_path):
    assert rehearse(tmp_path, chromium="") == (["make .venv/.tools", "make test"], "")


def test_the_other_tests_run_if_the_install_fails(tmp_path):
    ran, errors = rehearse(tmp_path, **{"apt-get": "exit 100"})
    assert ran[-1] == "make test"
    assert "will be skipped" in errors
