"""A modeller's model as the solvers get it: a `Problem`, and the variables that it lacks."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Mask, Problem
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.model.restated import Restated


class OwnVariables(NamedTuple):
    """The modeller's. Each family of `rows` has the further terms on them that go with it."""

    variables: list[Any]
    cost: Floats  # at the scale of the problem's costs
    lower: Floats
    upper: Floats
    whole: Mask
    rows: list[tuple[Rows, Terms]]


NO_VARIABLES = OwnVariables([], np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool), [])


@dataclass(kw_only=True)
class LinearModel:
    """The objective, or its negative if that is maximised, is `scale` times a cost plus `offset`.

    That cost is a plan's in `problem`, together with that of the `own` variables.
    """

    problem: Problem
    integer: bool = True
    scale: float = 1.0
    offset: float = 0.0
    plan_variables: list[Any] = field(default_factory=list)  # y, z, unserved, and of `suppliers`
    own: OwnVariables = NO_VARIABLES
    suppliers: Suppliers | None = None  # if `problem` has them; or else their variables are `own`
    unread: list[str] = field(default_factory=list)  # clauses on what the model has besides
    is_relaxation: bool = True  # whether bounds hold for the model, in spite of those
    contradiction: str | None = None  # why there is plainly no solution
    client_offset: Floats | float = 0.0  # by client: what its costs were lowered by
    restated: dict[tuple[str, Any], Restated] = field(default_factory=dict)  # rows of (1.1)

    @property
    def families(self) -> list[Rows]:
        return [*self.problem.side_rows, *(rows for rows, _ in self.own.rows)]

    @property
    def has_rows_on_x(self) -> bool:
        return self.problem.capacity is not None or any(rows.x for rows in self.families)

    def objective(self, cost: float) -> float:
        return self.scale * cost + self.offset
