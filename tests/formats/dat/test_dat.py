"""Pyomo's `.dat` format, and the examples in data/."""

import runpy
import subprocess
import sys

import numpy as np
import pytest

from tests.instances import ROOT
from tests.truth import bound_of_prices, brute_force, whole_model
from uflsc_pyomo import read
from uflsc_pyomo.model import abstract_model
from uflsc_pyomo.runtime import limits
from uflsc_pyomo.runtime.errors import InputError

SETS = """\
set F := north south ;
set D := ann bob cy ;
set S := repair rental ;
"""
PARAMS = """\
param f := north 100  south 120 ;
param s := repair 20  rental 35 ;
param g := ann repair  bob rental  cy repair ;
"""
COSTS = """\
param c :  ann  bob  cy :=
  north     4    9    .
  south     8    3    5 ;
"""
WHOLE = SETS + PARAMS + COSTS
MATRIX = [[4, 9, np.inf], [8, 3, 5]]


@pytest.fixture
def read_dat(tmp_path, monkeypatch, capfd, caplog):
    """Reads texts as a.dat, b.dat, ..., and sees to it that reading leaves no trace."""
    monkeypatch.chdir(tmp_path)

    def read_texts(*texts, **settings):
        names = [f"{letter}.dat" for letter in "abc"[: len(texts)]]
        for name, text in zip(names, texts, strict=True):
            (tmp_path / name).write_text(text, "utf-8")
        before = set(tmp_path.iterdir())
        try:
            return read(names[0], names[1:], **settings)
        finally:
            assert set(tmp_path.iterdir()) == before
            assert capfd.readouterr() == ("", "") and not caplog.records

    return read_texts


def test_every_component(read_dat):
    more = "param d := bob 2.5 ; param s_at := south rental 7 ;"
    instance = read_dat(WHOLE + more + "set REQUIRED := south ; set CLOSED := north ;")
    assert (instance.name, instance.sites) == ("a", ("north", "south"))
    assert instance.opening.tolist() == [100, 120]
    assert instance.installation.tolist() == [[20, 35], [20, 7]]
    assert instance.wanted.tolist() == [0, 1, 0]
    assert instance.demand.tolist() == [1, 2.5, 1]
    assert instance.unit_costs.block().tolist() == MATRIX
    assert (instance.required.tolist(), instance.closed.tolist()) == ([0, 1], [1, 0])


@pytest.mark.parametrize(
    "costs",
    [
        "param c := north ann 4 north bob 9 south ann 8 south bob 3 south cy 5 ;",
        "param c := [north,*] ann 4 bob 9 [south,*] ann 8 bob 3 cy 5 ;",
        "param c (tr) : north south := ann 4 8 bob 9 3 cy . 5 ;",
        "param c : ann bob := north 4 9 south 8 3 : cy := south 5 ;",
        "param c (tr) : north := ann 4 bob 9 : south := ann 8 bob 3 cy 5 ;",
        "param c := (north,ann) 4, [north, bob] 9, [south, *] ann 8, bob 3, cy 5 ;",
        "param c:=north,ann,4,north,bob,9,north,cy,Infinity[south,*]ann 8 bob 3 cy 5;",
        "param : c km := (north,ann) 4 0 (north,bob) 9 0 [south,*] ann 8 0 bob 3 0 cy 5 0 ;",
        "param : c := north ann 4 north bob 9 south ann 8 south bob 3 south cy 5 ;",
        "table c(F,D) : F D c := north ann 4 north bob 9 south ann 8 south bob 3 south cy 5 ;",
        "include costs.dat ;",
        "load costs.csv format=array : c ;",
    ],
)
def test_ways_to_give_the_costs(read_dat, tmp_path, costs):
    (tmp_path / "costs.dat").write_text(COSTS)
    (tmp_path / "costs.csv").write_text("c,ann,bob,cy\nnorth,4,9,.\nsouth,8,3,5\n")
    assert read_dat(SETS + PARAMS + costs, ignore="km").unit_costs.block().tolist() == MATRIX


