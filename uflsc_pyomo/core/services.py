"""Which of an instance's services are in use."""

import numpy as np

from uflsc_pyomo.core.arrays import Mask
from uflsc_pyomo.core.instance import Instance


def wanted_services(instance: Instance) -> Mask:
    """By service, whether any client wants it."""
    return np.bincount(instance.wanted, minlength=len(instance.services)) > 0
