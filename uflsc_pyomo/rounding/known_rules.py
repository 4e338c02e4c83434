"""The rules that a rounding can meet. It refuses any other, and never drops one."""

from uflsc_pyomo.core import Instance
from uflsc_pyomo.rules.capacity import Capacities, SplitDemand
from uflsc_pyomo.rules.site_count import NumberOfSites
from uflsc_pyomo.rules.site_status import SiteStatus
from uflsc_pyomo.rules.unserved_cost import UnservedCost
from uflsc_pyomo.runtime import InputError, listing

_HARMLESS = (SiteStatus, SplitDemand)  # to an approximation factor
_REPAIRED = (NumberOfSites, UnservedCost, Capacities)  # in each trial, so no rounding need know


def repaired_rules(instance: Instance) -> list[str]:
    return [rule.name() for rule in instance.rules if isinstance(rule, _REPAIRED)]


def why_not_rounded(instance: Instance) -> str | None:
    others = (rule for rule in instance.rules if not isinstance(rule, _HARMLESS + _REPAIRED))
    names = [rule.name() for rule in others]
    return f"No rounding can keep to the rule {listing(names)}." if names else None


def require_known_rules(instance: Instance) -> None:
    if why := why_not_rounded(instance):
        raise InputError(f"{why} Use --method exact, or leave that rule out.")
