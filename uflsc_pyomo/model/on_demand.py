"""Pyomo components that are built only when something looks at them.

The built-in solver needs neither x nor the rows of (1.1), and they take minutes to build for a
large instance. Pyomo keeps a component's entries in `_data`, and a named expression's terms in
`_arg`. Here these attributes are missing until they are first read, and reading them builds all
that they should hold. So no writer, solver or transformation can see only a part.
"""

import math
import sys
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.expression import ScalarExpression
from pyomo.core.base.set import IndexedSet, InsertionOrderSetData, SetInitializer
from pyomo.core.base.var import IndexedVar, VarData
from pyomo.core.expr import LinearExpression

from uflsc_pyomo.runtime import require_memory

_BYTES_AN_ENTRY = 400  # of x, or of a row that links it
_READ_BY_RULES = (
    *("F", "D", "S", "PAIRS", "SITES_OF", "g", "c", "d", "capacity", "x", "y", "z"),
    *("SIZES_OF", "min_throughput", "service_min_throughput", "service_capacity"),
    *("SUPPLIERS", "LANES", "supplier_capacity", "supply", "supplier_open"),
)


class OnDemand:
    """An indexed component. `component[index]` makes one entry, and any other look makes all."""

    _constructed: bool
    _anonymous_sets: Any
    _index_set: Any
    _getitem_when_not_present: Any
    name: str

    def __init__(self, *index: Any, **keywords: Any) -> None:
        super().__init__(*index, **keywords)
        self._made: dict[Any, Any] = {}

    def construct(self, data: None = None) -> None:
        if not self._constructed:
            self._constructed = True
            for members in self._anonymous_sets or ():
                members.construct()
            del self._data

    @property
    def is_built(self) -> bool:
        return "_data" in vars(self)

    @cached_property
    def _data(self) -> dict[Any, Any]:
        _require_memory(len(self._index_set) - len(self._made), self.name)
        with self.as_made(), PauseGC():
            for index in self._index_set:
                if index in self._made:  # moved to its place, since some readers go by this order
                    self._made[index] = self._made.pop(index)
                else:
                    self._make(index)
        return self._made

    def _make(self, index: Any) -> Any:
        return self._getitem_when_not_present(index)

    @contextmanager
    def as_made(self) -> Iterator[None]:
        """Within this block it seems to have just the entries that were made. Do not copy it."""
        if self.is_built:
            yield
            return
        try:
            self._data = self._made
            yield
        finally:
            del self._data

    def __getitem__(self, index: Any) -> Any:
        try:
            return vars(self).get("_data", self._made)[index]
        except (KeyError, TypeError):
            pass
        with self.as_made():
            return super().__getitem__(index)  # type: ignore[misc]

    def is_reference(self) -> bool:
        return False

    def _create_objects_for_deepcopy(self, *copying: Any) -> Any:
        with self.as_made():
            return super()._create_objects_for_deepcopy(*copying)  # type: ignore[misc]


class OnDemandSet(OnDemand, IndexedSet):
    _ComponentDataClass = InsertionOrderSetData


class OnDemandVar(OnDemand, IndexedVar):
    """The variable x. An entry that is not made yet has the usual domain and the usual value."""

    def __init__(self, index: Any, within: Any, doc: str) -> None:
        super().__init__(index, doc=doc)
        self.usual_domain = within
        self.usual_value: float | None = None

    def construct(self, data: None = None) -> None:
        if not self._constructed:
            self.assignment_cost = AssignmentCost(self.parent_block())
        super().construct()

    def _getitem_when_not_present(self, index: Any) -> Any:
        variable = VarData(self)
        variable._index, variable._domain = index, self.usual_domain
        variable.set_value(self.usual_value, skip_validation=True)
        self._data[index] = variable
        return variable

    def __len__(self) -> int:
        return len(self._data if self.is_built else self._index_set)

    def __contains__(self, index: Any) -> bool:
        return index in (self._data if self.is_built else self._index_set)

    def _set_domain(self, domain: Any) -> None:
        with ExitStack() as stack:
            if (rule := SetInitializer(domain)).constant():
                self.usual_domain = rule(self.parent_block(), None, self)
                stack.enter_context(self.as_made())
            IndexedVar.domain.fset(self, domain)

    domain = IndexedVar.domain.setter(_set_domain)


class OnDemandConstraint(OnDemand, IndexedConstraint):
    """Its rule reads `parts`, the model's components as they were when it was constructed."""

    def __init__(self, *index: Any, rule: Callable[..., Any], doc: str | None = None) -> None:
        super().__init__(*index, doc=doc)
        self._statement = rule
        self._stated: dict[Any, Any] = {}  # by index, the expression that the rule gave

    def construct(self, data: None = None) -> None:
        if not self._constructed:
            self.parts = parts_of(self.parent_block())
        super().construct()

    def _make(self, index: Any) -> Any:
        """None if the rule skips it."""
        key = index if isinstance(index, tuple) else (index,)
        row = self._setitem_when_not_present(index, self._statement(self.parts, *key))
        if row is not None:
            self._stated[index] = row.expr
        return row

    def _getitem_when_not_present(self, index: Any) -> Any:
        if (row := self._make(index)) is None:
            raise KeyError(index)
        return row

    def restate(self, index: Any) -> None:
        """Asks the rule again for this row, since its data has changed."""
        with self.as_made():
            if self._stated.pop(index, None) is not None and index in self:
                del self[index]
            self._make(index)

    def first_change(self) -> str | None:
        """The name of a row that was deactivated, edited, deleted or added, if there is one."""
        rows = made(self)
        if rows is not self._made or not self._stated.keys() <= rows.keys():
            return self.name
        for index, row in rows.items():
            if not (row.active and row.expr is self._stated.get(index)):
                return str(row.name)
        return None


