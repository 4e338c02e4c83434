"""Runs OSRM itself on the loopback. `.ci/install-osrm` installs it."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

FOLDER = "UFLSC_OSRM"  # the variable that names the folder of its programs, if they are not on PATH


def _program(name):
    found = shutil.which(f"osrm-{name}", path=os.environ.get(FOLDER))
    return Path(found or pytest.skip(f'No OSRM. Set {FOLDER}="$(.ci/install-osrm)".')).resolve()


def prepared(roads, folder, *flags):
    share = _program("extract").parents[1] / "share"
    profile = next(share.glob("**/profiles/car.lua"), "/opt/car.lua")
    folder.mkdir(exist_ok=True)
    copy = Path(shutil.copy(roads, folder))
    base = folder / f"{copy.name.partition('.')[0]}.osrm"
    for step in (("extract", copy, "--profile", profile, *flags), ("contract", base)):
        line = [_program(step[0]), *step[1:], "--threads=1", "--verbosity=ERROR"]
        subprocess.run(line, check=True)
    return base


class Osrm:
    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url, self._process = f"http://127.0.0.1:{self._port}", None

    def serve(self, base, *flags):
        """In place of what it served so far, at the same address."""
        self.stop()
        line = [_program("routed"), base, "--ip=127.0.0.1", f"--port={self._port}", *flags]
        self._process = subprocess.Popen([*line, "--threads=1", "--verbosity=ERROR"])
        while self._process.poll() is None:
            with socket.socket() as knock:
                if knock.connect_ex(("127.0.0.1", self._port)) == 0:
                    return self.url
            time.sleep(0.01)
        raise RuntimeError("osrm-routed did not start.")

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()
