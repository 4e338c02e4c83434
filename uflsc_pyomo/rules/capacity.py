"""The most demand that a site serves, and whether sites may share a client."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from uflsc_pyomo.core import Floats, Instance, Problem
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime import InputError, answer, ask
from uflsc_pyomo.runtime.setting import Setting

# `check` looks for these in a result.
KEPT = "No site serves more than its capacity."
OVERRULED = "--capacity overrules the capacity"

_WORDS = (
    "capacity capacities kapazitat kapazitaet capacite capacidad capacidade capacita capaciteit "
    "pojemnosc przepustowosc мощность вместимость"
)
_LOADS = "{throughput,volume,demand,load,capacity,flow,output,units,pallets,orders}"


@dataclass(frozen=True)
class Capacities(Rule):
    capacity: Annotated[
        Floats,
        Setting(
            "--capacity",
            "The most demand that a site serves, over all services; inf is unlimited.",
            infinite=True,
            remedy="Give one number for all sites, 0 or more, or inf. Capacities that differ by "
            "site go into the input, under the name capacity.",
            replaces=("capacities",),
        ),
        Column(
            "sites",
            blank=math.inf,
            blank_means="the site is unlimited",
            means="the most demand that a site serves",
            unit="demand",
            headers=f"{_WORDS} {{max,maximum}}{_LOADS} {_LOADS}limit sitecapacity maxcap "
            "{lager,umschlag}{kapazitat,kapazitaet}",
            words=f"{_WORDS} cap",
        ),
    ]
    capacities: Annotated[
        bool,
        Setting(
            "--capacities",
            "Use the input's capacities, as by default, or leave them out.",
            remedy="Give true or false. A figure for all sites is `capacity`.",
            replaces=("capacity",),
            neutral=True,
            stored=False,
        ),
    ]

    def apply(self, problem: Problem) -> None:
        problem.limit_loads(self.capacity)

    def remarks(self, instance: Instance) -> Iterator[str]:
        how = "In a plan each client goes whole to one site; --split lets sites share it."
        if instance.split:
            how = "A client's demand may be shared between sites."
        yield f"{KEPT} {how}"

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        own = instance.capacity
        if options.capacity is not None:
            return super().adjust(instance, options)
        if own is not None and options.capacities is False:
            return instance.changed(capacity=None, load_limits=(LoadLimit(own, instance.demand),))
        if own is None and options.capacities:
            ask(
                "--capacities was given, but the input has none.",
                answer("To give all sites the same", "--capacity", "NUMBER"),
                answer("If a column has them, name it with --column sites.capacity=HEADER"),
                answer("If there are none, leave out --capacities"),
            )
        return instance

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> None:
        if keywords.get("capacity") is not None and keywords.get("capacities") is False:
            raise InputError(
                "--capacity gives every site a capacity, and --no-capacities asks for none. Give "
                "one of them; --capacity alone takes the place of the input's capacities."
            )

    @classmethod
    def taken_back(cls, instance: Instance, settings: dict[str, Any]) -> Instance:
        """With the input's own capacity, even if that was left out."""
        stale = {note for limit in instance.load_limits for note in limit.notes()}
        notes = tuple(note for note in instance.notes if note not in stale)
        own = next((limit.by_site for limit in instance.load_limits), instance.capacity)
        return instance.changed(capacity=own, load_limits=(), notes=notes)


@dataclass(frozen=True)
class SplitDemand(Rule):
    split: Annotated[
        bool,
        Setting(
            "--split",
            "Let sites share a client's demand. That is the default for an OR-Library file.",
        ),
        FieldSpec("choice to split demand"),
    ]

    def apply(self, problem: Problem) -> None:
        problem.allow_splitting()

    def remarks(self, instance: Instance) -> Iterator[str]:
        problem = instance.problem
        if problem.capacity is None and not problem.rows_on_x:
            yield "--split changes nothing, since no capacities are used."
