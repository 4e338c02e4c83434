"""Distances among places that are given one way only, or with no diagonal."""

import math

import pytest

import uflsc_pyomo as uflsc
from tests.formats.folders import answers, folder, question


def test_forbidden_pairs_that_look_like_a_chart_are_converted_as_such(tmp_path):
    costs = ",Ash,Elm,Oak\nAsh,inf,10,20\nElm,inf,0,15\nOak,inf,inf,0\n"
    instance = uflsc.read(folder(tmp_path / "in", **TOWNS, costs=costs))
    uflsc.write(instance, tmp_path / "out")
    again = uflsc.read(tmp_path / "out")
    assert again.unit_costs.block().tolist() == instance.unit_costs.block().tolist()
    assert again.warnings == ()


TOWNS = {"sites": "site,cost\nAsh,1\nElm,1\nOak,1\n", "clients": "client\nAsh\nElm\nOak\n"}
CHART = [[0, 10, 20], [10, 0, 15], [20, 15, 0]]


@pytest.mark.parametrize(
    "chart",
    [
        ",Ash,Elm,Oak\nAsh,0\nElm,10,0\nOak,20,15,0\n",
        ",Ash,Elm,Oak\nAsh,,10,20\nElm,,,15\nOak,,,\n",
        ",OAK,ELM,ASH\nAsh,20,10,-\nElm,15,-,10\nOak,-,15,20\n",
        "Oak,Elm,Ash,km\n20,10,0,Ash\n15,0,,Elm\n0,,,Oak\n",
        ",Ash,Elm,Oak\nAsh,0,0,0\nElm,10,0,0\nOak,20,15,0\n",
        ",Ash,Elm,Oak\nAsh,-,10,20\nElm,-,-,15\nOak,-,-,-\n",
        ",Ash,Elm\nElm,10\nOak,20,15\n",
        ",Elm,Oak\nAsh,10,20\nElm,,15\n",
        "from,to,km\nAsh,Elm,10\nAsh,Oak,20\nElm,Oak,15\n",
    ],
)
def test_each_form_of_a_mileage_chart(tmp_path, chart):
    instance = uflsc.read(folder(tmp_path, **TOWNS, distances=chart))
    assert (instance.unit_costs.block().tolist(), instance.warnings) == (CHART, ())
    assert "mileage chart" in " ".join(instance.notes)


def test_a_chart_may_have_towns_that_are_no_sites(tmp_path):
    chart = ",Ash,Elm,Oak\nAsh,0,10,20\nElm,,0,15\nOak,,,0\n"
    path = folder(tmp_path, **TOWNS | {"sites": "site,cost\nOak,1\n"}, distances=chart)
    assert uflsc.read(path).unit_costs.block().tolist() == CHART[2:]


def test_a_forbidden_pair_is_no_chart(tmp_path):
    costs = ",Ash,Elm,Oak\nAsh,inf,10,\nElm,10,0,15\nOak,20,15,0\n"
    block = uflsc.read(folder(tmp_path, **TOWNS, costs=costs)).unit_costs.block()
    assert block[0].tolist() == [math.inf, 10, math.inf]


INF = math.inf
NUMBERED = {"sites": "site,cost\n1,1\n2,1\n", "clients": "client\n1\n2\n"}


@pytest.mark.parametrize(
    ("tables", "as_chart", "as_forbidden"),
    [
        (
            TOWNS | {"costs": "site,Ash,Elm,Oak\nAsh,1,,\nElm,2,1,\nOak,3,2,1\n"},
            [1, 2, 3],
            [1, INF, INF],
        ),
        (
            TOWNS | {"costs": "site,client,cost\nAsh,Elm,1\nElm,Oak,2\nOak,Ash,3\n"},
            [0, 1, 3],
            [INF, 1, INF],
        ),
        (NUMBERED | {"costs": ",1,2\n1,,5\n2,7,\n"}, [0, 5], [INF, 5]),
    ],
)
def test_what_may_be_a_chart_is_asked_about(tmp_path, tables, as_chart, as_forbidden):
    assert answers(question(path := folder(tmp_path, **tables))) == [
        "--accept no-route",
        "--accept chart",
    ]
    for doubt, first_row in (("chart", as_chart), ("no-route", as_forbidden)):
        assert uflsc.read(path, accept=doubt).unit_costs.block()[0].tolist() == first_row


def test_a_place_that_a_list_never_has_as_a_site_does_not_serve_itself(tmp_path):
    path = folder(tmp_path, **TOWNS, distances="from,to,km\nAsh,Elm,10\nAsh,Oak,20\n")
    assert uflsc.read(path).unit_costs.block().tolist() == [CHART[0], [INF] * 3, [INF] * 3]
