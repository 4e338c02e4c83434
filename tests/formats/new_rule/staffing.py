"""A rule with a field of each kind, which the test puts into a copy of `rules/`."""

import math
from dataclasses import dataclass
from typing import Annotated

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime.setting import Setting


@dataclass(frozen=True)
class Staffing(Rule):
    staff: Annotated[Floats, Column("sites")]
    leased: Annotated[Mask, Column("sites")]
    wait_minutes: Annotated[Floats, Column("clients", blank=math.inf)]
    rebate: Annotated[Floats, Column("clients", unit="money")]
    urgent: Annotated[Mask, Column("clients")]
    most_staff: Annotated[float, Setting("--most-staff", "The most staff of all open sites.")]
    most_leases: Annotated[int, Setting("--most-leases", "The most leased sites that may open.")]
    overtime: Annotated[bool, Setting("--overtime", "Let staff work longer.")]
