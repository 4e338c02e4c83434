"""Whether a rounding's factor applies to a run, and the ways in which an assumption can fail.

Closed sites, and services that nobody wants, play no part.
"""

import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from uflsc_pyomo.core import Guarantee, Instance, Relaxation, chunks
from uflsc_pyomo.rounding.known_rules import repaired_rules
from uflsc_pyomo.rounding.metric import find_detour, is_quick_to_check
from uflsc_pyomo.rounding.protocol import ApproximationFactor, Rounding, declared_for
from uflsc_pyomo.rounding.tracebacks import at, place_of, sentence_of, source_of
from uflsc_pyomo.runtime import Clock


def guarantee_of(
    rounding: Rounding, relaxation: Relaxation, options: Mapping[str, Any], clock: Clock
) -> Guarantee:
    """The factor if all its assumptions hold; or else the first that does not."""
    if rules := repaired_rules(relaxation.instance):
        return Guarantee(
            None,
            f"No approximation factor applies, since plans are repaired for the "
            f"{' and the '.join(rules)}.",
        )
    if rounding.factor:
        return _checked(rounding.factor, relaxation, options, clock)
    if not (declared := declared_for(rounding.function)):
        return Guarantee(None, "No approximation factor is declared.")
    try:  # a user's own code, whose faults must not cost the plan
        with clock.interrupt.alarm(clock.remaining), clock.interrupt.breaking():
            return _checked(declared, relaxation, options, clock)
    except (Exception, SystemExit) as error:
        source = source_of(rounding.function)
        place = at(source and place_of(error, source[0]))
        return Guarantee(None, f"The check of the guarantee failed{place}: {sentence_of(error)}")
    return Guarantee(None, "The assumptions were not checked: the run was stopped first.")


def _checked(
    factor: ApproximationFactor, relaxation: Relaxation, options: Mapping[str, Any], clock: Clock
) -> Guarantee:
    for assumption in factor.assumptions:
        if failure := assumption(relaxation, clock):
            return Guarantee(None, failure)
    value = factor.value(relaxation.instance, options) if callable(factor.value) else factor.value
    if value is None:
        return Guarantee(None, "No factor is declared for this instance and these options.")
    if not is_factor(value):
        return Guarantee(None, f"The declared factor is {value!r}, not a number of 1 or more.")
    return Guarantee(float(value), factor.claim, factor.proved)


def is_factor(value: Any) -> bool:
    number = isinstance(value, Real) and not isinstance(value, bool)
    return number and 1 <= value <= sys.float_info.max


def installation_by_site(relaxation: Relaxation, clock: Clock) -> str | None:
    instance = relaxation.instance
    sites = instance.usable_sites
    for service in np.flatnonzero(instance.wanted_services):
        costs = instance.installation[sites, service]
        if costs.min() < costs.max():
            low, high = (instance.sites[sites[row]] for row in (costs.argmin(), costs.argmax()))
            return (
                f"Installation costs depend on the site: {instance.services[service]!r} costs "
                f"{costs.min():.10g} at {low!r} and {costs.max():.10g} at {high!r}."
            )
    return None


def forbidden_pair(relaxation: Relaxation, clock: Clock) -> str | None:
    instance = relaxation.instance
    if not instance.unit_costs.forbidden_count:
        return None
    sites, clients = instance.usable_sites, np.arange(len(instance.clients))
    for part in chunks(len(sites), len(clients)):
        forbidden = np.argwhere(instance.unit_costs.block(sites[part], clients) == np.inf)
        if len(forbidden):
            row, client = forbidden[0]
            return (
                "There are forbidden pairs, such as the site "
                f"{instance.sites[sites[part][row]]!r} and the client {instance.clients[client]!r}."
            )
    return None


def unsolved_lp(relaxation: Relaxation, clock: Clock) -> str | None:
    return None if relaxation.status == "optimal" else "The LP was not solved to optimality."


def not_metric(relaxation: Relaxation, clock: Clock) -> str | None:
    instance = relaxation.instance
    sites = instance.usable_sites
    try:
        if instance.travel_costs.known_metric and _adds_a_metric(instance, clock):
            return None
        if not is_quick_to_check(len(sites), len(instance.clients)):
            return "Whether the costs are metric was not checked: the instance is too large."
        costs = instance.unit_costs.block(sites)
        detour = find_detour(costs, clock)
    except TimeoutError:
        return "Whether the costs are metric was not checked: the run was stopped first."
    if detour is None:
        return None
    site, client, via_site, via_client = detour
    length = costs[site, via_client] + costs[via_site, via_client] + costs[via_site, client]
    added = ", with handling and supply," * bool(instance.added_costs.any())
    return (
        f"The costs{added} are not metric: the site {instance.sites[sites[site]]!r} to the client "
        f"{instance.clients[client]!r} costs {costs[site, client]:.8g}, but only {length:.8g} "
        f"by way of the client {instance.clients[via_client]!r} and the site "
        f"{instance.sites[sites[via_site]]!r}."
    )


def _adds_a_metric(instance: Instance, clock: Clock) -> bool:
    """Whether no amount by site and service is above a detour's. A sum of metrics is one too."""
    added = instance.added_costs[instance.usable_sites][:, instance.wanted_services]
    return not added.any() or (is_quick_to_check(*added.shape) and not find_detour(added, clock))
