"""Small inputs, in `faults/`, that were once given a wrong answer or refused."""

import re
from pathlib import Path

import pytest

from tests.command import refusal
from tests.formats.folders import clean_total, solved, warning

FAULTS = Path(__file__).parent / "faults"


def fault(name):
    first, *others = (FAULTS / name).iterdir()
    return FAULTS / name if others else first


@pytest.mark.parametrize(
    ("name", "total", "note"),
    [
        ("capacity-hidden", 2050, "The capacity in the column 'capacity' of sites.csv is used"),
        ("layout-same-count", 26, "Read in the Holmberg layout"),
        ("total-cost-column", 410, "whole demand"),
        ("triangle-matrix", 135, "mileage chart"),
        ("blank-diagonal", 135, "at 0 from itself"),
        ("closed-column", 421.5, "stay closed: 'B'"),
        ("required-column", 1150, "these open: 'A'"),
        ("demand-sheet", 250, ""),
        ("average-row", 250, "summary: line 4"),
        ("pivot-totals", 250, "'Grand Total' was not used"),
        ("matrix-case", 250, "'YORK'"),
        ("merged-service", 305, "merged cell"),
        ("several-services", 320, "several services"),
        ("service-columns", 320, "took 'repair', 'rental'"),
        ("installation-grid", 280, "'rental at A'"),
    ],
)
def test_it_is_understood(name, total, note):
    assert clean_total(fault(name)) == total
    assert note in " ".join(solved(fault(name))["notes"])


def test_the_bound_does_not_stall_where_travel_is_free():
    result = solved(fault("stalled-bound"))
    assert (result["status"], result["cost"]["total"]) == ("optimal", 1_873_400)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("capacity-orlib", "'2' has a load of 50, which is 20 over its capacity of 30"),
        ("zero-coordinates", "client 'Ripon' at 0, 0"),
        ("lat-lon-swapped", "clients 'York', 'Hull' out at sea.* swapped"),
        ("longitude-west", "sites 'Denver', 'Boston' far from .* west of Greenwich as negative"),
    ],
)
def test_it_gets_a_warning(name, said):
    assert re.search(said, warning(fault(name)))


@pytest.mark.parametrize(
    ("name", "flags", "before", "remedy", "after"),
    [
        ("capacity-orlib", "", 1230, r"add (--.*?)\.", 2050),
        ("xy-degrees", "", 2101.47, r"add (--column .*?) \(", 5066.55),
        ("max-distance-on-money", "--max-distance 100", 1080, r"add (--.*?)\.", 1920),
        ("max-distance-on-money", "--max-distance 100", 1080, r"so with (--.*?)\.", 1080),
    ],
)
def test_the_warnings_own_remedy_works(name, flags, before, remedy, after):
    assert round(solved(fault(name), flags)["cost"]["total"], 2) == before
    more = re.search(remedy, warning(fault(name), flags))[1]
    assert clean_total(fault(name), f"{flags} {more}") == after


def test_a_baseline_beyond_the_distances_beside_the_costs_is_priced():
    path = fault("distance-and-baseline")
    result = solved(path, f"--max-distance 100 --baseline '{path / 'today.csv'}'")
    assert (result["cost"]["total"], result["baseline"]["cost"]["total"]) == (250, 390)
    assert "beyond the maximum distance ('q' from 'A')" in result["notes"][-1]


def test_a_header_with_a_blank_corner_is_still_the_header():
    assert "among 'Small', 'Large'" in refusal("solve", fault("blank-corner"))
