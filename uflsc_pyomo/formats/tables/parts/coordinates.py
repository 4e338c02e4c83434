"""The columns of coordinates in the tables of sites and clients."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.arrays import frozen
from uflsc_pyomo.core.costs.points import Coordinates
from uflsc_pyomo.formats.headers import VAGUE
from uflsc_pyomo.formats.plausibility import axes_if_degrees
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.formats.tables.schema import has_axes
from uflsc_pyomo.runtime import answer

Axes = tuple[str, str]
AXES = (("lat", "lon"), ("x", "y"))


def choose_axes(both: Sequence[InputTable], has_costs: bool) -> Axes | None:
    """Those that the sites and the clients both have. With a table of costs they are optional."""
    for table in both:
        if fault := table.grid.no_points:
            if (
                not has_costs
                and not has_axes(table.headers)
                and not {"lat", "x"} & {*table.columns}
            ):
                raise table.grid.error(*fault)
            table.note(
                f"its geometry was not used, as {table.grid.row_name(fault[0])} is no point."
            )
    named = [axes for axes in AXES if any(a in t.columns for a in axes for t in both)]
    for axes in named or AXES:
        if all(table.ranks(axis, VAGUE) for table in both for axis in axes):
            for table, axis in product(both, axes):
                table.choose(axis)
                table.had_choice |= axes[0] == "lat" and bool(table.ranks("x", VAGUE))
            return axes
    if has_costs and not named:
        return None
    axes = max(named or AXES, key=lambda e: sum(bool(t.ranks(a, VAGUE)) for t in both for a in e))
    table, axis = next((t, a) for t, a in product(both, axes) if not t.ranks(a, VAGUE))
    whom = "both need" if len(both) > 1 else "the clients need"
    raise table.missing(axis, f". Without a table of costs, {whom} lat and lon, or x and y")


def read(
    numbers: NumberReader,
    axes: Axes,
    table: InputTable,
    rows: Indices,
    owner: Indices,
    optional: bool,
) -> Floats | None:
    """The places of some `rows`; None if `optional` ones have gaps.

    `owner` tells which rows have the same name. One of them may give the place for all.
    """
    points = np.transpose([numbers.values(table, axis, True) for axis in axes])[rows]
    empty = np.isnan(points).all(axis=1)
    known = np.full((owner.max() + 1, 2), np.nan)
    known[owner[~empty]] = points[~empty]
    differs = np.nan_to_num(points - known[owner]).any(axis=1)
    kind = table.name.removesuffix("s")
    if differs.any() and (kind == "site" or (kind == "client" and optional)):
        table.doubt(
            "coordinates",
            rows[differs.argmax()],
            f"this {kind} has another place in a later row.",
            f"If it is one {kind}",
            answer("If they are two, give each its own name"),
        )
    points[empty] = known[owner[empty]]
    if not np.isnan(points).any():
        return frozen(np.ascontiguousarray(points))
    at, axis = np.argwhere(np.isnan(points))[0]
    if not optional:
        raise numbers.empty(table, axes[axis], rows[at])
    table.note(f"{table.row_name(rows[at])} has no coordinates, so none are used.")
    return None


def ask_if_degrees(both: Sequence[InputTable], places: Coordinates) -> None:
    """About x and y that look like degrees, unless --column named them."""
    if places.geographic or any(axis in table.settings for table in both for axis in "xy"):
        return
    if not (meant := axes_if_degrees(np.vstack([places.sites, places.clients]))):
        return
    pairs = product(both, zip(meant, "xy", strict=True))
    named = (table.naming("", field, table.columns[axis]) for table, (field, axis) in pairs)
    x, y = (both[0].headers[both[0].columns[axis]] for axis in "xy")
    meaning = f"If they are {' and '.join(map(in_words, meant))}, for distances in km"
    both[0].doubt(
        "coordinates",
        None,
        f"the columns {x!r} and {y!r} look like degrees.",
        "If they are points on a flat plane",
        answer(meaning, *(word for each in named for word in each.flags)),
    )
