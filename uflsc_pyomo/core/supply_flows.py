"""The transportation problem from the sources to some outlets, solved by HiGHS.

Each function takes the lanes' costs by source and outlet, and those outlets' needs.
"""

import highspy
import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.rows import row_scale
from uflsc_pyomo.core.supply import NOISE, Supply

_TOLERANCE = 1e-10  # the finest that HiGHS has; the amounts are scaled to about 1,000
_DUST = 1e-12  # of an outlet's need


def cheapest_flows(supply: Supply, costs: Floats, needs: Floats) -> Floats | None:
    """By source and outlet. None if the capacities are too small."""
    highs, _ = _transportation(supply, costs, needs)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
    if (values := _solved(highs)) is None:  # perhaps only by the noise in a solver's shares
        for source, room in enumerate(supply.capacity * (1 + NOISE / 2) * row_scale(needs.max())):
            highs.changeRowBounds(source, -np.inf, room)
        if (values := _solved(highs)) is None:
            return None
    flows = np.zeros(costs.shape)
    flows[costs < np.inf] = values
    flows[flows <= _DUST * flows.sum(axis=0)] = 0
    lost = np.flatnonzero(~flows.any(axis=0))  # a need below the tolerance
    flows[costs[:, lost].argmin(axis=0), lost] = 1
    return flows * (needs / flows.sum(axis=0))


def best_suppliers(supply: Supply, costs: Floats, needs: Floats) -> Mask:
    """Those of the cheapest flows, with the opening costs counted. All, if there are none."""
    highs, cost_scale = _transportation(supply, costs, needs)
    first, count, scale = highs.getNumCol(), len(supply.names), row_scale(needs.max())
    for supplier, opening in enumerate(supply.opening * cost_scale):
        own = np.flatnonzero(supply.supplier == supplier).astype(np.int32)
        room = np.minimum(supply.capacity[own], needs.sum()) * scale
        highs.addCol(opening, 0, 1, len(own), own, -room)
        highs.changeColIntegrality(first + supplier, highspy.HighsVarType.kInteger)
    for source in range(len(costs)):
        highs.changeRowBounds(source, -np.inf, 0)
    highs.setOptionValue("mip_rel_gap", _TOLERANCE)
    highs.setOptionValue("mip_feasibility_tolerance", _TOLERANCE)
    values = _solved(highs)
    return np.ones(count, bool) if values is None else values[first:] > 0.5


def _transportation(supply: Supply, costs: Floats, needs: Floats) -> tuple[highspy.Highs, float]:
    """A row for each source and then each outlet, and a column for each lane. Also its scale."""
    highs, scale = highspy.Highs(), row_scale(needs.max())
    highs.silent()
    low = np.append(np.full(len(costs), -np.inf), needs) * scale
    high, none = np.append(supply.capacity, needs) * scale, np.empty(0, np.int32)
    highs.addRows(len(low), low, high, 0, none, none, np.empty(0))
    source, outlet = np.nonzero(costs < np.inf)
    unit, lanes = costs[source, outlet], len(source)
    cost_scale = row_scale(np.median(unit) or unit.max() or 1.0)
    rows = np.column_stack([source, len(costs) + outlet]).ravel().astype(np.int32)
    bounds, starts = (np.zeros(lanes), np.full(lanes, np.inf)), 2 * np.arange(lanes, dtype=np.int32)
    highs.addCols(lanes, unit * cost_scale, *bounds, len(rows), starts, rows, np.ones(len(rows)))
    return highs, scale * cost_scale


def _solved(highs: highspy.Highs) -> Floats | None:
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if is_solved else None
