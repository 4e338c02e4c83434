"""An error that nothing expected still says what it was."""

from tests import command
from uflsc_pyomo.cli import commands


def test_an_early_end_of_file_is_not_taken_for_ctrl_d(monkeypatch):
    def cut_short(*_):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(commands, "run_solve", cut_short)
    ran = command.uflsc("solve", command.TINY)
    assert "ended too soon: Ran out of input" in ran.err and "Aborted" not in ran.err
