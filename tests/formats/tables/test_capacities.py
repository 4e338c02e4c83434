"""The column of capacities is used, or asked about; and the settings over it."""

import json
import shlex
from math import inf

import pandas as pd
import pytest

from tests.command import uflsc
from tests.formats.files import refusal
from tests.formats.folders import CLIENTS, answers, folder, outcomes, question, workbook
from uflsc_pyomo import InputError, read


def sites(header="capacity", first=25, second=40):
    return f"site,opening_cost,x,y,{header}\nA,100,0,0,{first}\nB,100,10,0,{second}\n"


def capacities(instance):
    return None if instance.capacity is None else instance.capacity.tolist()


@pytest.mark.parametrize(
    ("header", "demand"),
    [
        ("capacity", "demand (kg)"),
        ("Capacity (pallets)", "demand"),
        ("Capacity (beds)", "demand"),
        ("Annual capacity (tons)", "Demand (t/year)"),
        ("Capacity (m²)", "Demand (sqm)"),
        ("max throughput", "demand"),
        ("Lagerkapazität", "Bedarf"),
        ("Warehouse storage capacity 2026", "demand"),
        ("cap_tons", "demand"),
    ],
)
def test_a_capacity_is_used_and_a_note_says_so(tmp_path, header, demand):
    instance = read(
        folder(tmp_path, sites=sites(header), clients=CLIENTS.replace("demand", demand))
    )
    assert (capacities(instance), instance.warnings) == ([25, 40], ())
    (note,) = (note for note in instance.notes if f"{header!r} is the most" in note)
    assert "--no-capacities" in note


@pytest.mark.parametrize(
    ("header", "demand", "said"),
    [
        ("CAP", "demand", "If it is the most demand"),
        ("supply", "demand", "If it is the most demand"),
        ("parking capacity", "demand", "If it is the most demand"),
        ("Capacity (used)", "demand", "If it is the most demand"),
        ("Capacity (m²)", "demand", "another unit"),
        ("Capacity %", "demand", "another unit"),
        ("Capacity (000s)", "demand", "another unit"),
        ("Capacity (customers)", "demand", "another unit"),
        ("Capacity (pallets)", "Demand (kg)", "another unit"),
        ("Capacity (pallets/day)", "Annual demand", "another unit"),
        ("Capacity (tons)", "zip", "another unit"),
    ],
)
def test_a_doubtful_one_is_used_only_when_asked_for(tmp_path, header, demand, said):
    path = folder(tmp_path, sites=sites(header), clients=CLIENTS.replace("demand", demand))
    assert said in question(path)
    assert capacities(read(path, capacities=True)) == [25, 40]
    assert read(path, ignore=header, column="clients.demand=").capacity is None


@pytest.mark.parametrize(
    "tables",
    [
        {"sites": sites("rental capacity")},
        {"sites": sites("Capacity (rental)")},
        {"sites": sites("capacity 2026,capacity 2030", "1,2", "3,4")},
        {"installation": "site,service,cost,site capacity\nA,repair,1,5\nB,rental,1,5\n"},
    ],
)
def test_capacities_by_service_or_by_year_are_asked_about(tmp_path, tables):
    clients, services = "client,service,x,y\np,repair,0,1\n", "service,cost\nrepair,1\nrental,1\n"
    path = folder(tmp_path, clients=clients, services=services, **tables)
    assert "--ignore" in question(path)
    assert read(path, capacities=False, ignore="*").capacity is None


@pytest.mark.parametrize("header", ["capcity", "Site Capasity", "limit", "throughput"])
def test_any_other_header_can_be_named_as_the_capacity(tmp_path, header):
    flags = answers(question(path := folder(tmp_path, sites=sites(header, 20, 29))))[0]
    assert uflsc("solve", path, *shlex.split(flags), "--json").json["status"] == "infeasible"


@pytest.mark.parametrize(
    ("cell", "value", "said"),
    [
        *((cell, inf, "is the most") for cell in ("", "Unlimited", "inf", "∞", "NA")),
        ("0", 0, "Where it is 0, as in line 2"),
        ("1e12", 1e12, "is the most"),
    ],
)
def test_what_a_cell_means(tmp_path, cell, value, said):
    instance = read(folder(tmp_path, sites=sites(first=cell)))
    assert capacities(instance) == [value, 40] and said in " ".join(instance.notes)


def test_a_dash_may_be_0_or_unlimited(tmp_path):
    assert outcomes(folder(tmp_path, sites=sites(first="-"))) == {"--accept unlimited": 250}


@pytest.mark.parametrize("cell", ["-5", "tbd", "80%"])
def test_a_bad_cell_is_refused_unless_the_column_is_left_out(tmp_path, cell):
    said = refusal(path := folder(tmp_path, sites=sites(first=cell)))
    assert f"line 2: the capacity is {cell!r}" in said and "--no-capacities" in said
    assert read(path, capacities=False).capacity is None


def test_every_kind_of_table_has_capacities(tmp_path):
    path = folder(tmp_path / "in", sites=sites(second=""))
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [21, 52 + at]},
            "properties": {"name": at, "capacity": most},
        }
        for at, most in enumerate([25, None])
    ]
    places = tmp_path / "places.geojson"
    places.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for instance in (
        read(sites=pd.read_csv(path / "sites.csv"), clients=pd.read_csv(path / "clients.csv")),
        read(workbook(tmp_path / "a.xlsx", sites=sites(second=""), clients=CLIENTS)),
        read(sites=places, clients=places, opening_cost=1, column="clients.client=name"),
        read(places, opening_cost=1),
    ):
        assert capacities(instance) == [25, inf]


def test_clients_alone_bring_their_capacities_even_to_one_place(tmp_path):
    text = "client,service,x,y,capacity\np,s,0,0,\np,t,0,0,5\nq,s,0,0,7\nr,s,1,0,\nu,s,1,0,\n"
    (path := tmp_path / "places.csv").write_text(text)
    costs = {"opening_cost": 1, "installation_cost": 0}
    instance = read(path, **costs)
    assert (instance.sites, capacities(instance)) == (("p", "q", "r"), [5, 7, inf])
    assert read(path, capacities=False, **costs).sites == ("p", "r")
    path.write_text(text.replace("p,s,0,0,", "p,s,0,0,4"))
    assert "line 2: 'p' has another capacity" in refusal(path, **costs)
    path.write_text(text.replace("capacity", "max demand"))
    assert read(path, ignore="max demand", **costs).capacity is None


def test_the_settings_overrule_the_column_and_a_keyword_the_config(tmp_path):
    path = folder(tmp_path, sites=sites())
    same = read(path, capacity=30, config={"capacities": False})
    assert (capacities(same), same.warnings, same.load_limits) == ([30, 30], (), ())
    assert "--capacity overrules the capacity" in same.notes[-1]
    assert read(path, capacity=inf).capacity is None
    none = read(path, capacities=False, config={"capacity": 30})
    assert none.capacity is None and "leave out --no-capacities" in none.warnings[0]
    with pytest.raises(InputError, match="--no-capacities asks for none"):
        read(path, capacity=30, capacities=False)
    with pytest.raises(InputError, match="differ by site go into the input"):
        read(path, capacity={"A": 30})
    assert "the input has none" in question(folder(tmp_path), "--capacities")


@pytest.mark.parametrize(
    "text", ["setting,value\nSplit,yes", "max_sites,split\n2,TRUE", "split\n1"]
)
def test_the_table_of_settings_may_split_the_demand(tmp_path, text):
    path = folder(tmp_path, settings=text + "\n")
    assert read(path).split and not read(path).warnings and not read(path, split=False).split
