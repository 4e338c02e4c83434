"""The Lagrangian heuristic: a plan from the primal-dual estimates of y and z."""

from uflsc_pyomo.search.data.tiles import Tiles
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.local_search.reassignment import EVERYONE, reassign
from uflsc_pyomo.search.local_search.working_plan import NEVER, WorkingPlan


@kernel
def round_estimates(tiles: Tiles, dual: Dual, plan: WorkingPlan) -> None:
    """Open the sites, and at them the services, that are more than half open."""
    for site in range(len(tiles.opening)):
        plan.examined_at[site], y = NEVER, dual.y[site]
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            plan.installed[facility] = y > 0.5 and dual.z[facility] > 0.5 * y
    reassign(tiles, plan, EVERYONE)
