"""Today's network, and what it costs to give up a site of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Mask, Problem
from uflsc_pyomo.core.places import closing_costs
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime import counted

_EXISTING = Column(
    "sites",
    means="the sites that are open today",
    headers="isexisting {existing,current}{site,facility,warehouse,depot} open{today,now} "
    "{currently,initially,already}open bestehend bestandsstandort existant existente istniejacy",
)
_CLOSING_COST = Column(
    "sites",
    means="the cost if a site does not open",
    unit="money",
    headers="{,fixed}{closing,closure,close,shutdown,decommissioning}{cost,costs} "
    "cost{toclose,ofclosing,ofclosure} {schliessungs,stilllegungs}kosten cout{,s}defermeture "
    "cost{o,e}decierre kosztzamkniecia стоимостьзакрытия",
    words="closing closure close shutdown exit severance",
)


@dataclass(frozen=True)
class ExistingSites(Rule):
    existing: Annotated[Mask | None, _EXISTING]
    closing_cost: Annotated[Floats | None, _CLOSING_COST]

    @classmethod
    def of(cls, instance: Instance) -> Self | None:
        if (rule := super().of(instance)) is not None and rule.closing_cost is not None:
            vars(rule)["_closing"] = closing_costs(instance), instance.site_numbers
        return rule

    def apply(self, problem: Problem) -> None:
        if self.closing_cost is not None and self.closing_cost.any():
            problem.add_closing_costs(*vars(self)["_closing"])

    def remarks(self, instance: Instance) -> Iterator[str]:
        if self.closing_cost is not None and self.closing_cost.any():
            sites = counted(int(np.count_nonzero(vars(self)["_closing"][0])), "site")
            yield f"There is a closing cost for {sites}, which is paid unless the site opens."