def test_defaults_fill_what_is_left_out(read_dat):
    text = WHOLE.replace("param c", "param c default 9").replace("f := north 100", "f default 0 :=")
    instance = read_dat(text + "param d default 3 := cy 4 ;")
    assert instance.unit_costs.block().tolist() == [[4, 9, 9], [8, 3, 5]]
    assert (instance.opening.tolist(), instance.demand.tolist()) == ([0, 120], [3, 3, 4])


@pytest.mark.parametrize("end", [";", " ;", " := ;"])
def test_a_default_may_stand_alone(read_dat, end):
    defaults = ["f default 7", "s default 0", "g default rental", "c default 9", "d default 2.5"]
    instance = read_dat(SETS + "".join(f"param {each}{end}\n" for each in defaults))
    assert instance.unit_costs.block().tolist() == [[9] * 3] * 2
    assert (instance.opening.tolist(), instance.demand.tolist()) == ([7] * 2, [2.5] * 3)
    assert instance.wanted.tolist() == [1] * 3


def test_names_are_text_and_numbers_find_their_member(read_dat):
    text = WHOLE.replace("north", "1", 1).replace("north", "01", 1).replace("north", "1.0")
    instance = read_dat(text.replace("south", "'São Paulo'"))
    assert instance.sites == ("1", "São Paulo")
    assert instance.unit_costs.block().tolist() == MATRIX


def test_a_later_file_adds_and_overrides(read_dat):
    instance = read_dat(SETS + PARAMS, COSTS, "param f := south 1 ;")
    assert (instance.name, instance.opening.tolist()) == ("a", [100, 1])
    assert np.array_equal(read("a.dat", data="b.dat").unit_costs.block(), MATRIX)


def test_what_a_later_file_changes_is_noted(read_dat):
    first = WHOLE + "set CLOSED := north ; param d default 2 ;"
    later = "set CLOSED := south ; param d default 3 ; param c := north ann . south cy 1 ;"
    instance = read_dat(first, later, "param f := north 100 ;")
    assert instance.unit_costs.block().tolist() == [[4, 9, np.inf], [8, 3, 1]]
    assert (instance.closed.tolist(), instance.demand.tolist()) == ([0, 1], [3, 3, 3])
    assert instance.notes == (
        "b.dat replaces set CLOSED of a.dat.",
        "b.dat replaces the default of param d of a.dat.",
        "b.dat overrides 1 value of param c, that for site 'south' and client 'cy'.",
    )


def test_statements_come_in_any_order(read_dat):
    assert read_dat(COSTS, PARAMS + SETS).unit_costs.block().tolist() == MATRIX


@pytest.mark.parametrize(
    "name", ["007", "060750101.00", "1e3", "123_456", "NA", "store", "true", "Łódź", "dock[2]"]
)
def test_a_name_stays_as_typed(read_dat, name):
    assert read_dat(WHOLE.replace("north", name)).sites == (name, "south")


def test_a_spelling_comes_before_a_number(read_dat):
    text = WHOLE.replace("north", "1").replace("south", "01")
    assert read_dat(text, "param f := 01 7 ;").opening.tolist() == [100, 7]
    with pytest.raises(InputError, match=r"b\.dat, line 1: '1\.0' .* any of the sites '1', '01'"):
        read_dat(text, "param f := 1.0 7 ;")


@pytest.mark.parametrize("statement", ["include costs.dat ;", "load costs.csv format=array : c ;"])
def test_a_named_file_is_found_beside_the_one_that_names_it(tmp_path, statement):
    (tmp_path / "costs.dat").write_text(COSTS, "utf-16")
    (tmp_path / "costs.csv").write_text("c,ann,bob,cy\nnorth,4,9,.\nsouth,8,3,5\n")
    (tmp_path / "a.dat").write_text(SETS + PARAMS + statement)
    assert read(tmp_path / "a.dat").unit_costs.block().tolist() == MATRIX


def test_large_sets_take_memory_only_for_the_pairs_allowed(read_dat, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 1e8)
    members = " ".join(map(str, range(20_000)))
    text = f"set F := {members} ; set D := {members} ; set S := s ;"
    text += "param f default 1 ; param s default 1 ; param g default s ;"
    assert read_dat(text + "param c := 7 9 2 ;").unit_costs.forbidden_count == 20_000**2 - 1
    with pytest.raises(InputError, match=r"param c for every pair would take about 3\.6 GB"):
        read_dat(text + "param c default 9 ;")


