"""Instances, starts and models that give a solver work."""

from functools import cache
from itertools import product

import numpy as np
import pyomo.environ as pyo

from tests.truth import whole_model
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.core.incumbent import Incumbent


def poor_start(instance):
    """Useless prices and each client's nearest site, so that the solver has all the work."""
    best = Incumbent(instance.problem)
    best.offer_prices(np.zeros(len(instance.clients)))
    best.offer_plan(Plan.from_installed(instance, np.zeros(instance.installation.shape, bool)))
    return best


def poor_start_within_count(instance):
    """Useless prices, and every service at the first set of sites that makes a plan."""
    best = Incumbent(instance.problem)
    best.offer_prices(np.zeros(len(instance.clients)))
    for sites in map(np.array, product([False, True], repeat=len(instance.sites))):
        if instance.site_count.allows(sites.sum()) and not instance.closed[sites].any():
            plan = Plan.from_installed(instance, sites[:, None] & (instance.installation >= 0))
            if instance.site_count.allows(plan.opened.sum()):
                best.offer_plan(plan)
                return best
    return None


@cache
def weak_lp(sites, clients=None, near_sites=6):
    """Each client is near to a few sites: a weak LP, and a long search."""
    random = np.random.default_rng(0)
    near = random.random((sites, clients or sites)).argsort(axis=0) < near_sites
    costs = np.where(near, random.integers(0, 5, near.shape), np.inf)
    return Instance.from_arrays(np.full(sites, 3000), costs)


def small_weak_lp(clients=140):
    """The default has 980 rows, and the size-limited CPLEX takes 1,000."""
    return weak_lp(50, clients, near_sites=3)


@cache
def true_value(instance, integer):
    """Worked out once, for an instance that every solver gets."""
    return whole_model(instance, integer)


def with_endless_search(model):
    """Adds a market split problem: any point will do, but none is proved best within hours."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60)).tolist()
    model.pick, model.miss = (
        pyo.Var(range(60), within=pyo.Binary),
        pyo.Var(range(7), bounds=(0, None)),
    )
    model.split = pyo.ConstraintList()
    for row, miss in zip(weights, model.miss.values(), strict=True):
        picked = sum(weight * model.pick[k] for k, weight in enumerate(row))
        model.split.add(picked + miss == sum(row) // 2)
    model.cost.expr += sum(model.miss.values())
    return model