class AssignmentCost:
    """The sum of d[j] c[i, j] x[i, j], with the rules' own rates and the handling costs.

    Its `expression` is named, but is not declared.
    """

    def __init__(self, model: Any) -> None:
        self.parts, self._terms = parts_of(model), None
        self.rates: dict[Any, float] = {}  # by client
        self.reach: dict[Any, float] = {}  # likewise, the highest c that it may have
        self.handling: dict[tuple[Any, Any], float] = {}  # by site and service
        self.barred: set[tuple[Any, Any]] = set()  # likewise, where no supplier has a lane
        self.expression = pyo.Expression(name="assignment cost")
        self.expression.construct()
        self.expression._parent = weakref.ref(model)  # as Pyomo's anonymous sets have
        self.expression.owner = self
        self.expression.__class__ = _Unbuilt

    def allows(self, i: Any, j: Any, c: float) -> bool:
        """Whether the pair would be allowed with this value of c."""
        is_near = c < math.inf and c <= self.reach.get(j, math.inf)
        return is_near and (i, self.parts.g[j]) not in self.barred

    def _of_pair(self, i: Any, j: Any) -> Any:
        m = self.parts
        unit = self.rates[j] * m.c[i, j] if self.rates else m.c[i, j]
        return m.d[j] * (unit + self.handling[i, m.g[j]] if self.handling else unit)

    def terms(self) -> Any:
        m = self.parts
        _require_memory(len(m.PAIRS), "the assignment cost")
        with PauseGC():
            self._terms = LinearExpression([self._of_pair(i, j) * m.x[i, j] for i, j in m.PAIRS])
        return self._terms

    def value(self, exception: bool) -> Any:
        m = self.parts
        if m.x.usual_value is None:  # then one that is not made yet has no value
            unset = (m.x[pair] for pair in m.PAIRS if m.x[pair].value is None)
            if (first := next(unset, None)) is not None:
                return pyo.value(first, exception)
        used = [(i, j, x) for (i, j), x in made(m.x).items() if x.value != 0]
        return pyo.value(sum(self._of_pair(i, j) * x for i, j, x in used), exception)

    @contextmanager
    def standing_for(self, other: Any) -> Iterator[None]:
        """Within this block its terms are `other`, unless something has replaced them."""
        expression, kind = self.expression, type(self.expression)
        try:
            expression.__class__ = ScalarExpression
            before = expression._arg
            expression._arg = other if before is self._terms else before
            yield
        finally:
            expression._arg, expression.__class__ = before, kind


class _Unbuilt(ScalarExpression):
    """Once it has its terms it is of Pyomo's own class, since some solvers know no other."""

    __slots__ = ()

    @property
    def _arg(self) -> Any:
        self._arg = terms = self.owner.terms()
        return terms

    @_arg.setter
    def _arg(self, terms: Any) -> None:
        ScalarExpression._arg.__set__(self, terms)
        if terms is not None:
            self.__class__ = ScalarExpression

    def __call__(self, exception: Any = True) -> Any:
        return self.owner.value(bool(exception))

    def is_expression_type(self, expression_system: Any = None) -> bool:
        """Not for the walker behind `pyo.value`, which then calls it and needs no terms.

        Pyomo has no other way to tell that walker from those that need them.
        """
        if sys._getframe(1).f_code.co_qualname.startswith("_EvaluationVisitor."):
            return False
        return bool(super().is_expression_type(expression_system))

    def __getstate__(self) -> Any:
        with self.owner.standing_for(None):
            return self.__getstate__()


def _require_memory(entries: int, what: str) -> None:
    remedy = "solve_model and the solver 'uflsc' need no such thing. Or forbid far pairs."
    require_memory(_BYTES_AN_ENTRY * entries, f"Building all of {what} in Pyomo", remedy)


def parts_of(model: Any) -> SimpleNamespace:
    return SimpleNamespace(**{name: model.component(name) for name in _READ_BY_RULES}, unserved={})


def is_as_stated(rows: Any) -> bool:
    """Whether it is a constraint of ours that no one has changed, and so is known unbuilt."""
    return isinstance(rows, OnDemandConstraint) and not rows.first_change()


def build(component: Any) -> None:
    """All of its entries, so that a walk within `as_made` sees them too."""
    if isinstance(component, OnDemand):
        _ = component._data


def made(component: Any) -> Mapping[Any, Any]:
    """The entries that an indexed component has so far."""
    if isinstance(component, OnDemand):
        return vars(component).get("_data", component._made)
    return component


def domains_of(x: Any) -> list[Any]:
    """The different ones, also of the entries that are not made yet."""
    domains = [each.domain for each in made(x).values()]
    if len(domains) < len(x):
        domains.append(x.usual_domain)
    return list({id(domain): domain for domain in domains}.values())


def build_all(model: Any) -> None:
    """Now, so that a solver's time can be set by how long that took."""
    with PauseGC():
        model.compute_statistics()
        for objective in model.component_data_objects(pyo.Objective, active=True):
            objective.polynomial_degree()


@contextmanager
def as_made(model: Any) -> Iterator[None]:
    """For our own walks over a model, which need not see what no one has looked at."""
    with ExitStack() as stack:
        for component in model.component_objects(descend_into=False):
            if isinstance(component, OnDemand):
                stack.enter_context(component.as_made())
        yield
