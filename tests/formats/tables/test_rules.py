"""The column of unserved costs, and the table of settings."""

import re
from math import inf

import pytest

from tests.formats.files import refusal
from tests.formats.folders import CLIENTS, SITES, folder, outcomes, question, workbook
from uflsc_pyomo import InputError, read, write

SERVICES = "service,installation_cost\nrepair,1\nrental,2\n"
FREE_SITES = "site,x,y\nA,0,0\nB,10,0\n"


def unserved(path):
    instance = read(path)
    return dict(zip(instance.clients, instance.unserved_cost.tolist(), strict=True))


@pytest.mark.parametrize("header", ["unserved_cost", "Unmet demand cost", "Lost sales cost (EUR)"])
def test_an_empty_unserved_cost_means_that_the_client_must_be_served(tmp_path, header):
    path = folder(tmp_path, clients=f"client,{header},x,y\np,,0,1\nq,7.5,10,1\n")
    assert unserved(path) == {"p": inf, "q": 7.5}
    assert read(path).demand.tolist() == [1, 1] and not read(path).warnings


def test_a_bare_penalty_is_used_only_if_it_is_named(tmp_path):
    path = folder(tmp_path, clients="client,penalty,x,y\np,3,0,1\nq,4,10,1\n")
    assert "--column clients.unserved_cost=penalty" in question(path)
    assert read(path, column=["clients.unserved_cost=penalty"]).unserved_cost.tolist() == [3, 4]


def test_a_cost_that_may_be_for_the_whole_client_is_asked_about(tmp_path):
    path = folder(tmp_path, clients="client,demand,unserved cost (total),x,y\np,4,3,0,1\n")
    assert list(outcomes(path).values()) == [12, 3]


@pytest.mark.parametrize(
    ("clients", "demand", "costs"),
    [
        ("client,repair,rental,unserved_cost\np,1,2,5\nq,3,,", None, [5, 5, inf]),
        ("client,service,unserved_cost\np,repair,5\np,rental,\nq,repair,6", None, [5, inf, 6]),
        ("client,unserved_cost\np,5\nq,", "client,repair,rental\np,1,2\nq,3,", [5, 5, inf]),
        (
            "client,unserved_cost\np,5\nq,",
            "client,service,demand,unserved_cost\nq,repair,1,8\np,repair,1,\np,rental,1,9",
            [5, 9, 8],
        ),
    ],
)
def test_each_service_of_a_client_gets_its_unserved_cost(tmp_path, clients, demand, costs):
    tables = {"services": SERVICES, "costs": "site,client,cost\nA,p,1\nB,q,1\n"}
    tables |= {"demand": demand + "\n"} if demand else {}
    found = unserved(folder(tmp_path, clients=clients + "\n", **tables))
    assert found == dict(zip(["p [repair]", "p [rental]", "q"], costs, strict=True))


def test_unserved_costs_in_a_table_that_is_set_aside_are_not_dropped_in_silence(tmp_path):
    path = folder(tmp_path, demand="client,demand,unserved_cost\np,20,1\nq,30,1\n")
    assert outcomes(path) == {"--column clients.demand=": 50, "--ignore demand.csv": 250}


def test_the_settings_give_the_number_of_sites_and_the_longest_trip(tmp_path):
    settings = "Setting,Value,Remark\nMin sites,,none\nMax sites,2,by May\nMax distance,5,km"
    path = workbook(tmp_path / "a.xlsx", sites=FREE_SITES, clients=CLIENTS, Settings=settings)
    instance = read(path)
    assert (instance.min_sites, instance.max_sites, instance.opening.any()) == (None, 2, False)
    assert instance.unit_costs.block().tolist() == [[1, inf], [inf, 1]]
    assert read(path, max_sites=1).max_sites == 1


@pytest.mark.parametrize(
    "text",
    [
        "min_sites,max_sites\n1,2",
        "value,setting\n1,min_sites\n2,max_sites",
        "no,setting,value\n7,open sites,\n8,min sites,1E+00\n9,max sites,2.0",
    ],
)
def test_the_settings_may_be_laid_out_otherwise(tmp_path, text):
    instance = read(folder(tmp_path, settings=text + "\n"))
    assert (instance.min_sites, instance.max_sites, instance.warnings) == (1, 2, ())


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("open_sites,two", "line 2:.*open_sites.*'two'"),
        ("max_sites,1\nmax_sites,2", "line 3:.*max_sites"),
        ("min_sites,2\nmax_sites,1", "min_sites.*2.*max_sites.*1"),
    ],
)
def test_a_bad_setting_is_refused(tmp_path, rows, said):
    assert re.search(said, refusal(folder(tmp_path, settings=f"setting,value\n{rows}\n")))


def test_a_harmless_setting_is_passed_over_and_a_limit_in_miles_is_asked_about(tmp_path):
    assert read(folder(tmp_path, settings="year,2026\nauthor,me\n")).notes == ()
    path = folder(tmp_path, settings="Max distance (miles),5\n")
    assert outcomes(path) == {"--accept units": 250}


def test_old_settings_in_the_target_folder_stop_the_writing(tmp_path):
    source = folder(tmp_path / "in")
    write(read(source, open_sites=1), tmp_path / "out")
    with pytest.raises(InputError, match=r"'settings\.csv'"):
        write(read(source), tmp_path / "out")


def test_a_column_that_may_hold_the_missing_opening_costs_is_asked_about(tmp_path):
    path = folder(tmp_path, sites=SITES.replace("opening_cost", "Annual lease"))
    assert list(outcomes(path, "--open-sites 1").values()) == [331, 231]


def test_a_setting_may_stand_after_its_value(tmp_path):
    settings = "value,setting\nyes,split\n1,max_sites\ncoordinates,accept\n"
    instance = read(folder(tmp_path, settings=settings))
    assert (instance.split, instance.max_sites) == (True, 1)
