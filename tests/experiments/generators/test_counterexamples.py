"""The families that show the two gaps in the paper's proof, and the worst for `iterative`."""

import math

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from benchmarks import gaps
from tests.rounding.lp_points import plans_of, point, rounded, scipy_lp
from tests.rounding.test_xu_zhang import prepared
from tests.truth import bound_of_prices, whole_model
from uflsc_pyomo import generate
from uflsc_pyomo.core import OPTIMAL_GAP
from uflsc_pyomo.experiments.generators.counterexamples import (
    hard_assignment_optimum,
    hard_detour_optimum,
    hard_plan,
)
from uflsc_pyomo.settings.solving import PAPER_GAMMA


@pytest.mark.parametrize("sites", [8, 10, 12, 32])
def test_the_hard_family_has_the_lp_value_of_its_design(sites):
    instance = generate("hard", sites=sites)
    k, fee = sites // 2, instance.installation[0, 0]
    assert (len(instance.clients), len(instance.services)) == (3 * k, k)
    # For each service: two fees, a site's share of opening in each town, and its three clients.
    assert whole_model(instance, False) == pytest.approx(k * (2 * fee + 5), abs=0.01)


def design_of(instance):
    """Where each service of a hard instance lies, and each client's sites from the nearest."""
    costs = instance.unit_costs.block()
    one, other, _ = np.split(costs == 1, 3, axis=1)
    on = one | other
    nearest = np.where(on[:, instance.wanted], costs, np.inf).argsort(axis=0, kind="stable")
    return on, nearest[: one[:, 0].sum()].T


