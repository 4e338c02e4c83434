"""A rule with a field of each kind, which the test adds to `rules/`."""

import math
from dataclasses import dataclass
from typing import Annotated

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime.setting import Setting


@dataclass(frozen=True)
class Staffing(Rule):
    staff: Annotated[Floats | None, Column("sites")]
    leased: Annotated[Mask | None, Column("sites")]
    wait_minutes: Annotated[Floats | None, Column("clients", blank=math.inf)]
    rebate: Annotated[Floats | None, Column("clients", unit="money")]
    urgent: Annotated[Mask | None, Column("clients")]
    most_staff: Annotated[
        float | None, Setting("--most-staff", "The most staff of all open sites.")
    ]
    most_leases: Annotated[
        int | None, Setting("--most-leases", "The most leased sites that may open.")
    ]
    overtime: Annotated[bool, Setting("--overtime", "Let staff work longer.")]
