"""The integer program over y and z, solved by HiGHS on a thread of its own.

There is no x. A client has a row for each distinct cost of its pairs, and a variable w for the
share that is not served up to that cost, which pays the rise to the next one:

    w + Σ z over the pairs of that cost  ≥  the w of the cost before, or 1 at the first

The last w is 0, unless the client may be left out: then it pays the rise to the penalty. With free
travel that leaves one row a client, and the plain covering model.
"""

import math
from typing import Any

import highspy
import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Mask
from uflsc_pyomo.core.site_count import filled_up
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.covering.useful_pairs import Pairs
from uflsc_pyomo.search.lp.master_problem import compressed

_TOTAL_BITS = 20  # the plan's cost is scaled to about 2**20, since HiGHS's tolerances are absolute
_MOST_COST = 2  # times the plan's cost: no optimum pays it, and more would harm the numerics
_GAP = OPTIMAL_GAP / 4  # so that the pieces together are well within it
_FIRST_TURN, _TURN_GROWTH = 50, 8  # in nodes; each turn starts afresh, so they must grow fast
_ENDINGS = tuple(
    getattr(highspy.HighsModelStatus, name)
    for name in ("kOptimal", "kInterrupt", "kTimeLimit", "kSolutionLimit")
)


class IntegerProgram:
    """Starts from the plan in `best`, and leaves `best` alone: others read the answer here."""

    def __init__(self, best: Incumbent, pairs: Pairs) -> None:
        assert best.plan is not None
        self.instance, self._pairs, self._known_total = best.instance, pairs, best.total
        self._scale = 2.0 ** (_TOTAL_BITS - math.frexp(best.total)[1])
        self.installed: Mask = best.plan.installed  # the best plan of HiGHS
        self.bound, self.solved, self.abandoned = -math.inf, False, False
        self.turns = 0

    def solve(self, clock: Clock, taking_turns: bool) -> None:
        """Until it is solved or `abandoned`, the clock expires, or its turn is over."""
        nodes = _FIRST_TURN * _TURN_GROWTH**self.turns if taking_turns else math.inf
        self.turns += 1
        if self.abandoned or clock.expired:
            return
        highs, z = self._model()
        for option, value in {
            "mip_rel_gap": _GAP,
            "time_limit": clock.remaining,
            "mip_max_nodes": min(nodes, highspy.kHighsIInf),
        }.items():
            highs.setOptionValue(option, value)

        def poll(event: Any) -> None:
            self._offer_bound(event.data_out.mip_dual_bound)
            event.interrupt(self.abandoned or clock.expired)

        def keep(event: Any) -> None:
            self.installed = np.asarray(event.data_out.mip_solution)[z] > 0.5

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(keep)
        highs.run()
        if highs.getModelStatus() not in _ENDINGS:  # numerical trouble; the tree goes on alone
            self.abandoned = True
            return
        if (solution := highs.getSolution()).value_valid:
            self.installed = np.array(solution.col_value)[z] > 0.5
        self._offer_bound(highs.getInfo().mip_dual_bound)
        self.solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _offer_bound(self, scaled: float) -> None:
        if scaled / self._scale <= self._known_total * (1 + OPTIMAL_GAP):
            self.bound = max(self.bound, scaled / self._scale)

    def _model(self) -> tuple[highspy.Highs, np.ndarray]:
        """With the best plan as its start; and the column of each z, by site and service."""
        instance, (m, k) = self.instance, self.instance.installation.shape
        pairs, order = self._pairs, np.lexsort((self._pairs.cost, self._pairs.client))
        site, client, cost = pairs.site[order], pairs.client[order], pairs.cost[order]
        facility = site * k + instance.wanted[client]
        first = np.diff(client, prepend=-1) > 0
        starts = first | (np.diff(cost, prepend=0) > 0)
        row, level, first = starts.cumsum() - 1, cost[starts], first[starts]
        last = np.append(first[1:], True)[: len(first)]
        following = np.where(last, instance.penalties[client[starts]], np.roll(level, -1))
        followed = np.flatnonzero(following < np.inf)  # the rows that have a w
        inner = ~last[followed]
        z, w = m + np.arange(m * k), m + m * k + np.arange(len(followed))
        links = len(level) + np.arange(m * k)
        rows = np.concatenate([row, followed, links, followed[inner] + 1, links])
        columns = np.concatenate([z[facility], w, np.arange(m).repeat(k), w[inner], z])
        signs = np.repeat([1.0, -1.0], [len(row) + len(w) + len(z), inner.sum() + len(z)])
        rises = following[followed] - level[followed]
        costs = np.concatenate([instance.opening, instance.installation.ravel(), rises])
        costs = np.minimum(costs, _MOST_COST * self._known_total) * self._scale
        lower, upper = np.zeros(len(costs)), np.ones(len(costs))
        lower[:m], upper[:m] = instance.required, ~instance.closed

        highs = highspy.Highs()
        highs.silent()
        highs.addCols(len(costs), costs, lower, upper, *compressed(len(costs)))
        needed = np.concatenate([first, np.zeros(m * k)])
        matrix = compressed(len(needed), rows, columns, signs)
        highs.addRows(len(needed), needed, np.full(len(needed), highspy.kHighsInf), *matrix)
        if instance.site_count:
            y = np.arange(m, dtype=np.int32)
            highs.addRow(*instance.site_count.limits(m), m, y, np.ones(m))
        whole = np.arange(m + m * k, dtype=np.int32)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        highs.changeObjectiveOffset(
            (level[first].sum() + np.delete(instance.penalties, client).sum()) * self._scale
        )
        installed = self.installed.ravel()
        served = np.bincount(row, installed[facility]).cumsum()
        before = np.append(0, served)[np.flatnonzero(first)][first.cumsum() - 1]
        opened = filled_up(instance, (self.installed.any(axis=1) | instance.required).astype(float))
        start = np.concatenate([opened, installed, (served == before)[followed]]).astype(float)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        return highs, z.reshape(m, k)
