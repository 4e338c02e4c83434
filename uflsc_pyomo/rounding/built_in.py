"""The roundings that come with the package, each with what it can do and what it guarantees."""

from collections.abc import Mapping
from typing import Any

from uflsc_pyomo.core import Instance
from uflsc_pyomo.rounding import guarantee
from uflsc_pyomo.rounding.dive import dive
from uflsc_pyomo.rounding.factor import published_factor
from uflsc_pyomo.rounding.independent import independent
from uflsc_pyomo.rounding.iterative import FACTOR, iterative
from uflsc_pyomo.rounding.protocol import ApproximationFactor, Rounding
from uflsc_pyomo.rounding.threshold import threshold
from uflsc_pyomo.rounding.two_scale import BETA, two_scale
from uflsc_pyomo.rounding.xu_zhang import xu_zhang

_ASSUMPTIONS = (
    guarantee.installation_by_site,
    guarantee.forbidden_pair,
    guarantee.unsolved_lp,
    guarantee.not_metric,
)
_THEY_HOLD = "The costs are metric and installation costs do not depend on the site."


def _at_gamma(instance: Instance, options: Mapping[str, Any]) -> float:
    return published_factor(options["gamma"])


_PUBLISHED = ApproximationFactor(
    _at_gamma,
    proved=False,
    assumptions=_ASSUMPTIONS,
    claim=f"{_THEY_HOLD} The paper's proof has gaps, and contrived instances exceed the factor.",
)


def _proved(factor: float) -> ApproximationFactor:
    claim = f"{_THEY_HOLD} The proof is in the manual, and has had no outside review."
    return ApproximationFactor(factor, proved=True, assumptions=_ASSUMPTIONS, claim=claim)


BUILT_IN = {
    rounding.name: rounding
    for rounding in (
        Rounding("xu-zhang", xu_zhang, (), _PUBLISHED),
        Rounding("iterative", iterative, (), _proved(FACTOR)),
        Rounding("threshold", threshold, ("level",)),
        Rounding("independent", independent, ()),
        Rounding("dive", dive, ()),
        Rounding("two-scale", two_scale, (), _proved(BETA)),
    )
}
