"""The rules that have no components of their own in `rules`: their data, and the rows they add."""

from dataclasses import fields
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uflsc_pyomo.core import Mask
from uflsc_pyomo.model.data import instance_of
from uflsc_pyomo.model.rules import OTHER_PARAMS, add_rows, other_values
from uflsc_pyomo.runtime import InputError

_DOC = "the data of a rule"


def add_other_rules(model: pyo.AbstractModel) -> None:
    """After `add_rules`. A param that gets no data is taken out again, so its name stays free."""
    for name, each in OTHER_PARAMS.items():
        index = [model.F if each.column.table == "sites" else model.D] if each.column else []
        model.add_component(name, pyo.Param(*index, within=pyo.Reals, doc=_DOC))
    if OTHER_PARAMS:
        model.join_other_rules = pyo.BuildAction(rule=_join)


def _join(m: Any) -> None:
    given = other_values(m)
    for name, each in OTHER_PARAMS.items():
        if (param := m.component(name)) is None or param.doc != _DOC:  # the modeller's own
            continue
        if not (cells := param.extract_values_sparse()):
            m.del_component(param)
        elif each.column is None:
            given[name] = bool(pyo.value(param)) if each.kind is bool else pyo.value(param)
        else:
            values = [cells.get(member, each.column.blank) for member in param.index_set()]
            given[name] = np.flatnonzero(values) if each.kind == Mask else values
    if not given:
        return
    instance = instance_of(m)
    problem = instance.problem
    stated = instance.changed(**{name: OTHER_PARAMS[name].default for name in given}).problem
    for name in {field.name for field in fields(problem)} - {"rows"}:
        one, other = getattr(problem, name), getattr(stated, name)
        if one is not other and not np.array_equal(one, other):
            raise InputError(
                f"The rule of the param {', '.join(given)} changes the problem's {name}, so the "
                "abstract model cannot take it. Call uflsc.solve, which takes any solver."
            )
    add_rows(m, problem, problem.rows[len(stated.rows) :])
