"""The rules that a rounding can meet. It refuses any other, and never drops one."""

from uflsc_pyomo.core import Instance, Problem
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.rounding.folding import FOLDED
from uflsc_pyomo.rules.capacity import Capacities, SplitDemand
from uflsc_pyomo.rules.limits import Limits
from uflsc_pyomo.rules.site_count import NumberOfSites
from uflsc_pyomo.rules.site_status import SiteStatus
from uflsc_pyomo.rules.sizes import Sizes
from uflsc_pyomo.rules.suppliers import Sourcing
from uflsc_pyomo.rules.throughput import MinimumThroughput, ServiceCapacity, ServiceMinimum
from uflsc_pyomo.rules.unserved_cost import UnservedCost
from uflsc_pyomo.runtime import InputError, listing

_EXACT = "--method exact"
_HARMLESS = (SiteStatus, SplitDemand)  # to an approximation factor
_REPAIRED = (NumberOfSites, UnservedCost, Capacities)  # in each trial, so no rounding need know
# These are refused if they take side rows, and are then called so.
_UNLESS_BINDING = {
    MinimumThroughput: "the sites' minimum throughput",
    ServiceMinimum: "the services' minimum throughput",
    ServiceCapacity: "the services' capacities",
    Sizes: "one size for each site",
    Sourcing: "the suppliers' capacities or opening costs",
}


def repaired_rules(instance: Instance) -> list[str]:
    names = [rule.name() for rule in instance.rules if isinstance(rule, _REPAIRED)]
    for totals in instance.totals:
        names.append((NumberOfSites if totals.capacities is None else Capacities).name())
    return list(dict.fromkeys(names))


def why_not_rounded(instance: Instance, exact: str = _EXACT) -> str | None:
    """A limit is known where it is just a number of sites, or a capacity."""
    if instance.objective:
        return (
            f"A rounding minimises only the cost, but the objective is {instance.objective!r}. "
            f"Solve with {exact}, or give --objective cost."
        )
    binding = [_UNLESS_BINDING[type(rule)] for rule in instance.rules if _binds(rule, instance)]
    if binding:
        return (
            f"No rounding can keep to {' or to '.join(binding)}. Solve with {exact}, or leave "
            f"{'those rules' if len(binding) > 1 else 'that rule'} out."
        )
    known = (*_HARMLESS, *_REPAIRED, *FOLDED, *_UNLESS_BINDING, Limits)
    rules = [rule.name() for rule in instance.rules if not isinstance(rule, known)]
    side_rows = {rows.name for rows in instance.problem.side_rows}
    limits = [totals.limit for totals in instance.totals if totals.limit in side_rows]
    kind, names = ("rule", rules) if rules else ("limit", limits)
    if not names:
        return None
    return (
        f"No rounding can keep to the {kind}{'s' * (len(names) > 1)} {listing(names)}. "
        f"Solve with {exact}, or leave {'them' if len(names) > 1 else 'it'} out."
    )


def _binds(rule: Rule, instance: Instance) -> bool:
    if type(rule) not in _UNLESS_BINDING:
        return False
    rule.apply(alone := Problem.of(instance))
    return bool(alone.side_rows)


def require_known_rules(instance: Instance, exact: str = _EXACT) -> None:
    if why := why_not_rounded(instance, exact):
        raise InputError(why)
