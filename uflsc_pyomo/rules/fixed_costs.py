"""One opening cost for all sites, and one installation cost for all services."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.rule import Declared, Rule
from uflsc_pyomo.runtime.setting import Setting


@dataclass(frozen=True)
class FixedCosts(Rule):
    """They take the place of the instance's own, so there is nothing to apply."""

    opening: Annotated[
        float,
        Setting(
            "--opening-cost",
            "What it costs to open any site. With --max-sites or --open-sites, an input needs no "
            "opening costs, and opening is then free.",
            stored=False,
        ),
    ]
    installation: Annotated[
        float,
        Setting(
            "--installation-cost",
            "What it costs to install any service.",
            varies=False,  # a table of installation costs may list exceptions to it
            stored=False,
        ),
    ]

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        for each in cls.declared():
            own, cost = getattr(instance, each.field), getattr(options, each.name)
            if cost is None:
                continue
            if _overrules(instance, each, cost):
                note = f"--{each.field}-cost overrules the {each.field} costs of the input."
                instance = instance.changed(notes=(*instance.notes, note))
            if (own != cost).any():
                instance = instance.changed(**{each.field: np.full(own.shape, cost)})
        return instance


def _overrules(instance: Instance, costs: Declared, cost: float) -> bool:
    """It goes by what was read, since a sweep adjusts an instance that has been adjusted."""
    reading = instance.pricing and instance.pricing.reading
    own = getattr(reading.instance if reading else instance, costs.field)
    filled_in = reading and (own == getattr(reading.options, costs.name)).all()
    return not filled_in and bool((own != cost).any())
