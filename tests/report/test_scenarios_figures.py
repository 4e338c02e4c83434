"""Figures of scenarios that a reader could take for more than they are."""

import uflsc_pyomo as uflsc
from tests.command import uflsc as command
from tests.formats.folders import folder
from uflsc_pyomo.analysis.scenario_figures import ScenarioFigures
from uflsc_pyomo.report import scenario_wording


def test_a_client_whose_demand_is_gone_makes_no_trip(tmp_path):
    base = uflsc.read(folder(tmp_path), require="A", close="B")
    found = uflsc.sweep(base, scenarios={"Lost": "demand = 0 where client is q"})
    assert ScenarioFigures.of(found).columns["longest_distance"] == [101**0.5, 1]


def test_a_cheap_scenario_is_said_to_leave_demand_out(tmp_path):
    found = uflsc.sweep(uflsc.read(folder(tmp_path)), scenarios={"Less": "unserved-cost = 1"})
    figures = ScenarioFigures.of(found)
    _, cheapest, *_ = scenario_wording.findings(figures, scenario_wording.columns(figures))
    assert "cheapest" in cheapest and "demand of 50 left out" in cheapest


def test_the_terminal_has_no_cost_for_a_network_that_strands_demand(tmp_path):
    path = folder(tmp_path, scenarios="scenario,change\nFire,close = B\n")
    lines = command("sweep", path, "--open-sites", "1").out.splitlines()
    (row,) = (line.split() for line in lines if "strands demand" in line)
    assert row[-3:] == ["1", "strands", "demand"]
