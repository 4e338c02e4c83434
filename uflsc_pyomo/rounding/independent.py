"""Randomised rounding with no clusters, and an example of a rounding with many trials."""

from collections.abc import Iterator

from uflsc_pyomo.core import Instance, Plan, Relaxation
from uflsc_pyomo.rounding.protocol import RoundingContext
from uflsc_pyomo.search.repaired import repaired


def independent(
    instance: Instance, relaxation: Relaxation, context: RoundingContext
) -> Iterator[Plan]:
    """Open each site with the chance y*, and install each service with the chance z*; repair."""
    y, z, random = relaxation.y, relaxation.z, context.random
    while True:
        opened = random.random(y.shape) < y
        # At an open site the chance is z / y, which makes it z in all.
        installed = opened[:, None] & (random.random(z.shape) * y[:, None] < z)
        yield repaired(instance.problem, installed, opened)
