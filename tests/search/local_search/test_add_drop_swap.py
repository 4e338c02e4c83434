"""The working plan and its moves against plain NumPy and enumeration."""

import itertools

import numpy as np
import pytest

from tests.search.checks import INSTANCES
from tests.truth import full_costs
from uflsc_pyomo import Instance
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.local_search.add_drop_swap import descend
from uflsc_pyomo.search.local_search.reassignment import EVERYONE, reassign
from uflsc_pyomo.search.local_search.working_plan import NEVER, new_working_plan


def offers(tiling, installed):
    """By site and slot; the last two rows are the escape."""
    instance = tiling.problem
    has = installed.reshape(instance.installation.shape)[:, instance.wanted]
    costs = np.where(has, full_costs(instance), np.inf)[:, tiling.client]
    return np.vstack([costs, tiling.tiles.escape, tiling.tiles.escape])


def cost(tiling, installed):
    instance = tiling.problem
    has = installed.reshape(instance.installation.shape)
    used = has.any(axis=1) | instance.required
    room = (instance.max_sites or len(used)) - used.sum()
    gains = np.sort(instance.opening[~used & ~instance.closed].clip(max=0))[:room]
    fixed = instance.constant + instance.opening[used].sum() + gains.sum() if room >= 0 else np.inf
    return fixed + instance.installation[has].sum() + offers(tiling, installed).min(axis=0).sum()


def random_plan(instance):
    tiling = Tiling(instance.problem)
    plan = new_working_plan(tiling.tiles, 0)
    drawn = np.random.default_rng(0).random(instance.installation.shape) < 0.4
    plan.installed[:] = (drawn & ~instance.closed[:, None]).ravel()
    reassign(tiling.tiles, plan, EVERYONE)
    return tiling, plan


def test_reassign_finds_the_cost_and_each_clients_two_best_offers():
    for instance in INSTANCES:
        tiling, plan = random_plan(instance)
        first, second, *_ = np.sort(offers(tiling, plan.installed), axis=0)
        assert np.array_equal(plan.nearest_cost, first), instance
        assert np.array_equal(plan.second_cost, second), instance
        assert plan.stats["cost"][0] == pytest.approx(cost(tiling, plan.installed)), instance


def neighbours(has, sites):
    """Any new choice of services at one site, alone or with another site closed."""
    for site in sites:
        for services in itertools.product([False, True], repeat=has.shape[1]):
            only_adds, only_removes = (services >= has[site]).all(), (services <= has[site]).all()
            rivals = np.flatnonzero(has.any(axis=1)) if only_adds else []
            for rival in [site, *rivals] if only_adds or only_removes else []:
                moved = has.copy()
                moved[rival], moved[site] = False, services
                yield moved.ravel()


def test_descend_ends_where_no_move_saves():
    for instance in INSTANCES:
        tiling, plan = random_plan(instance)
        before, reached = np.inf, cost(tiling, plan.installed)
        while reached < before:  # one descent skips the sites whose clients have not changed
            plan.examined_at[:] = NEVER
            assert descend(tiling.tiles, plan, ~instance.closed)
            before, reached = reached, cost(tiling, plan.installed)
            assert reached <= before, instance
        has = plan.installed.reshape(instance.installation.shape)
        assert not has[instance.closed].any(), instance
        best = min(cost(tiling, moved) for moved in neighbours(has, instance.usable_sites))
        assert best >= reached * (1 - 1e-9), instance


@pytest.mark.parametrize("seed", range(12))
def test_a_site_that_is_dear_to_close_stands_open_unused_while_there_is_room(seed):
    random = np.random.default_rng(seed)
    closing = random.integers(0, 60, 8) * (random.random(8) < 0.5)
    instance = Instance.from_arrays(
        random.integers(0, 20, 8), random.integers(0, 40, (8, 6)), 15, closing_cost=closing
    )
    tiling = Tiling(instance.changed(max_sites=2 + seed % 4).problem, ceiling=1e3)
    plan = new_working_plan(tiling.tiles, 0)
    for _ in range(4):
        plan.examined_at[:] = NEVER
        reassign(tiling.tiles, plan, EVERYONE)
        descend(tiling.tiles, plan, ~instance.closed)
    reached, has = cost(tiling, plan.installed), plan.installed.reshape(8, 1)
    assert plan.stats["cost"][0] == reached
    assert min(cost(tiling, moved) for moved in neighbours(has, range(8))) == reached
