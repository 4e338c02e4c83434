"""Tells what a table of costs holds: money or distances, for one unit of demand or for all."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance
from uflsc_pyomo.core.costs.points import PointCosts
from uflsc_pyomo.formats.headers import all_words
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.vocabulary import LENGTHS, MONEY
from uflsc_pyomo.runtime import InputOptions

_TOTAL = {"total", "gesamtkosten", "gesamt", "totale", "całkowity", "общая", "итого"}
_PERIODS = {"annual", "annually", "yearly", "monthly", "weekly", "year", "month", "week"}
_NO_UNITS = _PERIODS | {"client", "customer", "lane", "route", "pair"}
_UNITS, _PER = {"unit", "each", "apiece"}, {"per", "pro", "je", "par", "por", "za"}
# With any other word beside them, "total" may speak of something else.
_PLAIN = _TOTAL | _NO_UNITS | MONEY | {"transport", "transportation", "shipping", "delivery", "per"}
_PLAIN |= {"assignment", "to", "serve", "of", "in", "eur", "usd", "gbp", "chf", "pln"}
_PLAIN |= {"sum", "row", "column", "labels", "sheet", "csv", "xlsx", "the", "frame"}
_PARTS = {"per", "unit", "handling", "fuel", "toll", "tolls", "duty", "tax", "insurance"}
_CLOSE = 0.01  # relative: costs are rounded
_NEARLY_ALL = 0.95  # the share of pairs that must agree: a few may have a minimum charge
_FEWEST_EXACT = 2  # pairs that show cost = rate * demand; one may do so by chance
_FEWEST_SCALED = 4  # pairs that show it with a further factor, which is easier to meet by chance
_TITLE_ROWS = 5  # a title stands at the top; a longer preamble may speak of anything
_SAMPLE = 2_000  # pairs: enough to tell costs from distances, and quick


def _titles(table: InputTable, heading: str) -> list[set[str]]:
    """The words that describe the values, the most telling first."""
    rows = range(min(table.header, _TITLE_ROWS))
    above = " ".join(text for row in rows for text in table.grid.texts(row))
    return [all_words(text) for text in (heading, above, table.grid.label)]


def holds_distances(table: InputTable, heading: str) -> bool:
    titles = _titles(table, heading)
    # A bare "cost" is our own word for any value, so the file's name may say more.
    for words in titles[heading.casefold() == "cost" :]:
        if words & (MONEY | LENGTHS):
            in_lengths = bool({"km", "miles", "minutes"} & words) and "per" not in words
            return in_lengths or not words & MONEY
    return False


def require_unit(table: InputTable, heading: str, unit: str) -> None:
    """The table of settings says that these are trips by road, and the heading must agree."""
    if unit not in all_words(heading):
        raise table.header_error(
            f"the table of settings says that these are {unit} by road, but they are headed "
            f"{heading!r}. If they are {unit}, head them so. If not, correct or delete the row "
            "travel there; trips in another unit take --roads and --travel."
        )


def is_total(
    table: InputTable, heading: str, rows: Indices | None, costs: Floats, demand: Floats
) -> bool:
    """Whether a cost is for the client's whole demand. `rows` are those of the costs in a list."""
    for field in ("unit_cost", "total_cost"):
        if field in table.settings:
            return field == "total_cost"
    words = next((each for each in _titles(table, heading) if each & (MONEY | LENGTHS)), set())
    words |= all_words(heading) & _TOTAL
    per_unit = words & _UNITS or (words & _PER and not words & _NO_UNITS)
    if per_unit or holds_distances(table, heading):
        return False
    header = heading if rows is not None else ""
    what = f"the column {heading!r}" if header else "the matrix"
    as_unit, as_total = (f"--column {f'costs.{f}_cost={header}'!r}" for f in ("unit", "total"))
    others = dict(_other_columns(table, rows)) if rows is not None else {}
    proof = next((name for name in others if _is_product(costs, others[name], demand)), None)
    parts = [rates for name, rates in others.items() if not all_words(name) & LENGTHS]
    is_sum = len(parts) > 1 and np.allclose(np.sum(parts, axis=0), costs, rtol=_CLOSE)
    whole = proof or (words & _TOTAL and words <= _PLAIN and not is_sum)
    if whole or is_sum:  # the other columns are in this one, and so are not left out
        table.columns |= {f"in {name}": table.headers.index(name) for name in others}
    if whole:
        why = f"it is the demand times {proof!r}" if proof else "it is called a total"
        table.note(
            f"{what} was taken as the cost of a client's whole demand, since {why}. If it is "
            f"per unit of demand, add {as_unit}."
        )
        return True
    if words & {*_TOTAL, *_PERIODS, "extended"} or (words & _PER and words & _NO_UNITS):
        table.warn(
            f"{what} was multiplied by the demand. If it is the cost of a client's whole demand, "
            f"add {as_total}; to confirm it, {as_unit}."
        )
    return False


def _other_columns(table: InputTable, rows: Indices) -> Iterator[tuple[str, Floats]]:
    """The header and values of each further column of rates or distances."""
    for at, header in enumerate(table.headers):
        if at != table.columns["cost"] and all_words(header) & {*MONEY, *LENGTHS, *_PARTS}:
            with suppress(NumeralError, IndexError):
                yield header, parse_cells(table.cells(at)).values()[rows]


def _is_product(costs: Floats, rates: Floats, demand: Floats) -> bool:
    """Whether the costs go with rate times demand, and with neither alone."""
    usable = (costs > 0) & (costs < np.inf) & (rates > 0) & (rates < np.inf) & (demand > 0)
    costs, rates, demand = costs[usable], rates[usable], demand[usable]

    def constant(values: Floats) -> bool:
        return bool(np.mean(np.abs(values / np.median(values) - 1) <= _CLOSE) >= _NEARLY_ALL)

    if len(costs) < _FEWEST_EXACT or not constant(factor := costs / rates / demand):
        return False
    exact = abs(np.median(factor) - 1) <= _CLOSE and not np.allclose(costs, rates, rtol=_CLOSE)
    return bool(exact or (len(costs) >= _FEWEST_SCALED and not any(map(constant, (demand, rates)))))


def warn_of_money(
    table: InputTable, heading: str, instance: Instance, options: InputOptions
) -> None:
    """Warns if a setting for distances is applied to costs that look like money."""
    limited = options.distance_limit < np.inf and "distance" not in table.columns
    limited &= options.distance_from is None
    scaled = options.cost_per_distance not in (None, 1) and options.distance_from != "costs"
    if not (limited or scaled) or holds_distances(table, heading) or _are_distances(instance):
        return
    confirm = "If these figures are distances, say so with --distance-from costs."
    if limited:
        remedy = "Add a column 'distance' to a list of the costs"
        if instance.coordinates:
            remedy = "To measure by the coordinates, add --distance-from coordinates"
        table.warn(
            f"--max-distance was applied to the costs, which look like money. {remedy}. {confirm}"
        )
    if scaled:
        table.warn(
            f"--cost-per-distance multiplied costs that look like money. Leave it out. {confirm}"
        )


def _are_distances(instance: Instance) -> bool:
    """Whether the costs are just what the coordinates give."""
    if instance.coordinates is None:
        return False
    random = np.random.default_rng(0)
    sites, clients = (random.integers(size, size=_SAMPLE) for size in instance.unit_costs.shape)
    costs = instance.unit_costs.pairs(sites, clients)
    apart = PointCosts(instance.coordinates, 1.0, np.inf).pairs(sites, clients)
    given = costs < np.inf
    return bool(given.any() and np.allclose(costs[given], apart[given], rtol=_CLOSE))
