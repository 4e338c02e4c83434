"""Rows of which no solver knows the structure, against a list of all plans and a second LP."""

import itertools
import pickle
from dataclasses import dataclass, fields

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import uflsc_pyomo as uflsc
from tests.instances import tiny
from tests.solvers.conftest import solver  # noqa: F401
from tests.truth import capacities, full_costs, penalties, site_limits
from uflsc_pyomo import InputError, Instance, Plan, PlanError
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.model import to_model


@dataclass(frozen=True)
class Given(Rule):
    step: object

    def apply(self, problem):
        self.step(problem)

    def remarks(self, instance):
        yield "Only plans that keep to the given rule are considered."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WithRule(Instance):
    step: object

    @property
    def rules(self):
        return (*Instance.rules.func(self), Given(self.step))


def with_rule(instance, step):
    given = {field.name: getattr(instance, field.name) for field in fields(instance)}
    return WithRule(**given, step=step)


def with_rows(instance, *rows):
    return with_rule(instance, lambda problem: [problem.add_row("own", **row) for row in rows])


def case(seed, split=False):
    """Three sites and four clients, any present rule, and rows that some plan meets just so."""
    random = np.random.default_rng(seed)

    def maybe(value, otherwise=None):
        return value if random.random() < 0.3 else otherwise

    costs = random.integers(0, 30, (3, 4)) * 10.0 ** maybe(random.integers(-3, 7, (3, 4)), 0)
    instance = Instance.from_arrays(
        random.integers(0, 20, 3),
        np.where(random.random((3, 4)) < 0.1, np.inf, costs),
        random.integers(0, 9, (3, 2)),
        random.integers(0, 2, 4),
        random.integers(1, 5, 4),
        required=maybe([0], []),
        closed=maybe([2], []),
        max_sites=maybe(2),
        capacity=maybe(random.integers(4, 9, 3)),
        unserved_cost=maybe(random.integers(0, 40, 4)),
        split=split,
    )
    y = random.random(3) < 0.7
    point = {"y": y, "z": y[:, None] & (random.random((3, 2)) < 0.8)}
    point["x"] = np.arange(3)[:, None] == random.integers(0, 3, 4)
    rows = []
    for _ in range(random.integers(1, 3)):
        unit = 10.0 ** random.integers(-6, 7)
        names = random.choice(list(point), random.integers(1, 3), replace=False)
        row = {name: random.integers(-3, 9, point[name].shape) * unit for name in names}
        value = round(sum((row[name] * point[name]).sum() for name in row) / unit) * unit
        rows.append(row | dict.fromkeys([["low"], ["high"], ["low", "high"]][seed % 3], value))
    return instance, rows


def enumerated(instance, rows):
    """The optimum over every y, z and x, in whole units of each row."""
    costs, best, (fewest, most) = full_costs(instance), np.inf, site_limits(instance)
    costs = np.vstack([costs, penalties(instance)])
    sites = np.array(list(itertools.product(range(4), repeat=4)))  # 3 stands for none
    x = sites[:, None, :] == np.arange(3)[:, None]
    paid, fits = costs[sites, np.arange(4)].sum(axis=1), x @ instance.demand <= capacities(instance)
    for choice in itertools.product(["", "y", "y0", "y1", "y01"], repeat=3):
        y = np.array([bool(each) for each in choice])
        z = np.array([["0" in each, "1" in each] for each in choice])
        if (y & instance.closed).any() or (instance.required & ~y).any():
            continue
        allowed = fits.all(axis=1) & (x <= z[:, instance.wanted]).all(axis=(1, 2))
        allowed &= fewest <= y.sum() <= most
        for row in rows:
            value = (row.get("y", 0) * y).sum() + (row.get("z", 0) * z).sum()
            value = value + (row.get("x", 0) * x).sum(axis=(1, 2))
            noise = 1e-9 * max(np.abs(row.get(name, 0)).max() for name in "xyz")
            allowed &= value >= row.get("low", -np.inf) - noise
            allowed &= value <= row.get("high", np.inf) + noise
        fixed = instance.opening @ y + (instance.installation * z).sum()
        best = min(best, fixed + paid[allowed].min(initial=np.inf))
    return best


