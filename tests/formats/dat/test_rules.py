"""The params of the rules in .dat files."""

import re
from math import inf

import pytest

from tests.formats.files import TINY, question, refusal, written
from uflsc_pyomo import abstract_model, generate, read, write

WITHOUT_F = TINY.replace("param f := mill 12  quay 14  ridge 16 ;", "")


@pytest.mark.parametrize(
    ("statements", "counts", "costs"),
    [
        ("param min_sites := 1 ; param max_sites := 2.0 ;", (1, 2), None),
        ("param max_sites default 0 ;", (None, 0), None),
        ("param unserved_cost := bob 7 [dee] 0 ;", (None, None), [inf, 7, inf, 0]),
        ("param unserved_cost default 5 ;", (None, None), [5, 5, 5, 5]),
        ("param unserved_cost default 5 := ann . bob inf cy 1 ;", (None, None), [5, inf, 1, 5]),
        ("param : d unserved_cost := ann 2 . bob 3 4 ;", (None, None), [inf, 4, inf, inf]),
        ("table unserved_cost(D) : D unserved_cost := cy 4 ;", (None, None), [inf, inf, 4, inf]),
        ("load u.csv : [D] unserved_cost ;", (None, None), [9, inf, inf, inf]),
    ],
)
def test_the_rules_are_read(dat, tmp_path, statements, counts, costs):
    written(tmp_path, "D,unserved_cost\nann,9\n", "u.csv")
    instance = read(dat(statements))
    assert (instance.min_sites, instance.max_sites) == counts and not instance.warnings
    assert costs == (None if instance.unserved_cost is None else instance.unserved_cost.tolist())


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("param max_sites := 2.5 ;", "param max_sites is '2.5'. Give a whole number"),
        ("param min_sites := 3 ; param max_sites := 1 ;", "more than max_sites, 1"),
        ("param unserved_cost := ann 1 bobb 2 ;", "Did you mean 'bob'"),
        ("param unserved_cost := ann 1 ann 2 ;", "given twice"),
        ("param unserved_cost := ann -1 ;", "client 'ann'"),
        ("param capacity := mill 1 quai 2 ;", "Did you mean 'quay'"),
        ("param capacity := mill 1 mill 2 ;", "given twice"),
        ("param capacity := mill -1 ;", "add --ignore capacity"),
        ("param capacity := mill 2 quay unlimited ;", "site 'quay'"),
        ("param unserved_cost := ann 2 bob 3O ;", "client 'bob'"),
    ],
)
def test_a_bad_rule_is_refused(dat, statement, said):
    assert said in refusal(dat(statement))


@pytest.mark.parametrize(
    ("statements", "capacity"),
    [
        ("param capacity := mill 2 [quay] 0 ;", [2, 0, inf]),
        ("param capacity default 2 := mill . quay inf ;", [2, inf, 2]),
        ("param : rent capacity := mill 7 2  quay 7 .  ridge 7 3 ;", [2, inf, 3]),
        ("load q.csv : [F] capacity ;", [inf, 3, inf]),
    ],
)
def test_a_capacity_is_used_unless_it_is_left_out(dat, tmp_path, statements, capacity):
    written(tmp_path, "F,capacity\nquay,3\n", "q.csv")
    instance = read(path := dat(f"{statements} param split := 1 ;"), ignore="rent")
    assert instance.capacity.tolist() == capacity and instance.split and not instance.warnings
    left_out = read(path, capacities=False, ignore="rent")
    assert left_out.capacity is None and left_out.warnings
    assert read(path, ignore=["rent", "capacity"]).capacity is None


@pytest.mark.parametrize(
    ("members", "capacity"), [("1 5 2 5", None), ("1 5 4 5", None), ("1 5 2 5 3 .", [5, 5, inf])]
)
def test_numbered_services_and_clients_are_not_taken_for_the_sites(dat, members, capacity):
    base = "set F := 1 2 3; set D := 1 2 3 4; set S := 1 2; param f default 1; param s default 1;"
    base += "param g default 1; param c default 1;"
    path = dat(f"param capacity := {members} ;", base)
    if capacity:
        assert read(path).capacity.tolist() == capacity
    else:
        assert "param capacity is not part of the model" in question(path)[0]


def test_with_a_number_of_sites_the_opening_costs_may_be_absent(dat):
    assert "a number of sites with --open-sites" in refusal(dat("", WITHOUT_F))
    by_flag = read(dat("", WITHOUT_F), open_sites=2)
    for instance in (by_flag, read(dat("param max_sites := 2 ;", WITHOUT_F))):
        assert not instance.opening.any() and not instance.warnings
        assert "opening a site costs nothing" in " ".join(instance.notes)
    assert read(dat("", WITHOUT_F), opening_cost=3).opening.tolist() == [3, 3, 3]
    said, _ = question(dat("param fixed_cost := mill 1 ;", WITHOUT_F), open_sites=2)
    assert "param fixed_cost" in said and "f (opening cost)" in said


def test_the_installation_costs_may_come_from_the_flag(dat):
    path = dat("", re.sub(r"param s :=[^;]*;", "", TINY))
    assert "lacks param s" in refusal(path)
    assert read(path, installation_cost=4).installation.tolist() == [[4, 4]] * 3


def test_a_later_file_replaces_the_number_of_sites(tmp_path):
    first = written(tmp_path, f"{TINY} param max_sites := 1 ;", "a.dat")
    instance = read(first, written(tmp_path, "param max_sites := 2 ;", "b.dat"))
    assert instance.max_sites == 2 and "replaces param max_sites" in instance.notes[0]


def test_pyomo_loads_the_written_rules_as_convert_says(tmp_path):
    path = written(tmp_path, f"{TINY} param unserved_cost := bob 7 ; param capacity := quay 3 ;")
    instance = read(path, max_sites=2, split=True)
    (said,) = write(instance, tmp_path / "out.dat")
    assert "no param 'max_sites', 'unserved_cost', 'capacity', 'split'" in said
    model = abstract_model(rules=True).create_instance(str(tmp_path / "out.dat"))
    assert model.max_sites.value == 2 and list(model.unserved_cost.values()) == [inf, 7, inf, inf]
    assert list(model.capacity.values()) == [inf, 3, inf] and model.split.value


def test_services_over_a_base_keep_its_rules(tmp_path):
    base = read(written(tmp_path, "FILE: p\n2 2 1\n1 0 0 4\n2 0 4 0\n"), unserved_cost=3)
    write(generate("services", base=base, services=2), tmp_path / "out.dat")
    back = read(tmp_path / "out.dat")
    assert (back.min_sites, back.max_sites, back.unserved_cost.tolist()) == (1, 1, [3, 3])
