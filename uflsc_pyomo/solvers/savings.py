"""What each limit costs: a short search without it, which starts from the optimal plan."""

from contextlib import suppress
from dataclasses import replace

from uflsc_pyomo.core import Incumbent, Result
from uflsc_pyomo.core.findings import Without, measured
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.clock import counted_seconds
from uflsc_pyomo.runtime.errors import TooLargeError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN, stages

_SHARE = 0.15  # of the time that the solve took
_UNNOTICED = 0.05  # seconds, which there always are
_FEW_PAIRS, _SECONDS_IF_FEW = 20_000, 0.5  # so that a small answer does not depend on the machine


def with_savings(result: Result, clock: Clock) -> Result:
    """The result must be optimal, or a cheaper plan would not show that a limit binds."""
    instance, plan = result.instance, result.plan
    assert plan is not None
    is_small = len(instance.sites) * len(instance.clients) <= _FEW_PAIRS
    least = _SECONDS_IF_FEW if is_small else _UNNOTICED
    brief = clock.aside(max(_SHARE * counted_seconds(result.seconds), least))
    unlimited, found = instance.changed(limits=()).problem, {}
    with clock.stage("savings"), suppress(TooLargeError):
        for done, totals in enumerate(instance.totals):
            if brief.expired:
                break
            problem = replace(unlimited)
            for other in instance.totals:
                if other is not totals:
                    other.apply(problem)
            best = Incumbent(problem)
            best.offer_plan(plan)
            own = brief.aside(max(brief.remaining / (len(instance.totals) - done), _UNNOTICED))
            stages.search_exactly(best, BUILTIN, Config(), own)
            assert best.plan is not None
            value = measured(totals, best.plan.variables).value
            found[str(totals.limit)] = Without(best.total, best.bound, value)
    return replace(result, without_limit=found, seconds=clock.seconds)
