"""The columns of capacities and of minimum throughputs."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.formats import capacity_headers
from uflsc_pyomo.formats.headers import VAGUE, best_ranked
from uflsc_pyomo.formats.tables.columns.names import in_sentence
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.vocabulary import LOAD_LIMITS
from uflsc_pyomo.runtime import InputError, InputOptions

_MAY_MEAN_ZERO = re.compile(r"none|n/?a|[-–—]", re.IGNORECASE)
_UNLIMITED = re.compile(
    rf"unlimited|no limit|infinite|∞|unbegrenzt|illimitée?|ilimitad[oa]|{_MAY_MEAN_ZERO.pattern}",
    re.IGNORECASE,
)


class LimitColumns:
    """Chooses the columns when it is made. One that it gives up is left to `warn_of_unused`."""

    def __init__(self, table: InputTable, options: InputOptions) -> None:
        self.table, self.options = table, options
        for field in (limit.name for limit in LOAD_LIMITS if limit.name in table.fields):
            if len(best := best_ranked(table.ranks(field, VAGUE))) == 1:
                table.columns[field] = best[0]

    def read(
        self,
        numbers: NumberReader,
        demand: Floats,
        demand_headers: Sequence[str],
        services: Sequence[str],
    ) -> Iterator[LoadLimit]:
        """They go by the rows of the table."""
        table = self.table
        for field in (limit.name for limit in LOAD_LIMITS if limit.name in table.columns):
            column, is_named = table.columns[field], field in table.settings
            header, is_capacity = table.headers[column], field == "capacity"
            shared = any(row > table.header and at == column for row, at in table.grid.merged)
            if shared or (not is_named and capacity_headers.is_for_one_service(header, services)):
                del table.columns[field]  # it may be the limit of several sites, or of one service
                continue
            is_plain = is_named or capacity_headers.is_plainly_capacity(header)
            binds = is_capacity and self.options.uses_own_capacity(is_plain)
            is_asked_for = is_named or self.options.capacities
            if binds and not is_asked_for and self._warned_of_unit(column, demand_headers):
                del table.columns[field]
            elif (by_row := self._values(numbers, field, binds)) is not None:
                source = f"the column {header!r} of {in_sentence(table.grid.label)}"
                if_wanted = "" if is_plain else capacity_headers.IF_MEANT
                yield LoadLimit(source, by_row, demand, not is_capacity, if_wanted)

    def _warned_of_unit(self, column: int, demand_headers: Sequence[str]) -> bool:
        table, header = self.table, self.table.headers[column]
        # With no column of demands, a load is a number of clients.
        differs = capacity_headers.is_in_other_unit(header, demand_headers or ["clients"])
        if not differs or not any(table.texts(column)):
            return False
        demand = (
            f"the demand under {demand_headers[0]!r}" if demand_headers else "a count of clients"
        )
        table.warned_of.add(column)
        table.warn(
            f"the column {header!r} seems to be in another unit than {demand}, so it was not used, "
            "and the plan takes no account of it. Convert it to the unit of the demand and head it "
            "'capacity'; or, if the units are the same, add --capacities."
        )
        return True

    def _values(self, numbers: NumberReader, field: str, binds: bool) -> Floats | None:
        """A bad cell is refused if the column would bind and has numbers, or was named."""
        table, column = self.table, self.table.columns[field]
        texts = table.texts(column)
        table.blank(column, _UNLIMITED)
        try:
            numbers.add(table, field)
            values = numbers.values(table, field, may_be_empty=True)
            values = _by_client(table, values) if table.name == "clients" else values
        except InputError as error:
            if field in table.settings:
                raise
            if binds and (self.options.capacities or any(map(str.isdigit, "".join(texts)))):
                raise InputError(f"{error} To leave the column out, add --no-capacities.") from None
            del table.columns[field]
            return None
        unclear = [row for row, text in enumerate(texts) if _MAY_MEAN_ZERO.fullmatch(text)]
        if binds and unclear:
            table.warn(
                f"a capacity of {texts[unclear[0]]!r}, as in {table.row_name(unclear[0])}, was "
                "read as unlimited. Leave the cell empty if that is meant, and else write 0."
            )
        return values


def _by_client(table: InputTable, by_row: Floats) -> Floats:
    """For clients that are the sites too: in each row of a client, the figure that any has."""
    names = table.names("client")
    _, client = np.unique(names, return_inverse=True)
    stated = np.full(client.max() + 1, np.nan)
    np.fmax.at(stated, client, by_row)
    if (differs := by_row < stated[client]).any():
        row = int(differs.argmax())
        fault = f"{names[row]!r} has another capacity in another row"
        raise table.error(row, f"{fault}. Give one figure for a site, over all services.")
    return stated[client]
