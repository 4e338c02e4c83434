"""The built-in solver repeats itself, and stops in order with a valid bound."""

import signal

import pytest

import uflsc_pyomo as uflsc
from tests.instances import by_name, fractional_lp
from tests.search.code_paths import few_pairs_and_early_branching
from tests.truth import bound_of_prices, cost_of_result
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.lagrangian.primal_dual import PrimalDual
from uflsc_pyomo.search.lp import master_problem

HARD = by_name("uniform-50x150x4")
HARD_LP, HARD_OPTIMUM = 209662.8632, 215664.11  # by HiGHS on the whole model


def assert_honest(result, stopped_by):
    assert (result.status, result.stopped_by) == ("feasible", stopped_by)
    assert cost_of_result(HARD, result.to_dict()) == pytest.approx(result.cost.total)
    assert 0 < bound_of_prices(HARD, result.price_array) <= result.lower_bound + 1e-6
    assert result.lower_bound <= HARD_OPTIMUM <= result.cost.total + 1e-6


def press_ctrl_c_after(patch, owner, name):
    """Once: a second Ctrl-C would end the tests."""
    method = getattr(owner, name)

    def pressing(*arguments):
        patch.setattr(owner, name, method)
        answer = method(*arguments)
        signal.raise_signal(signal.SIGINT)
        return answer

    patch.setattr(owner, name, pressing)


def test_a_seed_fixes_the_whole_answer_on_one_thread_or_two(monkeypatch):
    def answers(instance):
        for threads in (1, 2, 2):
            options = {"builtin": {"threads": threads}}
            result = uflsc.solve(instance, solver="builtin", seed=3, solver_options=options)
            yield result.to_dict() | {"seconds": None}

    first, *others = answers(by_name("uniform-30x80x3"))
    assert others == [first, first]
    few_pairs_and_early_branching(monkeypatch)
    for instance in map(fractional_lp, range(20)):
        first, *others = answers(instance)
        assert others == [first, first], instance


@pytest.mark.parametrize("gap", [0.1, 0.02])  # met by the prices; met only by branching
def test_it_stops_at_the_gap(gap):
    result = uflsc.solve(HARD, solver="builtin", gap=gap)
    assert_honest(result, "gap")
    assert result.gap <= gap


def test_it_stops_at_the_time_limit():
    assert_honest(uflsc.solve(HARD, solver="builtin", time_limit=1e-6), "time_limit")


@pytest.mark.parametrize(("owner", "name"), [(PrimalDual, "run_round"), (Tree, "_balance")])
def test_it_stops_at_ctrl_c(owner, name, monkeypatch):
    press_ctrl_c_after(monkeypatch, owner, name)
    assert_honest(uflsc.solve(HARD, solver="builtin"), "interrupt")


@pytest.mark.parametrize("stopped_by", ["time_limit", "interrupt"])
def test_a_stopped_lp_gives_a_point_and_a_bound_and_says_so(stopped_by, monkeypatch):
    if stopped_by == "interrupt":
        press_ctrl_c_after(monkeypatch, master_problem.MasterProblem, "add_sites")
    lp = uflsc.relax(HARD, solver="builtin", time_limit=1e-6 if stopped_by == "time_limit" else 60)
    assert (lp.status, lp.stopped_by) == ("feasible", stopped_by)
    assert lp.lower_bound <= HARD_LP <= lp.value
    assert "stopped before it had solved the LP" in lp.notes[-1]


@pytest.mark.parametrize("options", [{"threads": 0}, {"threads": True}, {"thread": 1}])
def test_a_bad_option_is_refused(options):
    with pytest.raises(InputError, match=r"solver_options\.builtin"):
        uflsc.solve(HARD, solver="builtin", solver_options={"builtin": options})
