"""The command's quick exit loses nothing of a user's."""

import subprocess
import sys

import pytest

from tests.command import ROOT, TINY

CARELESS = """import uflsc_pyomo as uflsc
log = open(__file__ + ".log", "w")
def rounding(instance, lp, context):
    log.write("drawn")
    return uflsc.Plan.from_installed(instance, lp.z > 0)"""


@pytest.mark.parametrize("command", [["solve", "--method", "round"], ["compare"]])
def test_a_file_that_a_rounding_leaves_open_is_written(command, tmp_path):
    (file := tmp_path / "mine.py").write_text(CARELESS)
    run = [sys.executable, "-m", "uflsc_pyomo", *command, TINY, "--rounding", f"{file}:rounding"]
    subprocess.run(run, cwd=ROOT, capture_output=True, check=True)
    assert (tmp_path / "mine.py.log").read_text() == "drawn"
