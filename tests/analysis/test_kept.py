import copy
import math

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.analysis.kept_truth import check, optimum_with
from tests.network_cases import NetworkCase
from uflsc_pyomo.analysis.kept import kept, losses
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config


def solved_cases(seeds):
    for seed in seeds:
        case = NetworkCase(seed, sites=5, clients=9)
        if (result := uflsc.solve(case.instance())).plan:
            yield case, result


def check_losses(case, result):
    found, plan = losses(result, None, Config(), Clock()), result.plan
    assert list(found) == list(result.open)
    for site, loss in zip(np.flatnonzero(plan.opened), found.values(), strict=True):
        left = plan.opened & (np.arange(len(plan.opened)) != site)
        closing = case.sites[site].get("closing_cost", 0)
        check(loss, case, left, plan.installed, loss.lost_fixed_cost - closing)


def check_scenario(case, result):
    case, draw, plan = copy.deepcopy(case), case.draw, result.plan
    for client in case.clients:
        client["demand"] *= draw.choice([0.6, 1, 1.3, 2])
    rule = draw.choice(["reach", "count", "limits", "minimum", "capacity", "unserved", "split"])
    getattr(case, f"_add_{rule}")()
    if draw.random() < 0.3 and not case.sites[-1].get("required"):
        case.sites[-1]["closed"] = True
    instance = case.instance()
    found, left = kept(instance, result, Config(), Clock()), plan.opened & ~instance.closed
    check(found, case, left, plan.installed)
    optimum = optimum_with(case, left, plan.installed)
    assert (optimum < math.inf) == (not found.breaks and not found.stranded_clients)
    if optimum < math.inf:
        assert found.cost.total == pytest.approx(optimum, rel=2e-6)
        assert found.plan.cost(instance).to_dict() == pytest.approx(found.cost.to_dict())


def test_any_mix_of_rules_gives_what_an_integer_program_does():
    cases = list(solved_cases(range(24)))
    assert len(cases) > 12
    for case, result in cases:
        check_losses(case, result)
        check_scenario(case, result)
