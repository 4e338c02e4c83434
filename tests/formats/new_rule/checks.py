"""Run by `test_new_rule.py`, with a package that has the rule of `staffing.py`."""

import json
from math import inf

import numpy as np
import pandas as pd
import pytest

import uflsc_pyomo as uflsc
from uflsc_pyomo.core.fields import differences
from uflsc_pyomo.formats.scenarios import Scenario, changed_by
from uflsc_pyomo.formats.tables.parts import candidates

SITES = "site,opening_cost,x,y,STAFF,Leased\nA,9,0,0,2.5,yes\nB,9,10,0,,no\n"
CLIENTS = "client,demand,x,y,Wait (minutes),urgent\np,2,0,1,,\nq,3,10,1,15,x\n"
SETTINGS = "Most staff,7.5\nmost_leases,1\novertime,yes\n"
SERVICES = "service,installation_cost\nwash,1\ndry,2\n"
DAT = """set F := A B ; set D := p q ; set S := wash ;
param f default 9 ; param s default 0 ; param g default wash ; param c default 1 ;
"""


@pytest.fixture
def read(tmp_path):
    def reading(options=None, **tables):
        for name, text in ({"sites": SITES, "clients": CLIENTS} | tables).items():
            if text:
                (tmp_path / f"{name}.csv").write_text(text)
        return uflsc.read(tmp_path, **(options or {}))

    return reading


def refusal(read, *arguments, **keywords):
    with pytest.raises(uflsc.InputError) as caught:
        read(*arguments, **keywords)
    return str(caught.value)


def assert_all_stated(instance):
    assert instance.staff.tolist() == [2.5, 0]
    assert instance.leased.tolist() == [True, False]
    assert instance.wait_minutes.tolist() == [inf, 15]
    assert instance.urgent.tolist() == [False, True]
    assert (instance.most_staff, instance.most_leases, instance.overtime) == (7.5, 1, True)
    assert instance.rebate is None


def test_tables(read):
    assert_all_stated(read(settings=SETTINGS))


def test_scenarios(read):
    changes = ["staff = 5 where site is A", "staff / 2", "leased = yes where site is A"]
    changes += ["wait minutes = 15 where client is q", "urgent where client is q"]
    changes += ["most-staff = 7.5", "most_leases = 1", "overtime"]
    base = read({"ignore": ["STAFF", "Leased", "Wait (minutes)", "urgent"]})
    assert_all_stated(changed_by(base, Scenario("All", tuple(changes))))


def test_dat(tmp_path):
    (path := tmp_path / "in.dat").write_text(
        DAT + "param : staff leased := A 2.5 1 B . 0 ; param wait_minutes := q 15 ;"
        "param urgent := q true ; param most_staff := 7.5 ; param most_leases := 1 ;"
        "param overtime := 1 ;"
    )
    assert_all_stated(uflsc.read(path))


def test_frames_and_geojson(tmp_path):
    point = {"type": "Point", "coordinates": [13.4, 52.5]}
    site = {"site": "A", "opening_cost": 1, "Staff": 4, "leased": True}
    features = [{"type": "Feature", "geometry": point, "properties": site}]
    path = tmp_path / "sites.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    clients = pd.DataFrame({"lat": [52.4, 52.3], "lon": 13.4, "Urgent": [False, True]})
    instance = uflsc.read(sites=path, clients=clients)
    assert [instance.staff[0], instance.leased[0], *instance.urgent] == [4, True, False, True]


def test_column_scale_and_ignore(read):
    sites = SITES.replace("STAFF", "Staff needed")
    assert "--column 'sites.staff=Staff needed'" in refusal(read, sites=sites)
    named = {"column": ["sites.staff=Staff needed"], "scale": ["sites.staff=2"]}
    assert read(named, sites=sites).staff.tolist() == [5, 0]
    instance = read({"ignore": ["staff", "urgent", "most staff"]}, settings=SETTINGS)
    assert (instance.staff, instance.urgent, instance.most_staff) == (None, None, None)


def test_what_may_be_the_rule_is_asked_about(read):
    assert "sites.staff=1000" in refusal(read, sites=SITES.replace("STAFF", "staff (thousands)"))
    assert "'Leased'" in refusal(read, clients=CLIENTS.replace("urgent", "Leased"))
    assert "'Most staff'" in refusal(read, sites="Most staff,5\n" + SITES)


