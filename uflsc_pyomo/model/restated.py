"""Tells rows of (1.1) that a modeller has changed from those that were only written anew."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData
from pyomo.repn import generate_standard_repn

from uflsc_pyomo.model.abstract import PROGRAM_ROWS
from uflsc_pyomo.model.linear import NotLinearError
from uflsc_pyomo.model.on_demand import OnDemandConstraint, OnDemandVar, as_made, made, parts_of
from uflsc_pyomo.model.rules import has_rules

_UNREADABLE = (ArithmeticError, TypeError, ValueError)


class Restated(NamedTuple):
    """The model's `row` is `factor` times ours."""

    row: Any
    factor: float


def restated_rows(model: Any) -> dict[tuple[str, Any], Restated]:
    """By the name and the index of ours. Raises NotLinearError if the model lacks one of ours."""
    x = model.x
    if not isinstance(x, OnDemandVar) or len(x) != len(model.PAIRS):
        raise NotLinearError("the variable 'x' was changed")
    for name in ("y", "z"):
        if model.component(name) is not getattr(x.assignment_cost.parts, name):
            raise NotLinearError(f"the variable {name!r} was replaced")
    changes = {name: change for name in PROGRAM_ROWS if (change := _change_of(model, name))}
    if not changes:
        return {}
    present, parts, restated = _rows_by_form(model), parts_of(model), {}
    parts.unserved = model.unserved if has_rules(model) else {}
    for name, change in changes.items():
        rows, (over, rule) = model.component(name), PROGRAM_ROWS[name]
        is_rest_ours = isinstance(rows, OnDemandConstraint) and rows.active and not rows.is_built
        for index in made(rows) if is_rest_ours else model.component(over):
            key = index if isinstance(index, tuple) else (index,)
            try:
                form, factor = _form_of(rule(parts, *key))
                restated[name, index] = Restated(present[form].row, present[form].factor / factor)
            except (KeyError, *_UNREADABLE):
                raise NotLinearError(change) from None
    return restated


def _change_of(model: Any, name: str) -> str | None:
    rows = model.component(name)
    if not (isinstance(rows, OnDemandConstraint) and rows.active):
        return f"the constraint {name!r} was deactivated, replaced or deleted"
    changed = rows.first_change()
    return changed and f"the constraint {changed!r} was deactivated or edited"


def _rows_by_form(model: Any) -> dict[Hashable, Restated]:
    rows = {}
    with as_made(model):
        for row in model.component_data_objects(pyo.Constraint, active=True):
            with suppress(*_UNREADABLE):
                form, factor = _form_of(row.expr)
                rows[form] = Restated(row, factor)
    return rows


def _form_of(relation: Any) -> tuple[Hashable, float]:
    """What all multiples of a linear row have in common, and which multiple this is."""
    row = ConstraintData(relation)
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    linear = generate_standard_repn(body, quadratic=False)
    if not linear.is_linear():
        raise ValueError("it is not linear")
    terms = sorted(zip(map(id, linear.linear_vars), linear.linear_coefs, strict=True))
    factor = terms[0][1] if terms else 1.0
    ends = [None if end is None else (end - linear.constant) / factor for end in (low, high)]
    scaled = [(variable, own / factor) for variable, own in terms]
    return (*scaled, *(ends if factor > 0 else reversed(ends))), factor
