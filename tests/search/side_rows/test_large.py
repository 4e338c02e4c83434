"""Where most pairs have no tile, or most sites: bounds must still hold for all of them."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import load
from uflsc_pyomo import relax, search
from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.prices import plan_bound, price_bound
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.assembly import parts_for
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.lagrangian.subproblem import Start
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.scaling.regions import Region
from uflsc_pyomo.search.side_rows.ceiling import UnderCeiling
from uflsc_pyomo.solvers.without_rows import start_without_rows

CASE = "depots-120x900x2,uncapacitated,fixed=0.3"
LIMITS = [
    "demand within 100 >= 85%",
    "mean_distance <= 62",
    "demand per site >= 700",
    "demand where region is r4 >= 1500",
    "clients per site <= 45",
    "sites within 400 per client >= 2;sites per region <= 2",
]
SUPPLIED = "depots-40x300x2,suppliers=4,handling=20,service-least=60"


def started(problem):
    start_without_rows(best := Incumbent(problem), Clock())
    return best


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("as_matrix", [False, True])
def test_what_the_tiles_prove_holds_on_all_pairs(limits, as_matrix):
    problem = load(f"{CASE};{limits}").problem
    if as_matrix:
        problem = replace(problem, unit_costs=MatrixCosts(problem.unit_costs.block()))
    plain = (best := started(problem)).price_bound
    search.find_prices(best, Clock())
    assert best.price_bound > 1.005 * plain
    assert price_bound(problem, best.prices, best.multipliers) == pytest.approx(best.price_bound)


@pytest.mark.parametrize("name", [f"{CASE};{LIMITS[0]}", f"{CASE};{LIMITS[-1]}", SUPPLIED])
def test_the_steps_come_close_to_the_lp(name):
    best = started((instance := load(name)).problem)
    search.find_prices(best, Clock())
    assert price_bound(instance.problem, best.prices, best.multipliers) >= best.bound * (1 - 1e-9)
    assert 0.997 < best.price_bound / relax(instance).value < 1 + 1e-6


@pytest.mark.parametrize("limits", [LIMITS[0], LIMITS[-1]])
def test_a_working_set_that_has_no_plan_at_first_leads_to_the_same_optimum(limits):
    problem = load(f"{CASE};{limits}").problem
    search.prove(whole := started(problem), Clock(60), 0.0, 0, 1)
    best = UnderCeiling(started(problem))
    root = Root(best, parts_for(problem), 0, 1, Start(best.prices, np.arange(120) < 3, 20))
    root.solve(Clock())
    assert price_bound(problem, best.prices, best.multipliers) == pytest.approx(best.price_bound)
    tree = Tree(root)
    for _ in range(100):
        if not tree.finished:
            tree.advance(None)
    assert (best.total, best.bound) == pytest.approx((whole.total, whole.total), rel=2e-6)


@pytest.mark.parametrize("name", [*(f"{CASE};{LIMITS[at]}" for at in (0, 4, -1)), SUPPLIED])
def test_a_region_keeps_what_the_rest_of_the_plan_leaves_of_each_row(name):
    problem = load(name).problem
    search.prove(best := started(problem), Clock(60), 0.05, 0, 1)
    plan = best.plan
    freed = plan.opened & (plan.opened.cumsum() <= min(5, plan.opened.sum() - 2))
    region = Region(problem, plan, freed, np.flatnonzero(~plan.opened)[:30], plan.assignment)
    before = region.own_plan.cost(region.problem).total
    search.prove(part := Incumbent(region.problem), Clock(60), 0.01, 0, 1)
    after = region.whole_plan(part.plan).cost(problem).total
    assert after - best.total == pytest.approx(part.total - before, abs=1e-5)


def test_minimums_bound_the_number_of_sites_and_the_prices_show_it():
    instance = load("depots-40x300x2,uncapacitated,fixed=0.1,least=450")
    search.prove(best := started(problem := instance.problem), Clock(60), 0.0, 0, 1)
    assert best.plan.opened.sum() == instance.demand.sum() // 450
    checked = plan_bound(problem, best.prices, best.multipliers)
    assert 1.001 * relax(instance).value < checked <= best.total * (1 + 1e-9)


def test_rows_of_very_different_sizes_in_one_family_each_get_their_multiplier():
    apart = load(f"{CASE};opening_cost <= 300000;sites per region <= 1").problem
    budget, regions = apart.side_rows
    y = Terms(*map(np.append, budget.y, regions.y._replace(row=regions.y.row + 1)))
    together = replace(apart, rows=())
    together.add_rows("all", 10, y=y, high=np.append(budget.high, regions.high))
    bests = [started(problem) for problem in (apart, together)]
    for best in bests:
        search.find_prices(best, Clock())
    assert bests[1].price_bound == pytest.approx(bests[0].price_bound, rel=1e-4)
