"""Clients that want several services, demands in a table apart, and services that a site lacks."""

import csv
import itertools
import json
import math

import numpy as np
import openpyxl
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import refusal
from tests.command import uflsc as command
from tests.formats.folders import CLIENTS, SITES, clean_total, folder, question, solved, workbook

SERVICES = "service,installation_cost\nrepair,20\nrental,60\n"
PLACES = "client,x,y\np,0,0\nq,10,0\n"
ROWS = "client,service,demand,x,y\np,repair,20,0,0\np,rental,2,0,0\n"
ROWS += "q,repair,30,10,0\nq,rental,5,10,0\n"
LABELS = ("p [repair]", "p [rental]", "q [repair]", "q [rental]")
COSTS = "site,client,cost\nA,p,0\nA,q,10\nB,p,10\nB,q,0\n"


@pytest.mark.parametrize(
    "tables",
    [
        {"clients": ROWS},
        {"clients": ROWS.replace("2,0,0", "2,,")},
        {"clients": ROWS + "Total,,57,,\n"},
        {"clients": ROWS.replace("q,repair", "p,Total,22,0,0\nq,repair") + "q,Total,35,10,0\n"},
        {"clients": ROWS, "costs": COSTS},
        {"clients": ROWS, "costs": ",A,B\nq,10,0\np,0,10\n"},
        {"clients": "client,x,y,Repair demand,demand_rental\np,0,0,20,2\nq,10,0,30,5\n"},
        {
            "clients": "client,x,y,REPAIR (t),rental,Total\np,0,0,20,2,22\nq,10,0,30,5,35\n"
            "Total,,,50,7,57\n"
        },
        {"clients": "client,x,y,repair,rental\np,0,0,20,2\nr,5,5,0,\nq,10,0,30,5\n"},
        {"clients": PLACES, "demand": "client,repair,rental\nq,30,5\np,20,2\n"},
        {"clients": PLACES, "Customer_demand": ROWS},
        {
            "demand": "client,repair,rental,All\nq,30,5,35\np,20,2,22\nAll,50,7,57\n",
            "clients": "client,demand,x,y\np,22,0,0\nq,35,10,0\n",
        },
    ],
)
def test_each_way_to_want_several_services(tmp_path, tables):
    path = folder(tmp_path, services=SERVICES, **tables)
    instance = uflsc.read(path)
    assert (instance.clients, instance.demand.tolist()) == (LABELS, [20, 2, 30, 5])
    assert instance.size == "2 sites, 2 clients, 2 services"
    assert clean_total(path) == 320


@pytest.mark.parametrize(
    "clients",
    [
        "client,x,y,repair,rental\np,0,0,x,x\nq,10,0,yes,\n",
        'client,x,y,services\np,0,0,"repair, rental"\nq,10,0,repair\n',
    ],
)
def test_services_may_be_ticked_or_listed(tmp_path, clients):
    instance = uflsc.read(folder(tmp_path, services=SERVICES, clients=clients))
    assert (instance.clients, instance.warnings) == (("p [repair]", "p [rental]", "q"), ())


def test_one_demand_for_several_services_is_asked_about(tmp_path):
    clients = "client,x,y,demand,repair,rental\np,0,0,7,x,x\nq,10,0,3,x,\n"
    path = folder(tmp_path, services=SERVICES, clients=clients)
    assert "line 2: this demand stands for several" in question(path)
    assert uflsc.read(path, accept="demands").demand.tolist() == [7, 7, 3]


def test_a_misspelt_column_of_a_service_is_asked_about(tmp_path):
    clients = "client,x,y,repair,rentals\np,0,0,7,1\n"
    assert "--ignore rentals" in question(folder(tmp_path, services=SERVICES, clients=clients))


def test_a_column_for_a_service_that_is_not_listed_is_asked_about(tmp_path):
    clients = "client,x,y,repair,rental,cleaning\np,0,0,7,1,5\n"
    assert "--ignore cleaning" in question(folder(tmp_path, services=SERVICES, clients=clients))


def test_a_matrix_of_ones_and_zeros_is_asked_about(tmp_path):
    grid = "site,repair,rental\nA,1,1\nB,1,0\n"
    assert "0 or 1" in question(folder(tmp_path, clients=ROWS, installation=grid))


def test_one_services_capacity_is_not_held_against_all(tmp_path):
    sites = "site,cost,x,y,rental capacity\nA,100,0,0,0\nB,100,10,0,9\n"
    said = question(folder(tmp_path, sites=sites, services=SERVICES, clients=ROWS))
    assert "--ignore 'rental capacity'" in said


def test_two_places_under_one_name_are_asked_about_if_they_share_their_costs(tmp_path):
    tables = {"services": SERVICES, "clients": ROWS.replace("2,0,0", "2,7,7")}
    assert uflsc.read(folder(tmp_path, **tables)).warnings == ()
    assert "another place" in question(folder(tmp_path, **tables, costs=COSTS))


def test_columns_of_services_that_no_table_lists_are_asked_about(tmp_path):
    path = folder(tmp_path, clients="client,x,y,repair,rental\np,0,0,7,1\n")
    assert "--ignore repair --ignore rental" in question(path, "--installation-cost 5")


