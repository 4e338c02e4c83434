"""Searches that share their tiles and prices give what each would give afresh."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import by_coordinates, huge_costs, planners_rules
from tests.truth import bound_of_prices, brute_force
from uflsc_pyomo import search
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.prices import reduced_costs
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.subproblem import Uncapacitated
from uflsc_pyomo.search.related import sharing
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages


def like(instance, random):
    """With other fixed costs, another number of sites, and other sites open or shut."""
    count = len(instance.sites)
    fewest, most = sorted(random.integers(1, min(count, 12) + 1, 2).tolist())
    state = random.random(count) * max(count / 8, 1)
    return instance.changed(
        opening=instance.opening * random.choice([1, 1, 0, 0.1, 30]),
        required=state < 0.1,
        closed=(state > 0.1) & (state < 0.35),
        min_sites=fewest if random.random() < 0.4 else None,
        max_sites=most if random.random() < 0.4 else None,
    )


def chain(instance, seed, length):
    random, results = np.random.default_rng(seed), []
    free = np.zeros(len(instance.sites), bool)
    with sharing(anchored=seed % 2 == 0):
        start = stages.exact(instance.changed(required=free, closed=free), Config(), Clock(60))
        for _ in range(length):
            results.append(stages.exact(like(instance, random), Config(), Clock(60), start))
            start = results[-1] if results[-1].plan else start
    return results


# In the later ones a client loses all its sites, a cover costs nothing, or costs change in scale.
_CHAINS = [(planners_rules, seed) for seed in (*range(24), 259, 297, 437, 484)]
_CHAINS += [(huge_costs, seed) for seed in (474, 527, 611, 620)]


@pytest.mark.parametrize(("family", "seed"), _CHAINS)
def test_a_chain_of_like_problems_agrees_with_enumeration(family, seed):
    for result in chain(family(seed), seed, 6):
        optimum = brute_force(result.instance)
        assert result.status == ("optimal" if optimum < np.inf else "infeasible")
        if result.plan:
            assert result.cost.total == pytest.approx(optimum, rel=2e-6)
            assert bound_of_prices(result.instance, result.price_array) <= optimum * (1 + 1e-6)


@pytest.mark.parametrize(
    ("sites", "clients"), [(80, 800), (150, 4000), (1500, 400)], ids=["all", "merged", "sampled"]
)
def test_larger_ones_agree_with_solving_afresh_on_few_tilings(sites, clients, monkeypatch):
    made, build = [], Tiling.__init__
    monkeypatch.setattr(Tiling, "__init__", lambda *given: made.append(build(*given)))
    instance = uflsc.generate("cities", sites=sites, clients=clients, services=1)
    runs = uflsc.sweep(instance, "open-sites=1..9").runs
    assert len(made) <= 3
    for result in [run.result for run in runs] + chain(instance, 1, 4):
        assert result.status == "optimal"
        assert result.cost.total == pytest.approx(uflsc.solve(result.instance).cost.total, rel=2e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_gives_the_plain_reduced_costs(seed):
    problem = by_coordinates(seed).problem
    prices = np.random.default_rng(seed).uniform(0, 2, len(problem.clients))
    prices *= np.nan_to_num(problem.solo_costs, posinf=1.0)
    charged = Charged.of(problem)
    expected = reduced_costs(charged, prices)
    assert search.reduced_costs(charged, prices, Clock()) == pytest.approx(expected)


def test_sites_that_are_shut_and_then_usable_again_have_all_their_tiles():
    instance = uflsc.generate("plane", sites=120, clients=1500, services=1)
    east = instance.coordinates.sites[:, 0] > np.median(instance.coordinates.sites[:, 0])
    tiling, prices = Tiling(instance.problem), np.zeros(len(instance.clients))
    for problem in (instance.changed(closed=east).problem, instance.problem):
        tiling = tiling.handed_on(problem, None, prices)
    subproblem = Uncapacitated(tiling)
    subproblem.dual.price[:] = tiling.tiles.cap
    expected = bound_of_prices(instance, tiling.by_client(tiling.tiles.cap))
    assert subproblem.evaluate(0.0) == pytest.approx(expected)
