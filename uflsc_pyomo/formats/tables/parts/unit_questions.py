"""Asks about columns whose headers state units that do not go together."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

from uflsc_pyomo.formats.headers import ColumnSpec, all_words
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.units import Units, has_unknown_unit, ratio
from uflsc_pyomo.formats.vocabulary import MONEY
from uflsc_pyomo.runtime import answer


class Column(NamedTuple):
    table: InputTable
    field: str
    header: str

    @property
    def spec(self) -> ColumnSpec:
        return self.table.fields[self.field]

    @property
    def units(self) -> Units:
        """A title such as "All costs in thousands" may give the scale of money."""
        units, grid = Units.of(self.header), self.table.grid
        titles = (
            text for row, texts in grid.top_rows(5) if row < self.table.header for text in texts
        )
        of_money = (text for text in titles if all_words(text) & MONEY or Units.of(text).currency)
        stated = next(filter(None, (Units.of(text).scale for text in of_money)), None)
        return units._replace(scale=units.scale or stated) if self.spec.is_money else units


def ask_of_units(columns: Sequence[Column]) -> None:
    for column, other, factor in _mismatches(columns):
        table, key = column.table, f"{column.table.name}.{column.field}"
        if factor == 1 or key in table.options.scale:
            continue
        convert = answer(f"Otherwise, convert it, or give a factor with --scale {key}=NUMBER")
        if factor and not table.addends.get(column.field):
            figure = f"{factor:.12g}"
            convert = answer(f"To multiply it by {figure}", "--scale", f"{key}={figure}")
        beside = repr(other.header) if other else "the other figures"
        finding = f"the column {column.header!r} seems to be in another unit than {beside}."
        table.doubt("units", None, finding, "To use its figures as they stand", convert)


def _mismatches(columns: Sequence[Column]) -> Iterator[tuple[Column, Column | None, float | None]]:
    """Each column, one that it differs from, and the factor between them if that is known."""
    demand = next((each for each in columns if each.field == "demand"), None)
    money = [each for each in columns if each.spec.is_money]
    dated = next((each for each in (demand, *reversed(money)) if each and each.units.period), None)
    priced = next((each for each in money if each.units.currency), None)
    # With no column of demands, a load is a number of clients.
    load = Units.of(demand.header if demand else "clients")
    is_scaled_alike = len({each.units.scale for each in money}) == 1
    is_scaled_alike &= any(each.field == "cost" for each in money)
    for column in columns:
        own, is_money = column.units, column in money
        factors: list[tuple[Column | None, float | None]] = []
        if dated and (own.period or not is_money):
            factors.append((dated, ratio(dated.units.period, own.period)))
        if is_money and priced:
            factors.append((priced, ratio(own.currency, priced.units.currency)))
        if column.spec.unit == "demand":
            is_unstated = own.is_unusual and own[::3] != load[::3]
            factors.append((demand, None if is_unstated else ratio(own.measure, load.measure)))
        elif is_money and own.measure and "per" in all_words(column.header):
            by_unit = ratio(load.measure, own.measure) if demand else 1.0
            factors.append(
                (demand, by_unit) if column.spec.unit == "money per unit" else (None, None)
            )
        if is_money and has_unknown_unit(column.header) and not own.scale:
            factors.append((None, None))
        if own.scale and not (is_money and is_scaled_alike):
            factors.append((None, own.scale.size))
        if differing := [each for each in factors if each[1] != 1]:
            known = [factor for _, factor in differing if factor]
            yield column, differing[0][0], prod(known) if len(known) == len(differing) else None
