"""Checks values for a modeller's model, with no solver: are they a solution?"""

import math
import pickle
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.gdp import Disjunct, Disjunction

from uflsc_pyomo.core import Instance
from uflsc_pyomo.model import plan_of
from uflsc_pyomo.model.components import BLOCKS
from uflsc_pyomo.model.linear import active_objectives
from uflsc_pyomo.model.on_demand import as_made, build
from uflsc_pyomo.model.supply import has_supply
from uflsc_pyomo.model.values import Values
from uflsc_pyomo.runtime import InputError, PlanError
from uflsc_pyomo.solvers.own_model.feasibility import find_violation, solution_of, values_of
from uflsc_pyomo.solvers.own_model.transformations import make_explicit


def checked_start(
    pickled: bytes, values: Values, instance: Instance
) -> tuple[Values, float] | None:
    """The values and their objective, if they are a plan that meets all of the pickled model.

    A value that is missing, or out of its bounds, is guessed first.
    """
    model, variables = pickle.loads(pickled)
    values._replace(usual=0).load(model, variables)
    if has_supply(model):  # a plan does not say which suppliers are open
        build(model.component("needs_supplier"))
    try:
        with as_made(model):  # the plan's own check covers the rows that are not made
            make_explicit(model)
            if not _is_solution(model):
                return None
        plan_of(model, instance).cost(instance)
        objective = active_objectives(model)[0]
        total = objective.sense * pyo.value(objective)
    except (InputError, PlanError, ArithmeticError, ValueError):
        return None
    return solution_of(model, variables), total


def _is_solution(model: Any) -> bool:
    disjuncts = list(model.component_data_objects(Disjunct, active=True, descend_into=BLOCKS))
    indicators = ComponentSet(each.binary_indicator_var for each in disjuncts)
    numbers = list(model.component_data_objects(pyo.Var, descend_into=BLOCKS))
    for variable in numbers:
        if not (variable.fixed or variable in indicators):
            _set_within_bounds(variable)
    _choose_disjuncts(model)
    for indicator in indicators:
        if indicator.value is None:
            indicator.set_value(0)
    for boolean in model.component_data_objects(pyo.BooleanVar, descend_into=BLOCKS):
        if not boolean.fixed:
            boolean.set_value(bool(*values_of([boolean])))
    if find_violation(model, [each for each in numbers if each.value is not None]):
        return False
    return _logic_holds(model) and all(map(_holds_if_chosen, disjuncts))


def _set_within_bounds(variable: Any) -> None:
    lower = -math.inf if variable.lb is None else variable.lb
    upper = math.inf if variable.ub is None else variable.ub
    variable.set_value(min(max(variable.value or 0, lower), upper), skip_validation=True)


def _choose_disjuncts(block: Any) -> None:
    """Where a Disjunction has none that is chosen, the first whose constraints hold."""
    for disjunction in block.component_data_objects(Disjunction, active=True):
        if not _chosen(disjunction):
            for disjunct in disjunction.disjuncts:
                if disjunct.indicator_var.value is None and not find_violation(disjunct, []):
                    disjunct.indicator_var.set_value(True)
                    break
        for disjunct in _chosen(disjunction):
            _choose_disjuncts(disjunct)


def _chosen(disjunction: Any) -> list[Any]:
    return [disjunct for disjunct in disjunction.disjuncts if disjunct.indicator_var.value]


def _logic_holds(block: Any) -> bool:
    for disjunction in block.component_data_objects(Disjunction, active=True):
        count = len(_chosen(disjunction))
        if count == 0 or (count > 1 and disjunction.xor):
            return False
    rules = block.component_data_objects(pyo.LogicalConstraint, active=True)
    return all(pyo.value(rule.expr, exception=False) for rule in rules)


def _holds_if_chosen(disjunct: Any) -> bool:
    """If it is not, none within it may be."""
    if disjunct.indicator_var.value:
        return not find_violation(disjunct, []) and _logic_holds(disjunct)
    return not any(map(_chosen, disjunct.component_data_objects(Disjunction, active=True)))