def test_reading_imports_no_pyomo():
    code = "import sys, uflsc_pyomo as u; u.read('data/tiny.dat'); sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("north south ;", "north south north ;", "site 'north' is listed twice"),
        ("ann bob cy ;", "ann bob cy bob ;", "client 'bob' is listed twice"),
        ("north 100", "", "opening cost is missing for the site 'north'"),
        ("rental 35", "", "installation cost is missing for the service 'rental'"),
        ("bob rental", "", "wanted service is missing for the client 'bob'"),
        ("bob rental", "bob rentl", "Did you mean 'rental'?"),
        ("north 100", "nort 100", "Unknown site 'nort' in param f"),
        ("north 100", "north -1", "line 4: '-1' in param f is not a valid opening cost"),
        ("north 100", "north true", "line 4: 'true' in param f"),
        ("north 100", "north inf", "line 4: 'inf' in param f"),
        ("north 100", "north 1_0", "line 4: '1_0' in param f"),
        ("north 100", "north $100", "line 4: '$100' in param f"),
        ("4    9", "nan 9", "line 8: 'nan' in param c"),
        ("3    5", "3 1e999", "line 9: '1e999' in param c"),
        ("3    5", "3,5", "line 9: '3,5' may be one number or two"),
        ("3    5", "3 ,5", "line 9: ',5' may be one number or two"),
        ("param c", "param c default 1,5", "line 7: '1,5' may be"),
        ("north 100", "north", "line 4: an entry is missing or extra"),
        ("4    9", "4", "line 8: an entry is missing or extra"),
        ("3    5", "3", "line 9: an entry is missing or extra"),
        (" 5 ;", " 5 ; param : g d := ann repair 1 bob rental ;", "1 name and 2 values"),
        ("ann bob cy ;", "ann bob cy", "line 3: a statement begins before"),
        (" 5 ;", " 5 ; param cap := 3\nparam d default 2 ;", "line 10: a statement begins"),
        (" 5 ;", " 5", "line 7: the file ends in the middle of a statement"),
        (" 5 ;", " 5 ; /* more", "line 9: this comment is never closed"),
        ("ann bob cy ;", "ann O'Hare cy ;", "line 2: the quote ' is never closed"),
        ("ann bob cy ;", "O'Hare O'Neil ;", "line 2: the quotes in"),
        ("south 120", "south 120\nnorth 100", "line 5: param f is given twice for site 'north'"),
        (" 5 ;", " 5 ;\nparam c := south bob 1 ;", "and client 'bob', first in line 9"),
        ("bob  cy :=", "bob  ann :=", "line 7: the client 'ann' is listed twice"),
        ("south     8", "north 8", "line 9: the site 'north' is listed twice"),
        (" 5 ;", " 5 ; set S := repair ;", "line 9: set S was given in line 3"),
        (" 5 ;", " 5 ; set CLOSED := north north ;", "twice in set CLOSED"),
        (" 5 ;", " 5 ; set CLOSED := north ; set REQUIRED := north ;", "required and closed"),
        (" 5 ;", " 5 ; table d(D) : D d := ann true ;", "line 9: 'true' in param d"),
        (" 5 ;", " 5 ; include a.dat ;", "includes itself"),
        (" 5 ;", " 5 ;\nnamespace one { param d := ann 1 ;", "line 10: "),
        (" 5 ;", " 5 ;\ninclude a b.dat ;", "line 10: "),
        ("param f", "param F", "lacks param f. Found: 'set F', 'set D', 'set S', 'param F'"),
        ("set S", "set SERVICES", "Needed: set F (sites)"),
        (WHOLE, f"namespace one {{ {WHOLE} }}", "all the data is inside the namespace 'one'"),
        (" 5 ;", " 5 ; include lost.dat ;", "lost.dat"),
    ],
)
def test_a_fault_gets_one_line_with_the_file(read_dat, old, new, expected):
    with pytest.raises(InputError, match=r"^a\.dat[^\n]*$") as caught:
        read_dat(WHOLE.replace(old, new))
    assert expected in str(caught.value)


