"""Walks a modeller's model, so that no active component is passed over in silence."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.gdp.util import get_src_constraint
from pyomo.network import Port

from uflsc_pyomo.model.on_demand import as_made
from uflsc_pyomo.runtime import InputError

TOLERANCE = 1e-6  # by which a row may be broken, relative to its continuous terms
BLOCKS = (pyo.Block, Disjunct)  # by itself, Pyomo does not look into a Disjunct
ALGEBRAIC = (pyo.Block, pyo.Constraint, pyo.Objective)
# These state no rule, and count only where a constraint or the objective uses them.
_PASSIVE = (
    *(pyo.Set, pyo.SetOf, pyo.RangeSet, ContinuousSet, pyo.Param, pyo.Var, pyo.BooleanVar),
    *(pyo.Expression, pyo.ExternalFunction, pyo.BuildAction, pyo.BuildCheck, pyo.Suffix, Port),
)


def other_components(model: Any, known: Collection[type]) -> Iterator[Any]:
    """The active components that may state a rule, and whose types are not among the `known`."""
    idle = ComponentSet(d for d in released_disjuncts(model) if not d.indicator_var.fixed)
    blocks = BLOCKS if Disjunct in known else (pyo.Block,)
    for component in model.component_objects(active=True, descend_into=blocks):
        if component.ctype is pyo.Suffix and component.local_name == "sosno":
            if component.export_enabled() and len(component):  # an SOS, for AMPL solvers alone
                yield component
        elif component.ctype not in (*known, *_PASSIVE):
            parts = component.values() if component.is_indexed() else [component]
            if any(part.active and part not in idle for part in parts):
                yield component


def released_disjuncts(model: Any) -> list[Any]:
    """The disjuncts that are still active, although their Disjunction was deactivated."""
    on, off = ComponentSet(), ComponentSet()
    for block in model.block_data_objects(active=True, descend_into=BLOCKS):
        for disjunction in block.component_data_objects(Disjunction, descend_into=False):
            (on if disjunction.active else off).update(disjunction.disjuncts)
    return [disjunct for disjunct in off if disjunct.active and disjunct not in on]


def fixed_booleans(model: Any) -> Iterator[Any]:
    """The fixed Booleans whose binary variable is not fixed alike, so that no solver knows."""
    for boolean in model.component_data_objects(pyo.BooleanVar, descend_into=BLOCKS):
        binary = boolean.get_associated_binary() if boolean.fixed else None
        if binary is not None and not (binary.fixed and binary.value == boolean.value):
            yield boolean


def described(component: Any) -> str:
    return f"the {component.ctype.__name__} {component.name!r}"


def source_of(component: Any) -> Any:
    """The modeller's constraint, for a row that the big-M transformation made of it."""
    with suppress(GDP_Error):
        return get_src_constraint(component)
    return component


def variables_of(model: Any, but: Any = None) -> list[Any]:
    """The numeric and the Boolean variables that are made so far, on deactivated blocks too."""
    with as_made(model):
        variables = model.component_data_objects((pyo.Var, pyo.BooleanVar), descend_into=BLOCKS)
        return [each for each in variables if each.parent_component() is not but]


def bound_violation(value: float, bounded: Any) -> float:
    """How far the value lies outside the bounds of a variable or constraint; 0 or less if not."""
    sides = ((bounded.lb, 1), (bounded.ub, -1))
    return max((sign * (bound - value) for bound, sign in sides if bound is not None), default=0)


def whole_bounds(lower: Any, upper: Any) -> tuple[Any, Any]:
    return np.ceil(lower - TOLERANCE), np.floor(upper + TOLERANCE)


def meant_value(variable: Any) -> Any:
    """One that is fixed where a solver left it may be a trifle off 0 or 1."""
    if variable.fixed and variable.value is not None:
        for end in (0, 1):
            if abs(variable.value - end) <= TOLERANCE:
                return end
    return variable.value


def fault_of(variable: Any, whole: bool = False) -> str | None:
    """What is wrong with its domain or its fixed value, as the rest of a sentence."""
    value = variable.value
    if not variable.fixed:
        if variable.is_integer() or variable.is_continuous():
            return None
        return "has a domain with gaps. Choose among its values with binary variables"
    if value is None or not math.isfinite(value):
        return f"is fixed at {value}. Give it a number, or unfix() it"
    if bound_violation(value, variable) > TOLERANCE * (1 + abs(value)):
        return f"is fixed at {value:g}, outside its bounds {variable.bounds}. Change either"
    if (whole or variable.is_integer()) and abs(value - round(value)) > TOLERANCE:
        return f"is fixed at {value:g}. Give it a whole number, or unfix() it"
    return None


def check_variables(owner: Any, used: Iterable[Any], own: Collection[int]) -> None:
    """Refuses a variable whose id is not among the model's `own`: it would bind nothing."""
    for variable in used:
        if id(variable) not in own and not variable.fixed:
            raise InputError(
                f"In {described(owner)}, the variable {variable.name!r} belongs to another model, "
                "or was deleted or replaced. Write it again with the variables of this model."
            )
