"""Existing sites and their closing costs, against a model that is written out in full."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.rules.existing_cases import existing_case


@pytest.mark.parametrize("seed", range(24))
def test_random_networks_have_the_optimum_of_the_full_model(seed):
    case = existing_case(seed)
    result, optimum = uflsc.solve(case.instance), case.optimum()
    assert result.status == ("optimal" if optimum < np.inf else "infeasible")
    if result.cost:
        assert result.cost.total == pytest.approx(optimum, rel=1e-6)
        assert not uflsc.check(case.instance, result).faults
