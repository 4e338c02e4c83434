"""The supply of the reduced model: a `flow` on each lane, and `u` for each supplier that sends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Problem
from uflsc_pyomo.core.rows import Inequality, Term, row_scale
from uflsc_pyomo.solvers.reduced_model.pairs import Pairs


@dataclass(frozen=True)
class Lanes:
    """Those to the outlets that some pair or escape draws on. The costs are scaled."""

    outlet: Indices
    unit: float  # what a flow of 1 stands for: about the largest demand
    costs: Floats
    opening: Floats  # by supplier
    supplier: Indices  # by source
    capacities: list[Inequality]  # by source

    @classmethod
    def of(cls, problem: Problem, pairs: Pairs, scaled: Callable[[Floats], Floats]) -> Self | None:
        if not ((rows := problem.supply_rows) and (supply := rows.supply)):
            return None
        is_used = np.zeros(len(rows), bool)
        is_used[rows.on_pairs(pairs.site, pairs.client).row] = True
        is_used[pairs.escape_terms[rows][0].row] = True
        source, outlet = np.nonzero((supply.costs < np.inf) & is_used)
        unit, capacities = 2.0 ** math.frexp(problem.demand.max())[1], []
        for at, (supplier, most) in enumerate(zip(supply.supplier, supply.capacity, strict=True)):
            scale = row_scale(max(most, unit))
            lanes = np.flatnonzero(source == at).tolist()
            terms: list[Term] = [("flow", (lane,), unit * scale) for lane in lanes]
            capacities.append(Inequality([*terms, ("u", (int(supplier),), -most * scale)], 0.0))
        costs = scaled(supply.costs[source, outlet] * unit)
        return cls(outlet, unit, costs, scaled(supply.opening), supply.supplier, capacities)

    def add_to(self, terms: list[list[Term]]) -> None:
        """To those of the outlets' rows."""
        for lane, outlet in enumerate(self.outlet.tolist()):
            terms[outlet].append(("flow", (lane,), -self.unit))
