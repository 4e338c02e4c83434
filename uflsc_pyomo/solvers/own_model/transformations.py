"""Turns the copy of a modeller's model into an integer program, by Pyomo's transformations."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import EqualityExpression, RelationalExpression, identify_variables
from pyomo.gdp import Disjunct, Disjunction
from pyomo.gdp.plugins.bigm import BigM_Transformation
from pyomo.mpec import Complementarity
from pyomo.network import Arc

from uflsc_pyomo.model.components import (
    ALGEBRAIC,
    BLOCKS,
    check_variables,
    described,
    fixed_booleans,
    other_components,
    released_disjuncts,
    variables_of,
)
from uflsc_pyomo.model.rules import may_split, unserved_variables
from uflsc_pyomo.model.supply import supplier_switches
from uflsc_pyomo.runtime import InputError

_FOR_SOLVERS = (*ALGEBRAIC, pyo.SOSConstraint)
_TRANSFORMED = (Arc, Complementarity, pyo.LogicalConstraint, Disjunction, Disjunct)


def check_components(model: Any) -> None:
    for component in other_components(model, (*_FOR_SOLVERS, *_TRANSFORMED)):
        raise InputError(
            f"solve_model cannot pass {described(component)} to a solver. Write it as a "
            "Constraint or an SOSConstraint, apply its own Pyomo transformation, or take it off "
            "the model."
        )


def needs_transforming(model: Any) -> bool:
    return any(True for _ in (*other_components(model, _FOR_SOLVERS), *fixed_booleans(model)))


def make_explicit(model: Any) -> None:
    """The steps of `make_algebraic` that add no variable whose value a solver must find."""
    _require_a_plan(model)
    if arcs := _active(model, Arc):
        with _or_refuse(arcs):
            pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    _transform_complementarity(model)
    _fix_binaries(model)


def make_algebraic(model: Any) -> None:
    """Leaves only constraints, SOS constraints and the objective active."""
    make_explicit(model)
    _drop_duals(model)
    _separate_sos(model)
    _transform_logic(model)
    _transform_disjunctions(model)
    for component in other_components(model, _FOR_SOLVERS):
        raise InputError(
            f"No active Disjunction holds {described(component)}, so its constraints would be "
            "left out. Put it in one, or deactivate() it."
        )


def _active(model: Any, ctype: type) -> list[Any]:
    return list(model.component_data_objects(ctype, active=True, descend_into=BLOCKS))


def _added(block: Any, component: Any) -> Any:
    block.add_component(unique_component_name(block, "added"), component)
    return component


@contextmanager
def _or_refuse(components: list[Any], remedy: str = "Write it as a Constraint.") -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Pyomo's transformations raise all kinds
        # They deactivate what they have done.
        failed = next((each for each in components if each.active), components[0])
        why = " ".join(str(error.args[0] if error.args else error).split()).rstrip(".")
        raise InputError(f"Pyomo cannot transform {described(failed)}: {why}. {remedy}") from None


def _require_a_plan(model: Any) -> None:
    """Program (1.1) leaves much to its costs, which an addition may outweigh.

    Nothing else there keeps a service from a site that is not open, or y and z from 2.
    """
    shares, splits = [*model.x.values(), *unserved_variables(model).values()], may_split(model)
    switches = [*model.y.values(), *model.z.values(), *supplier_switches(model)]
    for variable in (*switches, *(() if splits else shares)):
        if not variable.is_binary() and (variable.is_continuous() or variable.is_integer()):
            variable.bounds, variable.domain = variable.bounds, pyo.Binary  # a domain has bounds
    if not splits:
        model.x.usual_domain = pyo.Binary  # for those that are yet to be made
    for share in shares if splits else ():
        if share.lb is None or share.lb < 0:
            share.setlb(0)
    rows = _added(model, pyo.ConstraintList())
    for (site, _), installed in model.z.items():
        rows.add(installed <= model.y[site])


def _drop_duals(model: Any) -> None:
    for suffix in model.component_objects(pyo.Suffix, descend_into=BLOCKS):
        if suffix.import_enabled():  # an integer program has no duals, and some solvers insist
            suffix.direction = pyo.Suffix.LOCAL


def _transform_complementarity(model: Any) -> None:
    conditions = _active(model, Complementarity)
    for condition in conditions:
        sides = condition._args  # Pyomo has no public way to the two sides
        relations = all(isinstance(side, RelationalExpression) for side in sides)
        if relations and any(isinstance(side, EqualityExpression) for side in sides):
            raise InputError(  # Pyomo would take the equation for an inequality
                f"In {described(condition)}, an equation is paired with another relation. "
                "Write the equation as a Constraint."
            )
    if conditions:
        with _or_refuse(conditions):
            pyo.TransformationFactory("mpec.simple_disjunction").apply_to(model)


def _fix_binaries(model: Any) -> None:
    """Pyomo passes on a fixed Boolean variable only if a logical constraint uses it."""
    rows = _added(model, pyo.ConstraintList())
    for boolean in list(fixed_booleans(model)):
        if boolean.value is not None:
            rows.add(boolean.get_associated_binary() == int(boolean.value))
            boolean.fixed = False  # or its value would overrule the binary variable's bounds


def _separate_sos(model: Any) -> None:
    """Puts each set on variables of its own, equal to its members, which can all be 0.

    CBC crashes on a member that cannot be 0, and an LP file loses a member's fixed value.
    """
    copies, rows = _added(model, pyo.VarList()), _added(model, pyo.ConstraintList())
    own = set(map(id, variables_of(model))) if _active(model, pyo.SOSConstraint) else set()
    for sos in _active(model, pyo.SOSConstraint):
        members, weights = [], [weight for _, weight in sos.get_items()]
        check_variables(sos, sos.get_variables(), own)
        for variable in sos.get_variables():
            lower, upper = variable.bounds
            members.append(copy := copies.add())
            copy.bounds = lower and min(lower, 0), upper and max(upper, 0)
            rows.add(copy == variable)
        sos.set_items(members, weights)


def _transform_logic(model: Any) -> None:
    """A block at a time, as Pyomo shares auxiliary variables even between disjuncts.

    Its active entries are named one by one, as Pyomo would take the deactivated ones too.
    """
    transformation = pyo.TransformationFactory("contrib.logical_to_disjunctive")
    own = set(map(id, variables_of(model))) if _active(model, pyo.LogicalConstraint) else set()
    for block in list(model.block_data_objects(active=True, descend_into=BLOCKS)):
        here = {"ctype": pyo.LogicalConstraint, "active": True, "descend_into": False}
        if entries := list(block.component_data_objects(**here)):
            for entry in entries:
                check_variables(entry, identify_variables(entry.expr), own)
            with _or_refuse(entries, "Write it with BooleanVars alone, or as a Disjunction."):
                transformation.apply_to(model, targets=entries)
        for component in block.component_objects(**here):
            component.deactivate()


def _transform_disjunctions(model: Any) -> None:
    for disjunct in released_disjuncts(model):  # its constraints hold if its indicator is true
        block = disjunct.parent_block()
        _added(block, Disjunction(expr=[disjunct, _added(block, Disjunct())]))
    if disjunctions := _active(model, Disjunction):
        remedy = "A disjunct takes constraints, whose variables need bounds or a BigM suffix."
        with _or_refuse(disjunctions, remedy):
            _BigM().apply_to(model, assume_fixed_vars_permanent=True)


class _BigM(BigM_Transformation):
    """Pyomo's `gdp.bigm`, with no M of the wrong sign.

    It estimates such an M for a row that the bounds imply. In a nested disjunct it adds M once for
    each level, which then cuts off solutions. No public method sees an estimated M.
    """

    def _add_constraint_expressions(
        self, row: Any, index: Any, m: Any, *more: Any, **named: Any
    ) -> None:
        lower, upper = m
        m = None if lower is None else min(lower, 0), None if upper is None else max(upper, 0)
        super()._add_constraint_expressions(row, index, m, *more, **named)