def test_a_matrix_on_a_sheet_by_another_name_is_pointed_out(tmp_path):
    grid = "site,repair,rental\nA,5,5\nB,5,5"
    book = workbook(tmp_path / "a.xlsx", sites=SITES, clients=ROWS, services=SERVICES, Kit=grid)
    assert "--sheet installation=Kit" in question(book)
    assert clean_total(book, "--sheet installation=Kit") == 220


def test_the_same_service_twice_is_refused(tmp_path):
    path = folder(tmp_path, services=SERVICES, clients=ROWS + "p,rental,1,0,0\n")
    assert mentions(refusal("solve", path), "line 6:", "'p'", "line 3")


def test_costs_may_differ_by_service(tmp_path):
    costs = (
        "site,client,service,cost\nA,p,repair,1\nA,p,rental,2\nB,p,,3\nB,q,rental,4\nA,q,repair,5\n"
    )
    instance = uflsc.read(folder(tmp_path, services=SERVICES, clients=ROWS, costs=costs))
    assert instance.unit_costs.block().tolist() == [[1, 2, 5, math.inf], [3, 3, math.inf, 4]]


def test_a_total_cost_covers_the_services_that_its_row_is_for(tmp_path):
    costs = "site,client,service,total cost\nA,p,,44\nA,q,repair,90\nA,q,rental,20\n"
    instance = uflsc.read(folder(tmp_path, services=SERVICES, clients=ROWS, costs=costs))
    assert instance.unit_costs.block()[0].tolist() == [2, 2, 3, 4]


def test_the_outputs_keep_the_users_names_and_read_back(tmp_path):
    path = folder(tmp_path / "in", services=SERVICES, clients=ROWS)
    files = [tmp_path / f"plan.{ending}" for ending in ("csv", "xlsx", "json", "geojson")]
    shown = command("solve", path, *(f"--out={file}" for file in files)).out
    assert "p, q" in shown
    wanted = [
        ("p", "repair", "A"),
        ("p", "rental", "B"),
        ("q", "repair", "B"),
        ("q", "rental", "B"),
    ]
    rows = list(csv.reader(files[0].read_text("utf-8-sig").splitlines()))[1:]
    assert [tuple(row[:3]) for row in rows] == wanted
    book = openpyxl.load_workbook(files[1])
    assert [row[:3] for row in book["assignments"].values][1:] == wanted
    assert [row[2] for row in book["sites"].values][1:] == [1, 2]
    result = json.loads(files[2].read_text())
    assert [
        (*result["clients"][key].values(), at) for key, at in result["assignment"].items()
    ] == wanted
    features = json.loads(files[3].read_text())["features"]
    assert {each["properties"].get("client") for each in features} == {None, "p", "q"}
    for file in files[:3]:
        assert command("check", path, file, "--json").json["cost"]["total"] == 320
        assert solved(path, f"--baseline '{file}'")["baseline"]["saving"] == 0


def test_a_baseline_may_send_a_client_whole(tmp_path):
    path = folder(tmp_path / "in", services=SERVICES, clients=ROWS)
    (today := tmp_path / "today.csv").write_text("client,site\np,A\nq,B\n")
    assert command("check", path, today, "--json").json["cost"]["total"] == 360
    today.write_text("client,service,site\np,repair,A\nq,,B\n")
    assert "no row for the client 'p [rental]'" in command("check", path, today).out


@pytest.mark.parametrize("costs", [{}, {"costs": COSTS}])
@pytest.mark.parametrize("through", ["a.dat", "a.xlsx", "tables"])
def test_convert_keeps_the_users_names(tmp_path, through, costs):
    path = folder(tmp_path / "in", services=SERVICES, clients=ROWS, **costs)
    assert command("convert", path, tmp_path / through).code == 0
    out = tmp_path / "out"
    assert command("convert", tmp_path / through, out).code == 0
    lines = (out / "clients.csv").read_text("utf-8-sig").splitlines()
    assert [line.split(",")[:3] for line in lines] == [
        row.split(",")[:3] for row in ROWS.splitlines()
    ]
    assert clean_total(out) == 320


DEMAND = "client,demand\nq,30\np,20\n"
NO_DEMAND = "client,x,y\np,0,1\nq,10,1\n"


def test_a_table_of_demands_by_name_flag_or_sheet(tmp_path):
    assert (
        clean_total(
            folder(
                tmp_path / "a",
                clients=NO_DEMAND,
                demands=DEMAND.replace("demand", "Pallets") + "Total,50\n",
            )
        )
        == 250
    )
    path = folder(tmp_path / "b", clients=CLIENTS.replace("20", "1"), next_year=DEMAND)
    assert clean_total(path, f"--demand '{path / 'next year.csv'}'") == 250
    book = workbook(tmp_path / "c.xlsx", sites=SITES, Customers=NO_DEMAND, Q3=DEMAND)
    assert "--sheet demand=Q3" in question(book)
    assert clean_total(book, "--sheet demand=q3") == 250


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"clients": NO_DEMAND, "demand": "client,demand\np,20\n"}, "no demand for the client 'q'"),
        (
            {"clients": NO_DEMAND, "demand": "month,sold\nMay,20\n"},
            "If this table holds the demands",
        ),
        (
            {"clients": NO_DEMAND, "orders": "client,qty\np,20\n"},
            "If it holds the demands: --demand",
        ),
        ({"demand": DEMAND.replace("30", "31")}, "has other demands"),
        ({"clients": CLIENTS.replace("demand", "Pallets")}, "--column clients.demand=Pallets"),
    ],
)
def test_demands_that_are_left_out_are_asked_about(tmp_path, tables, said):
    assert said in question(folder(tmp_path, **tables))


