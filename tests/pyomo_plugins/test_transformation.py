"""TransformationFactory("uflsc.round"), used as a modeller would."""

import pyomo.environ as pyo
import pytest

import uflsc_pyomo.pyomo_plugins  # noqa: F401
from tests.instances import ROOT
from tests.rounding.lp_points import named_lp, rounded
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.model import abstract_model, to_model
from uflsc_pyomo.runtime.errors import InputError, PlanError

ROUND = pyo.TransformationFactory("uflsc.round")


def ring():
    """The LP opens each of the three sites by a half, for 6."""
    instance = Instance.from_arrays([2, 2, 2], [[1, 1, 9], [9, 1, 1], [1, 9, 1]])
    return to_model(instance, relaxed=True)


def solved(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return model


def values(model):
    return [var.value for var in model.component_data_objects(pyo.Var)]


def test_a_solved_lp_is_rounded_in_place():
    model = solved(abstract_model(relaxed=True).create_instance(str(ROOT / "data" / "tiny.dat")))
    assert pyo.value(model.cost) == pytest.approx(84)
    ROUND.apply_to(model)
    assert set(values(model)) == {0, 1}
    assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))
    assert pyo.value(model.cost) == 92  # not the optimum: every copy of quay brings rental too


def test_the_keywords_arrive_and_create_using_leaves_the_original():
    relaxation, settings = named_lp("uniform-30x80x3"), {"gamma": 1.3, "trials": 2, "seed": 5}
    model = solved(to_model(relaxation.instance, relaxed=True))
    copy = ROUND.create_using(model, **settings)
    assert pyo.value(copy.cost) == pytest.approx(rounded(relaxation, **settings).trials.best)
    assert pyo.value(model.cost) == pytest.approx(relaxation.value)
    with pytest.raises(InputError, match="Did you mean 'trials'"):
        ROUND.apply_to(model, trails=3)


def test_a_plug_in_can_solve_the_lp_again():
    def without_first(instance, relaxation, context):
        return Plan.from_installed(instance, context.relax({0: 0}).z > 0)

    model = solved(ring())
    ROUND.apply_to(model, rounding=without_first)
    assert [y.value for y in model.y.values()] == [0, 1, 1]


def test_an_unsolved_model_is_refused():
    model = ring()
    with pytest.raises(InputError, match="Solve the model first"):
        ROUND.apply_to(model)
    model.x.set_values(dict.fromkeys(model.x, 0))
    with pytest.raises(InputError, match="Solve the model first"):
        ROUND.apply_to(model)
    with pytest.raises(InputError, match="create_instance"):
        ROUND.apply_to(abstract_model())


def add_budget(model):
    model.extra = pyo.Block()
    model.extra.budget = pyo.Constraint(expr=sum(model.y.values()) <= 1.5)
    model.extra.far = pyo.Constraint(
        expr=model.x["1", "3"] + model.x["2", "1"] + model.x["3", "2"] == 0
    )


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (add_budget, "extra.budget"),
        (lambda model: model.y["1"].fix(0.5), "y["),
        (lambda model: [y.setub(0.5) for y in model.y.values()], "y["),
    ],
)
def test_a_plan_that_breaks_an_addition_is_not_left_behind(change, named, caplog):
    model = ring()
    change(model)
    before = values(solved(model))
    with pytest.raises(PlanError, match="solve_model") as caught:
        ROUND.apply_to(model)
    assert named in str(caught.value)
    assert values(model) == before
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_an_addition_that_the_plan_meets_is_no_obstacle():
    model = ring()
    model.budget = pyo.Constraint(expr=sum(model.y.values()) <= 2)
    ROUND.apply_to(solved(model))
    assert pyo.value(model.cost) == 7


def test_an_addition_that_cannot_be_checked_is_refused():
    model = solved(ring())
    model.one_site = pyo.SOSConstraint(var=model.y, sos=1)
    with pytest.raises(InputError, match="one_site"):
        ROUND.apply_to(model)


@pytest.mark.parametrize("dear", ["1", "2", "3"])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_best_trial_is_the_best_by_the_models_own_objective(dear, sense):
    def each_two_sites(instance, relaxation, context):
        for site in range(3):
            yield Plan.from_installed(instance, [[other != site] for other in range(3)])

    model = solved(ring())
    model.cost.expr, model.cost.sense = int(sense) * (model.cost.expr + 5 * model.y[dear]), sense
    ROUND.apply_to(model, rounding=each_two_sites)
    assert (abs(model.cost()), model.y[dear].value) == (7, 0)


def test_an_objective_that_a_plan_does_not_decide_is_refused():
    model = ring()
    model.overtime = pyo.Var(bounds=(0, 1))
    model.cost.expr += model.overtime
    with pytest.raises(InputError, match="'overtime'"):
        ROUND.apply_to(solved(model))
    model.second = pyo.Objective(expr=model.y["1"])
    with pytest.raises(InputError, match="2 active objectives"):
        ROUND.apply_to(model)