def test_lines_are_counted_anew_in_each_file(read_dat):
    for _ in range(2):
        with pytest.raises(InputError, match=r"^b\.dat, line 2: "):
            read_dat(WHOLE, "\nparam d := ann ? ;")


def test_tiny_has_the_values_worked_out_in_the_docs():
    tiny = read(ROOT / "data" / "tiny.dat")
    assert brute_force(tiny) == 90
    assert whole_model(tiny, integer=False) == pytest.approx(84)
    assert bound_of_prices(tiny, np.array([18, 16, 22, 28])) == 84


def test_the_demo_is_metric_and_its_lp_is_fractional():
    demo = read(ROOT / "data" / "demo.dat")
    costs = demo.unit_costs.block()
    between_sites = (costs[:, None] + costs).min(axis=2)
    assert np.isfinite(costs).all()
    assert (costs <= (between_sites[:, :, None] + costs).min(axis=1)).all()
    assert whole_model(demo, integer=False) < 0.995 * whole_model(demo, integer=True)


def test_plain_pyomo_reads_the_same_demo():
    demo = read(ROOT / "data" / "demo.dat")
    model = abstract_model().create_instance(str(ROOT / "data" / "demo.dat"))
    assert [[model.c[i, j] for j in model.D] for i in model.F] == demo.unit_costs.block().tolist()
    assert [model.d[j] for j in model.D] == demo.demand.tolist()


def test_the_demo_is_what_its_script_writes():
    script = runpy.run_path(str(ROOT / "data" / "make_demo.py"))
    assert script["as_dat"](script["make_demo"]()) == (ROOT / "data" / "demo.dat").read_text()


def test_names_stay_as_typed_beside_an_include(read_dat, tmp_path):
    (tmp_path / "costs.dat").write_text(COSTS.replace("north", "007").replace("bob", "1e3"))
    text = (SETS + PARAMS).replace("north", "007").replace("bob", "1e3")
    instance = read_dat("include costs.dat ;" + text)
    assert (instance.sites, instance.clients) == (("007", "south"), ("ann", "1e3", "cy"))
    assert instance.unit_costs.block().tolist() == MATRIX


def test_an_include_overrides_what_is_before_it_and_not_what_follows(read_dat, tmp_path):
    (tmp_path / "more.dat").write_text("param d := ann 2 bob 2 ;")
    instance = read_dat(f"{WHOLE} param d := ann 1 ; include more.dat ; param d := bob 3 ;")
    assert (instance.demand.tolist(), len(instance.notes)) == ([2, 3, 1], 2)


@pytest.mark.parametrize("encoding", ["cp1250", None])
def test_an_included_file_may_be_in_a_code_page(tmp_path, encoding):
    (tmp_path / "all.dat").write_text(WHOLE.replace("north", '"Łódź"'), "cp1250")
    (tmp_path / "a.dat").write_text("include all.dat ;")
    instance = read(tmp_path / "a.dat", encoding=encoding)
    assert instance.sites == ("Łódź", "south")
    assert bool(instance.notes) == (encoding is None)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_loaded_table_may_be_saved_by_excel(read_dat, tmp_path, codec):
    rows = "F,f\r\nnörth,100\r\nsouth,120\r\n"
    (tmp_path / "f.csv").write_bytes(rows.encode(codec))
    text = WHOLE.replace("param f := north 100  south 120 ;", "load f.csv : [F] f ;")
    instance = read_dat(text.replace("north", '"nörth"'))
    assert (instance.sites, instance.opening.tolist()) == (("nörth", "south"), [100, 120])


@pytest.mark.parametrize("name", ["007", "true"])
def test_names_stay_as_typed_after_a_namespace(read_dat, name):
    text = "namespace busy { param d := ann 5 ; }\n" + WHOLE.replace("north", name)
    assert read_dat(text, ignore="busy").sites == (name, "south")
    with pytest.raises(InputError, match="given twice"):
        read_dat(text + "param d := ann 1 ann 2 ;")
