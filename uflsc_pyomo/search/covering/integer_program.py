"""The integer program over y and z, solved by HiGHS on a thread of its own.

There is no x. A client has a row for each distinct cost of its pairs, and a variable w for the
share that is not served up to that cost, which pays the rise to the next one:

    w + Σ z over the pairs of that cost  ≥  the w of the cost before, or 1 at the first

The last w is 0, unless the client may be left out: then it pays the rise to the penalty. With free
travel that leaves one row a client, and the plain covering model.
"""

import highspy
import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, Mask, Plan
from uflsc_pyomo.core.site_count import filled_up
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.covering.useful_pairs import Pairs
from uflsc_pyomo.search.highs_program import MOST_COST, STOPPED, HighsProgram, Status, cost_scale
from uflsc_pyomo.search.local_search.working_plan import to_plan
from uflsc_pyomo.search.lp.master_problem import compressed


class IntegerProgram(HighsProgram):
    """Starts from the plan in `best`, and leaves `best` alone: others read the answer here."""

    def __init__(self, best: Incumbent, pairs: Pairs) -> None:
        super().__init__()
        assert best.plan is not None
        self.problem, self._pairs, self._known_total = best.problem, pairs, best.total
        self._scale = cost_scale(best.total)
        self.installed: Mask = best.plan.installed  # the best plan of HiGHS

    @property
    def plan(self) -> Plan:  # type: ignore[override]
        return to_plan(self.problem, self.installed)

    def _solve(self, clock: Clock, nodes: float) -> None:
        highs, z = self._model()

        def keep(values: Floats) -> None:
            self.installed = values[z] > 0.5

        status = self._run(highs, clock, nodes, keep)
        if status == Status.kOptimal:
            self.solved = True
        elif status not in STOPPED:  # numerical trouble; the tree goes on alone
            self.abandoned = True

    def _offer_bound(self, scaled: float) -> None:
        if scaled / self._scale <= self._known_total * (1 + OPTIMAL_GAP):
            self.bound = max(self.bound, scaled / self._scale)

    def _model(self) -> tuple[highspy.Highs, np.ndarray]:
        """With the best plan as its start; and the column of each z, by site and service."""
        problem, (m, k) = self.problem, self.problem.installation.shape
        pairs, order = self._pairs, np.lexsort((self._pairs.cost, self._pairs.client))
        site, client, cost = pairs.site[order], pairs.client[order], pairs.cost[order]
        facility = site * k + problem.wanted[client]
        first = np.diff(client, prepend=-1) > 0
        starts = first | (np.diff(cost, prepend=0) > 0)
        row, level, first = starts.cumsum() - 1, cost[starts], first[starts]
        last = np.append(first[1:], True)[: len(first)]
        following = np.where(last, problem.penalties[client[starts]], np.roll(level, -1))
        followed = np.flatnonzero(following < np.inf)  # the rows that have a w
        inner = ~last[followed]
        z, w = m + np.arange(m * k), m + m * k + np.arange(len(followed))
        links = len(level) + np.arange(m * k)
        rows = np.concatenate([row, followed, links, followed[inner] + 1, links])
        columns = np.concatenate([z[facility], w, np.arange(m).repeat(k), w[inner], z])
        signs = np.repeat([1.0, -1.0], [len(row) + len(w) + len(z), inner.sum() + len(z)])
        rises = following[followed] - level[followed]
        costs = np.concatenate([problem.opening, problem.installation.ravel(), rises])
        costs = np.minimum(costs, MOST_COST * self._known_total) * self._scale
        lower, upper = np.zeros(len(costs)), np.ones(len(costs))
        lower[:m], upper[:m] = problem.required, ~problem.closed

        highs = highspy.Highs()
        highs.silent()
        highs.addCols(len(costs), costs, lower, upper, *compressed(len(costs)))
        needed = np.concatenate([first, np.zeros(m * k)])
        matrix = compressed(len(needed), rows, columns, signs)
        highs.addRows(len(needed), needed, np.full(len(needed), highspy.kHighsInf), *matrix)
        if problem.site_count:
            y = np.arange(m, dtype=np.int32)
            highs.addRow(*problem.site_count.limits(m), m, y, np.ones(m))
        whole = np.arange(m + m * k, dtype=np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        highs.changeObjectiveOffset(
            (level[first].sum() + np.delete(problem.penalties, client).sum()) * self._scale
        )
        installed = self.installed.ravel()
        served = np.bincount(row, installed[facility]).cumsum()
        before = np.append(0, served)[np.flatnonzero(first)][first.cumsum() - 1]
        opened = filled_up(problem, (self.installed.any(axis=1) | problem.required).astype(float))
        start = np.concatenate([opened, installed, (served == before)[followed]]).astype(float)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        return highs, z.reshape(m, k)