def by_scipy(instance, rows, integer):
    """With x in fractions. The columns are y, z, x and what is left out."""
    y, z, x, out = np.split(np.eye(25), [3, 9, 21])
    z, x = z.reshape(3, 2, 25), x.reshape(3, 4, 25)
    costs = [instance.opening, instance.installation, full_costs(instance), penalties(instance)]
    costs, room = np.concatenate([each.ravel() for each in costs]), capacities(instance)
    loads = instance.demand @ x - np.minimum(room, instance.demand.sum())[:, None] * y
    constraints = [
        LinearConstraint(x.sum(axis=0) + out, 1, 1),
        LinearConstraint((x - z[:, instance.wanted]).reshape(-1, 25), ub=0),
        LinearConstraint((z - y[:, None]).reshape(-1, 25), ub=0),
        LinearConstraint(loads, ub=0),
        LinearConstraint(y.sum(axis=0), *site_limits(instance)),
    ]
    for row in rows:
        own = {"y": y, "z": z, "x": x}
        body = sum(row[k].ravel() @ own[k].reshape(-1, 25) for k in own if k in row)
        unit = np.abs(body).max() or 1
        bounds = row.get("low", -np.inf) / unit, row.get("high", np.inf) / unit
        constraints.append(LinearConstraint(body / unit, *bounds))
    bounds = Bounds(instance.required @ y, (costs < np.inf) - instance.closed @ y)
    found = milp(
        np.nan_to_num(costs, posinf=0),
        constraints=constraints,
        bounds=bounds,
        integrality=integer & (np.arange(25) < 9),
        options={"mip_rel_gap": 0},
    )
    return np.inf if found.status == 2 else found.fun


def assert_answer(answer, optimum, seed):
    assert answer.status == ("infeasible" if optimum == np.inf else "optimal"), seed
    assert optimum == np.inf or answer.cost.total == pytest.approx(optimum, rel=2e-6, abs=1e-6), (
        seed
    )


SEEDS = (*range(12), 59)  # in the last, CBC rules out the best plan unless rows have a margin


def test_each_solver_finds_the_best_of_all_plans(solver):  # noqa: F811
    optima = []
    for seed in SEEDS:
        instance, rows = case(seed)
        result = uflsc.solve(with_rows(instance, *rows), solver=solver)
        optima.append(enumerated(instance, rows))
        assert_answer(result, optima[-1], seed)
    assert np.inf in optima and min(optima) < np.inf


def test_clients_may_be_split_to_meet_a_row(worker):
    for seed in SEEDS:
        instance, rows = case(seed, split=True)
        result = uflsc.solve(with_rows(instance, *rows))
        assert_answer(result, by_scipy(instance, rows, True), seed)


def test_the_lp_has_the_rows():
    for seed in SEEDS:
        instance, rows = case(seed)
        lp = uflsc.relax(with_rows(instance, *rows))
        assert_answer(lp, by_scipy(instance, rows, False), seed)


def test_the_whole_model_has_the_rows():
    instance, rows = case(1)
    pyo.SolverFactory("highs").solve(model := to_model(with_rows(instance, *rows)))
    assert pyo.value(model.cost) == pytest.approx(enumerated(instance, rows))
    assert enumerated(instance, rows) > enumerated(instance, [])


def test_no_tolerance_decides_what_keeps_to_a_row(solver):  # noqa: F811
    instance = Instance.from_arrays([1, 1, 9], [[0, 99], [99, 0], [0, 0]])
    for most, optimum in ((2e12, 2), (2e12 - 1, 9)):
        limited = with_rows(instance, {"y": 1e12, "high": most})
        result = uflsc.solve(limited, solver=solver)
        assert (result.status, result.cost.total) == ("optimal", optimum)


def test_the_default_solver_is_the_built_in_one():
    assert uflsc.solve(with_rows(tiny(), {"y": [2, 1], "high": 2})).solver == "builtin"


def test_a_batch_has_the_lp_and_the_optimum_but_no_rounding():
    limited = with_rows(tiny(), {"y": [2, 1], "low": 3})
    (entry,) = uflsc.compare([limited], trials=1).instances
    assert entry.exact.plan.opened.all() and not entry.error
    assert [(each.plan, each.relaxation.status) for each in entry.rounded] == [(None, "optimal")]


def test_the_built_in_solver_takes_all_that_is_no_side_row(tmp_path):
    def step(problem):
        problem.add_row("some sites", y=np.ones(3), low=1.5)
        problem.limit_loads([1, 9, 9])
        problem.set_costs(opening=problem.opening + 100)

    instance = with_rule(Instance.from_arrays([1, 2, 4], [[0, 0, 0], [5, 5, 5], [1, 1, 1]]), step)
    result = uflsc.solve(instance)
    assert (result.solver, result.status, result.cost.total) == ("builtin", "optimal", 207)
    for ending in ("html", "csv", "xlsx"):
        uflsc.write(result, tmp_path / f"plan.{ending}")
    assert uflsc.check(instance, tmp_path / "plan.csv").cost.total == 207