def test_a_sheet_is_chosen_by_name(tmp_path):
    sheets = {"Sites_2025": SITES.replace("100", "1"), "Sites_2026": SITES, "demand": CLIENTS}
    book = workbook(tmp_path / "a.xlsx", **sheets, Now="site\nA\n")
    assert "--sheet 'sites=Sites 2026'" in refusal("solve", book)
    assert "Did you mean 'Sites 2026'" in refusal("solve", book, "--sheet", "sites=Site 2026")
    result = solved(book, f"--sheet 'sites=Sites 2026' --sheet plan=Now --baseline '{book}'")
    assert (result["cost"]["total"], result["baseline"]["opens"]) == (250, ["B"])
    sheet = {"sites": "Sites 2025", "clients": "demand"}
    assert uflsc.read(sites=book, clients=book, config={"sheet": sheet}).opening.tolist() == [1, 1]
    assert "in no workbook" in refusal("solve", folder(tmp_path / "b"), "--sheet", "sites=A")


WANTING = "client,service,demand,x,y\np,repair,20,0,0\nq,rental,5,0,0\n"


@pytest.mark.parametrize(
    "installation",
    [
        "site,repair,rental\nA,20,\nB,25,60\n",
        ",repair,rental,Total\nA,20,n/a,20\nB,25,60,85\nTotal,45,60,105\n",
        "service,A,B\nrepair,20,25\nrental,-,60\n",
        "site,service,cost\nA,repair,20\nA,rental,\nB,repair,25\nB,rental,60\n",
    ],
)
def test_a_service_is_not_installed_where_it_is_not_available(tmp_path, installation):
    path = folder(tmp_path / "in", clients=WANTING, installation=installation)
    assert clean_total(path) == 330
    for target in (tmp_path / "a.dat", tmp_path / "a.xlsx"):
        command("convert", path, target)
        assert clean_total(target) == 330
    (plan := tmp_path / "plan.csv").write_text("site,repair,rental\nA,x,x\nB,,x\n")
    for source in (path, tmp_path / "a.xlsx"):
        assert "'rental', which is not available" in command("check", source, plan).out
    assert command("solve", path, "--close", "B", "--json").json["status"] == "infeasible"


def test_an_empty_cell_beside_a_usual_cost_is_asked_about(tmp_path):
    grid = "site,repair,rental\nA,20,\nB,25,60\n"
    path = folder(tmp_path, clients=WANTING, services=SERVICES, installation=grid)
    assert "'rental at A'" in question(path)
    assert clean_total(path, "--accept unavailable") == 330


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.usefixtures("worker")
def test_several_services_and_a_matrix_against_brute_force(tmp_path, seed):
    random = np.random.default_rng(seed)
    sites, clients = random.integers(1, 30, (4, 2)), random.integers(1, 30, (6, 2))
    opening, demand = random.integers(0, 60, 4), random.integers(0, 4, (6, 3))
    demand[0] = 2
    fees = np.where(random.random((4, 3)) < 0.4, np.inf, random.integers(0, 40, (4, 3)))
    fees[random.integers(0, 4, 3), range(3)] = 15

    def table(header, prefix, *columns):
        rows = enumerate(np.column_stack(columns).tolist())
        lines = (f"{prefix}{at},{','.join(map(str, row))}".replace("inf", "") for at, row in rows)
        return "\n".join([header, *lines, ""])

    path = folder(
        tmp_path,
        sites=table("site,cost,x,y", "s", opening, sites),
        clients=table("client,x,y,a,b,c", "c", clients, demand),
        installation=table("site,a,b,c", "s", fees),
    )
    apart = np.linalg.norm(sites[:, None] - clients, axis=2)
    subsets = [list(s) for size in (1, 2, 3, 4) for s in itertools.combinations(range(4), size)]
    best = min(
        opening[opened].sum()
        + sum(
            min(
                fees[s, k].sum() + apart[s].min(axis=0) @ demand[:, k]
                for s in subsets
                if set(s) <= set(opened)
            )
            for k in range(3)
        )
        for opened in subsets
    )
    instance = uflsc.read(path)
    assert uflsc.solve(
        instance, solver="highs" if seed < 2 else "builtin"
    ).cost.total == pytest.approx(best)
    for rounding in ("xu-zhang", "independent", "threshold", "dive"):
        result = uflsc.solve(instance, method="round", rounding=rounding, trials=10, polish=True)
        assert np.isfinite(fees[result.plan.installed]).all() and result.cost.total >= best - 1e-9
