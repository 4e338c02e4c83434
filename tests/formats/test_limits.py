"""Limits in tables, in .dat files and in the settings; converted, and varied by a sweep."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import uflsc as run
from uflsc_pyomo import InputError
from uflsc_pyomo.formats.sheets import Sheet, write_workbook
from uflsc_pyomo.formats.varying import variants_of
from uflsc_pyomo.settings.vary import Vary

SITES = "site,rent,x,y,Sales region,staff\nA,5,0,0,North,2\nB,6,100,0,South,3\nC,7,200,0,South,4\n"
CLIENTS = "client,demand,x,y,type\na,1,0,0,shop\nb,2,100,0,007\nc,3,200,0,shop\n"
LIMITS = ("staff <= 6", 'sites per "Sales region" <= 1', "demand within 50 where type is 007 >= 0%")
DAT = """set F := A B C ; set D := a b c ; set S := s ; param s := s 0 ; param g default s ;
param d := a 1 b 2 c 3 ;
param c : a b c := A 0 100 200  B 100 0 100  C 200 100 0 ;
"""
OPENING = "param f := A 5 B 6 C 7 ;\n"
PAIRS = [
    (site, client, 100 * abs(i - j))
    for i, site in enumerate("ABC")
    for j, client in enumerate("abc")
]


def folder(path, **tables):
    (path := path / "in").mkdir(exist_ok=True)
    for name, text in ({"sites": SITES, "clients": CLIENTS} | tables).items():
        (path / f"{name}.csv").write_text(text, "utf-8")
    return path


def dat(path, text):
    (path := path / "in.dat").write_text(DAT + text, "utf-8")
    return path


def rows_of(instance):
    sites, clients = next(instance.unit_costs.allowed_pairs())[:2]
    rows = (totals.rows for totals in instance.totals)
    return [(each.terms(sites, clients), [*each.low], [*each.high]) for each in rows]


@pytest.mark.parametrize(
    "text",
    [
        "limit\nstaff <= 6,5\nopening_cost <= 2,500,000\n",
        "staff <= 6,5\n\nopening_cost <= 2,500,000",
        'Limits\n\nnote;Limit\nHR;staff <= 6,5\nx;\n;"opening_cost <= 2,500,000"\n',
        'limit,owner\n"staff <= 6,5",HR\n"opening_cost <= 2,500,000",\n',
    ],
)
def test_a_table_of_limits(tmp_path, text):
    instance = uflsc.read(folder(tmp_path, limits=text))
    assert [limit.number for limit in instance.limits] == [6.5, 2.5e6]
    assert not any("'staff'" in note for note in instance.notes)


@pytest.mark.parametrize(
    ("tables", "facts"),
    [
        ({"limits": "limit\n\nstaf <= 6\n"}, ["limits.csv, line 3", "character 1", "'staff'"]),
        ({"limits": "limit,note\nstaff <= 6,500,000\n"}, ["limits.csv, line 2", "quotation"]),
        ({"limits": "limit,active\nstaff <= 6,no\n"}, ["--ignore active"]),
        ({"limits": "limit,note\nstaff <= 6,\n,sites <= 2\n"}, ["line 3", "sites <= 2"]),
        ({"limits": "site,most\nA,4\n"}, ["--ignore limits"]),
        ({"rules": "what\nstaff <= 6\n"}, ["rules.csv", "'limits'"]),
        ({"settings": "setting,value\nsites <= 2,\n"}, ["settings.csv, line 2", "'limits'"]),
        ({}, ["'staff <= 100'"]),
        (
            {"limits": "limit\nstaff <= 6\n", "sites": SITES.replace("South,3", "South,")},
            ["sites.csv, line 3", "'staff'"],
        ),
    ],
)
def test_no_limit_and_no_figure_is_lost_unasked(tmp_path, tables, facts):
    with pytest.raises(InputError) as caught:
        uflsc.read(folder(tmp_path, **tables))
    assert mentions(caught.value, *facts), caught.value


def test_a_workbook_and_frames(tmp_path):
    sites, clients = (
        pd.read_csv(folder(tmp_path) / f"{name}.csv") for name in ("sites", "clients")
    )
    limits = pd.DataFrame({"Limit": [*LIMITS, None]})
    frames = {"sites": sites, "clients": clients, "Limits": limits.dropna()}
    sheets = [Sheet(name, list(each), each.values.tolist()) for name, each in frames.items()]
    write_workbook(tmp_path / "in.xlsx", sheets)
    expected = uflsc.read(folder(tmp_path), limits=LIMITS)
    assert expected.site_columns["rent"].tolist() == [5, 6, 7]
    for instance in (
        uflsc.read(tmp_path / "in.xlsx"),
        uflsc.read(sites=sites, clients=clients, limits=limits),
    ):
        assert (instance.limits, rows_of(instance)) == (LIMITS, rows_of(expected))


def test_a_frame_of_limits_with_a_switch_is_refused(tmp_path):
    with pytest.raises(InputError, match="'active'"):
        uflsc.read(folder(tmp_path), limits=pd.DataFrame({"limit": LIMITS, "active": False}))


def test_flags_overrule_the_settings_file_and_that_the_input(tmp_path):
    path = folder(tmp_path, limits="limit\nstaff <= 1\nsites >= 1\nrent <= 1\n")
    (config := tmp_path / "c.toml").write_text('limits = [\n"staff <= 2",\n"rent <= 12"]')
    assert uflsc.read(path, config=config, limits="Staff<=6").limits == (
        "Staff<=6",
        "sites >= 1",
        "rent <= 12",
    )
    ran = run("solve", path, "--config", config, "--limit", "staff <= 6", "--json")
    assert list(ran.json["open"]) == ["A", "C"]
    config.write_text('seed = 1\nlimit = "sites of repair <= 2"')
    assert mentions(run("solve", path, "--config", config).err, "c.toml, line 2", "character 10")


def test_clients_at_one_place_are_two_sites_if_a_limit_tells_them_apart(tmp_path):
    (path := tmp_path / "c.csv").write_text(
        "client,x,y,zone\na,5,5,p\nb,5,5,q\nc,900,7,r\nd,900,7,r"
    )
    instance = uflsc.read(path, limits=["sites <= 2", "sites where zone is p = 0"])
    assert instance.sites == ("a", "b", "c")
    assert list(uflsc.solve(instance).open) == ["b", "c"]


def test_costs_in_money_are_not_taken_for_distances_unasked(tmp_path):
    costs = "site,client,freight cost\n" + "".join(f"{i},{j},{c + 9}\n" for i, j, c in PAIRS)
    with pytest.raises(InputError, match="--distance-from coordinates"):
        uflsc.read(folder(tmp_path, costs=costs), limits=LIMITS)


@pytest.mark.parametrize(
    "columns",
    [
        OPENING + "param staff := A 2 B 3 C 4 ; param Sales_region default South := A North ;",
        "param : f staff Sales_region := A 5 2 North  B 6 3 South  C 7 4 'South' ;",
    ],
)
def test_a_dat_file_with_a_modellers_own_params(tmp_path, columns):
    limits = " ".join(f"'{limit}'" for limit in LIMITS)
    path = dat(tmp_path, f"{columns} param type := b 007 ; set LIMITS := {limits} ;")
    assert rows_of(uflsc.read(path)) == rows_of(uflsc.read(folder(tmp_path), limits=LIMITS))


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ('set LIMITS :=\n"sites <= 2"\n"sites pr x <= 1" ;', ["line 7", "character 7", "'per'"]),
        ("set LIMITS := sites <= 2 ;", ["line 5", "quotes"]),
        ('set limits := "sites <= 2" ;', ["set LIMITS"]),
        ('set LIMITS := "staff <= 2" ; param staff := A 1 B 1 Z 1 ;', ["site 'Z'"]),
        ('set LIMITS := "staff <= 2" ; param staff := A 1 B 1 ;', ["'staff'", "'C'"]),
    ],
)
def test_faults_in_a_dat_file(tmp_path, text, facts):
    with pytest.raises(InputError) as caught:
        uflsc.read(dat(tmp_path, OPENING + text))
    assert mentions(caught.value, *facts), caught.value


@pytest.mark.parametrize("target", ["out", "out.xlsx", "out.dat"])
@pytest.mark.parametrize(
    ("head", "rate"), [(None, 1), (None, 3), ("distance", 1), ("distance", 3), ("cost,distance", 1)]
)
def test_convert_keeps_the_limits_or_stops(tmp_path, target, head, rate):
    lines = (f"{i},{j},{f'{c + 9},' * (head != 'distance')}{c}\n" for i, j, c in PAIRS)
    costs = {"costs": f"site,client,{head}\n" + "".join(lines)} if head else {}
    limits = [*LIMITS, "rent <= 99", "mean_distance <= 40", "sites within 100 per client >= 1"]
    instance = uflsc.read(folder(tmp_path, **costs), limits=limits, cost_per_distance=rate)
    if target == "out.dat" and (head == "cost,distance" or rate != 1):
        with pytest.raises(InputError, match="within 50"):
            uflsc.write(instance, tmp_path / target)
        assert not (tmp_path / target).exists()
        return
    uflsc.write(instance, tmp_path / target)
    again = uflsc.read(tmp_path / target)
    assert (again.limits, rows_of(again)) == (instance.limits, rows_of(instance))
    assert again.unit_costs.block().tolist() == instance.unit_costs.block().tolist()


@pytest.mark.parametrize(
    ("target", "keywords", "fact"),
    [
        ("out.dat", {"max_distance": 5, "limits": "sites within 20 per client >= 2"}, "forbidden"),
        ("out", {"site_columns": {"Max load": [1, 2]}, "limits": '"Max load" >= 2'}, "'capacity'"),
        ("out", {"site_columns": {"X": ["a", "b"]}, "limits": "sites per X <= 1"}, "'x'"),
    ],
)
def test_convert_stops_where_a_limit_would_change(tmp_path, target, keywords, fact):
    places = [(0, 0), (10, 0)]
    with pytest.raises(InputError, match=fact):
        uflsc.write(uflsc.Instance.from_points(1, places, places, **keywords), tmp_path / target)


@pytest.mark.parametrize("target", ["out", "out.xlsx", "out.dat"])
def test_units_and_names_like_formulas_survive(tmp_path, target):
    places, limits = [(52.52, 13.40), (52.39, 13.06)], ["@a <= 2", 'sites where b is "=1+1" = 0']
    instance = uflsc.Instance.from_points(
        1,
        places,
        places,
        geographic=True,
        site_columns={"@a": [1.234, -1], "b": ["=1+1", ""]},
        limits=[*limits, "demand within 17 miles >= 50%"],
    )
    uflsc.write(instance, tmp_path / target)
    assert rows_of(uflsc.read(tmp_path / target)) == rows_of(instance)
    assert target != "out" or "'@a <= 2" in (tmp_path / target / "limits.csv").read_text()


def test_the_abstract_model_keeps_to_the_limits(tmp_path):
    instance = uflsc.read(folder(tmp_path), limits=[*LIMITS, "demand per site <= 3"])
    uflsc.write(instance, path := tmp_path / "out.dat")
    model = uflsc.abstract_model(rules=True).create_instance(str(path))
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.cost) == uflsc.solve_model(model).cost.total == 212
    with pytest.raises(InputError, match="LIMITS"):
        uflsc.abstract_model().create_instance({None: {"LIMITS": {None: ["sites <= 1"]}}})


@pytest.mark.parametrize(
    "vary",
    [
        "demand within 50 >= 50..100:25%",
        "limit=Demand within 50≥50%,75%,100%",
        "demand within 50 >= 95%=50,75,100",
        "demand within 50 >= 50,75,100",
        "demand within 50=50,75,100",
        "limit=50,75,100",
    ],
)
def test_a_sweep_varies_the_number_of_a_limit(tmp_path, vary):
    instance = uflsc.read(folder(tmp_path), limits="demand within 50 >= 95%", ignore="staff")
    variants = variants_of(instance, vary := Vary.of(vary))
    limits = [limit for value in vary.values for limit in variants.at(value).limits]
    assert [*map(str.lower, limits)] in (
        [f"demand within 50{sign}{value}%" for value in (50, 75, 100)] for sign in (" >= ", "≥ ")
    )


def test_a_sweep_of_the_inputs_own_limit(tmp_path):
    path = folder(tmp_path, limits="limit\ndemand within 50 >= 95%\n")
    flags = ["--ignore", "staff", "--cost-per-distance", 0, "--json"]
    found = run("sweep", path, "--vary", "demand within 50 >= 50,75,100", *flags).json
    assert found["setting"] == "demand within 50 >= N%"
    assert [each["result"]["cost"]["total"] for each in found["runs"]] == [7, 13, 18]


def test_a_sweep_may_bring_its_own_limit(tmp_path):
    ran = run(
        "sweep", folder(tmp_path), "--vary", "staff <= 1,4,9", "--report", tmp_path / "r.html"
    )
    assert mentions(ran.out, "With staff <= 1:")
    assert "staff &lt;= N" in (tmp_path / "r.html").read_text("utf-8")
    instance = uflsc.read(folder(tmp_path), ignore="staff")
    runs = uflsc.sweep(instance, {"staff <=": [4, 9]}).runs
    assert [each.result.cost.total for each in runs] == [406, 18]
    with pytest.raises(InputError, match=">="):
        uflsc.sweep(instance, "staff=4,9")
