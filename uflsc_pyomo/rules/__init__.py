"""The rules, one module each. A module in this folder is found, and needs no other change.

A rule declares its settings and columns, and says in `apply` what it adds to the `Problem`.
"""

import pkgutil
from dataclasses import dataclass
from importlib import import_module
from typing import Annotated

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.rule import Rule

# These come first and in this order, on which the fingerprints of stored batches depend.
_FIRST = ["max_distance", "fixed_costs", "site_status", "site_count", "unserved_cost", "capacity"]
_FIRST += ["limits", "sizes", "existing", "handling", "throughput", "suppliers", "objective"]


def _rules_in(module: str) -> list[type[Rule]]:
    members = vars(import_module(name := f"{__name__}.{module}")).values()
    classes = (each for each in members if isinstance(each, type) and each.__module__ == name)
    return [each for each in classes if issubclass(each, Rule)]


_MODULES = dict.fromkeys([*_FIRST, *(found.name for found in pkgutil.iter_modules(__path__))])
RULES = tuple(rule for module in _MODULES for rule in _rules_in(module))
STORED = {each.name: each for rule in RULES for each in rule.stored()}  # all that files must hold


def _with_fields_of_rules(cls: type[Instance]) -> type[Instance]:
    annotations = {}
    for each in (each for rule in RULES for each in rule.stored()):
        if (
            each.name in annotations
            or each.name in cls.__dataclass_fields__
            or hasattr(cls, each.name)
        ):
            raise TypeError(f"A rule declares {each.name!r}, and that name is taken.")
        annotations[each.name] = Annotated[each.kind, each.spec]
        setattr(cls, each.name, each.default)
    cls.__annotations__ = annotations
    return dataclass(frozen=True, eq=False, repr=False, kw_only=True)(cls)


@_with_fields_of_rules
class RuledInstance(Instance):
    """An instance with a field for all that any rule stores, such as `max_sites`."""

    _known_rules = RULES
