"""The number of sites and the unserved costs in .dat files, through both readers."""

from math import inf

import pytest

from tests.formats.files import TINY, refusal, written
from uflsc_pyomo import abstract_model, generate, read, write

WITHOUT_F = TINY.replace("param f := mill 12  quay 14  ridge 16 ;", "")


@pytest.fixture(params=["", "\nnamespace other { param d := ann 2 ; }\n"], ids=["own", "pyomo"])
def dat(request, tmp_path):
    return lambda more, base=TINY: written(tmp_path, f"{base}{more}{request.param}", "a.dat")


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
        ("param max_sites := repair 1 rental 2 ;", "`param max_sites := 5 ;`"),
        ("param unserved_cost := repair 1 ;", "default 50"),
        ("param unserved_cost := ann repair 1 bob repair 2 ;", "default 50"),
        ("param unserved_cost := 50 ;", "default 50"),
        ("param p := 2 ;", "give --open-sites"),
        ("param open_sites := 2 ;", "give --open-sites"),
        ("param penalty := ann 2 ;", "give --unserved-cost"),
    ],
)
def test_a_modellers_own_param_is_left_alone_with_a_warning(dat, statement, said):
    instance = read(dat(statement))
    assert instance.max_sites is None and instance.unserved_cost is None
    assert said in instance.warnings[0]


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("param max_sites := 2.5 ;", "param max_sites is '2.5'. Give a whole number"),
        ("param min_sites := 3 ; param max_sites := 1 ;", "more than param max_sites"),
        ("param unserved_cost := ann 1 bobb 2 ;", "Did you mean 'bob'"),
        ("param unserved_cost := ann 1 ann 2 ;", "given twice"),
        ("param unserved_cost := ann -1 ;", "client 'ann'"),
    ],
)
def test_a_bad_rule_is_refused(dat, statement, said):
    assert said in refusal(dat(statement))


def test_with_a_number_of_sites_the_opening_costs_may_be_absent(dat):
    assert "a number of sites with --open-sites" in refusal(dat("", WITHOUT_F))
    by_flag = read(dat("", WITHOUT_F), open_sites=2)
    for instance in (by_flag, read(dat("param max_sites := 2 ;", WITHOUT_F))):
        assert not instance.opening.any() and not instance.warnings
        assert "opening a site costs nothing" in " ".join(instance.notes)
    assert read(dat("", WITHOUT_F), opening_cost=3).opening.tolist() == [3, 3, 3]
    misnamed = read(dat("param fixed_cost := mill 1 ;", WITHOUT_F), open_sites=2)
    assert "If 'fixed_cost' holds them" in misnamed.warnings[0]


def test_a_later_file_replaces_the_number_of_sites(tmp_path):
    first = written(tmp_path, f"{TINY} param max_sites := 1 ;", "a.dat")
    instance = read(first, written(tmp_path, "param max_sites := 2 ;", "b.dat"))
    assert instance.max_sites == 2 and "replaces param max_sites" in instance.notes[0]


def test_pyomo_loads_the_written_rules_as_convert_says(tmp_path):
    instance = read(written(tmp_path, f"{TINY} param unserved_cost := bob 7 ;"), max_sites=2)
    (said,) = write(instance, tmp_path / "out.dat")
    assert "no param 'max_sites', 'unserved_cost'" in said
    model = abstract_model(rules=True).create_instance(str(tmp_path / "out.dat"))
    assert model.max_sites.value == 2 and list(model.unserved_cost.values()) == [inf, 7, inf, inf]


def test_services_over_a_base_keep_its_rules(tmp_path):
    base = read(written(tmp_path, "FILE: p\n2 2 1\n1 0 0 4\n2 0 4 0\n"), unserved_cost=3)
    write(generate("services", base=base, services=2), tmp_path / "out.dat")
    back = read(tmp_path / "out.dat")
    assert (back.min_sites, back.max_sites, back.unserved_cost.tolist()) == (1, 1, [3, 3])
