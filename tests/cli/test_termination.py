"""SIGTERM and SIGHUP end a command as Ctrl-C does, and are left alone in a user's program."""

import json
import signal

import pytest

import uflsc_pyomo as uflsc
from tests.command import TINY
from tests.command import uflsc as command
from tests.instances import tiny
from tests.processes import posix_only

pytestmark = posix_only
PLUG_IN = """import signal, uflsc_pyomo
def f(instance, relaxation, context):
    yield uflsc_pyomo.Plan.from_installed(instance, relaxation.z > 0)
    try:
        signal.raise_signal(signal.SIGTERM)
    finally:
        signal.raise_signal(signal.SIGTERM)  # as `timeout` does
"""


@pytest.mark.parametrize("words", ["solve", "sweep --vary max-sites=3,2"])
def test_sigterm_keeps_the_plan(words, tmp_path):
    (tmp_path / "r.py").write_text(PLUG_IN)
    flags = ("--method", "round", "--rounding", f"{tmp_path / 'r.py'}:f")
    ran = command(*words.split(), TINY, *flags, "--out", tmp_path / "plan.json")
    stored = json.loads((tmp_path / "plan.json").read_text())
    (result,) = [run["result"] for run in stored["runs"]] if "runs" in stored else [stored]
    assert (ran.code, result["stopped_by"]) == (143, "interrupt")
    assert uflsc.check(uflsc.read(TINY), result).valid
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_signal_that_is_ignored_stays_so(tmp_path):
    (tmp_path / "r.py").write_text(PLUG_IN.replace("SIGTERM", "SIGHUP"))
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)  # as by nohup
    try:
        ran = command("solve", TINY, "--method", "round", "--rounding", f"{tmp_path / 'r.py'}:f")
    finally:
        signal.signal(signal.SIGHUP, before)
    assert ran.code == 0


def test_a_call_from_python_sets_no_handler():
    handlers = []

    def rounding(instance, relaxation, context):
        handlers.append(signal.getsignal(signal.SIGTERM))
        return uflsc.Plan.from_installed(instance, relaxation.z > 0)

    uflsc.solve(tiny(), method="round", rounding=rounding)
    assert handlers == [signal.SIG_DFL]