def plain_installations(instance, on, used, gamma, trials):
    """Their mean number, by steps 2 to 9 written anew for a point whose every share is 1/q."""
    m, (n, q), random = len(on), used.shape, np.random.default_rng(0)
    close = used[:, : math.ceil(q / gamma)]
    for service in range(n // 3):  # all three clients are centres
        assert len(set(close[instance.wanted == service].ravel())) == 3 * close.shape[1]
    leaders, leader_at = [], np.full(m, n)
    for client in range(n):
        if (leader_at[close[client]] == n).all():
            leader_at[close[client]] = len(leaders)
            leaders.append(client)
    followers = np.setdiff1d(np.arange(n), leaders)
    neighbour = leader_at[close[followers]].min(axis=1)
    chances = np.diff(np.minimum(np.arange(close.shape[1] + 1) * gamma / q, 1))
    free = np.full(m, gamma / q)
    free[close[leaders]] -= chances
    count = 0
    for _ in range(trials):
        chosen = close[leaders, random.choice(len(chances), len(leaders), p=chances)]
        opened = random.random(m) < free
        opened[chosen] = True
        installed, left_out = on & opened[:, None], ~opened[used[followers]].any(axis=1)
        installed[chosen[neighbour[left_out]], instance.wanted[followers[left_out]]] = True
        count += installed.sum()
    return count / trials


def test_the_hard_family_is_metric_and_yet_passes_the_published_factor():
    instance = generate("hard", sites=166)
    k, fee, x = 83, instance.installation[0, 0], np.zeros(instance.unit_costs.shape)
    on, used = design_of(instance)
    x[used.T, np.arange(3 * k)] = 1 / used.shape[1]
    lp = point(instance, x, bound_of_prices(instance, np.repeat([fee + 2, fee + 2, 1], k)))
    assert lp.status == "optimal"
    outcome = rounded(lp, trials=2000)
    assert outcome.guarantee.factor == pytest.approx(1.8072, abs=1e-4)
    ratios = np.array(outcome.trials.costs) / lp.value
    assert ratios.mean() - 4 * ratios.std() / math.sqrt(len(ratios)) > 1.808
    plain = plain_installations(instance, on, used, outcome.gamma, 3000) * fee / lp.value
    assert 1.808 < plain == pytest.approx(ratios.mean(), abs=0.02)

    # Theorem 3.4 speaks of the optimum, which is no dearer than any plan.
    served = instance.unit_costs.block()[[0, k]].min(axis=0) @ instance.demand
    two_sites = instance.opening[[0, k]].sum() + 2 * k * fee + served
    assert hard_plan(instance).cost(instance).total == pytest.approx(two_sites)
    ratios *= lp.value / two_sites
    assert ratios.mean() - 4 * ratios.std() / math.sqrt(len(ratios)) > 1.808


def test_hard_assignment_is_metric_and_its_point_is_an_lp_optimum(tmp_path):
    uflsc.write(generate("hard-assignment"), tmp_path / "stored.dat")
    instance = uflsc.read(tmp_path / "stored.dat")
    lp = hard_assignment_optimum(instance)
    assert lp.value == pytest.approx(bound_of_prices(instance, lp.prices), rel=1e-12)
    assert lp.value == pytest.approx(whole_model(instance, False))
    assert rounded(lp, trials=1).guarantee.factor == pytest.approx(1.8072, abs=1e-4)


def test_hard_assignment_breaks_lemma_3_3():
    """Trials vary too much for a quick test, so the expected cost is worked out exactly."""
    lp = hard_assignment_optimum(generate("hard-assignment"))
    _, copies, _, clusters = prepared(lp)
    assert (clusters.centres.tolist(), clusters.leaders.tolist()) == ([1, 2], [2])

    # The first client goes to the nearest group of sites in which anything is open.
    costs = lp.instance.unit_costs.block()[:, 0]
    assert np.unique(costs).tolist() == [0, 1, 1.99, 2.97, 3.94]
    sent_to = set()
    for plan in plans_of(lp, trials=300):
        assert costs[plan.assignment[0]] == costs[plan.opened].min()
        sent_to.add(costs[plan.assignment[0]])
    assert sent_to >= {0, 1, 1.99, 3.94}

    # The copies of the first three groups open independently. Then the leader decides.
    expected, all_shut = 0, 1
    for cost in (0, 1, 1.99):
        group = costs[copies.site] == cost
        assert clusters.free[group].all()
        shut = (1 - copies.length[group]).prod()
        expected, all_shut = expected + all_shut * (1 - shut) * cost, all_shut * shut
    link = 0.001 * PAPER_GAMMA
    expected += all_shut * (link * 2.97 + (1 - link) * 3.94)
    assert 1.808 < expected / lp.cost.assignment == pytest.approx(1.864, abs=0.01)


@pytest.mark.parametrize(
    ("lemma", "trials", "part", "verdict"),
    [("3.2", 1500, "installation", "It is exceeded."), ("3.3", 200, "assignment", "do not show")],
)
def test_the_command_calls_a_lemma_broken_only_beyond_doubt(lemma, trials, part, verdict):
    report = " ".join(gaps.repeat(lemma, trials))
    assert f"mean {part} cost" in report and verdict in report
    assert ("Theorem 3.4 allows 1.808. It is exceeded." in report) == (lemma == "3.2")


@pytest.mark.parametrize("sites", [3, 4, 12, 26])
def test_hard_iterative_has_equal_fractions_and_an_optimum_just_above_them(sites):
    instance, q = generate("hard-iterative", sites=sites), sites - 1
    saved = q // 2  # of the hub, which costs q
    # One town site, the hub, the small clients and the large one.
    optimum = q * 500**2 + q + q * 500 + q * 500
    for lp in (scipy_lp(instance), uflsc.relax(instance, solver="builtin")):
        assert lp.value == pytest.approx(optimum - saved, abs=1e-3)
        assert lp.y == pytest.approx([1 / q] * q + [1 - saved / q], abs=1e-6)
    assert saved / optimum > OPTIMAL_GAP  # or a solver could return the plan for the LP
    if sites < 20:
        assert whole_model(instance, True) == pytest.approx(optimum, abs=0.1)


def iterative_mean(lp, trials):
    """The ends of an interval of three standard errors around the mean trial over the LP value."""
    outcome = rounded(lp, rounding="iterative", trials=trials)
    assert outcome.guarantee.factor == 1.8  # so the costs are metric, and the point is optimal
    ratios = np.array(outcome.trials.costs) / lp.value
    return ratios.mean() + np.array([-3, 3]) * ratios.std() / math.sqrt(trials)


def test_iterative_does_worse_on_hard_iterative_than_on_hard_and_keeps_its_factor():
    low, high = iterative_mean(scipy_lp(generate("hard-iterative", sites=26)), 10_000)
    _, on_hard = iterative_mean(scipy_lp(generate("hard", sites=26)), 300)
    assert max(1.7, on_hard) < low and high < 1.8


def test_hard_detour_has_an_lp_optimum_that_sends_its_client_far(tmp_path):
    uflsc.write(generate("hard-detour", sites=45), tmp_path / "stored.dat")
    instance = uflsc.read(tmp_path / "stored.dat")
    lp = hard_detour_optimum(instance)
    assert lp.value == pytest.approx(bound_of_prices(instance, lp.prices), rel=1e-12)
    assert lp.value == pytest.approx(whole_model(instance, False))
    assert lp.value == pytest.approx(100, abs=0.01)  # the way of the first client
    assert np.unique(instance.unit_costs.block()[:, 0]).tolist() == [100, 299, 497, 897]
    low, high = iterative_mean(lp, 3000)
    assert low > 1.5 and high < 1.8
