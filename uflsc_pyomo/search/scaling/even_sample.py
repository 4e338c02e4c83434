"""Covers among very many sites are sought on an even sample first, since neighbours differ little.

A plan for the sample is one for all the sites, but a bound is not.
"""

import numpy as np

from uflsc_pyomo.core import Incumbent, Problem
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.data.subsets import part_of
from uflsc_pyomo.search.repaired import repaired, to_plan
from uflsc_pyomo.search.scaling.sampling import scale_of

SHARE = 0.6  # of the time, for the sample
_SITES, _WIDER = 5000, 1.3  # the cells of a grid get ever wider, until at most so many hold a site
_CHOICE = 4  # sites in the sample for each that opens, at least


def is_vast_cover(problem: Problem) -> bool:
    """Whether few of very many sites open, and those mainly to have every client within reach."""
    points = problem.unit_costs.points
    if not (points and has_many_sites(problem) and points.forbidden_count):
        return False
    scale = scale_of(problem) if shortcuts.NEAREST_SITE.holds(problem) else None
    if not scale or _CHOICE * scale.open_count > _SITES:
        return False
    fixed = np.median(problem.opening + problem.installation.sum(axis=1)) * scale.open_count
    weight = points.rates * problem.demand
    travel = weight[weight > 0] @ points.limits[weight > 0]
    added = problem.most_added() - problem.added_costs.min(axis=0)[problem.wanted]
    return bool(fixed >= travel + problem.demand @ added.clip(0))


class EvenSample(Incumbent):
    """For one site in each cell of a grid, and as many more as it takes to have a plan."""

    def __init__(self, whole: Incumbent) -> None:
        self.whole, problem = whole, whole.problem
        assert problem.unit_costs.points
        axes, fixed = problem.unit_costs.points.site_axes, problem.installation.sum(axis=1)
        sites = problem.usable_sites
        sites = sites[(problem.opening + fixed)[sites].argsort(kind="stable")]
        width = np.ptp(axes, axis=1).max() / _SITES or 1.0
        while len(sites) > _SITES:
            cells = ((axes[:, sites].T - axes.min(axis=1)) // width).astype(np.intp)
            keys = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
            sites, width = sites[np.sort(np.unique(keys, return_index=True)[1])], _WIDER * width
        installed = np.zeros(problem.installation.shape, bool)
        installed[sites] = True
        plan = whole.plan or repaired(problem, installed)
        self._sites = np.union1d(sites, np.flatnonzero(plan.opened))
        super().__init__(part_of(problem, self._sites, np.arange(len(problem.clients))))
        if whole.plan:
            self.offer_plan(to_plan(self.problem, plan.installed[self._sites]))

    def pass_on(self) -> None:
        if self.plan:
            installed = np.zeros(self.whole.problem.installation.shape, bool)
            installed[self._sites] = self.plan.installed
            self.whole.offer_plan(to_plan(self.whole.problem, installed))
