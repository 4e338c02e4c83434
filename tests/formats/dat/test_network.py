"""Sizes, suppliers and the figures by service in .dat files."""

from math import inf

import pytest

from tests.formats.files import refusal
from uflsc_pyomo import InputError, Instance, abstract_model, read, solve, write
from uflsc_pyomo.core.fields import differences
from uflsc_pyomo.model import from_model

LANES = "set SUPPLIERS := p q ; param inbound_cost := p mill 1  q quay 2 ;"


def test_tables_of_several_params_are_read(dat):
    instance = read(
        dat(
            "param : SUPPLIERS : supplier_capacity supplier_opening_cost := p 5 .  q inf 3 ;"
            "param inbound_cost : mill quay := p 1 .  q 2 3 ;"
            "param : service_capacity service_min_throughput := mill repair 4 1  quay rental . 2 ;"
        )
    )
    suppliers = instance.suppliers
    assert (suppliers.capacity.tolist(), suppliers.opening.tolist()) == ([5, inf], [0, 3])
    assert suppliers.costs.tolist() == [[1, inf, inf], [2, 3, inf]]
    assert instance.service_capacity.tolist() == [[4, inf], [inf, inf], [inf, inf]]
    assert instance.service_min_throughput.tolist() == [[1, 0], [0, 2], [0, 0]]


@pytest.mark.parametrize(
    ("statements", "said"),
    [
        (LANES + "param supplier_capacity := r 1 ;", "Unknown supplier 'r'"),
        (LANES + "param supplier_opening_cost := p -1 ;", "for supplier 'p'"),
        (LANES + "set SUPPLIER_SERVICES := p p ;", "is incomplete"),
        (LANES + "set SUPPLIER_SERVICES := a p repair  b p repair ;", "b p repair repeats"),
        (LANES + "set SUPPLIER_SERVICES := p p repiar ;", "Did you mean 'repair'"),
        ("param service_capacity := mill repair 1  mill rentl 2 ;", "Did you mean 'rental'"),
    ],
)
def test_a_fault_has_its_line(dat, statements, said):
    message = refusal(dat(statements))
    assert said in message and ", line " in message


def test_a_size_needs_its_member_of_the_sites(dat):
    base = 'set F := "a [s]" ; set D := j ; set S := r ; param f default 1 ; param s default 1 ;'
    base += "param g default r ; param c default 1 ;"
    assert read(dat("set SIZES := a s ;", base)).site_names == ("a",)
    assert 'must list "a [l]"' in refusal(dat("set SIZES := a s  a l ;", base))


def test_a_modellers_own_param_of_a_rules_name_is_still_a_column(dat):
    own = "param existing := mill old  quay new ; param service_capacity := mill 1 quay 2 ridge 3 ;"
    limits = ["sites where existing is old <= 0", "service_capacity <= 2"]
    instance = read(dat(own), limits=limits)
    assert instance.existing is None and list(solve(instance).open) == ["quay"]


def test_odd_names_come_back_in_both_readers(tmp_path):
    instance = Instance.from_dicts(
        {"São, Paulo": {"007": 1, 'x "l"': 2}, "7": 3},
        {"São, Paulo": {"j": 1, "k": 2}, "7": {"j": 2, "k": 9}},
        {"set": 1, "a b": 2, "3": 0},
        {"j": "set", "k": "a b"},
        existing=["São, Paulo [007]"],
        service_max_distance={"set": inf, "a b": 8},
        suppliers=[
            {"supplier": "O'Hare; 1", "service": ["set", "3"], "capacity": 5},
            {"supplier": "12", "opening_cost": 0.1},
            {"supplier": "O'Hare; 1", "service": "a b", "unit_cost": 0.2},
        ],
        inbound=[[1, 2, inf], [0.1, 0, 3]],
    )
    write(instance, path := tmp_path / "odd.dat")
    assert differences(read(path), instance) == []
    assert (
        differences(from_model(abstract_model(rules=True).create_instance(str(path))), instance)
        == []
    )


def test_own_figures_beside_the_settings_go_into_the_costs_unless_a_limit_needs_them(tmp_path):
    own = {"client_max_distance": [None, 9], "client_cost_per_distance": [None, 2]}
    instance = Instance.from_points(1, [(0, 0)], [(3, 0), (9, 0)], max_distance=5, **own)
    assert "part of the costs" in " ".join(write(instance, tmp_path / "out.dat"))
    assert solve(read(tmp_path / "out.dat")).cost.total == 1 + 3 + 18
    with pytest.raises(InputError, match="distances beside the costs"):
        write(instance.changed(limits=("mean_distance <= 7",)), tmp_path / "limited.dat")
