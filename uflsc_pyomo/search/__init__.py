"""The built-in solver: Lagrangian relaxation, local search, and branch and bound.

There is one `root`, one tree (`branch_and_bound`) and one `proof`. They are put together from
`parts`, which `assembly` chooses for the problem:

    part          plain                     with capacities           with side rows
    subproblem    `lagrangian.subproblem`   `capacitated.subproblem`  `side_rows.subproblem`
    price method  `lagrangian.primal_dual`  `capacitated.volume`      `side_rows.steps`
    plans         `local_search.plans`      `capacitated.plans`       `side_rows.plans`
    aids          `covering.aid`            `capacitated.aids`        `side_rows.aid`

Each subproblem keeps to the number of sites (`lagrangian.rows`), and any root may be on a working
set of the sites (`scaling`). `shortcuts` says which reductions and assumptions are valid. Where
suppliers have capacities or opening costs, `supply` adds its own search to the maker of plans.

A search goes like this. It begins with what closing costs have `settled`. Then `data` turns the
problem into tiles, whose terms `data.tiles` defines.
`scaling.coarse_to_fine` starts the root, which finds prices and a plan. From there `lp` goes on to
the LP optimum, or `exact` to the optimum, by a proof for each piece of the problem. `jit` compiles
the inner loops; importing this module does not import Numba. Effort is counted in *work*, about one
unit a tile, which is the same on every run. Like searches share their work through `related`.

Each function here takes a feasible problem, and leaves a plan and prices in `best` however short
the time is. Under `max_sites` or capacities, `best` must come with a plan. Under `max_sites` alone,
the search runs on the elastic problem of `core.elastic`. Side rows need no first plan. They may
leave none, which an infinite bound then says.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, LpPoint, Mask, Plan, Problem, Shares
from uflsc_pyomo.core import prices as plain
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.elastic import HEADROOM, Elastic
from uflsc_pyomo.core.nearby import has_many_sites, reduced_by
from uflsc_pyomo.core.relaxation import lp_point
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.data.price_ceiling import cheapest_assignment
from uflsc_pyomo.search.jit.compiling import prepare_kernels
from uflsc_pyomo.search.related import earlier_search
from uflsc_pyomo.search.settled import settled

if TYPE_CHECKING:
    from uflsc_pyomo.search.covering.dominance import Undominated


def find_prices(best: Incumbent, clock: Clock, share: float = 1.0) -> None:
    """Good prices and a plan. The start and the steps each get this share of the time left."""
    best = settled(best)
    if _can_search(best, clock):
        from uflsc_pyomo.search.assembly import parts_for
        from uflsc_pyomo.search.scaling.coarse_to_fine import started_root

        with clock.stage("prices"), _searching(best, clock) as reduced:
            parts = parts_for(best.problem, integer=False)
            root = started_root(reduced or _searched(best), parts, clock.part(share), 0, 1)
            root.solve(clock, share=share)


def prove(best: Incumbent, clock: Clock, gap: float, seed: int, threads: int) -> None:
    """Search until the gap is at most `gap`, or the clock expires."""
    best = settled(best, gap)
    if _can_search(best, clock):
        from uflsc_pyomo.search.assembly import parts_for
        from uflsc_pyomo.search.exact import solve_exactly

        with _searching(best, clock) as reduced:
            parts = parts_for(best.problem)
            searched = reduced or _searched(best)
            solve_exactly(searched, parts, clock, gap, seed, threads, earlier_search())


def solve_lp(best: Incumbent, clock: Clock, threads: int) -> LpPoint:
    """The LP's optimum, or the best point found in time. Side rows may leave none.

    Under `max_sites` alone the problem must be elastic already.
    """
    if not shortcuts.NEAREST_SITE.holds(best.problem):  # then the LP needs x
        from uflsc_pyomo.search.lp import column_generation

        find_prices(best, clock, column_generation.PRICES_SHARE)
        return column_generation.lp_optimum(best, clock)
    shares = _lp_shares(settled(best), clock, threads)
    return lp_point(best.problem, shares, None, max(best.price_bound, 0.0), best.prices)


def _lp_shares(best: Incumbent, clock: Clock, threads: int) -> Shares:
    if _can_search(best, clock):
        from uflsc_pyomo.search.assembly import parts_for
        from uflsc_pyomo.search.lp.radius_cuts import lp_shares

        with _searching(best, clock) as reduced:
            shares = lp_shares(reduced or best, parts_for(best.problem), clock, threads)
            return reduced.whole_shares(shares) if reduced else shares
    assert best.plan is not None
    return Shares.of_plan(best.plan)


def polish(best: Incumbent, starts: Iterable[Mask], clock: Clock, seed: int) -> bool:
    """Offer what local search makes of each set of installations. False if time ran out."""
    if not prepare_kernels(clock) or clock.expired:
        return False
    from uflsc_pyomo.search.assembly import parts_for

    parts = parts_for(best.problem)
    assert parts.polish, "no rounding takes such a problem"
    with suppress(OutOfTimeError):
        return parts.polish(_searched(settled(best)), parts, best.prices, starts, clock, seed)
    return False


def assign(problem: Problem, installed: Mask, clock: Clock) -> Plan | None:
    """The best plan that shares the demand among these installations. None if they cannot hold it.

    Raises OutOfTimeError after Ctrl-C, or if the clock expires during long work.
    """
    if not prepare_kernels(clock):
        raise OutOfTimeError
    from uflsc_pyomo.search.capacitated import assignment

    return assignment.assign(problem, installed, clock)


def reduced_costs(charged: Charged, prices: Floats, clock: Clock) -> Floats:
    """As in `core.prices`, but by a kernel where one applies."""
    problem, points = charged.problem, charged.problem.unit_costs.points
    is_plain = not (charged.on_pairs or problem.is_capacitated or has_many_sites(problem))
    if not (points and is_plain and prepare_kernels(clock)):
        return plain.reduced_costs(charged, prices, clock)
    from uflsc_pyomo.search.data.client_groups import group_clients
    from uflsc_pyomo.search.data.point_scan import PointScan

    client, filled, services = group_clients(problem, by_place=True)
    scan, sites = PointScan(problem, client, services, points, 1), np.arange(len(problem.sites))
    income = scan.incomes(sites, filled * prices[client]).reshape(problem.installation.shape)
    reduced = reduced_by(problem, sites, income - problem.installation)
    return np.where(problem.closed, np.inf, reduced)


def _searched(best: Incumbent) -> Incumbent:
    """The incumbent that the search works on. It passes on to `best` what it is offered."""
    if not shortcuts.TRANSPORTATION.holds(best.problem):
        from uflsc_pyomo.search.side_rows.ceiling import UnderCeiling

        return UnderCeiling(best)
    if best.problem.site_count.most is None or not shortcuts.ELASTIC.holds(best.problem):
        return best
    return Elastic(best, HEADROOM * best.total)


def _can_search(best: Incumbent, clock: Clock) -> bool:
    """False after Ctrl-C, and then `best` gets what can be had with no kernel."""
    if prepare_kernels(clock) and not clock.interrupt.pressed:
        return True
    _offer_without_kernels(best)
    return False


@contextmanager
def _searching(best: Incumbent, clock: Clock) -> Iterator["Undominated | None"]:
    """Gives the incumbent to work on instead, if dominance applies. A stop ends the block."""
    from uflsc_pyomo.search.covering.dominance import Undominated

    reduced = Undominated.of(best, clock)
    try:
        with suppress(OutOfTimeError):
            yield reduced
    finally:
        if reduced:
            reduced.pass_on_prices()
    if best.prices is None:  # stopped before the first steps were done
        _offer_without_kernels(best)


def _offer_without_kernels(best: Incumbent) -> None:
    sites, floors = cheapest_assignment(best.problem)
    if shortcuts.SOLO_COSTS.holds(best.problem):
        best.offer_plan(Plan.from_assignment(best.problem, sites))
    best.offer_floor_prices(floors)
