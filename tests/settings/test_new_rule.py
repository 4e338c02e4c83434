"""A new module of rules/ needs no other edit."""

import json

from tests.rules.new_rule import run_with_rule

RULE = """
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime.setting import Setting


@dataclass(frozen=True)
class Budget(Rule):
    most: Annotated[float, Setting("--budget", "Spend at most this on opening one site.")]

    def apply(self, problem):
        problem.fix_sites(opened=np.zeros(3, bool), closed=problem.opening > self.most)


@dataclass(frozen=True)
class Staffing(Rule):
    staff: Annotated[Floats, Setting("--crew", "Who works there."), Column("sites")]
"""
PROGRAM = """
import contextlib, inspect, io, json, sys
import uflsc_pyomo as uflsc
from uflsc_pyomo.cli import main

def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        return main(arguments), out.getvalue()

tiny = "data/tiny.dat"
instance = uflsc.read(tiny, budget=5, crew=2)
swept = json.loads(command("sweep", tiny, "--vary", "budget=0,1000", "--json", "--quiet")[1])
print(json.dumps({
    "keyword": [instance.budget, *instance.staff],
    "key": uflsc.read(tiny, config={"budget": 6}).budget,
    "table": uflsc.read(tiny, config={"input": {"budget": 7}}).budget,
    "flag": command("solve", tiny, "--budget", "0")[0],
    "wrong": command("solve", tiny, "--budget", "-1")[0],
    "swept": [(run["value"], run["result"]["status"]) for run in swept["runs"]],
    "column": [run.result.instance.staff[0] for run in uflsc.sweep(instance, "crew=3,4").runs],
    "helps": [command(name, "--help")[1] for name in ("check", "convert", "compare", "relax")],
    "docs": [each.__doc__ for each in (uflsc.read, uflsc.Instance, uflsc.Instance.from_points)],
    "signature": list(inspect.signature(uflsc.read).parameters),
}))
"""


def test_its_flag_key_keyword_check_help_and_sweep_follow_from_its_setting(tmp_path):
    seen = json.loads(run_with_rule(tmp_path, RULE, PROGRAM))
    assert (seen["keyword"], seen["key"], seen["table"]) == ([5, 2, 2, 2], 6, 7)
    assert seen["flag"] == 1  # no site may open
    assert seen["wrong"] == 2
    assert seen["swept"] == [[0, "infeasible"], [1000, "optimal"]]
    assert seen["column"] == [3, 4]
    assert all("--budget" in text and "Spend at most" in text for text in seen["helps"])
    assert all("budget: Spend at most" in text for text in seen["docs"])
    assert {"budget", "crew"} <= set(seen["signature"])
