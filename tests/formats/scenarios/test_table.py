"""The table of scenarios, as people save it."""

import io
from pathlib import Path

import pandas as pd
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import refusal
from tests.command import uflsc as command
from tests.formats.folders import CLIENTS, SITES, folder, workbook
from uflsc_pyomo.formats.scenarios import read_scenarios

DATA = Path(__file__).parents[3] / "data"
CLEAN = "scenario,change\nUp,demand * 1.5\nUp,sites <= 1\nSame,\nShut,close = A\n"
READ = {"Up": ("demand * 1.5", "sites <= 1"), "Same": (), "Shut": ("close = A",)}


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return uflsc.read(folder(tmp_path_factory.mktemp("base")))


def read(source, instance):
    return {each.name: each.changes for each in read_scenarios(source, instance)}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "What if\n\nScenario;Changes;Note\n Up ;demand * 1.5;a, b\n;sites <= 1;\n;;\nSame;;\n"
        "Shut;close = A;2030\n",
        "change,scenario\ndemand * 1.5,Up\n,Same\nclose = A,Shut\nsites <= 1,UP\n",
        "scenario,change 1,change 2\nUp,demand * 1.5,sites <= 1\nSame,,\nShut,,close = A\n",
        'scenario,change\nUp,"demand * 1.5\nsites <= 1"\nSame\nShut,\n,close = A\n',
        pd.DataFrame({"scenario": [*READ], "change": [*map("\n".join, READ.values())]}).to_csv(),
    ],
)
def test_each_form_of_a_file_gives_the_same(base, tmp_path, text):
    (path := tmp_path / "what if.csv").write_text(text)
    assert read(path, base) == READ


def test_a_workbook_a_frame_and_a_dict_give_the_same(base, tmp_path):
    merged = CLEAN.replace("Up,sites", ",sites")
    book = workbook(tmp_path / "a.xlsx", [("Scenarios", "A2:A3")], about="x", Scenarios=merged)
    frame = pd.read_csv(io.StringIO(merged))
    given = {"Up": list(READ["Up"]), "Same": None, "Shut": "close = A"}
    assert read(str(book), base) == read(frame, base) == read(given, base) == READ


@pytest.mark.parametrize("as_book", [False, True])
def test_the_inputs_own_table_is_kept_apart_and_is_not_lost_in_silence(base, tmp_path, as_book):
    path = folder(tmp_path / "in", scenarios=CLEAN)
    if as_book:
        path = workbook(tmp_path / "in.xlsx", sites=SITES, clients=CLIENTS, scenarios=CLEAN)
    instance = uflsc.read(path)
    assert (instance.notes, instance.limits) == (base.notes, ())
    assert read(None, instance) == READ
    assert instance.scenario_table in instance.sources
    assert any("scenarios" in note for note in uflsc.write(instance, tmp_path / "out.dat"))
    with pytest.raises(uflsc.InputError, match="--scenarios"):
        read(None, uflsc.read(path, ignore="scenarios"))


PHASED = {
    "sites": "site,opening_cost,phase,staff\nA,100,1,3\nB,90,2,4\n",
    "clients": "client,demand\np,20\nq,30\n",
    "costs": "site,client,distance\nA,p,1\nA,q,4\nB,p,9\nB,q,2\n",
    "settings": "setting,value\nmax_distance,5\ncost_per_distance,2\n",
}
BY_COLUMNS = (
    "scenario,change,note\nEarly,closed = yes where phase is 2,=why\nLean,staff <= 4,\n"
    "Far,max-distance = 9,\n,require = B,\n,open-sites = 1,\n"
)


def costs(*flags):
    return [
        run["result"]["cost"]["total"] for run in command("sweep", *flags, "--json").json["runs"]
    ]