@pytest.mark.parametrize(
    ("table", "text", "said"),
    [
        ("sites", SITES.replace("2.5", "few"), "sites.csv, line 2.*'few'.*--ignore STAFF"),
        ("sites", SITES.replace("2.5", "inf"), "sites.csv, line 2.*'inf'"),
        ("sites", SITES.replace("no", "maybe"), "sites.csv, line 3.*'Leased'.*yes or no"),
        ("clients", CLIENTS.replace("15", "-1"), "clients.csv, line 3.*wait minutes.*0 or more"),
        ("settings", "most_leases,1.5\n", "settings.csv, line 1.*most_leases.*whole"),
        ("settings", "overtime,often\n", "(?s)settings.csv, line 1.*overtime.*yes or no"),
    ],
)
def test_a_bad_cell(read, table, text, said):
    with pytest.raises(uflsc.InputError, match=said):
        read(**{table: text})


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("param staff := A 1 B -1 ;", "staff.*'B'.*--ignore staff"),
        ("param leased := A 2 ;", "leased.*'A'.*1 for yes"),
        ("param most_leases := 1.5 ;", "most_leases.*whole"),
        ("param staff := p 1 q 2 ;", "param staff is not part"),
        ("param most_staff := A 1 B 2 ;", "param most_staff is not part"),
    ],
)
def test_a_param_that_is_wrong_or_the_modellers_own(tmp_path, statement, said):
    (path := tmp_path / "in.dat").write_text(DAT + statement)
    with pytest.raises(uflsc.InputError, match=f"in.dat, line 3.*{said}"):
        uflsc.read(path)


def test_a_row_for_several_services(read):
    wide = "client,wash,dry,x,y,wait_minutes,urgent\np,1,2,0,1,5,yes\nq,0,3,9,1,,\nTotal,1,5,,,5,\n"
    instance = read(clients=wide, services=SERVICES)
    assert instance.wait_minutes.tolist() == [5, 5, inf]
    assert instance.urgent.tolist() == [True, True, False]
    wide = wide.replace("wait_minutes", "rebate")
    assert "--accept demands" in refusal(read, clients=wide)
    assert read({"accept": ["demands"]}, clients=wide).rebate.tolist() == [5, 5, 0]


def test_a_table_of_demands(read):
    clients = "client,x,y,wait_minutes,rebate\np,0,1,5,\nq,9,1,6,1\n"
    demand = "client,service,demand,wait_minutes\nq,dry,1,\np,wash,2,7\np,dry,3,\n"
    instance = read(clients=clients, demand=demand, services=SERVICES)
    assert instance.wait_minutes.tolist() == [7, 5, 6]
    assert "--accept demands" in refusal(read, clients=clients.replace("5,", "5,1"))


def test_clients_that_are_the_sites_too(read, monkeypatch):
    rows = "".join(f"c{n},1,{99 - n},0,{n},{'yes' * (n == 17)}\n" for n in range(40))
    monkeypatch.setattr(candidates, "MOST_FACILITIES", 10)
    clients = "client,demand,x,y,staff,leased\n" + rows
    instance = read({"opening_cost": 1, "accept": ["coordinates"]}, sites=None, clients=clients)
    assert len(instance.sites) <= 10
    assert [f"c{staff:g}" for staff in instance.staff] == list(instance.sites)
    assert instance.sites[instance.leased.argmax()] == "c17"


@pytest.mark.parametrize("target", ["out.dat", "out.xlsx", "out"])
@pytest.mark.parametrize(
    "rules",
    [
        {"staff": [0.1, 0], "leased": [1], "wait_minutes": [inf, 0, 1.5], "urgent": [0, 1]},
        {"most_staff": 1234.5, "most_leases": 0, "overtime": True, "rebate": [0, 1, 2]},
        {"most_staff": 1e-7, "most_leases": 10**12, "leased": [], "wait_minutes": [1, 2, inf]},
    ],
)
def test_convert(tmp_path, rules, target):
    instance = uflsc.Instance.from_arrays([1, 2], np.ones((2, 3)), **rules)
    uflsc.write(instance, tmp_path / target)
    assert differences(instance, uflsc.read(tmp_path / target)) == []


def test_a_column_that_says_no_everywhere_is_there(read):
    instance = read(sites="site,opening_cost,x,y,leased\nA,9,0,0,no\n", clients="x,y\n0,1\n")
    assert instance.leased.tolist() == [False] and len(instance.rules) == 1
