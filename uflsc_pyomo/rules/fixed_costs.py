"""One opening cost for all sites, and one installation cost for all services."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.runtime.setting import Setting


@dataclass(frozen=True)
class FixedCosts(Rule):
    """They take the place of the instance's own, so there is nothing to apply."""

    opening: Annotated[
        float, Setting("--opening-cost", "For all sites; overrules the input's.", stored=False)
    ]
    installation: Annotated[
        float,
        Setting("--installation-cost", "For all services; overrules the input's.", stored=False),
    ]

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        for each in cls.declared():
            own, cost = getattr(instance, each.field), getattr(options, each.name)
            if cost is not None and (own != cost).any():
                note = f"--{each.field}-cost overrules the {each.field} costs of the input."
                changed = {each.field: np.full(own.shape, cost)}
                instance = instance.changed(notes=(*instance.notes, note), **changed)
        return instance
