"""What is minimised before the cost. `solvers/objectives/` searches for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from uflsc_pyomo.core import Instance, Problem, UnitCosts
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.objective import IN_WORDS, ObjectiveName
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.rules.max_distance import ask_what_is_distance, look_like_money
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.setting import Setting

_SETTING = Setting(
    "--objective",
    "What to minimise: 'cost', as by default, the 'longest-trip', the number of 'sites', or the "
    "demand that is left 'uncovered'. The cost then breaks ties.",
    kind=ObjectiveName,
)
COMPARES_COSTS = "The LP and the roundings minimise only the cost", "Use `solve` or `sweep`"


def _stored(given: Any, noun: str) -> str | None:
    """The cost is stored as no objective, so that such an instance equals one without."""
    name = _SETTING.checked(given, noun)
    return None if name == "cost" else name


def _goes_by(instance: Instance) -> tuple[UnitCosts, ...]:
    """The distances are no field of the problem, and may differ where its costs do not."""
    return (Pricing.of(instance).distances,) if instance.objective == "longest-trip" else ()


def _goes_by_money(instance: Instance) -> bool:
    if instance.objective != "longest-trip":
        return False
    pricing = Pricing.of(instance)
    return pricing.distances is pricing.given and look_like_money(instance, pricing)


@dataclass(frozen=True)
class OtherObjective(Rule):
    """The problem keeps its costs, since they break the ties."""

    objective: Annotated[
        ObjectiveName, _SETTING, FieldSpec("objective", _stored, depends_on=_goes_by)
    ]

    def apply(self, problem: Problem) -> None:
        if self.objective == "uncovered" and problem.unserved_cost is None:
            problem.set_costs(unserved=0.0)

    def remarks(self, instance: Instance) -> Iterator[str]:
        yield f"The objective is {IN_WORDS[self.objective]}, and the cost only breaks ties."
        if self.objective == "uncovered" and instance.unserved_cost is None:
            yield "Any client may be left out, at no cost."
        if _goes_by_money(instance):
            yield "The input has no distances, so a trip is measured by its cost for one unit."

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        instance = super().adjust(instance, options)
        # With nothing else to go by there is nothing to ask: no figure is set against the costs.
        if instance.objective == "longest-trip" and (instance.coordinates or options.distance_from):
            ask_what_is_distance(instance, Pricing.of(instance), "The objective longest-trip")
        return instance


def require_cost(instance: Instance, why_not: str, remedy: str) -> None:
    """For all that can minimise only the cost."""
    if instance.objective:
        raise InputError(
            f"{why_not}, but the objective is {instance.objective!r}. {remedy}, or give "
            "--objective cost."
        )
