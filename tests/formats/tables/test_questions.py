"""Use it, or ask: what is unused or in doubt stops the run, and each answer works."""

import pickle

import pandas as pd
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import TINY, refusal
from tests.command import uflsc as command
from tests.formats.folders import (
    CLIENTS,
    SITES,
    answers,
    clean_total,
    folder,
    outcomes,
    question,
    with_column,
    workbook,
)

TABLES = {"sites": SITES, "clients": CLIENTS}


def added(path, table, header, *cells):
    return folder(path, **{table: with_column(TABLES[table], header, *cells)})


@pytest.mark.parametrize(
    ("header", "cells", "total"),
    [
        ("Must open?", ("X", ""), 1150),
        ("mandatory", ("TRUE", "FALSE"), 1150),
        ("status", ("Must open", "optional"), 1150),
        ("Excluded", (0, 1), 1321.5),
        ("closed", ("open", "closed"), 1321.5),
        ("closed", ("no", "no"), 331),
    ],
)
def test_sites_are_required_and_closed_by_a_column(tmp_path, header, cells, total):
    sites = with_column(SITES.replace("A,100", "A,1000"), header, *cells)
    assert clean_total(folder(tmp_path, sites=sites)) == total


def test_a_site_cannot_be_both(tmp_path):
    sites = with_column(with_column(SITES, "closed", "", "y"), "required", "", "y")
    assert mentions(refusal("solve", folder(tmp_path, sites=sites)), "line 3:", "'B'")


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        ("sites", "open", ("yes", "no")),
        ("sites", "available", ("yes", "no")),
        ("sites", "closed", ("from May", "")),
        ("sites", "capacity", ("large", "small")),
        ("sites", "max clients", (1, 1)),
        ("sites", "Inactive", (0, 1)),
        ("sites", "Verfügbar", ("ja", "nein")),
        ("sites", "State", ("open", "closed")),
        ("sites", "Unit cost", (1, 3)),
        ("clients", "active", (1, 0)),
        ("clients", "must be served by", ("B", "")),
        ("clients", "assigned site", ("B", "")),
        ("sites", "Zuschlag", ("$1200", "")),
        ("sites", "Utilisation", ("80%", "tbd")),
        ("sites", "Pallets per year", (5, 9)),
        ("sites", "Max number", (5, 9)),
        ("sites", "active", ("yes", "")),
        ("sites", "", (5, 9)),
        ("sites", "Rent by region", (5, 9)),
        ("sites", "Year 1 rent", (5, 9)),
        ("sites", "Number of customers", (5, 9)),
        ("sites", "Miete", ("5000 EUR/month", "")),
        ("sites", "Opened", ("TRUE", "FALSE")),
        ("sites", "currency", ("EUR", "PLN")),
        ("clients", "Aktiv", ("ja", "nein")),
        ("clients", "Status code", ("A", "closed")),
        ("clients", "Max drive (min)", (5, 9)),
        ("clients", "Required site", ("B", "")),
    ],
)
def test_an_unused_column_is_asked_about(tmp_path, table, header, cells):
    path = added(tmp_path, table, header, *cells)
    *_, leaving_out = answers(question(path))
    assert (header or "column 5") in leaving_out
    assert clean_total(path, leaving_out) == clean_total(path, "--ignore '*'") == 250


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        ("sites", "opening hours", ("9-5", "9-6")),
        ("sites", "open since", (1999, 2004)),
        ("sites", "Opening year", (1999, 2004)),
        ("sites", "active", ("yes", "yes")),
        ("sites", "capacity", ("", "")),
        ("sites", "max clients", ("", "")),
        ("sites", "Budget owner", ("a", "b")),
        ("sites", "manager", ("Max", "Min")),
        ("sites", "ZIP code", (10115, 80331)),
        ("sites", "Country", ("NO", "SI")),
        ("sites", "Population 2020", (500, 900)),
        ("sites", "Address", ("12 Broadway", "1 Elm")),
        ("sites", "OBJECTID", (7, 9)),
        ("sites", "Facility type", ("warehouse", "shop")),
        ("sites", "Postleitzahl", (10115, 80331)),
        ("sites", "Address Line 1", (12, 14)),
        ("sites", "...1", (4, 7)),
        ("clients", "Revenue", (5, 9)),
        ("clients", "Lead Status", ("Customer", "Prospect")),
        ("clients", "Existing Customer", ("yes", "yes")),
        ("clients", "Handling instructions", ("ring", "")),
        ("clients", "Credit limit", (5, 9)),
        ("clients", "Status", ("active", "active")),
    ],
)
def test_a_harmless_column_is_not_asked_about(tmp_path, table, header, cells):
    assert clean_total(added(tmp_path, table, header, *cells)) == 250


def test_a_year_is_not_taken_for_the_missing_opening_cost(tmp_path):
    path = folder(tmp_path, sites=SITES.replace("opening_cost", "Opening year"))
    assert clean_total(path, "--open-sites 2") == 50


