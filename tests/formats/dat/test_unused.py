"""Whatever a .dat file holds is used, or asked about."""

import pytest
from pyomo.environ import Constraint, Param

from tests.formats.files import TINY, question, refusal, written
from uflsc_pyomo import abstract_model, read, solve_model
from uflsc_pyomo.core.fields import differences


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("param budget := 30 ;", "rename it to one of ours: REQUIRED, CLOSED, d (demand)"),
        ("param min_throughput := repair 3 ;", "param min_throughput is not part of the model"),
        ("param service_capacity := repair 3 ;", "SITE SERVICE NUMBER"),
        ("set SIZES := small large ;", "set SIZES := SITE SIZE"),
        ("set SUPPLIERS[1] := a ; param inbound_cost := a 3 ;", "SUPPLIER SITE 5"),
        ("param p := 2 ; set OPEN := mill ;", "param p, set OPEN are not part"),
        ("param : d toll := ann 1 4 ;", "param toll is not part"),
        ("table toll(D) : D toll := ann 4 ;", "param toll is not part"),
        ("table columns=3 LINKS={1,2} km(LINKS)={3} := mill ann 4 ;", "set LINKS, param km"),
        ("param D := ann 2 ;", "meant as param d, rename it"),
        ("param demand := ann 2 ;", "meant as param d, rename it"),
        ("set Closed := mill ;", "meant as set CLOSED, rename it"),
        ("param capcity := mill 1 ;", "`param capacity default 50 ;`"),
        ("param max_sites := repair 1 rental 2 ;", "`param max_sites := 5 ;`"),
        ("param unserved_cost := ann repair 1 bob repair 2 ;", "CLIENT NUMBER"),
        ("param unserved_cost := 50 ;", "CLIENT NUMBER"),
        ("param capacity := 3 ;", "SITE NUMBER"),
        ("param capacity default 3 := repair 1 rental 2 ;", "SITE NUMBER"),
        ("param capacity default 3 := mill repair 1 ;", "SITE NUMBER"),
        ("param capacity := [mill] repair 1 ;", "SITE NUMBER"),
        ("param split := 0.3 ;", "`param split := 1 ;`"),
        ("namespace dear { param f := mill 999 ; }", "in namespace dear, move them out"),
        (" ".join(f"param own{n} := 1 ;" for n in range(12)), "and 4 more are not"),
    ],
)
def test_what_is_not_used_is_a_question(dat, statement, said):
    clean = read(dat(""))
    asked, (settled,) = question(path := dat(statement))
    assert said in asked
    for each in (settled, {"ignore": "*"}):
        instance = read(path, **each)
        assert differences(instance, clean) == [] and not instance.warnings
        assert instance.notes[0].startswith("Not used: ")


def test_the_question_has_the_line_and_only_what_is_still_open(tmp_path):
    path = written(tmp_path, f"param a := 1 ;\nparam b := 2 ;\n{TINY}")
    assert question(path, ignore=["a", "other"])[0].startswith(f"{path}, line 2: param b ")


def test_ignore_leaves_out_our_own_statements_too(dat):
    path = dat("param d := ann 5 ; set CLOSED := mill ; param max_sites := 1 ;")
    assert read(path, ignore="*").demand[0] == 5
    instance = read(path, ignore=["d", "CLOSED", "max_sites", "D"])
    assert (instance.demand[0], instance.closed.any(), instance.max_sites) == (1, False, None)
    assert "lacks param c" in refusal(path, ignore="c")


def test_a_modellers_own_param_serves_their_own_model(tmp_path):
    path = written(tmp_path, f"{TINY} param most := 1 ;", "a.dat")
    model = abstract_model()
    model.most = Param()
    model.few = Constraint(rule=lambda m: sum(m.y[site] for site in m.F) <= m.most)
    assert solve_model(loaded := model.create_instance(str(path))).status == "optimal"
    assert sum(loaded.y[site].value for site in loaded.F) == pytest.approx(1)


def test_two_files_that_a_name_could_mean_are_a_question(tmp_path, monkeypatch):
    (study := tmp_path / "study").mkdir()
    path = written(study, f"{TINY} include more.dat ;")
    monkeypatch.chdir(tmp_path)
    for folder in (tmp_path, study):
        written(folder, "param d := ann 2 ;", "more.dat")
    assert read(path).demand[0] == 2
    written(study, "param d := ann 3 ;", "more.dat")
    assert "more.dat in the working folder differs" in question(path)[0]
