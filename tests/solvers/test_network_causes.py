"""Why minimums, sizes, services' own rules and suppliers leave no plan, and what mends that."""

import math
from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.network_cases import NetworkCase
from tests.solvers.remedy_cases import check_remedies, tightened, with_distances_raised
from uflsc_pyomo import Instance
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.solvers.clash import why_no_plan, with_clash
from uflsc_pyomo.solvers.feasibility import why_ruled_out

SIZES = {"sites": ["west", "west", "east"], "sizes": ["small", "large", None]}
LANES = {("mill", "west"): 1, ("farm", "mid"): 1, ("farm", "east"): 1}
QUICK_RULES = (
    *("capacity", "split", "unserved", "count", "reach"),
    *("minimum", "service_loads", "distances", "sizes", "supplier_limits"),
)


def valley(sites=("west", "mid", "east"), **rules):
    """Ann and bob want births near west, and cy near east. Di wants dental care at mid."""
    places = {"west": (0, 0), "mid": (10, 0), "east": (20, 0)}
    return Instance.from_points(
        [5, 5, 5],
        [places[site] for site in sites],
        [(0, 1), (1, 0), (20, 2), (10, 1)],
        [1, 1],
        ["births", "births", "births", "dental"],
        [30, 40, 20, 10],
        sites=sites,
        clients=["ann", "bob", "cy", "di"],
        services=["births", "dental"],
        **rules,
    )


@pytest.mark.parametrize(
    ("rules", "facts"),
    [
        ({"min_throughput": 60, "capacity": 55}, ("'west'", " 60", "capacity of only 55")),
        (
            {"min_throughput": [0, 0, 25], "max_distance": 5, "required": ["east"]},
            ("'east' is required", " 25", "only 20"),
        ),
        ({"min_throughput": 40, "min_sites": 3}, ("3 sites", "120", "only 100")),
        ({"min_throughput": 55, "capacity": 70}, ("2 sites", "110", "only 100")),
        (
            {"service_min_throughput": [25, 0], "service_max_distance": [5, None]},
            ("'cy'", "'births' at 'east'", " 25", "only 20"),
        ),
        (
            {"service_min_throughput": [50, 0], "service_capacity": [70, np.inf]},
            ("2 sites", "'births'", "100", "only 90"),
        ),
        (
            {"min_throughput": [0, 90, 90], "capacity": 70},
            ("'mid'", "demand is 100", "only 70"),
        ),
        ({"service_capacity": [29, np.inf]}, ("'births' is 90", "only 87")),
        ({"service_capacity": [44, np.inf], "max_sites": 2}, ("'births' is 90", "only 88")),
        ({"service_capacity": [39, np.inf]}, ("'bob'", "40 for 'births'", " 39")),
        (
            {"service_capacity": [69, np.inf], "service_max_distance": [5, None]},
            ("'bob', 'ann'", "70 for 'births'", "'west'", " 69"),
        ),
        (SIZES | {"min_sites": 3}, ("3 sites", "2 can")),
        (SIZES | {"capacity": [40, 60, 39]}, ("is 100", "only 99")),
        (SIZES | {"capacity": [40, 69, 90], "max_distance": 11}, ("70", "'west [large]'", "69")),
        ({"suppliers": {"mill": {"capacity": 99, "point": (0, 0)}}}, ("100", "'mill'", "99")),
        (
            {
                "suppliers": {"mill": {"capacity": 69}, "farm": {}},
                "inbound": LANES,
                "max_distance": 5,
            },
            ("'bob', 'ann'", "70", "'mill'", "69"),
        ),
        (
            {
                "suppliers": {
                    "mill": {"service": "births", "capacity": 89, "point": (0, 0)},
                    "farm": {"service": "dental", "point": (0, 0)},
                }
            },
            ("'births' is 90", "'mill'", "89"),
        ),
        (
            {"suppliers": {"mill": {"service": "births", "point": (0, 0)}}},
            ("No supplier", "'dental'"),
        ),
        (
            {"suppliers": {"mill": {}}, "inbound": {("mill", "west"): 1}, "max_distance": 11},
            ("No supplier", "'cy'", "'east'", "--max-distance to 20.1"),
        ),
        (
            {"service_max_distance": [1, None], "client_max_distance": [None, None, None, 0.5]},
            ("of the service 'births' to 2 ", "of the client 'di' to 1,"),
        ),
    ],
)
def test_the_cause_is_named_with_its_figures_before_any_search(rules, facts):
    problem = valley(**rules).problem
    assert mentions(problem.why_infeasible or why_ruled_out(problem, Clock()), *facts)


def test_each_figure_that_takes_part_is_eased_by_its_column():
    rules = {"service_min_throughput": [25, 0], "service_max_distance": [5, None]}
    clash = uflsc.solve(valley(**rules)).clash
    assert [text for remedy in clash.remedies for texts in remedy.values() for text in texts] == [
        "a min_throughput of 20 for the service 'births'",
        "a max_distance of 10.2 for the service 'births'",
    ]
    assert not clash.limits and clash.rules == [name for each in clash.remedies for name in each]


