"""Settles what closing costs decide by themselves, before a search without side rows begins.

A site *gains* if its opening cost is below 0. With no limit on the number of sites, all those open.
If more gain than there is room for, a best plan has exactly the most sites, and so the same amount
may be added to each opening cost until only so many gain. What every plan then pays is left out.
"""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Incumbent, Plan, Problem
from uflsc_pyomo.core.incumbent import Relaxed
from uflsc_pyomo.core.site_count import filled_up


def settled(best: Incumbent, gap: float = 0.0) -> Incumbent:
    """The incumbent to search on, with the same best plans and prices. It may be `best` itself."""
    problem = best.problem
    if problem.side_rows or not problem.has_closing_costs:
        return best
    return _Settled(best, gap)


class _Settled(Relaxed):
    def __init__(self, real: Incumbent, gap: float) -> None:
        problem, self._may_stop_early = _settled_problem(real.problem), gap > 0
        # Both totals differ by the same in all plans that the search makes, such as this one.
        opened = filled_up(problem, problem.required.astype(float))
        offset = sum(real.problem.site_costs(opened)) - sum(problem.site_costs(opened))
        super().__init__(real, problem, offset)

    def own_plan(self, plan: Plan) -> Plan:
        return Plan.from_shares(self.problem, plan.shares)

    @property
    def gap(self) -> float:
        """A gap that was asked for is a share of the real total."""
        return min(super().gap, self.real.gap) if self._may_stop_early else super().gap


def _settled_problem(problem: Problem) -> Problem:
    required, most = problem.required, problem.site_count.most
    if most is None:
        required = required | ((problem.opening < 0) & ~problem.closed)
    is_free = ~required & ~problem.closed
    opening = np.where(is_free, problem.opening, problem.opening.clip(0))
    gains = np.sort(-opening[opening < 0])[::-1]
    if most is not None and len(gains) > (room := most - int(required.sum())):
        opening = opening + gains[room] * is_free
        problem = problem.with_site_count(most, most)
    problem = replace(problem, required=required, opening=opening)
    return replace(problem, constant=problem.most_gain)
