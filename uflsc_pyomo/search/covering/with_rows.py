"""Whether any installations reach some clients, and keep to the rows on sites and services.

With a budget, say, HiGHS tells that far sooner than a search for the cheapest plan does.
"""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.highs_model import HighsModel, Status, Terms
from uflsc_pyomo.search.highs_program import HighsProgram


class CoverWithRows(HighsProgram):
    """Each `client`, counted from 0, needs one `facility` of its pairs. No cost counts."""

    def __init__(self, problem: Problem, facility: Indices, client: Indices) -> None:
        super().__init__()
        self.found: tuple[Mask, Mask] | None = None  # what is open, and what is installed
        self.is_impossible = False
        rows = tuple(each for each in problem.rows if each.x is None)
        self._model = model = HighsModel(replace(problem, rows=rows), integer=True)
        model.add_sites(np.arange(len(problem.sites)))
        z = model.add_facilities(np.arange(problem.installation.size))
        model.add_rows(int(client.max()) + 1, 1.0, np.inf, Terms(client, z[facility]))
        # The first solution will do, and one that uses little of the rows' room is found sooner.
        costs = np.zeros(len(model.costs))
        for each in rows:
            room = np.where(each.high > 0, each.high, np.inf)
            for columns, (row, at, factor) in ((model.y, each.y), (model.z, each.z)):
                np.add.at(costs, columns[at], factor / room[row])
        model.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        model.highs.setOptionValue("mip_max_improving_sols", 1)

    def _solve(self, clock: Clock, nodes: float) -> None:
        status = self._run(self._model.highs, clock, nodes, self._keep)
        self.is_impossible = status == Status.kInfeasible

    def _keep(self, values: Floats) -> None:
        self.found = values[self._model.y] > 0.5, self._model.z_values(values) > 0.5

    def _offer_bound(self, scaled: float) -> None:
        """There is none."""
