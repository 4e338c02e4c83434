"""Pyomo's `.dat` format, and the examples in data/."""

import runpy

import numpy as np
import pytest

from tests.instances import ROOT
from tests.truth import bound_of_prices, brute_force, whole_model
from uflsc_pyomo.core.errors import InputError
from uflsc_pyomo.formats import read
from uflsc_pyomo.model import abstract_model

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

    def read_texts(*texts):
        names = [f"{letter}.dat" for letter in "abc"[: len(texts)]]
        for name, text in zip(names, texts, strict=True):
            (tmp_path / name).write_text(text, "utf-8")
        before = set(tmp_path.iterdir())
        try:
            return read(names[0], names[1:])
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
        "param : c := north ann 4 north bob 9 south ann 8 south bob 3 south cy 5 ;",
        "table c(F,D) : F D c := north ann 4 north bob 9 south ann 8 south bob 3 south cy 5 ;",
        "include costs.dat ;",
        "load costs.csv format=array : c ;",
    ],
)
def test_ways_to_give_the_costs(read_dat, tmp_path, costs):
    (tmp_path / "costs.dat").write_text(COSTS)
    (tmp_path / "costs.csv").write_text("c,ann,bob,cy\nnorth,4,9,.\nsouth,8,3,5\n")
    assert read_dat(SETS + PARAMS + costs).unit_costs.block().tolist() == MATRIX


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


def test_an_unused_namespace_is_noted(read_dat):
    instance = read_dat(WHOLE + "namespace dear { param f := north 999 ; }")
    assert instance.opening.tolist() == [100, 120]
    assert "namespace 'dear'" in instance.remarks[0]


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
        ("north 100", "north -1", "opening cost of site 'north' is -1"),
        ("north 100", "north lots", "opening cost of site 'north' is 'lots'"),
        ("4    9", "nan 9", "cost of site 'north' and client 'ann' is nan"),
        ("north 100", "north", "in `param f`: Pyomo cannot read this"),
        ("north 100", "north $100", "line 4: unexpected character '$'"),
        ("ann bob cy ;", "ann bob cy", "line 3: unexpected ':='"),
        (" 5 ;", " 5", "ends in the middle of a statement"),
        ("3    5", "3", "Each row of this table takes 4 entries"),
        (" 5 ;", " 5 ; param : g d := ann repair 1 bob rental ;", "takes 3 entries"),
        ("param f", "param F", "Unknown param 'F'. Did you mean 'f'?"),
        ("set S", "set SERVICES", "Unknown set 'SERVICES'"),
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