def test_one_supplier_is_enlarged_where_that_is_enough():
    suppliers = {name: {"capacity": 45, "point": (0, 0)} for name in ("mill", "farm")}
    assert "a capacity of 55 for the supplier" in uflsc.solve(valley(suppliers=suppliers)).notes[-1]


def test_a_limit_on_the_changes_clashes_with_a_services_distance():
    rules = {"existing": ["west"], "service_max_distance": [5, None], "limits": "changes <= 0"}
    clash = uflsc.solve(valley(**rules)).clash
    assert clash.remedies[0] == {"changes <= 0": ["changes <= 1"]}


@pytest.mark.parametrize("required", ["west", "west [small]"])
def test_a_required_site_with_sizes_is_one_rule(required):
    instance = valley(**SIZES, min_throughput=[101, 101, 0], required=[required])
    rules = ["the min_throughput of the sites", "the required sites"]
    clash = uflsc.solve(instance).clash
    assert (clash.limits, clash.rules) == ([], rules)


def test_no_distance_is_proposed_where_a_pair_is_infinitely_far(tmp_path):
    (tmp_path / "sites.csv").write_text("site,opening_cost,min_throughput\na,1,2\nb,1,2\n")
    (tmp_path / "clients.csv").write_text("client\np\nq\n")
    pairs = "a,p,1,1\na,q,1,inf\nb,p,9,8\nb,q,1,1\n"
    (tmp_path / "costs.csv").write_text(f"site,client,cost,distance\n{pairs}")
    note = uflsc.solve(uflsc.read(tmp_path, max_distance=3)).notes[-1]
    assert mentions(note, "min_throughput of 1 ", "without the maximum distance")


def test_a_way_out_is_offered_only_if_it_leaves_a_plan():
    assert "--split" in uflsc.solve(valley(service_capacity=[39, np.inf])).notes[-1]
    blocked = valley(service_capacity=[39, np.inf], service_min_throughput=[35, 0])
    assert "--split" not in uflsc.solve(blocked).notes[-1]


def test_with_no_time_left_the_cause_keeps_its_own_advice():
    result = uflsc.solve(instance := valley(**SIZES, capacity=[40, 60, 39]))
    clash = with_clash(replace(result, notes=instance.remarks), Clock(0)).clash
    assert mentions(clash.note, "only 99", "at least 1 of capacity") and not clash.remedies


def test_a_models_problem_names_the_suppliers_as_a_rule():
    suppliers = {"mill": {"capacity": 99, "point": (0, 0)}}
    problem = valley(suppliers=suppliers, unserved_cost=9, min_throughput=100, min_sites=1).problem
    assert mentions(why_no_plan(problem, Clock()), "suppliers' capacities", "lowered by 10")


@pytest.mark.parametrize(
    "rule, remedy",
    [
        ({"min_throughput": 30}, "lowered by 15"),
        ({"service_min_throughput": 30}, "lowered by 15"),
        ({"service_capacity": 4}, "raised by 5"),
    ],
)
def test_a_models_rows_on_loads_are_eased_no_further_than_needed(rule, remedy):
    sites, clients = [(0, 0), (5, 0)], [(0, 1), (5, 1), (2, 2)]
    problem = Instance.from_points([1, 1], sites, clients, demand=[4, 5, 6], **rule).problem
    assert mentions(why_no_plan(problem, Clock()), remedy)


def test_a_quick_check_never_rules_out_a_case_that_has_a_plan():
    ruled_out = 0
    for seed in range(100):
        case = tightened(NetworkCase(seed, maybe=QUICK_RULES), 1.3)
        problem = case.instance().problem
        if problem.why_infeasible or why_ruled_out(problem, Clock()):
            assert case.optimum() == math.inf, seed
            ruled_out += 1
    assert ruled_out > 12


def test_the_distances_that_are_named_reach_everyone():
    raised = 0
    for seed in range(40):
        case = tightened(NetworkCase(seed, ["distances"], ["reach", "handling", "suppliers"]), 2.5)
        if eased := with_distances_raised(case, case.instance().why_infeasible or ""):
            assert eased.optimum() < math.inf, seed
            raised += 1
    assert raised > 10


def test_the_lp_is_spared_a_shortfall_that_a_sum_shows():
    lp = uflsc.relax(valley(service_capacity=[29, np.inf]))
    assert lp.status == "infeasible" and mentions(lp.notes[-1], "only 87", "capacity of 40")
    assert uflsc.relax(valley(service_capacity=[30, np.inf])).status == "optimal"


def test_every_remedy_leaves_a_plan_and_no_nearer_one_does():
    remedies = 0
    for seed in (4, 16, 27, 29, 35, 50, 53, 63, 68, 76, 83):
        case = tightened(NetworkCase(seed), (1, 1.4, 1.8)[seed % 3])
        case.check(result := uflsc.solve(case.instance()))
        check_remedies(case, result)
        remedies += len(result.clash.remedies)
    assert remedies > 11
