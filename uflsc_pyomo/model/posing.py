"""The `Problem` that a modeller's model poses, as far as the model is linear."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from uflsc_pyomo.core import Floats, Instance, Mask, Problem
from uflsc_pyomo.core.costs.base import MatrixCosts, UnitCosts
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.load_rows import Loads
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.model.components import (
    ALGEBRAIC,
    described,
    fault_of,
    fixed_booleans,
    meant_value,
    other_components,
    variables_of,
    whole_bounds,
)
from uflsc_pyomo.model.fixed_costs import keep_closing_costs, move_negative_fixed_costs
from uflsc_pyomo.model.linear import Family, NotLinearError, Reader, active_objectives
from uflsc_pyomo.model.on_demand import domains_of, is_as_stated, made
from uflsc_pyomo.model.posed import NO_VARIABLES, LinearModel, OwnVariables
from uflsc_pyomo.model.restated import Restated, restated_rows
from uflsc_pyomo.model.row_sorting import RowSorter
from uflsc_pyomo.model.rule_rows import NetworkRows, RuleRows
from uflsc_pyomo.model.rules import capacities_of, may_split, unserved_variables
from uflsc_pyomo.model.supply import (
    before_supply,
    has_supply,
    stated_supply_rows,
    supplier_switches,
    suppliers_as_posed,
    supply_variables,
)
from uflsc_pyomo.runtime import require_memory

_BYTES_A_PAIR = 40  # of a cost matrix, while it is being changed


def linear_model(model: Any, instance: Instance, as_stated: bool = False) -> LinearModel:
    """With y and z binary, and clients whole unless they `may_split`; or with domains `as_stated`.

    The model must have one active objective.
    """
    try:
        restated = restated_rows(model)
    except NotLinearError as change:
        return LinearModel(problem=instance.problem, unread=[str(change)], is_relaxation=False)
    # The instance's may come from a limit too, which the model has as a constraint apart.
    problem = replace(before_supply(instance), capacity=capacities_of(model))
    return _Poser(model, problem, as_stated).posed(restated, instance.suppliers)


class _Poser:
    def __init__(self, model: Any, problem: Problem, as_stated: bool) -> None:
        self.model, self.reader, self.as_stated = model, Reader(model, problem), as_stated
        self.linear = LinearModel(problem=problem, plan_variables=[*self.reader.numbered.values()])
        self.bounds: dict[int, tuple[float, float]] = {}  # by number, if they are not 0 and 1

    def posed(
        self, restated: dict[tuple[str, Any], Restated], suppliers: Suppliers | None
    ) -> LinearModel:
        linear, model = self.linear, self.model
        linear.restated = restated
        for component in (*other_components(model, ALGEBRAIC), *fixed_booleans(model)):
            linear.unread.append(f"it cannot take {described(component)}")
        split = self._read_domains()
        self._read_bounds(split)
        own_costs = self._read_objective()

        sorter = RowSorter(self.reader, linear.problem, linear.integer)
        known = [*self._read_stated_rows(sorter), *(each.row for each in restated.values())]
        for family in self.reader.families(known, linear.unread):
            sorter.add(self._without_bounds_on_x(family))
        if suppliers:
            self._read_suppliers(suppliers, own_costs, sorter)
        sorter.add(self._apply_bounds(split))
        linear.contradiction = linear.contradiction or sorter.contradiction
        linear.own = self._own_variables(own_costs, sorter.mixed)

        linear.problem = replace(linear.problem, rows=tuple(sorter.rows), capacity=sorter.capacity)
        if linear.suppliers:
            linear.problem.add_suppliers(linear.suppliers)
        # With no such rows a best x is whole by itself.
        linear.problem = replace(linear.problem, split=split and linear.has_rows_on_x)
        if not keep_closing_costs(linear, self.reader.problem):
            move_negative_fixed_costs(linear)
        return linear

    def _read_stated_rows(self, sorter: RowSorter) -> list[Any]:
        """Gives the constraints that are as we stated them, whose rows the problem has."""
        known, side_rows = [], self.reader.problem.side_rows
        for each in filter(is_as_stated, self.model.component_objects(pyo.Constraint, active=True)):
            if isinstance(each, RuleRows):
                sorter.rows.append(each.family.value)
            elif isinstance(each, NetworkRows):
                if not (own := [rows for rows in side_rows if rows.name == each.doc]):
                    continue
                sorter.rows += own
            known.append(each)
        return known

    def _read_suppliers(self, suppliers: Suppliers, costs: Terms, sorter: RowSorter) -> None:
        """If the modeller has changed what they do, they are variables and rows like any other."""
        reader, linear, count = self.reader, self.linear, self.reader.supplying
        if all((own.at >= count).all() for _, own in sorter.mixed):
            paid = np.bincount(costs.at - reader.own, costs.factor, count)[:count].astype(float)
            whole = linear.integer if self.as_stated else None
            linear.suppliers = suppliers_as_posed(self.model, suppliers, paid, whole)
        if linear.suppliers:
            linear.plan_variables += supply_variables(self.model)
            return
        stated = set(map(id, stated_supply_rows(self.model)))
        others = [r for r in self.model.component_objects(pyo.Constraint) if id(r) not in stated]
        for family in reader.families(others, linear.unread):
            sorter.add(family)

    def _read_domains(self) -> bool:
        """Sets whether the model is integer. Returns whether clients may be split."""
        model, linear = self.model, self.linear
        domains = domains_of(model.x)
        shares = {domain.isdiscrete() for domain in domains}
        shares |= {True for each in unserved_variables(model).values() if each.is_integer()}
        decisions = {each.is_integer() for each in (*model.y.values(), *model.z.values())}
        if self.as_stated:
            linear.integer = decisions == {True}
            if len(decisions) > 1:
                linear.unread.append("some of 'y' and 'z' are whole, and others continuous")
            if True in shares and not linear.integer:
                linear.unread.append("'x' is whole, and 'y' or 'z' continuous")
            if any(_is_below_zero(domain.bounds()[0]) for domain in domains):
                linear.unread.append("'x' may be negative")
        elif not may_split(model):
            return False
        if len(shares) > 1:
            linear.unread.append("some of 'x' and 'unserved' are whole, and others continuous")
        return shares != {True}

    def _read_bounds(self, split: bool) -> None:
        linear, reader = self.linear, self.reader
        for variable in (*made(self.model.x).values(), *reader.numbered.values()):
            try:
                lower, upper = (meant_value(variable),) * 2 if variable.fixed else variable.bounds
            except ValueError:
                linear.unread.append(f"the bounds of {variable.name!r} are no numbers")
                continue
            is_free = not variable.fixed and lower == 0 and (upper is None or upper >= 1)
            if is_free and not fault_of(variable):
                continue
            number = reader.number(variable)
            is_share = not reader.y <= number < reader.unserved
            if fault := fault_of(variable, whole=not split if is_share else linear.integer):
                self._note_fault(variable, fault)
            elif self.as_stated and _is_below_zero(lower):
                linear.unread.append(f"{variable.name!r} may be negative")
            else:
                self._tighten(number, lower or 0.0, 1.0 if upper is None else upper)
        for variable in variables_of(self.model, but=self.model.x):
            is_set = variable.ctype is pyo.Var and variable.fixed and variable.value is not None
            if is_set and (fault := fault_of(variable)):
                self._note_fault(variable, fault)

    def _note_fault(self, variable: Any, fault: str) -> None:
        """As a clause, without its remedy."""
        self.linear.unread.append(f"the variable {variable.name!r} {fault.split('. ')[0]}")

    def _tighten(self, number: int, lower: float, upper: float) -> None:
        before = self.bounds.get(number, (0.0, 1.0))
        self.bounds[number] = max(before[0], lower), min(before[1], upper)

    def _without_bounds_on_x(self, family: Family) -> Family:
        """A row on a single x is a bound, which forbids pairs with no row at all."""
        row, at, factor = family.terms
        alone = (family.sums(np.ones(len(row))) == 1) & (family.sums(at < self.reader.y) == 1)
        row, at, factor = family.terms.where(alone[row])
        ends = np.sort([family.low[row] / factor, family.high[row] / factor], axis=0)
        for number, lower, upper in zip(at.tolist(), *ends.tolist(), strict=True):
            self._tighten(number, lower, upper)
        return family.where(~alone)

    def _apply_bounds(self, split: bool) -> Family:
        """Puts them into the problem's data where it has a place for them. Gives the others."""
        reader, problem = self.reader, self.linear.problem
        at = np.array(list(self.bounds), np.intp)
        lower, upper = np.array(list(self.bounds.values()), float).reshape(-1, 2).T
        is_x, is_unserved = at < reader.y, at >= reader.unserved
        is_z = (at >= reader.z) & ~is_unserved
        whole = np.where(is_x | is_unserved, not split, self.linear.integer)
        lower, upper = np.where(whole, whole_bounds(lower, upper), (lower, upper))
        for number in at[lower > upper][:1].tolist():
            name = reader.variable(number).name
            self.linear.contradiction = f"No value of {name} lies within its bounds."
        zero, one = at[upper == 0], at[lower == 1]

        def among(numbers: np.ndarray, first: int, like: np.ndarray) -> Mask:
            return np.isin(first + np.arange(like.size), numbers).reshape(like.shape)

        unserved = problem.unserved_cost
        site, client = np.divmod(one[one < reader.y], len(problem.clients))
        if unserved is not None:
            unserved = np.where(among(zero, reader.unserved, unserved), np.inf, unserved)
            unserved[client] = np.inf
        costs, barred = problem.unit_costs, among(zero, reader.z, problem.installation)
        if len(client) or (zero < reader.y).any():
            matrix = _matrix(costs)
            for sites, clients in zip(site.tolist(), client.tolist(), strict=True):
                matrix[np.arange(len(matrix)) != sites, clients] = np.inf
            matrix.flat[zero[zero < reader.y]] = np.inf
            costs = MatrixCosts(matrix)
        barred |= reader.problem.unavailable
        if (barred != costs.unavailable).any():
            costs = FacilityCosts(costs, problem.wanted, unavailable=barred)
        self.linear.problem = replace(
            problem,
            unit_costs=costs,
            unserved_cost=unserved,
            required=among(one, reader.y, problem.opening),
            closed=among(zero, reader.y, problem.opening),
        )
        left = (upper > 0) & ((lower < 1) | is_z | is_unserved)
        terms = Terms(np.arange(len(at)), at, np.ones(len(at)))
        bounds = Family("bounds of variables", None, lower, upper, terms).where(left)
        names = [reader.variable(number).name for number in bounds.terms.at.tolist()]
        return replace(bounds, labels=np.array(names, object))

    def _read_objective(self) -> Terms:
        """Puts it into the problem's costs. Returns its terms on the modeller's own variables."""
        linear, reader, objective = self.linear, self.reader, active_objectives(self.model)[0]
        try:
            terms, constant = reader.objective(objective)
        except NotLinearError as error:
            linear.unread.append(str(error))
            linear.is_relaxation = False
            return Terms.of(np.empty(0))
        weight = objective.sense * terms.factor[terms.at == reader.assignment].sum()
        linear.scale, linear.offset = weight if weight > 0 else 1.0, objective.sense * constant
        terms = terms._replace(factor=objective.sense * terms.factor / linear.scale)

        def costs(first: int, like: Floats) -> Floats:
            own = terms.where((terms.at >= first) & (terms.at < first + like.size))
            return (
                np.bincount(own.at - first, own.factor, like.size).reshape(like.shape).astype(float)
            )

        problem = linear.problem
        linear.problem = replace(
            problem,
            opening=costs(reader.y, problem.opening),
            installation=costs(reader.z, problem.installation),
        )
        penalties = np.where(problem.must_serve, np.inf, costs(reader.unserved, problem.demand))
        on_x = terms.where(terms.at < reader.y)
        if weight <= 0 or len(on_x.at) or not np.array_equal(penalties, problem.penalties):
            self._set_client_costs(weight / linear.scale, on_x, penalties)
        return terms.where(terms.at >= reader.own)

    def _set_client_costs(self, weight: float, on_x: Terms, penalties: Floats) -> None:
        """Unit costs must be 0 or more. A client pays just once, so its own may all be shifted."""
        linear, problem = self.linear, self.linear.problem
        unit, is_idle = _matrix(problem.unit_costs), problem.demand == 0
        np.multiply(unit, np.where(is_idle, 0.0, weight), out=unit, where=unit < np.inf)
        demand = np.where(is_idle, 1.0, problem.demand)
        unit.flat[on_x.at] += on_x.factor / demand[on_x.at % len(demand)]
        unserved = penalties / demand
        least = np.minimum(unit.min(axis=0), unserved)
        if (least < 0).any():
            least[least == np.inf] = 0
            unit, unserved = unit - least, unserved - least
            linear.client_offset = least * demand
            linear.offset += linear.scale * float(least @ demand)
        figures = np.vstack([unit[:, is_idle], unserved[is_idle]])
        if not figures[figures < np.inf].any():
            demand = problem.demand
        elif self._has_loads:
            linear.unread.append("the objective has a cost for a client with no demand")
            linear.is_relaxation, demand = False, problem.demand
        linear.problem = replace(
            problem,
            demand=demand,
            unit_costs=MatrixCosts(unit),
            unserved_cost=None if problem.unserved_cost is None else unserved,
        )

    @property
    def _has_loads(self) -> bool:
        """Whether a rule goes by the demands."""
        problem = self.reader.problem
        is_bounded = any(isinstance(rows.x, Loads) for rows in problem.rows)
        return problem.capacity is not None or is_bounded or has_supply(self.model)

    def _own_variables(self, costs: Terms, rows: list[tuple[Rows, Terms]]) -> OwnVariables:
        first = self.reader.supplying if self.linear.suppliers else 0
        if not (variables := self.reader.own_variables[first:]):
            return NO_VARIABLES
        lower, upper = np.full(len(variables), -np.inf), np.full(len(variables), np.inf)
        for at, variable in enumerate(variables):
            try:
                fault, (low, high) = fault_of(variable), variable.bounds
            except ValueError:
                fault, low, high = "has bounds that are no numbers", None, None
            if fault:
                self._note_fault(variable, fault)
            lower[at], upper[at] = -np.inf if low is None else low, np.inf if high is None else high
        switches = set() if self.as_stated else set(map(id, supplier_switches(self.model)))
        whole = np.array([each.is_integer() or id(each) in switches for each in variables])
        lower, upper = np.where(whole, whole_bounds(lower, upper), (lower, upper))
        for at in np.flatnonzero(lower > upper)[:1]:
            self.linear.contradiction = f"No value of {variables[at].name} lies within its bounds."
        cost = np.bincount(costs.at - self.reader.own, costs.factor, first + len(variables))
        rows = [(family, own._replace(at=own.at - first)) for family, own in rows]
        return OwnVariables(variables, cost[first:].astype(float), lower, upper, whole, rows)


def _is_below_zero(lower: float | None) -> bool:
    return lower is None or lower < 0


def _matrix(costs: UnitCosts) -> Floats:
    remedy = "Change the costs, or forbid the pairs, in the instance instead."
    pairs = costs.shape[0] * costs.shape[1]
    require_memory(_BYTES_A_PAIR * pairs, "The matrix of the model's own costs", remedy)
    return np.array(costs.block())
