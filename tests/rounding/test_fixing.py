"""`context.relax(fixed)` against the same LP with plain bounds."""

from dataclasses import replace

import numpy as np
import pytest

from tests.instances import mixed_rules, tiny, with_planners_rules
from tests.rounding.lp_points import fixed_lp, point, scipy_lp
from uflsc_pyomo import Relaxation
from uflsc_pyomo.rounding.fixing import relax_fixed
from uflsc_pyomo.runtime.errors import InputError


def test_the_value_is_that_of_the_lp_with_bounds():
    statuses = set()
    for seed in range(120):
        instance, random = mixed_rules(seed, wide=False), np.random.default_rng(seed)
        instance = with_planners_rules(instance, seed) if seed % 2 else instance
        m, k = instance.installation.shape
        fixed = {site: random.integers(2) for site in range(m) if random.random() < 0.15}
        fixed |= {
            at: int(random.random() < 0.2) for at in np.ndindex(m, k) if random.random() < 0.3
        }
        value, _ = fixed_lp(instance, fixed)
        relaxation = relax_fixed(instance, scipy_lp, fixed)
        statuses.add(relaxation.status)
        assert relaxation.instance is instance
        assert relaxation.value == pytest.approx(value)
        assert relaxation.lower_bound == pytest.approx(value)
        if value is None:
            assert relaxation.notes or instance.site_count
            continue
        assert relaxation.y.sum() > (instance.min_sites or 0) - 1e-9
        assert (relaxation.z <= relaxation.y[:, None]).all()
        for key, level in fixed.items():
            assert (relaxation.z if isinstance(key, tuple) else relaxation.y)[key] == level
    assert statuses == {"optimal", "infeasible"}


def test_names_and_positions_mean_the_same():
    for fixed in ({("north", "rental"): True}, {(np.intp(0), "rental"): 1.0}, {(0, 1): np.True_}):
        assert relax_fixed(tiny(), scipy_lp, fixed).value == pytest.approx(100 + 35 + 120 + 20 + 23)


def test_a_stranded_client_is_named():
    relaxation = relax_fixed(tiny(), scipy_lp, {("south", "repair"): 0})
    assert relaxation.status == "infeasible"
    assert "'cy'" in relaxation.notes[0]


def test_a_solver_that_stops_early_gives_no_optimum():
    def stopped(instance):
        return point(instance, [[0, 0.5, 0], [1, 0.5, 1]])

    relaxation = relax_fixed(tiny(), stopped, {("north", "repair"): 0, ("north", "rental"): 1})
    assert (relaxation.status, relaxation.lower_bound) == ("feasible", 35)


def test_a_run_with_no_point_stays_unknown():
    def stopped(instance):
        return replace(Relaxation.infeasible(instance), status="unknown", lower_bound=100.0)

    relaxation = relax_fixed(tiny(max_sites=1), stopped, {("north", "rental"): 1})
    assert (relaxation.status, relaxation.value, relaxation.lower_bound) == ("unknown", None, 135)


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"nort": 1}, "'nort'.*'north'"),
        ({("north", "rentl"): 1}, "'rentl'.*'rental'"),
        ({-1: 1}, "-1"),
        ({"north": 0.5}, r"0\.5"),
        ({"north": 0, 0: 1}, r"relax\(\).*0.*0.*1"),
        (["north"], "dict"),
    ],
)
def test_a_wrong_fixing_is_refused(fixed, message):
    with pytest.raises(InputError, match=message):
        relax_fixed(tiny(), scipy_lp, fixed)
