"""Run by `test_new_rule.py`, with the rule of the manual: the open sites' staff is limited."""

import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests import command

SITES = "site,opening_cost,Staff\na,1,4\nb,1,4\nc,6,5\n"
COSTS = "site,ann,bob\na,0,9\nb,9,0\nc,1,1\n"
OPTIMA = {3: None, 4: 10, 5: 8, 8: 2}  # by the most staff


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "tables").mkdir()
    (folder / "sites.csv").write_text(SITES)
    (folder / "costs.csv").write_text(COSTS)
    return folder


def test_sweep(folder):
    runs = command.uflsc("sweep", folder, "--vary", "max-staff=3,4,5,8", "--json").json["runs"]
    costs = {run["value"]: (run["result"]["cost"] or {}).get("total") for run in runs}
    assert costs == OPTIMA


def test_check(folder, tmp_path):
    command.uflsc("solve", folder, "--max-staff", 8, "--out", result := tmp_path / "result.json")
    assert command.uflsc("check", folder, result, "--max-staff", 8, "--json").json["valid"]
    stricter = command.uflsc("check", folder, result, "--max-staff", 7, "--json")
    assert stricter.code == 1 and "'staff'" in stricter.json["faults"][0]


@pytest.mark.parametrize("target", ["out.dat", "out.xlsx"])
def test_convert(folder, tmp_path, target):
    assert command.uflsc("convert", folder, tmp_path / target, "--max-staff", 5).code == 0
    result = command.uflsc("solve", tmp_path / target, "--json").json
    assert result["cost"]["total"] == OPTIMA[5]
    assert any("--max-staff 5" in note for note in result["notes"])


def test_the_abstract_model(folder, tmp_path):
    uflsc.write(uflsc.read(folder, max_staff=5), path := tmp_path / "out.dat")
    model = uflsc.abstract_model(rules=True).create_instance(str(path))
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.cost) == OPTIMA[5]
    assert uflsc.solve_model(model).instance.max_staff == 5
    pyo.SolverFactory("uflsc").solve(model)
    assert pyo.value(model.cost) == OPTIMA[5]
    with pytest.raises(uflsc.InputError, match="max_staff"):
        uflsc.abstract_model().create_instance({None: {"max_staff": {None: 5}}})
    assert not hasattr(uflsc.abstract_model(rules=True).create_instance("data/tiny.dat"), "staff")


def test_half_of_the_rule_is_refused(folder):
    assert "--max-staff" in command.refusal("solve", folder)
    assert command.uflsc("solve", folder, "--ignore", "staff", "--json").json["cost"]["total"] == 2
    assert "sites.staff" in command.refusal("solve", command.TINY, "--max-staff", 5)


def test_compare_shows_the_lp_and_the_optimum(folder):
    ran = command.uflsc("compare", folder, "--max-staff", 5)
    print(ran.out)
    assert ran.code == 0 and "LP" in ran.out and "'staff limit'" in ran.out
    assert "--method exact" in command.refusal(
        "solve", folder, "--max-staff", 5, "--method", "round"
    )
