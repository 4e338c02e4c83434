"""Rows that sum up others are left out, and rows that only look so stay."""

import math

import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import refusal
from tests.formats.folders import CLIENTS, SITES, clean_total, folder, question

HEAD = "client,region,demand,lat,lon\n"
NORTH = "ann,North,10,53.9,-1.1\nbob,North,20,53.7,-0.3\n"
SOUTH = "cy,South,41,51.5,-0.1\n"
LEEDS = "site,cost,lat,lon\nLeeds,1,53.8,-1.5\n"


@pytest.mark.parametrize(
    "rows",
    [
        NORTH + SOUTH + "Total,,71,159.1,-1.5\n",
        NORTH + SOUTH + "Total,UK,71,53.03,-0.5\n",
        NORTH + SOUTH + "Average,,23.7,53.03,-0.50\nMin,,10,,\nMax,,41,53.9,-0.1\nCount,,3,,\n",
        NORTH + "North Total,,30,,\n" + SOUTH + "South Total,,41,,\nGrand Total,,71,,\n",
        NORTH + "Subtotal,North,30,107.6,-1.4\n" + SOUTH + "Subtotal,South,41,51.5,-0.1\n",
        NORTH + ",North Total,30,,\n" + SOUTH + ",South Total,41,,\n",
        NORTH + "Subtotal,,30,,\n" + SOUTH + "Total,,101,,\n",
        "Total,,71,,\n" + NORTH + SOUTH,
        "Total North,,30,,\n" + NORTH + "Total South,,41,,\n" + SOUTH,
        NORTH + SOUTH + "(blank),,,,\n",
        NORTH + SOUTH + "All regions,,71,,\n",
        NORTH + SOUTH + "Mittelwert,,24,#DIV/0!,\n",
    ],
)
def test_summary_rows_are_left_out(tmp_path, rows):
    instance = uflsc.read(folder(tmp_path, sites=LEEDS, clients=HEAD + rows))
    assert (instance.clients, instance.warnings) == (("ann", "bob", "cy"), ())
    assert "summary: line" in " ".join(instance.notes)


@pytest.mark.parametrize("name", ["Max", "Total Leeds", "All Saints", "Mean Bean", "Sumy"])
@pytest.mark.parametrize("demand", [20, 30])
def test_a_client_with_such_a_name_stays(tmp_path, name, demand):
    rows = NORTH + f"{name},North,{demand},53.8,-1.6\n" + SOUTH + f"Total,,{71 + demand},,\n"
    instance = uflsc.read(folder(tmp_path, sites=LEEDS, clients=HEAD + rows))
    assert (instance.clients, instance.warnings) == (("ann", "bob", name, "cy"), ())


@pytest.mark.parametrize("row", ["Total,UK,99,53,-1\n", "Total,,99,,\n"])
def test_a_total_that_does_not_add_up_is_asked_about(tmp_path, row):
    said = question(folder(tmp_path, sites=LEEDS, clients=HEAD + NORTH + SOUTH + row))
    assert mentions(said, "line 5:", "'Total'", "--accept totals")


@pytest.mark.parametrize("name", ["Total", "Somme", "Gesamtschule"])
def test_a_figure_that_equals_its_neighbours_makes_no_total(tmp_path, name):
    tables = {
        "clients": f"client,demand\np,1\n{name},1\nq,1\n",
        "costs": f",p,{name},q\nA,1,50,1\nB,9,1,9\n",
    }
    assert clean_total(folder(tmp_path, **tables)) == 119


def test_a_row_with_a_service_and_no_name_is_no_total(tmp_path):
    clients = "client,service,demand,x,y\np,repair,10,0,0\n,rental,10,,\n"
    flags = ("--installation-cost", 0)
    assert "clients.csv, line 3:" in refusal("solve", folder(tmp_path, clients=clients), *flags)


@pytest.mark.parametrize("row", ["Weighted average,26,6,1", "Std dev,7.07,7.07,0"])
def test_another_statistic_at_the_end_is_asked_about(tmp_path, row):
    assert "--accept totals" in question(folder(tmp_path, clients=CLIENTS + row))


def test_a_total_by_another_name_is_asked_about(tmp_path):
    assert mentions(
        question(folder(tmp_path, clients=CLIENTS + "UK,50,10,2\n")), "'UK'", "--accept totals"
    )


@pytest.mark.parametrize(
    "tables",
    [
        {"sites": SITES + "Sum,200,10,0\n"},
        {"costs": "Sum of cost,Column Labels\nRow Labels,P,Q,Grand Total\nA,1,9,10\nB,9,1,10\n"},
        {
            "costs": "site,p,North Total,q,Average\nA,1,1,9,5\nSubtotal,1,1,9,5\n"
            "B,9,9,1,5\nMin,1,1,1,\n"
        },
        {"costs": "site,client,cost\nA,p,1\nA,q,9\nA Total,,10\nB,p,9\nB,q,1\nB,Total,10\n"},
        {"costs": "site,client,cost\na,P,1\na,Q,9\nb,P,9\nb,Q,1\n"},
    ],
)
def test_margins_and_letter_case_in_the_other_tables(tmp_path, tables):
    assert clean_total(folder(tmp_path, **tables)) == 250


def test_names_that_differ_in_case_alone_stay_apart(tmp_path):
    tables = {"clients": "client\na\nb\n", "costs": ",A,B\na,,5\nb,7,\n"}
    assert uflsc.read(folder(tmp_path, **tables)).unit_costs.block().tolist() == [
        [math.inf, 7],
        [5, math.inf],
    ]
