"""The rules that have no components of their own in `rules`: their data, and the rows they add."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uflsc_pyomo.core import Mask
from uflsc_pyomo.core.limit import limits_of
from uflsc_pyomo.model.data import instance_of
from uflsc_pyomo.model.rules import OTHER_PARAMS, add_rows, other_values
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.runtime import InputError

_DOC = "the data of a rule"
_COLUMNS = ("SITE_COLUMNS", "CLIENT_COLUMNS")  # sets of a member, a header and a value
_OWN_PARAMS = "For a column that is a param of your own, call uflsc.to_model(uflsc.read(path))."


def add_other_rules(model: pyo.AbstractModel) -> None:
    """After `add_rules`. What gets no data is taken out again, so its name stays free."""
    for name, each in OTHER_PARAMS.items():
        sets = {"sites": model.F, "clients": model.D, "services": model.S}
        index = [sets[axis] for axis in each.column.axes] if each.column else []
        model.add_component(name, pyo.Param(*index, within=pyo.Reals, doc=_DOC))
    model.LIMITS = pyo.Set(dimen=1, doc=_DOC)
    for name in _COLUMNS:
        model.add_component(name, pyo.Set(dimen=3, doc=_DOC))
    model.join_other_rules = pyo.BuildAction(rule=_join)


def _join(m: Any) -> None:
    given = other_values(m)
    given |= _params(m) | _limits(m)
    if not (rules := [name for name in given if name in STORED]):
        return
    instance = instance_of(m)
    bare = instance.changed(**{name: STORED[name].default for name in rules}).problem
    problem = instance.changed(limits=()).problem
    for name in {field.name for field in fields(problem)} - {"rows"}:
        one, other = getattr(problem, name), getattr(bare, name)
        if one is not other and not np.array_equal(one, other):
            raise InputError(
                f"The rule of the param {', '.join(rules)} changes the problem's {name}, so the "
                "abstract model cannot take it. Call uflsc.solve, which takes any solver."
            )
    try:
        limits = [totals.rows for totals in instance.totals]  # rows, even where a capacity would do
    except InputError as error:
        raise InputError(f"{error} {_OWN_PARAMS}") from None
    problem = replace(problem, rows=(*problem.rows, *limits))
    add_rows(m, problem, problem.rows[len(bare.rows) :])


def _limits(m: Any) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name in ("LIMITS", *_COLUMNS):
        if (members := m.component(name)) is None or members.doc != _DOC:  # the modeller's own
            continue
        if not len(members):
            m.del_component(members)
        elif name == "LIMITS":
            given["limits"] = limits_of(list(members), "set LIMITS")
        else:
            columns = given[name.lower()] = {}
            for member, header, value in members:
                columns.setdefault(header, {})[member] = value
    return given


def _params(m: Any) -> dict[str, Any]:
    given: dict[str, Any] = {}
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
    return given