def test_one_message_asks_everything_and_each_answer_is_for_its_own_table(tmp_path):
    sites = with_column(with_column(SITES, "demand", 1, 2), "it's; $(rent)", 3, 4)
    path = folder(tmp_path, sites=sites, lanes="plant,site,cost\nP,A,5\n")
    ignoring = [each for each in answers(question(path)) if each.startswith("--ignore")]
    assert ignoring[::2] == ["--ignore sites.demand", "--ignore lanes.csv"]
    assert clean_total(path, " ".join(ignoring)) == 250


def test_a_question_in_python(tmp_path):
    sites, clients = (
        pd.read_csv(added(tmp_path, "sites", "rent", 1, 2) / f"{t}.csv") for t in TABLES
    )
    with pytest.raises(uflsc.InputError, match="--ignore rent") as caught:
        uflsc.read(sites=sites, clients=clients)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert uflsc.read(sites=sites, clients=clients, ignore="rent").opening.tolist() == [100, 100]


def test_ignoring_what_is_used_and_what_is_not_there(tmp_path):
    path = folder(tmp_path, costs="site,client,cost\nA,p,7\nA,q,7\n")
    assert clean_total(path, "--ignore nothing") == 450
    assert clean_total(path, "--ignore costs") == 250
    assert clean_total(path, "--ignore costs.csv --ignore Demand") == 111.05
    assert "Did you mean 'demand'" in question(path, "--ignore demnad")


def test_rival_columns_are_chosen_or_added_up(tmp_path):
    sites = "site,x,y,setup cost,fixed cost\nA,0,0,10,100\nB,10,0,10,100\n"
    assert list(outcomes(folder(tmp_path, sites=sites)).values()) == [70, 250, 270]


def test_a_flag_wins_over_a_column_in_every_format(tmp_path):
    clients = with_column(CLIENTS, "service", "s", "s")
    path = folder(tmp_path / "in", clients=clients, installation="site,s\nA,7\nB,9\n")
    assert command("convert", path, tmp_path / "a.dat").code == 0
    for source in (path, tmp_path / "a.dat"):
        assert clean_total(source) == 266
        assert clean_total(source, "--opening-cost 1 --installation-cost 2") == 56


@pytest.mark.parametrize(
    ("opening", "demand", "capacity", "scale"),
    [
        ("Fixed cost (TEUR)", "demand", "capacity", "sites.opening_cost=1000"),
        ("Fixed cost ($m)", "demand", "capacity", "sites.opening_cost=1000000"),
        ("Monthly fixed cost (k€)", "Demand per year", "capacity", "sites.opening_cost=12000"),
        ("fixed cost", "Demand (000s)", "capacity", "clients.demand=1000"),
        ("fixed cost", "Demand (t/week)", "Capacity (kg/day)", "sites.capacity=0.007"),
        ("Fixed cost (p.a.)", "Daily demand", "capacity", "sites.opening_cost=0.0027397260274"),
        ("Fixed cost (Tausend Euro)", "demand", "capacity", "sites.opening_cost=1000"),
        ("Fixed cost (M)", "demand", "capacity", None),
        ("Fixed cost per m2", "demand", "capacity", None),
    ],
)
def test_two_units_are_asked_about_with_the_factor(tmp_path, opening, demand, capacity, scale):
    sites = with_column(SITES.replace("opening_cost", opening), capacity, 1e9, 1e9)
    path = folder(tmp_path, sites=sites, clients=CLIENTS.replace("demand", demand))
    found = outcomes(path)
    assert found.pop("--accept units") == 250
    assert list(found) == [f"--scale {scale}"] * bool(scale)


def test_costs_in_one_unit_need_no_question_and_two_currencies_do(tmp_path):
    sites = SITES.replace("opening_cost", "Fixed cost (k€)")
    costs = "site,client,Cost (k€)\nA,p,1\nB,q,1\n"
    assert clean_total(folder(tmp_path, sites=sites, costs=costs)) == 250
    assert "another unit" in question(folder(tmp_path, sites=sites, costs=costs.replace("€", "$")))
    assert "no such column is read" in question(folder(tmp_path), "--scale sites.capacity=2")


@pytest.mark.parametrize(
    ("sheets", "said"),
    [
        ({"Sizes": "depot,room\nA,2"}, "sets figures beside the sites"),
        ({"Shut": "depot,shut\nA,yes"}, "sets figures beside the sites"),
        ({"Banned": "site,client\nA,p"}, "lists sites"),
        ({"Plan": "site,capacity\nA,5"}, "sets figures beside the sites"),
        ({"Rents": "B,9000"}, "sets figures beside the sites"),
        ({"New_sites": "site,opening_cost,x,y\nC,0,5,3"}, "further sites"),
        ({"Prospects": "client,demand,x,y\nr,9,5,3"}, "further clients"),
        ({"Params": "k,budget\n1,50"}, "a figure for 'k'"),
        ({"Settings": "setting,value\nNumber of sites,1"}, "'Number of sites' is not a setting"),
        ({"Settings": "Year,2026\nMax depots,1"}, "'Max depots' is not a setting"),
        ({"Assumptions": "name,value,unit\nMax distance,50,km"}, "a figure for 'Max distance'"),
        ({"Sheet3": "from,to,cost\nA,p,1\nB,q,1"}, "--sheet costs=Sheet3"),
        ({"Tariffs_by_zone": "zone,A,B\n1,5,6"}, "sets figures beside the sites"),
    ],
)
def test_an_unused_sheet_that_matters_is_asked_about(tmp_path, sheets, said):
    path = workbook(tmp_path / "a.xlsx", **TABLES, Chart="a", **sheets)
    assert said in question(path)
    assert set(outcomes(path).values()) == {250}


