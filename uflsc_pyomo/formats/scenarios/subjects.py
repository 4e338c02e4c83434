"""What a change can be about: the settings of the rules, and the columns of the data."""

from collections.abc import Iterator
from typing import NamedTuple

from uflsc_pyomo.core import Mask
from uflsc_pyomo.core.columns import column_key
from uflsc_pyomo.core.rule import Column
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.rules.suppliers import SUPPLIER_COLUMNS
from uflsc_pyomo.runtime.setting import Setting
from uflsc_pyomo.settings.input_options import OF_RULES

TRAVEL, INBOUND = "travel_cost", "inbound_cost"


class Figure(NamedTuple):
    """A column of the data."""

    field: str  # in an instance; or the header, for suppliers and for a further column
    header: str
    column: Column
    is_mask: bool = False

    @property
    def table(self) -> str:
        """What it goes by. One that goes by site and service counts as the services'."""
        return "services" if self.column.table == "facilities" else self.column.table

    @property
    def name(self) -> str:
        return f"{self.table}.{self.header}"


class Subject(NamedTuple):
    """All that goes by one name, such as "capacity"."""

    name: str
    setting: Setting | None = None
    figures: tuple[Figure, ...] = ()

    def of(self, table: str) -> Figure | None:
        return next((each for each in self.figures if each.table == table), None)


def _figures() -> Iterator[Figure]:
    yield Figure("demand", "demand", Column("clients"))
    yield Figure(TRAVEL, TRAVEL, Column("clients"))
    yield Figure("opening", "opening_cost", Column("sites"))
    yield Figure("installation", "installation_cost", Column("facilities"))
    for name, each in STORED.items():
        if each.column:
            yield Figure(name, each.column.header or name, each.column, each.kind == Mask)
    plain = Column("suppliers")
    for name, column in (SUPPLIER_COLUMNS | {"opening_cost": plain, INBOUND: plain}).items():
        yield Figure(name, name, column)


def _subjects() -> dict[str, Subject]:
    """By `column_key`. With its table before it, a header stands for that column alone."""
    subjects: dict[str, Subject] = {}
    for key, setting in OF_RULES.items():
        if key != "limits":
            subjects[column_key(key)] = Subject(setting.name, setting)
    for figure in _figures():
        shared = subjects.get(key := column_key(figure.header), Subject(figure.header))
        subjects[key] = shared._replace(figures=(*shared.figures, figure))
        tables = [figure.table, figure.table.removesuffix("s")]
        for table in tables + ["installation"] * (figure.column.table == "facilities"):
            subjects[column_key(table + figure.header)] = Subject(figure.name, None, (figure,))
    plurals = {
        f"{key}s": each for key, each in subjects.items() if key.endswith(("cost", "demand"))
    }
    return plurals | subjects


SUBJECTS = _subjects()