def test_a_column_that_only_a_scenario_names_raises_no_question(tmp_path):
    (apart := tmp_path / "ideas.csv").write_text(BY_COLUMNS)
    assert costs(folder(tmp_path / "in", **PHASED), "--scenarios", apart) == [350, 380, 380, 570]
    with pytest.raises(uflsc.InputError, match="'staff' is not used"):
        uflsc.read(folder(tmp_path / "in", **PHASED, scenarios=CLEAN))


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_a_converted_input_keeps_its_scenarios(tmp_path, name):
    instance = uflsc.read(folder(tmp_path / "in", **PHASED, scenarios=BY_COLUMNS))
    assert uflsc.write(instance, tmp_path / name) == ()
    assert costs(tmp_path / name) == [350, 380, 380, 570]


def test_scenarios_that_would_differ_in_the_copy_are_not_written(tmp_path):
    tables = {
        "sites": SITES.replace("opening_cost", "rent"),
        "scenarios": "scenario,change\nUp,rent * 2",
    }
    (note,) = uflsc.write(uflsc.read(folder(tmp_path / "in", **tables)), tmp_path / "out")
    assert "not written" in note and uflsc.read(tmp_path / "out").scenario_table is None


def test_converting_asks_before_it_replaces_other_scenarios(tmp_path):
    (tmp_path / "out").mkdir()
    (other := tmp_path / "out" / "scenarios.csv").write_text(BY_COLUMNS)
    assert "--overwrite" in refusal(
        "convert", folder(tmp_path / "in", scenarios=CLEAN), other.parent
    )
    assert other.read_text() == BY_COLUMNS


def test_of_two_tables_of_scenarios_neither_is_taken_unasked(tmp_path):
    workbook(folder(tmp_path, scenarios=CLEAN) / "scenarios.xlsx", scenarios=CLEAN)
    with pytest.raises(uflsc.InputError, match=r"--ignore scenarios\.xlsx"):
        uflsc.read(tmp_path)
    assert uflsc.read(tmp_path, ignore="scenarios.csv").scenario_table.suffix == ".xlsx"


def test_scenarios_under_another_name_raise_no_question(tmp_path):
    book = workbook(tmp_path / "in.xlsx", sites=SITES, clients=CLIENTS, ideas=CLEAN)
    assert uflsc.read(book).scenario_table is None
    assert read(None, uflsc.read(book, sheet="scenarios=ideas")) == READ


def test_another_table_of_that_name_is_still_asked_about(tmp_path):
    with pytest.raises(uflsc.InputError, match="--ignore scenarios"):
        uflsc.read(folder(tmp_path, scenarios="client,low,high\np,1,2\nq,3,4\n"))


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("Up,demand * 2\n", ["'scenario'", "'change'"]),
        ("scenario,change\n", ["no rows"]),
        ("scenario,change\n,demand * 2\n", ["line 2", "no scenario"]),
        ("scenario,change\nUp,demand * 2\n,\n,close = A\n", ["line 4", "no scenario"]),
        ("scenario,change\nUp,demand * 2\nShut,close = Z\n", ["line 3", "'Shut'", "'Z'"]),
        ("scenario,change\nUp,demand * 1,5\n", ["line 2", "quotation"]),
        ("scenario,change,note\nUp,demand * 1,5\n", ["line 2", "quotation"]),
        ("scenario,change,note\nShut,close = A, B\n", ["line 2", "quotation"]),
        ("scenario,change,region\nUp,demand * 2,North\n", ["--ignore region"]),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(base, tmp_path, text, facts):
    (path := tmp_path / "s.csv").write_text(text)
    with pytest.raises(uflsc.InputError) as caught:
        read(path, base)
    assert mentions(caught.value, "s.csv", *facts), caught.value


@pytest.mark.parametrize("source", [{}, {"Up": 5}, {"Up": {"demand": 2}}, ["demand * 2"]])
def test_anything_else_is_refused(base, source):
    with pytest.raises(uflsc.InputError, match="scenario"):
        read(source, base)


def test_the_example_fits_its_study():
    assert len(read(DATA / "scenarios.csv", uflsc.read(DATA / "depots.xlsx"))) == 6
