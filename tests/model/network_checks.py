"""Each check takes a `NetworkCase` by one way into Pyomo, and compares it with the truth."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests.network_milp import Milp
from uflsc_pyomo.core.fields import differences
from uflsc_pyomo.model import from_model


def value(model, solver):
    """Infinite if it has no solution."""
    results = pyo.SolverFactory(solver).solve(model, load_solutions=False)
    if results.solver.termination_condition == "infeasible":
        return math.inf
    assert pyo.check_optimal_termination(results)
    model.solutions.load_from(results)
    return pyo.value(model.cost)


def assert_is_solution(model):
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert min(row.lslack(), row.uslack()) > -1e-5, row.name


def assert_solves(model, optimum, solver="auto", **settings):
    """By Pyomo's HiGHS, the plug-in and `solve_model`."""
    optimum = pytest.approx(optimum, rel=2e-6)
    assert value(model.clone(), "highs") == optimum
    assert value(model.clone(), "uflsc") == optimum
    result = uflsc.solve_model(model, solver=solver, **settings)
    assert result.status in ("optimal", "infeasible"), result.notes
    assert (result.cost.total if result.cost else math.inf) == optimum
    if result.cost:
        assert pyo.value(model.cost) == optimum
        assert_is_solution(model)
    return result


def model_of_instance(case, **settings):
    result = assert_solves(uflsc.to_model(case.instance()), case.optimum(), **settings)
    assert not (result.cost and result.cost.other)
    assert not any("The model allows that" in note for note in result.notes)


def relaxed_model(case):
    model = uflsc.to_model(case.instance(), relaxed=True)
    optimum = value(model.clone(), "highs")
    assert optimum == pytest.approx(case.optimum(integer=False), rel=2e-6)
    assert value(model, "uflsc") == pytest.approx(optimum, rel=2e-6)
    if optimum < math.inf:
        assert_is_solution(model)


def dat_file(case):
    """It keeps no distances beside the costs, so those are made the same."""
    case.settings["cost_per_distance"] = 1
    if "distances" in case.rules:
        case.settings.pop("max_distance", None)
    instance = case.instance()
    with TemporaryDirectory() as folder:
        uflsc.write(instance, path := Path(folder, "case.dat"))
        back = uflsc.read(path)
        model = uflsc.abstract_model(rules=True).create_instance(str(path))
    has_points = instance.suppliers and instance.suppliers.points is not None
    lost = {"coordinates", *["suppliers"] * bool(has_points), *["limits"] * ("reach" in case.rules)}
    assert set(differences(back, instance)) <= lost
    assert set(differences(back, from_model(model))) <= {"max_sites"}  # if all sites may open
    assert_solves(model, case.optimum())


def own_additions(case, **settings):
    """The modeller bears on the suppliers' variables, or has one of their own."""
    model, truth = uflsc.to_model(case.instance()), Milp(case)
    pick, first = case.draw.choice, case.suppliers[0]["supplier"] if case.suppliers else None
    kinds = ["variable", *["fixed", "fixed", "sent", "count", "dearer"] * bool(first)]
    for kind in {pick(kinds), pick(kinds)}:
        if kind == "variable":  # each site beyond the first costs 7
            model.extra = pyo.Var(within=pyo.NonNegativeReals)
            model.few = pyo.Constraint(expr=sum(model.y.values()) <= 1 + model.extra)
            model.cost.expr += 7 * model.extra
            extra = truth.variable(7, whole=False, upper=math.inf)
            truth.row([*((1, y) for y in truth.y), (-1, extra)], high=1)
        elif kind == "fixed":
            model.supplier_open[first].fix(to := pick([0, 1]))
            truth.row([(1, truth.used[first])], to, to)
        elif kind == "count":
            model.single = pyo.Constraint(expr=sum(model.supplier_open.values()) <= 1)
            truth.row([(1, used) for used in truth.used.values()], high=1)
        elif flows := [flow for lane, flow in model.supply.items() if lane[0] == first]:
            if kind == "sent":
                model.contract = pyo.Constraint(expr=sum(flows) >= 3)
                truth.row(truth.sent[first], low=3)
            else:
                model.cost.expr += 2 * sum(flows)
                truth.row([*truth.sent[first], (-1, truth.variable(2, False, math.inf))], 0, 0)
    assert_solves(model, truth.optimum(), **settings)