def test_rules_that_contradict_each_other_leave_no_plan():
    steps = (
        lambda problem: problem.add_row("both", y=1, low=2),
        lambda problem: problem.fix_sites(opened=[True, False], closed=[True, False]),
    )
    for step in steps:
        assert uflsc.solve(with_rule(tiny(max_sites=1), step)).status == "infeasible"


def test_check_and_the_baseline_know_the_rows(worker):
    instance = Instance.from_arrays([1, 1], [[0, 0], [3, 5]])
    limited = with_rows(instance, {"x": lambda sites, _: 1.0 * (sites == 0), "high": 1})
    today = Plan.from_assignment(instance, [0, 0])
    with pytest.raises(PlanError, match=r"'own'.* 2, .* 1"):
        today.cost(limited)
    result = uflsc.solve(limited, baseline=today)
    assert (result.cost.total, result.baseline.within_rules, result.changes.saving) == (
        5,
        False,
        -4,
    )
    assert uflsc.check(limited, result).valid
    assert uflsc.check(instance, result).unproved[-1] == "rules"
    nothing = uflsc.solve(impossible := with_rows(instance, {"z": 1, "low": 3}))
    assert uflsc.check(impossible, nothing).proved == ("infeasible",)
    assert uflsc.check(limited, nothing).faults


def test_check_recomputes_the_bound_of_the_multipliers():
    instance = Instance.from_arrays([1, 1], [[0, 0], [3, 5]])
    limited = with_rows(instance, {"z": 1, "high": 9}, {"x": [[1], [0]], "high": 1})
    claims = uflsc.solve(limited).to_dict() | {"prices": {"1": 4, "2": 4}}
    assert "multipliers" in claims and "multipliers" not in uflsc.solve(instance).to_dict()

    def check(multipliers):
        return uflsc.check(limited, claims | {"multipliers": multipliers})

    assert check({"own #2": 3}).price_bound == 8 - 3 - 1
    claims["prices"] = {"1": 4, "2": 5}
    assert check({"own #2": 4, "of another instance": 7}).passed
    for tampered in ({}, {"own": 4}, {"own #2": -4}, {"own #2": 40}):
        assert check(tampered).unproved == ("lower_bound", "optimal")
    for broken in ([4], {"own #2": "4"}, {"own #2": 1e200}):
        assert "multiplier" in check(broken).faults[0]


def test_a_plan_of_sites_alone_gets_clients_that_keep_to_the_rows(worker, tmp_path):
    instance = Instance.from_arrays([1, 1], [[0, 0], [3, 5]], sites=["a", "b"])
    (path := tmp_path / "plan.csv").write_text("site\na\nb\n")
    limited = with_rows(instance, {"x": [[1], [0]], "high": 1})
    assert uflsc.check(limited, path).cost.total == 5


def test_an_instance_is_sent_without_its_problem():
    instance = tiny()
    instance.problem.add_row("own", x=lambda sites, _: sites, high=1)
    assert pickle.loads(pickle.dumps(instance)).problem.rows == ()


def test_a_count_of_sites_forgives_as_much_as_any_row():
    instance = Instance.from_arrays([1, 1, 1], np.ones((3, 1)), min_sites=3)
    assert uflsc.solve(with_rows(instance, {"y": 1, "high": 0.3 / 0.1})).status == "optimal"


@pytest.mark.parametrize(
    "step",
    [
        lambda problem: problem.add_row("own", y=1, high=np.nan),
        lambda problem: problem.add_row("own", y=np.inf, high=1),
        lambda problem: problem.set_costs(opening=[-1, 1]),
        lambda problem: problem.set_costs(installation=np.inf),
        lambda problem: problem.limit_loads(-1),
    ],
)
def test_a_figure_that_no_bound_would_hold_for_is_refused(step):
    with pytest.raises((InputError, ValueError)):
        uflsc.solve(with_rule(tiny(), step))


def test_an_instance_that_was_pickled_without_the_fields_of_the_rules_is_refused():
    old = pickle.dumps(tiny(max_sites=1), 0).replace(b"formats.constructors", b"core.instance")
    with pytest.raises(InputError, match=r"uflsc\.write"):
        pickle.loads(old)
