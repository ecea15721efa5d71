"""A scratch lab for the tests against real peers. The binary is named by INION."""

import json
import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

PATIENCE_S = 120


class Lab:
    """A folder with sessions of its own."""

    checkout = Path(__file__).resolve().parents[2]

    def __init__(self, folder):
        self.folder = folder
        self.binary = os.path.abspath(os.environ["INION"])
        self.env = {
            **os.environ,
            "INION_RUNTIME_DIR": str(folder / "sockets"),
            "INION_RESCUE_DIR": str(folder / "rescued"),
            "TMPDIR": str(folder),
        }

    def run(self, *command, cwd=None, **env):
        """What a command that must succeed prints."""
        done = subprocess.run(
            list(map(str, command)),
            cwd=cwd or self.folder,
            env={**self.env, **env},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def inion(self, *arguments):
        return json.loads(self.run(self.binary, "--json", *arguments))

    def wait_for(self, look):
        """The first true thing that `look` returns."""
        deadline = time.monotonic() + PATIENCE_S
        while not (found := look()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return found

    def wait_until(self, name, holds):
        """The first status of a session for which something holds."""
        return self.wait_for(lambda: holds(status := self.inion("ctl", name, "status")) and status)


@pytest.fixture
def lab(tmp_path_factory):
    # A short path, because a socket's may not pass 107 bytes.
    lab = Lab(tmp_path_factory.mktemp("lab"))
    yield lab
    for status in lab.inion("list"):
        with suppress(ProcessLookupError):
            os.kill(status["pid"], signal.SIGKILL)
