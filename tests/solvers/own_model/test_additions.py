"""What a modeller adds is honoured by solve_model, against brute force, or refused by name."""

import io
import math

import pyomo.environ as pyo
import pytest
from pyomo.core.base.block import BlockData, declare_custom_block
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import uflsc_pyomo as uflsc
from tests.solvers.interfaces import require
from tests.solvers.own_model import additions
from tests.solvers.own_model.brute_force import optimum, solve, tiny_model
from uflsc_pyomo import InputError
from uflsc_pyomo.model.components import variables_of
from uflsc_pyomo.solvers.own_model import solve as own_model
from uflsc_pyomo.solvers.own_model.whole import OwnModelOutcome

pytestmark = pytest.mark.usefixtures("worker")

SOLVERS = ["highs", "glpk", "cbc", "scip"]


@declare_custom_block("Quota", new_ctype=True)
class QuotaData(BlockData):
    """A kind of component that no solver knows."""


def printed(model):
    """All but the values, which it clears."""
    for variable in variables_of(model):
        variable.set_value(None)
        variable.stale = True
    text = io.StringIO()
    model.pprint(ostream=text)
    return text.getvalue()


def assert_honoured(change, solver, **keywords):
    model = tiny_model()
    truth = change(model)
    result = solve(model, solver, **keywords)
    if truth == math.inf:
        assert result.status == "infeasible"
        return
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(truth))
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    assert pyo.value(objective) == pytest.approx(truth)


@pytest.mark.parametrize("solver", ["auto", "glpk", "cbc"])
@pytest.mark.parametrize("change", additions.LINEAR)
def test_an_addition_is_honoured(change, solver):
    assert_honoured(change, solver)


@pytest.mark.parametrize("change", additions.LINEAR)
def test_an_addition_is_honoured_in_the_whole_model(change):
    assert_honoured(change, "scip", formulation="full")


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "xpress"])
@pytest.mark.parametrize(
    "change",
    [
        additions.logic_in_a_block,
        additions.unused_variables_with_old_values,
        additions.sos2_of_a_piecewise,
        additions.quadratic_objective,
    ],
)
def test_a_licensed_solver_honours_it_too(change, solver):
    assert_honoured(change, require(solver))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("change", "named", "able"), additions.BEYOND_LINEAR)
def test_a_solver_takes_it_or_another_is_named(change, named, able, solver):
    if solver in able:
        return assert_honoured(change, solver)
    model = tiny_model()
    change(model)
    with pytest.raises(InputError, match=named) as refusal:
        solve(model, solver)
    assert all(f"solver={name!r}" in str(refusal.value) for name in able)
    assert "\n" not in str(refusal.value)
    return None


def test_logical_values_are_loaded_and_nothing_else_changes():
    model = tiny_model()
    additions.logic_in_a_block(model)
    model.choice, model.spare = additions.either(model), pyo.BooleanVar()
    model.opposite = pyo.LogicalConstraint(expr=model.spare.xor(model.is_open["quay"]))
    before = printed(model)
    assert list(solve(model).open) == ["mill", "ridge"]
    assert [each.value for each in model.is_open.values()] == [True, False, True]
    assert [each.indicator_var.value for each in model.choice.disjuncts] == [True, False]
    assert model.spare.value is True and model.spare.get_associated_binary() is None
    assert printed(model) == before


def test_split_holds_beside_capacities_of_the_modellers_own():
    model = tiny_model(rules=True, mutable=True)
    model.split = 1
    model.half = pyo.Constraint(model.F, rule=lambda m, i: m.x[i, "dee"] <= 0.5)
    result = solve(model)
    assert result.shares == {"dee": {"mill": 0.5, "quay": 0.5}}
    assert (result.status, result.cost.total, result.notes) == ("optimal", 97, ())


def test_a_model_that_its_owner_has_transformed():
    model = tiny_model(relaxed=True)
    model.x.setub(1)
    model.y.setub(1)
    model.choice = additions.either(model)
    pyo.TransformationFactory("gdp.hull").apply_to(model)
    assert solve(model).cost.total == pytest.approx(optimum(additions.meets_either))


def test_a_client_that_need_not_be_served_is_not_called_infeasible():
    data = {"F": {None: ["a"]}, "D": {None: ["near", "far"]}, "S": {None: ["r"]}, "f": {"a": 1}}
    data |= {"s": {"r": 1}, "g": {"near": "r", "far": "r"}, "c": {("a", "near"): 1}}
    model = uflsc.abstract_model().create_instance({None: data})
    assert solve(model).status == "infeasible"
    model.serve["far"].deactivate()
    with pytest.raises(uflsc.PlanError, match="'far'"):
        solve(model)
    assert model.cost() == 3


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_max_nodes": 0, "presolve": "off"}),
        ("cbc", {"maxNodes": 0, "heuristicsOnOff": "off", "cuts": "off", "strong": 0}),
        ("scip", {"limits/solutions": 1}),
    ],
)
def test_the_values_of_the_model_are_the_start(solver, options, monkeypatch):
    """The solver may not search, and still returns the dear plan that the model holds."""
    monkeypatch.setattr(own_model, "_solve_linear", lambda *_: OwnModelOutcome("finished"))
    model = tiny_model()
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(int("ridge" in variable.name))
    result = solve(model, solver, solver_options={solver: options}, formulation="full")
    assert (result.status, result.cost.total) == ("feasible", 100)
    assert solve(model, solver).cost.total == 90


