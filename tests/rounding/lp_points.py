"""LP points from SciPy, so that the tests of the roundings need none of our solvers."""

from dataclasses import fields
from functools import cache

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from tests.instances import by_name, mixed_rules
from tests.truth import plain_lp, site_limits
from uflsc_pyomo.core.relaxation import Relaxation, Shares
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.settings.config import Config


def scipy_lp(instance):
    value, shares = fixed_lp(instance, {})
    return Relaxation.infeasible(instance) if value is None else point(instance, shares, value)


def fixed_lp(instance, fixed):
    """The LP's value and x. `fixed` holds positions, or pairs of them, and becomes bounds."""
    (site, client, x), objective, (lower, upper), below, served = plain_lp(instance)
    (m, k), width = instance.installation.shape, len(objective)
    for key, value in fixed.items():
        at = m + key[0] * k + key[1] if isinstance(key, tuple) else key
        lower[at], upper[at] = max(lower[at], value), min(upper[at], value)
    count, (fewest, most) = coo_array([np.arange(width) < m], dtype=float), site_limits(instance)
    answer = linprog(
        objective,
        A_ub=vstack([below, count, -count]),
        b_ub=np.append(np.zeros(below.shape[0]), [most, -fewest]),
        A_eq=served,
        b_eq=np.ones(len(instance.clients)),
        bounds=np.column_stack([lower, upper]),
    )
    assert answer.status in (0, 2), answer.message
    return (None, None) if answer.status else (answer.fun, Shares(site, client, answer.x[x]))


def point(instance, x, bound=0.0):
    """Any point, from shares or from a matrix by site and client."""
    if not isinstance(x, Shares):
        x = np.asarray(x, float)
        x = Shares(*np.nonzero(x), x[np.nonzero(x)])
    return Relaxation.from_shares(instance, x, solver="scipy", lower_bound=bound, prices=None)


def random_point(instance, seed):
    """Far from optimal, and far more fractional than an optimum."""
    random = np.random.default_rng(seed)
    allowed = np.isfinite(instance.unit_costs.block()) & ~instance.closed[:, None]
    weights = allowed * random.integers(1, 5, allowed.shape)
    kept = (random.random(allowed.shape) * allowed).argsort(axis=0).argsort(axis=0)
    weights *= kept >= len(allowed) - 3
    return point(instance, weights / weights.sum(axis=0))


@cache
def named_lp(name):
    return scipy_lp(by_name(name))


def rounded(relaxation, clock=None, each=None, **settings):
    config = Config(**settings)
    return run_trials(find_rounding(config), relaxation, config, clock or Clock(), scipy_lp, each)


def plans_of(relaxation, **settings):
    plans = []
    rounded(relaxation, each=lambda plan, _: plans.append(plan), **settings)
    return plans


def feasible_odd(count, **sizes):
    instances = (mixed_rules(seed, **sizes) for seed in range(count))
    return [instance for instance in instances if not instance.why_infeasible]


def stretches(links, copies, ends):
    """Each client's copies, as a set."""
    sets = [set() for _ in links.first]
    for site, client, end in zip(links.site, links.client, ends, strict=True):
        sets[client] |= set(range(copies.first[site], end))
    return sets


def same(one, other):
    names = [field.name for field in fields(one)]
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)
