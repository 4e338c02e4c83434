"""The integer program over y and z, solved by HiGHS on a thread of its own.

There is no x. A client has a row for each distinct cost of its pairs, and a variable w for the
share that is not served up to that cost, which pays the rise to the next one:

    w + Σ z over the pairs of that cost  ≥  the w of the cost before, or 1 at the first

The last w is 0, unless the client may be left out: then it pays the rise to the penalty. With free
travel that leaves one row a client, and the plain covering model.
"""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, Plan
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.search.covering.useful_pairs import Pairs
from uflsc_pyomo.search.highs_model import MOST_COST, STOPPED, HighsModel, Status, Terms, cost_scale
from uflsc_pyomo.search.highs_program import HighsProgram
from uflsc_pyomo.search.repair import nearest_assignment


class IntegerProgram(HighsProgram):
    """Starts from the plan in `best`, and leaves `best` alone: others read the answer here."""

    plan: Plan

    def __init__(self, best: Incumbent, pairs: Pairs) -> None:
        super().__init__()
        assert best.plan is not None
        self.problem, self._pairs, self._known_total = best.problem, pairs, best.total
        self.plan, self._scale = best.plan, cost_scale(best.total)
        self._is_valid = True  # the last solution of HiGHS, whose tolerances may break a row

    def _solve(self, clock: Clock, nodes: float) -> None:
        model = self._model()
        status = self._run(model.highs, clock, nodes, lambda values: self._keep(model, values))
        if status == Status.kOptimal and self._is_valid:
            self.solved = True
        elif status not in STOPPED:  # numerical trouble; the tree goes on alone
            self.abandoned = True

    def _keep(self, model: HighsModel, values: Floats) -> None:
        assignment = nearest_assignment(self.problem, model.z_values(values) > 0.5)
        self._is_valid = False
        with suppress(PlanError):
            plan = model.completed(Plan.from_assignment(self.problem, assignment), values)
            plan.cost(self.problem)
            self.plan, self._is_valid = plan, True

    def _offer_bound(self, scaled: float) -> None:
        if scaled / self._scale <= self._known_total * (1 + OPTIMAL_GAP):
            self.bound = max(self.bound, scaled / self._scale)

    def _model(self) -> HighsModel:
        """With the best plan as its start. A *level* is a client with one of its distinct costs."""
        problem, (m, k) = self.problem, self.problem.installation.shape
        pairs, order = self._pairs, np.lexsort((self._pairs.cost, self._pairs.client))
        site, client, cost = pairs.site[order], pairs.client[order], pairs.cost[order]
        facility = site * k + problem.wanted[client]
        first = np.diff(client, prepend=-1) > 0
        starts = first | (np.diff(cost, prepend=0) > 0)
        level, level_cost, first = starts.cumsum() - 1, cost[starts], first[starts]
        last = np.append(first[1:], True)[: len(first)]
        following = np.where(last, problem.penalties[client[starts]], np.roll(level_cost, -1))
        followed = np.flatnonzero(following < np.inf)  # the levels that have a w
        inner = ~last[followed]

        model = HighsModel(problem, integer=True)
        model.add_sites(np.arange(m))
        z = model.add_facilities(np.arange(m * k))
        w = model.add_columns(following[followed] - level_cost[followed])
        before = Terms(followed[inner] + 1, w[inner], -1.0)
        model.add_rows(
            len(first), first, np.inf, Terms(level, z[facility]), Terms(followed, w), before
        )
        model.offset += level_cost[first].sum() + np.delete(problem.penalties, client).sum()
        model.scale_costs(self._scale, MOST_COST * self._known_total)

        installed = self.plan.installed.ravel()
        served = np.bincount(level, installed[facility]).cumsum()
        earlier = np.append(0, served)[np.flatnonzero(first)][first.cumsum() - 1]
        start = np.concatenate([self.plan.opened, installed, (served == earlier)[followed]])
        model.start_at(start.astype(float))
        return model