def custom_component(m):
    m.part = pyo.Block()
    m.part.quota = Quota()  # noqa: F821 - the decorator declares it
    m.part.quota.row = pyo.Constraint(expr=m.y["mill"] == 0)


def derivative(m):
    m.time = ContinuousSet(bounds=(0, 1))
    m.stock = pyo.Var(m.time)
    m.change = DerivativeVar(m.stock)


def sos_as_a_suffix(m):
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno.set_value(m.y, 1)


def lone_disjunct(m):
    m.lone = Disjunct()
    m.lone.row = pyo.Constraint(expr=m.y["mill"] == 0)


def variable_of_another_model(m):
    m.other = [tiny_model()]
    m.shut = pyo.Constraint(expr=m.other[0].y["mill"] <= 1)


UNKNOWN = [
    (custom_component, "'part.quota'"),
    (derivative, "'change'"),
    (sos_as_a_suffix, "'sosno'"),
    (lone_disjunct, "'lone'"),
    (variable_of_another_model, "'shut'"),
]


def unbounded_disjunct(m):
    m.free = pyo.Var()
    m.choice = Disjunction(expr=[[m.free >= 1], [m.y["mill"] == 0]])


def relation_in_logic(m):
    m.rule = pyo.LogicalConstraint(expr=additions.booleans(m)["mill"].implies(m.y["quay"] >= 1))


def boolean_of_another_model(m):
    m.other = [tiny_model()]
    m.rule = pyo.LogicalConstraint(expr=~additions.booleans(m.other[0])["mill"])


def external_function(m):
    m.square = pyo.ExternalFunction(lambda number: number**2)
    m.row = pyo.Constraint(expr=m.square(m.y["mill"]) <= 0)


def parameter_with_no_value(m):
    m.p = pyo.Param(mutable=True)
    m.few = pyo.Constraint(expr=sum(m.y.values()) <= m.p)


def domain_with_gaps(m):
    m.size = pyo.Var(within=pyo.RangeSet(0, 10, 5))
    m.row = pyo.Constraint(expr=m.size >= m.y["mill"])


def fixed_outside_its_bounds(m):
    m.y["mill"].setub(0)
    m.y["mill"].fix(1, skip_validation=True)


def equation_in_a_complementarity(m):
    m.pair = Complementarity(expr=complements(m.y["quay"] == 0, m.y["mill"] >= 0))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        *UNKNOWN,
        (unbounded_disjunct, "'choice'.*bounds or a BigM"),
        (relation_in_logic, "'rule'.*Disjunction"),
        (boolean_of_another_model, "'rule'.*another model"),
        (external_function, "function .* in the Constraint 'row'"),
        (lambda m: m.cost.set_value(abs(m.cost.expr - 95)), "function 'abs' in the Objective"),
        (parameter_with_no_value, "'few'"),
        (domain_with_gaps, "'size'"),
        (fixed_outside_its_bounds, r"'y\[mill\]' is fixed at 1, outside"),
        (lambda m: m.x["mill", "ann"].fix(0.5), r"'x\[mill,ann\]' is fixed at 0.5"),
        (lambda m: m.y["mill"].fix(), r"'y\[mill\]' is fixed at None"),
        (lambda m: m.cost.set_value(m.cost.expr + math.nan * m.y["mill"]), "'cost'.*not finite"),
        (equation_in_a_complementarity, "'pair'"),
    ],
)
def test_what_cannot_reach_the_solver_is_refused(change, named):
    model = tiny_model()
    change(model)
    with pytest.raises(InputError, match=named) as refusal:
        solve(model)
    assert "\n" not in str(refusal.value)
    assert model.y["quay"].value is None


@pytest.mark.parametrize(
    ("change", "named"),
    [
        *UNKNOWN,
        (additions.disjunction_in_nested_blocks, r"'part\[2\].inner.choice"),
        (additions.logic_in_a_block, "'part.both'"),
        (additions.fixed_boolean, r"'is_open\[ridge\]'"),
        (additions.complementarity, "'apart'"),
        (additions.arc, "'link'"),
        (additions.sos1, "'one'"),
    ],
)
def test_the_plug_ins_refuse_what_they_would_leave_out(change, named):
    model = tiny_model(relaxed=True)
    pyo.SolverFactory("uflsc").solve(model)
    change(model)
    with pytest.raises(InputError, match=named):
        pyo.SolverFactory("uflsc").solve(model)
    with pytest.raises(InputError, match=named):
        pyo.TransformationFactory("uflsc.round").apply_to(model)


@pytest.mark.parametrize(
    "change", [additions.deactivated_disjunction, additions.unused_variables_with_old_values]
)
def test_the_plug_ins_take_what_states_no_rule(change):
    model = tiny_model(relaxed=True)
    change(model)
    pyo.SolverFactory("uflsc").solve(model)
    assert model.cost() == pytest.approx(84)
    pyo.TransformationFactory("uflsc.round").apply_to(model)
    assert model.cost() == 92
