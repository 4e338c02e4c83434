"""Small inputs, in `faults/`, that were once given a wrong answer or refused."""

import csv
import re
from pathlib import Path

import pytest

from tests.command import refusal, uflsc
from tests.formats.folders import answers, clean_total, outcomes, question, solved
from tests.instances import public_folder

FAULTS = Path(__file__).parent / "faults"
# Covering, posed by costs alone.
COVER = "--opening-cost 1 --installation-cost 0 --cost-per-distance 0"
MOST_COVERED = "--opening-cost 0 --installation-cost 0 --cost-per-distance 0 --unserved-cost 1"


def fault(name):
    first, *others = (FAULTS / name).iterdir()
    return FAULTS / name if others else first


@pytest.mark.parametrize(
    ("name", "total", "note"),
    [
        ("capacity-hidden", 2050, "the column 'capacity' is the most"),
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
    ("name", "arguments", "total"),
    [
        ("capacity-orlib", "cap.txt --no-split", 2050),
        ("layout-same-count", "net.txt --layout holmberg", 26),
        ("time-beside-cost", ".", 28),
        ("qgis-matrix", ". --costs od.csv", 1210),
        ("qgis-matrix", ". --column costs.cost=total_cost", 1210),
        ("arcgis-matrix", ".", 28),
        ("kept-sites", ". --sites sites_FacilityType.csv --open-sites 1", 709),
        ("empty-self-pair", ". --costs od.csv --open-sites 2", 10),
        ("no-route-na", ".", 28),
        ("id-and-name", "a.csv --open-sites 1", 5),
        ("id-and-name", "b.csv --open-sites 1", 5),
        ("one-cell", "pair.csv --open-sites 1", 21.44),
        ("one-cell", "wkt.csv --open-sites 1", 21.44),
        ("matrix-alone", "distance.csv --open-sites 1", 5),
        ("matrix-alone", "--costs times.csv --clients towns.csv --open-sites 1", 10),
        ("cover-recipe", f". {COVER} --max-distance 5", 1),
        ("cover-recipe", f". {MOST_COVERED} --max-distance 5 --open-sites 1", 0),
    ],
)
def test_it_is_read_rightly(monkeypatch, name, arguments, total):
    monkeypatch.chdir(FAULTS / name)
    assert clean_total(None, arguments) == total


@pytest.mark.parametrize(
    ("name", "flags", "totals"),
    [
        (
            "rent",
            "",
            {
                "--column 'sites.opening_cost=opening_cost+Annual rent'": 1321.5,
                "--ignore 'Annual rent'": 1231,
            },
        ),
        (
            "households",
            "",
            {"--column clients.demand=Households": 5200, "--ignore Households": 111.05},
        ),
        (
            "closed-client",
            "",
            {
                "--column clients.closed=Status": 120,
                "--column clients.active=Status": 120,
                "--ignore Status": 250,
            },
        ),
        (
            "supply",
            "",
            {
                "--column sites.capacity=supply": 2050,
                "--ignore supply": 1231,
            },
        ),
        ("missing-demand", "", {"--accept demands": 600}),
        ("thousands", "", {"--accept units": 52, "--scale sites.opening_cost=1000": 1231}),
        ("two-periods", "", {"--accept units": 250, "--scale sites.opening_cost=12": 1431}),
        ("client-named-total", "", {"--accept totals": 300}),
        (
            "facility-type",
            "--open-sites 1",
            {
                "--column clients.max_distance=Cutoff_Kilometers": 108.9,
                "--ignore Cutoff_Kilometers": 108.9,
            },
        ),
        (
            "xy-degrees",
            "",
            {
                "--accept coordinates": 2101.47,
                "--column sites.lon=X --column sites.lat=Y "
                "--column clients.lon=X --column clients.lat=Y": 5066.55,
            },
        ),
        (
            "max-distance-on-money",
            "--max-distance 100",
            {"--distance-from costs": 1080, "--distance-from coordinates": 1920},
        ),
    ],
)
def test_it_is_asked_about_and_each_answer_works(name, flags, totals):
    assert outcomes(fault(name), flags) == totals


@pytest.mark.parametrize("column", ["fixed", "open"])
def test_a_column_of_yes_and_no_may_keep_a_site(monkeypatch, column):
    monkeypatch.chdir(FAULTS / "kept-sites")
    found = outcomes(".", f"--sites sites_{column}.csv --open-sites 1")
    assert (found[f"--column sites.required={column}"], found[f"--ignore {column}"]) == (709, 179)


@pytest.mark.parametrize(
    ("name", "unused", "totals"),
    [("unused-lanes", "inbound.csv", (231.9, 136.5)), ("min-volume", "'Min volume'", (241, 70))],
)
def test_a_rule_of_a_network_is_used_unless_it_is_ignored(name, unused, totals):
    path = fault(name)
    assert (clean_total(path, ""), clean_total(path, f"--ignore {unused}")) == totals


def test_existing_sites_are_the_baseline_and_need_not_stay(monkeypatch):
    monkeypatch.chdir(FAULTS / "kept-sites")
    ran = uflsc("solve", ".", "--sites", "sites_existing.csv", "--open-sites", 1, "--json")
    assert (ran.json["cost"]["total"], ran.json["baseline"]["cost"]["total"]) == (179, 709)


def test_a_capacity_in_another_unit_can_be_converted():
    assert answers(question(path := fault("two-units"))) == [
        "--accept units",
        "--scale sites.capacity=1000",
    ]
    assert clean_total(path, "--scale sites.capacity=1000") == round(62_000 + 20_000 * 101**0.5, 2)
    assert uflsc("solve", path, "--accept", "units", "--json").json["status"] == "infeasible"


def test_a_figure_that_stands_for_no_route_is_asked_about():
    assert answers(question(path := fault("no-route-number"))) == [
        "--accept no-route",
        "--accept costs",
    ]
    assert uflsc("solve", path, "--accept", "no-route", "--json").json["status"] == "infeasible"
    assert clean_total(path, "--accept costs") == 30 + 3 * 2147483647


def test_settings_are_used_or_asked_about_all_at_once():
    found = answers(question(path := fault("unused-settings")))
    assert found == ["--ignore budget", "--ignore service_level"]
    assert uflsc("solve", path, "--ignore", "*", "--json").json["status"] == "infeasible"
    assert clean_total(path, " ".join([*found, "--max-distance 7"])) == 228.4


@pytest.mark.parametrize(
    ("name", "flags", "said"),
    [
        ("degrees", "", "'x' and 'y' look like degrees"),
        ("zero-coordinates", "", "client 'Ripon' at 0, 0"),
        ("lat-lon-swapped", "", "clients 'York', 'Hull' out at sea.* swapped"),
        ("longitude-west", "", "sites 'Denver', 'Boston' far from .* west of Greenwich as neg"),
    ],
)
def test_doubtful_coordinates_are_asked_about(name, flags, said):
    assert re.search(said, question(fault(name), flags), re.DOTALL)
    assert clean_total(fault(name), "--accept coordinates") > 0


def test_a_remedy_that_would_give_a_wrong_plan_is_not_offered():
    said = question(fault("demand-by-year"), "--open-sites 1")
    assert "differ in 'year'" in said and "add up" not in said
    assert "line 2" in (said := question(fault("parameter-row"))) and "delete the row" in said


def test_the_distances_beside_the_costs_are_the_trips(tmp_path):
    flags = ("--vary", "open-sites=1..2", "--out", tmp_path / "runs.csv")
    assert uflsc("sweep", fault("cost-and-distance"), *flags).code == 0
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["longest_distance"]) for row in csv.DictReader(file)] == [350, 100]


def test_san_francisco_is_solved_from_the_remedies_of_one_message():
    folder = public_folder() / "san-francisco"
    offered = answers(question(folder))
    chosen = ["--opening-cost NUMBER", "--column clients.demand=POP2000"]
    assert set(chosen) <= set(offered)
    assert clean_total(folder, " ".join(chosen).replace("NUMBER", "2e8")) == 3547055166.68


def test_a_baseline_beyond_the_distances_beside_the_costs_is_priced():
    path = fault("distance-and-baseline")
    result = solved(path, f"--max-distance 100 --baseline '{path / 'today.csv'}'")
    assert (result["cost"]["total"], result["baseline"]["cost"]["total"]) == (250, 390)
    assert "beyond the maximum distance ('q' from 'A')" in result["notes"][-1]


def test_a_header_with_a_blank_corner_is_still_the_header():
    assert "--column sites.opening_cost=Small" in refusal("solve", fault("blank-corner"))
