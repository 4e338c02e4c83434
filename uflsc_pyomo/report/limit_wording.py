"""What was found of the limits, as rows of text for a terminal, a page or a notebook."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from uflsc_pyomo.core import Instance, Result
from uflsc_pyomo.core.costs.base import unit_suffix
from uflsc_pyomo.core.findings import LimitFinding, in_digits, room
from uflsc_pyomo.core.limit import Limit
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.sweep import Sweep
from uflsc_pyomo.report.wording import amount
from uflsc_pyomo.settings.vary import SETTINGS

_ONE_OF = {"sites": "site", "changes": "change", "clients": "client", "demand": "unit of demand"}
_BINDS = {
    (True, True): "yes",
    (True, False): "probably",
    (False, False): "probably not",
    (False, True): "no",
}
_HOW_TO_READ = {
    "Binds": "A limit binds if the best plan would be better without it.",
    "Easing it saves": (
        '"About" marks an estimate for a small change; the real saving comes in jumps.'
    ),
}


class TextTable(NamedTuple):
    """A header that starts with ">" is that of a column of figures."""

    headers: Sequence[str]
    rows: list[Sequence[str]]

    @classmethod
    def of(cls, rows: Sequence[dict[str, str]]) -> "TextTable":
        """Without the columns that are empty."""
        headers = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
        return cls(headers, [[row[name] for name in headers] for row in rows])

    @property
    def hint(self) -> str:
        return " ".join(_HOW_TO_READ[name] for name in self.headers if name in _HOW_TO_READ)


def limit_table(
    instance: Instance, findings: Sequence[LimitFinding], today: Sequence[LimitFinding] = ()
) -> TextTable:
    """It has no rows if there is no plan."""
    if all(each.value is None and each.binding is None for each in findings):
        return TextTable((), [])
    return TextTable.of([_row(instance, *each) for each in zip_longest(findings, today)])


def of_result(result: Result) -> TextTable:
    return limit_table(result.instance, result.limits, result.limits_today)


def of_sweep(sweep: Sweep, header: str) -> TextTable:
    """Limit by limit, a row for each value that has a plan. `header` names the setting."""
    header = header if sweep.setting in SETTINGS else "N"  # the next column has the sentence
    planned = [run for run in sweep.runs if run.result.plan]
    return TextTable.of(
        [
            {f">{header}": f"{run.value:,.12g}", **_row(run.result.instance, run.result.limits[at])}
            for at in range(len(sweep.instance.totals))
            for run in planned
        ]
    )


def value_text(instance: Instance, limit: Limit, value: float) -> str:
    return in_digits(limit, value) + _suffix(instance, limit)


def _row(
    instance: Instance, found: LimitFinding, today: LimitFinding | None = None
) -> dict[str, str]:
    def value(own: LimitFinding) -> str:
        return "–" if own.value is None else value_text(instance, own.limit, own.value)

    return {
        "Limit": str(found.limit),
        ">Value": value(found),
        "Tightest group": _tightest(found),
        ">Today": value(today) if today else "",
        "Binds": "" if found.binding is None else _BINDS[found.binding, found.proved],
        "Easing it saves": _rate(instance, found),
        "Dropping it saves": _saving(found),
    }


def _tightest(found: LimitFinding) -> str:
    if not found.groups or found.value is None:
        return ""
    rooms = room(found.limit, list(found.groups.values()))
    ties = int((rooms == rooms[0]).sum()) - 1
    return f"{found.group}" + f" and {ties:,} more" * bool(ties)


def _rate(instance: Instance, found: LimitFinding) -> str:
    limit, rate = found.limit, found.multiplier
    if not rate:
        return ""
    unit = _suffix(instance, limit).strip() or _ONE_OF.get(limit.kind, "unit")
    way = "less" if limit.sense == ">=" or rate < 0 else "more"
    figure = float(f"{abs(rate):.3g}")
    text = f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
    return f"about {text} for each {'point' if unit == '%' else unit.removesuffix('s')} {way}"


def _saving(found: LimitFinding) -> str:
    least, most = found.saving, found.most_saving
    if least is None or most is None:
        return ""
    if not least:
        return "nothing"
    return "at least " * (most > least) + amount(least)


def _suffix(instance: Instance, limit: Limit) -> str:
    if limit.kind != "mean_distance":
        return "%" * limit.is_percent
    if limit.bound.unit:
        return f" {limit.bound.unit}"
    return unit_suffix(Pricing.of(instance).distances.distance_unit)