def test_other_tables_and_earlier_plans_are_harmless(tmp_path):
    tables = {"fuel": "month,price\nMay,2\n", "contacts": "site,phone,name\nA,5551234,Jo\n"}
    path = folder(tmp_path, **tables, today="site,open\nA,yes\n", sizes_old="site,room\nA,1\n")
    (path / "mine.csv").write_text("site,open\nA,1\nB,0\n")
    outputs = " ".join(f"--out '{path / name}'" for name in ("best.csv", "best.xlsx"))
    for _ in range(2):
        assert clean_total(path, f"{outputs} --baseline '{path / 'mine.csv'}'") == 250
    assert command("check", path, path / "mine.csv").code == 0


@pytest.mark.parametrize("target", ["a.xlsx", "tables"])
@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        (
            {"sites": "site,cost,lat,lon\nA,1,0,0\n", "clients": "client,lat,lon\np,50,10\n"},
            "coordinates",
        ),
        ({"costs": "site,p,q\nA,1,99999\nB,9,1\n"}, "costs"),
        ({"clients": CLIENTS + "UK,50,10,2\n"}, "totals"),
    ],
)
def test_what_was_accepted_is_not_asked_again_after_convert(tmp_path, tables, doubt, target):
    path = folder(tmp_path / "in", **tables)
    assert f"--accept {doubt}" in answers(question(path))
    assert command("convert", path, tmp_path / target, "--accept", doubt).code == 0
    assert clean_total(tmp_path / target) == clean_total(path, f"--accept {doubt}")


@pytest.mark.parametrize(
    ("tables", "last_answer"),
    [
        ({"sites": "Max distance,4,,\n" + SITES}, "--ignore 'Max distance'"),
        ({"sites": "All costs in thousands of EUR\n" + SITES}, "--scale sites.opening_cost=1000"),
        ({"sites": SITES.replace("y\n", "y\n,kEUR,,\n")}, "--scale sites.opening_cost=1000"),
        ({"clients": CLIENTS.replace("demand", "Demand index")}, "--ignore 'Demand index'"),
        ({"clients": "year,demand,x,y\n2030,1,0,0\n2031,2,0,0\n"}, "--ignore year"),
        (
            {"clients": with_column(CLIENTS.replace("demand", "annual demand"), "weight", 1, 1)},
            "--column clients.demand=weight",
        ),
        (
            {"costs": "site,client,km,toll cost\nA,p,1,0\nB,q,1,2\n"},
            "--column 'costs.cost=toll cost'",
        ),
        (
            {"costs": "site,client,daily cost\nA,p,1\nB,q,1\n"},
            "--column 'costs.total_cost=daily cost'",
        ),
        ({"costs": "site,client,tonne-km\nA,p,1\nB,q,1\n"}, "--column costs.total_cost=tonne-km"),
        ({"costs": "site,p,q\nA,1,3.4028235e38\nB,9,1\n"}, "--accept costs"),
    ],
)
def test_what_would_be_another_problem_is_asked_about(tmp_path, tables, last_answer):
    assert list(outcomes(folder(tmp_path, **tables)))[-1] == last_answer


def test_clients_that_a_column_excludes_are_left_out_and_not_the_others(tmp_path):
    path = added(tmp_path, "clients", "Exclude", "no", "yes")
    assert outcomes(path) == {"--column clients.closed=Exclude": 120, "--ignore Exclude": 250}


def test_several_further_costs_can_be_added_at_once(tmp_path):
    path = folder(tmp_path, sites=with_column(with_column(SITES, "rent", 1, ""), "labour", 2, 4))
    together = "--column sites.opening_cost=opening_cost+rent+labour"
    assert together in answers(question(path)) and clean_total(path, together) == 257


def test_a_bad_cell_does_not_hide_the_questions(tmp_path):
    path = folder(tmp_path, sites=with_column(SITES, "rent", 1, 2), clients=CLIENTS + "r,-1,0,0\n")
    assert "--ignore rent" in (said := question(path)) and "line 4: the demand is '-1'" in said


def test_a_second_table_of_demands_is_left_out_by_its_own_name(tmp_path):
    path = folder(tmp_path, Sheet_demand="client,demand\np,1\nq,1\n")
    assert outcomes(path) == {
        "--column clients.demand=": 111.05,
        "--ignore 'Sheet demand.csv'": 250,
    }


def test_a_scale_is_not_passed_over_in_a_file_that_has_no_columns():
    assert "--scale" in question(TINY, "--scale sites.opening_cost=1000")
