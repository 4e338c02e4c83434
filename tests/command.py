"""Runs the command in this process."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from tests.instances import ROOT
from uflsc_pyomo.cli import main

TINY = ROOT / "data" / "tiny.dat"  # LP value 84, optimum 90
DEMO = ROOT / "data" / "demo.dat"
STRANDED = """set F := a ; set D := ann bob ; set S := s ;
param f := a 1 ; param s := s 1 ; param g := ann s bob s ; param c := a ann 2 ;"""


class Ran(NamedTuple):
    code: int
    out: str
    err: str
    error: BaseException | None = None  # that `err` tells of

    @property
    def json(self):
        return json.loads(self.out)


class _StandardError(io.StringIO):
    error = None

    def write(self, text):
        self.error = sys.exception() or self.error
        return super().write(text)


def uflsc(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(_StandardError()) as err:
        code = main([str(argument) for argument in arguments])
    return Ran(code, out.getvalue(), err.getvalue(), err.error)


def refusal(*arguments, code=None):
    """The message of a command that must be refused as bad input."""
    ran = uflsc(*arguments)
    assert (ran.code, ran.out) == (2, ""), ran
    assert "Traceback" not in ran.err
    assert code is None or ran.error.code == code, ran
    return ran.err
