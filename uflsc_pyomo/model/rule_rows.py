"""The rows of a `Problem` as Pyomo constraints, which are built only when they are looked at."""

import pickle
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import cloudpickle
import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from uflsc_pyomo.core import Problem
from uflsc_pyomo.core.rows import Inequality, Rows, Term
from uflsc_pyomo.model.on_demand import OnDemandConstraint

_Value = TypeVar("_Value")


class Shared(Generic[_Value]):
    """Holds what never changes, so that a model's clones need no copy. It may hold functions."""

    def __init__(self, value: _Value) -> None:
        self.value = value

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self.value)

    def __setstate__(self, state: bytes) -> None:
        self.value = pickle.loads(state)


class RuleRows(OnDemandConstraint):
    """A family of rows, indexed by their labels if they have any, and else from 0."""

    def __init__(self, rows: Rows) -> None:
        labels = rows.labels or ()
        keys = list(labels if len(set(labels)) == len(rows) else range(len(rows)))
        super().__init__(keys, rule=self._row, doc=rows.name)
        self.family = Shared(rows)

    @cached_property
    def _by_row(self) -> Shared[list[list[Term]]]:
        m, rows = self.parts, self.family.value
        sites, clients = ({member: at for at, member in enumerate(each)} for each in (m.F, m.D))
        pairs = [(sites[i], clients[j]) for i, j in m.PAIRS] if rows.x else []
        return Shared(rows.terms(*np.array(pairs, np.intp).reshape(-1, 2).T))

    def _row(self, m: Any, key: Any) -> Any:
        at, rows = self.index_set().ord(key) - 1, self.family.value
        body = linear_sum(m, self._by_row.value[at])
        if not pyo.is_potentially_variable(body):  # written so that Pyomo leaves it to the solver
            body = 0 * m.y[m.F.first()]
        low, high = rows.low.item(at), rows.high.item(at)
        return body == low if low == high else (low, body, high)


class NetworkRows(OnDemandConstraint):
    """Its own rule states those rows of the `Problem` whose name is its `doc`."""


def linear_sum(m: Any, terms: list[Term]) -> Any:
    """A pair that the model lacks counts as 0."""
    axes = {"x": m.D, "z": m.S}
    products = []
    for name, (site, *other), factor in terms:
        key = m.F.at(site + 1), *(axes[name].at(position + 1) for position in other)
        if name != "x" or key in m.PAIRS:
            products.append(factor * getattr(m, name)[key])
    return sum(products)


def add_inequalities(m: Any, inequalities: list[Inequality]) -> bool:
    """False if one of them plainly cannot be met."""
    m.add_component(unique_component_name(m, "rows"), rows := pyo.ConstraintList())
    for terms, most in inequalities:
        if not pyo.is_fixed(body := linear_sum(m, terms)):
            rows.add(body <= most)
        elif pyo.value(body) > most:
            return False
    return True


def keep_services_at_open_sites(m: Any, problem: Problem) -> None:
    """In (1.1) only its cost keeps a service from where no client can use it."""
    if m.component("needs_open") is None:
        m.needs_open = OnDemandConstraint(m.F, m.S, rule=_needs_open)
        m.needs_open.construct()  # Pyomo has not, if the model is still being built
    for site, service in np.argwhere(problem.unavailable).tolist():
        m.z[m.F.at(site + 1), m.S.at(service + 1)].setub(0)


def _needs_open(m: Any, i: Any, service: Any) -> Any:
    return m.z[i, service] <= m.y[i]
