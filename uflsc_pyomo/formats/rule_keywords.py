"""The keywords that an instance's constructors have for the rules, and their descriptions."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from uflsc_pyomo.core.arrays import Mask
from uflsc_pyomo.core.rule import Declared
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.runtime.setting import Setting
from uflsc_pyomo.settings.declaring import description, with_keywords
from uflsc_pyomo.settings.input_options import OF_RULES

_Constructor = TypeVar("_Constructor", bound=Callable[..., Any])
_COLUMNS = [
    Setting(
        f"{kind}_columns",
        f"Further columns for limits to name, in the order of the {kind}s: a data frame, or a dict "
        "of lists.",
        kind=Any,
    )
    for kind in ("site", "client")
]
_TABLES = {
    "sizes": "By site, the name of its size or None. `sites` then has a site's name once for each "
    "size, and all that goes by site has a row for each. At most one size of a site opens.",
    "suppliers": "By name, a dict of what each supplier has of `capacity`, `opening_cost`, "
    "`service`, `unit_cost`, `point` and `cost_per_distance`. Or a list of such rows, or a data "
    "frame, with the name in `supplier`: a supplier may then have a row for each service.",
    "inbound": "What it costs to bring a unit from a supplier to a site, in place of points: a "
    "matrix with a row for each supplier and `inf` for no lane, or a dict by supplier and site.",
}
_ATTRIBUTES = {
    "sizes": 'The size of each of `sites`, with "" for none. It is empty if no site has sizes.',
    "suppliers": "Their names, capacities and costs, as a `Suppliers`.",
}


def described(field: Declared) -> str:
    if not (column := field.column):
        return description(field.setting) if field.setting else _ATTRIBUTES[field.name]
    means = column.means or f"the {field.name.replace('_', ' ')}"
    if field.kind == Mask:
        return f"{means.capitalize()}."
    infinite = f": `inf` {column.if_blank}" if column.if_blank else ""
    unset = ": NaN if it has none of its own" * bool(np.isnan(column.blank))
    axes = " and ".join(axis.removesuffix("s") for axis in column.axes)
    return f"By {axes}, {means}{infinite}{unset}."


def _keywords() -> list[Setting]:
    rules = [
        Setting(each.name, described(each), kind=Any) if each.column else each.setting
        for each in STORED.values()
    ]
    tables = [Setting(name, text, kind=Any) for name, text in _TABLES.items()]
    return [OF_RULES["open_sites"], *filter(None, rules), *tables, *_COLUMNS]


def with_rule_keywords(constructor: _Constructor) -> _Constructor:
    """Its `**rules` become a keyword for each thing that a rule stores, and no others."""

    @with_keywords(_keywords())
    @wraps(constructor)
    def checking(*arguments: Any, **keywords: Any) -> Any:
        inspect.signature(checking).bind(*arguments, **keywords)
        given = {key: to for key, to in keywords.items() if to is not None or key not in STORED}
        instance = constructor(*arguments, **given)
        _ = instance.totals  # which raises if a limit does not fit
        return instance

    return cast(_Constructor, checking)
