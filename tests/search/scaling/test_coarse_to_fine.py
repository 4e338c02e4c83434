"""Few sites among many, with no setting changed."""

from dataclasses import replace

import pytest

import uflsc_pyomo as uflsc
from uflsc_pyomo.runtime import OutOfTimeError
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.scaling.sampling import scale_of


def dear_sites(sites, clients, times):
    drawn = uflsc.generate("clustered", sites=sites, clients=clients, services=2)
    return replace(drawn, opening=times * drawn.opening)


CASES = {"many clients": dear_sites(400, 4000, 100), "many sites": dear_sites(4000, 200, 10)}


def test_the_samples_tell_few_open_sites_from_many():
    assert scale_of(CASES["many clients"]).many_clients
    assert not scale_of(CASES["many sites"]).many_clients
    assert scale_of(dear_sites(400, 4000, 0.1)) is None


@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_that_of_a_search_on_all_pairs(name, monkeypatch):
    instance = CASES[name]
    result, lp = uflsc.solve(instance), uflsc.relax(instance)
    polished = uflsc.solve(instance, method="round", trials=3, polish=True)
    assert (result.status, lp.status) == ("optimal", "optimal")
    assert uflsc.check(instance, result).price_bound == pytest.approx(lp.value, rel=1e-3)
    assert result.lower_bound <= polished.cost.total <= 1.01 * result.cost.total
    monkeypatch.setattr("uflsc_pyomo.search.scaling.sampling._FEW_PAIRS", 10**9)
    assert uflsc.solve(instance).cost.total == pytest.approx(result.cost.total, rel=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_with_no_time_the_plan_is_still_sensible_and_the_bound_true(name):
    instance = CASES[name]
    hurried, optimum = uflsc.solve(instance, time_limit=1e-6), uflsc.solve(instance).cost.total
    assert hurried.cost.total < 1.5 * optimum
    assert uflsc.check(instance, hurried).price_bound == pytest.approx(hurried.lower_bound)


def test_a_stop_among_the_merged_clients_keeps_their_plan(monkeypatch):
    instance = CASES["many clients"]
    optimum = uflsc.solve(instance).cost.total

    def stop(*_):
        raise OutOfTimeError

    monkeypatch.setattr(Root, "_widen", stop)
    assert uflsc.solve(instance).cost.total < 1.5 * optimum
