"""What the terminal, the report and a notebook must all say."""

import html
import sys

import pytest

import uflsc_pyomo as uflsc
from tests.command import DEMO, TINY
from uflsc_pyomo import Comparison
from uflsc_pyomo.report.html import page
from uflsc_pyomo.report.terminal_comparison import show_comparison

PAPERS = "xu-zhang is the paper's rounding: Algorithm 2.2 of Xu and Zhang (2007)."


@pytest.mark.parametrize("instances", [1, 5])  # a table of costs, and a summary
@pytest.mark.parametrize(("rounding", "times"), [("xu-zhang", 1), ("threshold", 0)])
def test_a_comparison_names_the_papers_rounding(instances, rounding, times, capsys, monkeypatch):
    entries = uflsc.compare(uflsc.read(TINY), rounding=rounding, polish=True).instances
    comparison = Comparison(entries * instances)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)  # only a terminal's lines are wrapped
    show_comparison(comparison)
    assert capsys.readouterr().out.splitlines().count(PAPERS) == times
    assert html.unescape(page(comparison)).count(PAPERS) == times
    assert html.unescape(comparison._repr_html_()).count(PAPERS) == times


def test_a_narrow_comparison_keeps_its_labels_and_figures(capsys, monkeypatch):
    instance = uflsc.read(DEMO, open_sites=3, max_distance=150, unserved_cost=300)
    comparison = uflsc.compare(instance, trials=2)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_comparison(comparison)
    said, cost = capsys.readouterr().out, comparison.instances[0].exact.cost
    first, second = (line for line in said.splitlines() if "Optimum, proved" in line)
    assert f"{cost.total:,.2f}" in first and f"{cost.unserved:,.2f}" in second
    assert "…" not in said
