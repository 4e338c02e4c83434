"""The roundings that come with the package, each with what it can do and what it guarantees."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.methods import Capabilities
from uflsc_pyomo.rounding import guarantee
from uflsc_pyomo.rounding.dive import dive
from uflsc_pyomo.rounding.factor import published_factor
from uflsc_pyomo.rounding.independent import independent
from uflsc_pyomo.rounding.iterative import FACTOR, iterative
from uflsc_pyomo.rounding.protocol import ANY_ROUNDING, ApproximationFactor, Rounding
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


def _taking(*options: str) -> Capabilities:
    return replace(ANY_ROUNDING, options=options)


BUILT_IN = {
    rounding.name: rounding
    for rounding in (
        Rounding("xu-zhang", xu_zhang, _taking(), _PUBLISHED),
        Rounding("iterative", iterative, _taking(), _proved(FACTOR)),
        Rounding("threshold", threshold, _taking("level")),
        Rounding("independent", independent, _taking()),
        Rounding("dive", dive, _taking()),
        Rounding("two-scale", two_scale, _taking(), _proved(BETA)),
    )
}
