"""For a solver that has tolerances: rows of capacity that it can take, and cuts for what slips by.

The coefficients of a cut are 1 and -1, so that no tolerance can undo it.
"""

import math
from collections.abc import Callable

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Plan, Problem
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.rows import Inequality, Rows, Term, row_scale, terms_of

_LIGHT, _HEAVY = 1e-9, 1e9  # of a capacity: a demand below counts as 0, and one above as this
# Of a capacity, for whole clients. Where a load fits only just, CBC may rule it out; so the limit
# is raised beyond its tolerances, and cuts see to what slips by.
_MARGIN = 2.0**-19


def scaled_row(demand: Floats, capacity: float, whole: bool) -> tuple[list[float], float]:
    """Weights and their limit, which every plan keeps to. `whole` says that x is binary."""
    if not capacity:
        return np.sign(demand).tolist(), 0.0
    scale = row_scale(capacity)
    weights = np.minimum(demand, capacity * (2 if whole else _HEAVY)) * (demand > _LIGHT * capacity)
    return (weights * scale).tolist(), capacity * scale * (1 + _MARGIN * whole)


def with_margin(row: Inequality) -> Inequality:
    """For binary variables: a side row gets the same margin as a capacity does."""
    largest = max((abs(factor) for _, _, factor in row.terms), default=0.0)
    return row._replace(most=row.most + _MARGIN * largest)


def cover_cuts(problem: Problem, plan: Plan) -> list[Inequality]:
    """Clients who overload one site are kept apart there, and at each site that is no larger."""
    demand, capacity, cuts = problem.demand, problem.finite_capacity, []
    for full in np.flatnonzero(exceeds(plan.loads(problem), capacity)):
        count, clients = _cover(demand, np.flatnonzero(plan.assignment == full), capacity[full])
        for site in np.flatnonzero(capacity <= capacity[full]).tolist():
            cuts.append(
                Inequality([("x", (site, client), 1) for client in clients.tolist()], count - 1)
            )
    return cuts


def _cover(demand: Floats, own: Indices, capacity: float) -> tuple[int, Indices]:
    """A number, and clients of whom any so many are too much. That many are among `own`."""
    own = own[np.argsort(-demand[own], kind="stable")]
    while exceeds(math.fsum(demand[own[:-1]]), capacity):
        own = own[:-1]
    for least in np.unique(demand[own]):  # it holds for the last, if for no earlier one
        clients = np.union1d(own, np.flatnonzero(demand >= least))
        if exceeds(math.fsum(np.sort(demand[clients])[: len(own)]), capacity):
            break
    return len(own), clients


def change_cut(problem: Problem, opened: Mask, installed: Mask, *, add: bool) -> Inequality:
    """The sites or their services must differ from these; with `add`, by a further one."""
    wanted = problem.wanted_services
    present = terms_of("y", 1.0 * opened) + terms_of("z", 1.0 * (installed & wanted))
    absent = terms_of("y", -1.0 * (~opened)) + terms_of(
        "z", -1.0 * (opened[:, None] & ~installed & wanted)
    )
    return Inequality(absent, -1) if add else Inequality(present + absent, len(present) - 1)


def supply_cut(plan: Plan, sending: Mask) -> Inequality:
    """These suppliers are too few for a plan of whole clients: one must move, or another send."""
    pairs = zip(plan.shares.site.tolist(), plan.shares.client.tolist(), strict=True)
    served: list[Term] = [("x", pair, 1.0) for pair in pairs]
    return Inequality(served + terms_of("u", -1.0 * ~sending), len(served) - 1)


def exclusion_cuts(problem: Problem, plan: Plan, rows: Rows) -> list[Inequality]:
    """The variables of each broken row must differ from the plan's, in which no client is split."""
    if not len(broken := rows.broken(plan.opened, plan.installed, plan.shares)):
        return []
    pairs = [np.concatenate(part) for part in zip(*problem.unit_costs.allowed_pairs(), strict=True)]
    chosen: dict[str, Callable[..., bool]] = {
        "x": lambda site, client: plan.assignment[client] == site,
        "y": plan.opened.item,
        "z": plan.installed.item,
    }
    by_row, cuts = rows.terms(*pairs[:2]), []
    for row in broken:
        terms = [(name, at, 1.0 if chosen[name](*at) else -1.0) for name, at, _ in by_row[row]]
        # An escape may stand for any of its client's pairs.
        escaping = {at[1] for name, at, factor in terms if name == "x" and factor < 0}
        terms += [("escape", (client,), -1.0) for client in sorted(escaping)]
        cuts.append(Inequality(terms, sum(factor > 0 for _, _, factor in terms) - 1))
    return cuts
