"""What loading the kernels does to the rest of a user's process."""

import subprocess
import sys
from importlib.util import find_spec

from tests import command

ON_A_TERMINAL = """import io, sys
class Terminal(io.TextIOWrapper):
    def isatty(self): return True
sys.stdout = Terminal(open(1, "wb", closefd=False), write_through=True)
import uflsc_pyomo as uflsc
from tests.instances import by_name
uflsc.solve(by_name("plane-150x150x1"))
from numba.core.errors import TypingError
print("highlighted:", str(TypingError("wrong")) != "wrong", end="")"""


def test_a_terminal_gets_no_reset_code_and_numbas_errors_stay_highlighted(monkeypatch):
    """With colorama installed, Numba would start it, and it would write that code at exit."""
    monkeypatch.delenv("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", raising=False)
    run = [sys.executable, "-c", ON_A_TERMINAL]
    ran = subprocess.run(run, cwd=command.ROOT, capture_output=True, text=True, check=False)
    assert (ran.stdout, ran.stderr) == (f"highlighted: {find_spec('colorama') is not None}", "")
