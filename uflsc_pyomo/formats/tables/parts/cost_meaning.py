"""Tells which column of a table holds the costs, and whether they are for a unit or for all."""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.formats.headers import USUAL, VAGUE, all_words, best_ranked, key_of
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells
from uflsc_pyomo.formats.tables.columns.pairs import Matrix
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.harmless import is_harmless, names_rule
from uflsc_pyomo.formats.tables.schema import COST
from uflsc_pyomo.formats.tables.units import UNIT_WORDS, Units
from uflsc_pyomo.formats.tables.vocabulary import DISTANCES, LENGTHS, MONEY
from uflsc_pyomo.runtime import answer

_TOTAL = {"total", "gesamtkosten", "gesamt", "totale", "całkowity", "общая", "итого"}
_NO_UNITS = {"client", "customer", "lane", "route", "pair", "trip"}
_UNITS, _PER = {"unit", "each", "apiece"}, {"per", "pro", "je", "par", "por", "za"}
# With any other word beside them, "total" may speak of something else.
_PLAIN = (
    _TOTAL
    | _NO_UNITS
    | UNIT_WORDS
    | MONEY
    | {"transport", "transportation", "shipping", "delivery", "per"}
)
_PLAIN |= {"assignment", "to", "serve", "of", "unit", "outbound", "distribution"}
_PLAIN |= {"sum", "row", "column", "labels", "sheet", "csv", "xlsx", "the", "frame"}
# QGIS and ArcGIS write these beside a trip, whose length they call its cost.
_OF_ROUTING = {"entrycost", "networkcost", "exitcost", "destinationrank", "facilityrank"}
_CLOSE = 0.01  # relative: costs are rounded
_NEARLY_ALL = 0.95  # the share of pairs that must agree: a few may have a minimum charge
_FEWEST_EXACT = 2  # pairs that show cost = rate * demand; one may do so by chance
_FEWEST_SCALED = 4  # pairs that show it with a further factor, which is easier to meet by chance
_SAMPLE = 5_000  # pairs: enough to see how columns are related, and quick
_TITLE_ROWS = 5  # a title stands at the top; a longer preamble may speak of anything


class PairCosts:
    """A table with a cost or a distance for pairs of places: a list, unless it has a matrix."""

    table: InputTable
    _matrix: Matrix | None

    @property
    def columns(self) -> list[int]:
        return self._matrix.columns if self._matrix else self.table.columns_of("cost")

    @property
    def heading(self) -> str:
        """The header of the costs, or the corner of a matrix."""
        return self._matrix.corner if self._matrix else self.table.headers[self.columns[0]]

    @property
    def holds_distances(self) -> bool:
        return holds_distances(self.table, self.heading)


def _is_length(header: str) -> bool:
    words = all_words(header)
    return bool(words & LENGTHS) and not (
        words & MONEY or names_rule(header) or is_harmless(header)
    )


def _is_plain_cost(header: str) -> bool:
    """Unlike a toll or a rate, which may be only a part of it."""
    words = all_words(header)
    return COST.rank(header) <= USUAL or bool(words <= _PLAIN and words & COST.parts & MONEY)


def choose_cost(table: InputTable) -> None:
    """Money comes before lengths, which only describe a trip once it has a cost."""
    for field in ("unit_cost", "total_cost"):
        if field in table.columns:
            table.columns["cost"] = table.columns.pop(field)
            table.addends["cost"] = table.addends.pop(field)
    free = table.free_columns()
    lengths = {at: VAGUE for at, header in free.items() if _is_length(header)}
    if "cost" not in table.columns:
        ranks = lengths | {at: VAGUE for at, header in free.items() if all_words(header) & MONEY}
        ranks |= table.ranks("cost", VAGUE)
        for at, header in free.items():
            words = all_words(header)
            is_rate = "per" in words and bool(words & LENGTHS)
            if is_rate or at in table.settled or is_harmless(header):
                ranks.pop(at, None)
        plain = {at: rank for at, rank in ranks.items() if _is_plain_cost(free[at])}
        if not (best := best_ranked(plain) or list(ranks)):
            hint = ". A matrix needs the names from the other tables along its edges"
            raise table.missing("cost", hint)
        table.had_choice |= len(ranks) > 1
        table.columns["cost"] = table.one_of("cost", best)
    table.settled.update(lengths)


def distance_columns(table: InputTable) -> list[int]:
    """Those that are beside the costs."""
    if "distance" in table.settings:
        return table.chosen("distance")
    lengths = {at: header for at, header in table.free_columns().items() if _is_length(header)}
    return [at for at, header in lengths.items() if all_words(header) & DISTANCES]


def _titles(table: InputTable, heading: str) -> list[set[str]]:
    """The words that describe the values, the most telling first."""
    rows = range(min(table.header, _TITLE_ROWS))
    above = " ".join(text for row in rows for text in table.grid.texts(row))
    return [all_words(text) for text in (heading, above, table.grid.label)]


def holds_distances(table: InputTable, heading: str) -> bool:
    if not _OF_ROUTING.isdisjoint(map(key_of, table.headers[:20])):
        return True
    # A bare "cost" is our own word for any value, so the file's name may say more.
    for words in _titles(table, heading)[heading.casefold() == "cost" :]:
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
    proof, is_sum = (
        _related_columns(table, rows, costs, demand) if rows is not None else (None, False)
    )
    for field in ("unit_cost", "total_cost"):
        if field in table.settings:
            return field == "total_cost"
    words = next((each for each in _titles(table, heading) if each & (MONEY | LENGTHS)), set())
    words |= all_words(heading) & _TOTAL
    units = Units.of(heading)
    if holds_distances(table, heading):  # as tonne-km, or weighted miles, they may be totals too
        is_open = "weighted" in words or bool(units.measure and words & DISTANCES)
        is_whole = False
    else:
        per_unit = words & _UNITS or (words & _PER and units.measure)
        is_whole = not per_unit and bool(
            proof or (words & _TOTAL and words <= _PLAIN and not is_sum)
        )
        is_dated = units.period or Units.of(" ".join(words)).period
        is_open = not per_unit and bool(is_dated or words & {*_TOTAL, *_PER, "extended"})
    if (demand == 1).all() or not (is_whole or is_open):
        return False
    header = "" if rows is None else "+".join(map(table.label, table.columns_of("cost")))
    what = f"the column {heading!r}" if header else "the matrix"
    as_unit, as_total = (
        answer(meaning, "--column", f"costs.{field}_cost={header}")
        for field, meaning in (
            ("unit", "If it is per unit of demand"),
            ("total", "If it is for all"),
        )
    )
    if is_whole:
        why = f"it is the demand times {proof!r}" if proof else "it is called a total"
        table.note(
            f"{what} was taken as the cost of a client's whole demand, since {why}. {as_unit}"
        )
        return True
    finding = f"{what} may be the cost of one unit, or that of all of a client's demand."
    table.ask(None, finding, as_unit, as_total)
    return False


def _related_columns(
    table: InputTable, rows: Indices, costs: Floats, demand: Floats
) -> tuple[str | None, bool]:
    """A rate that times the demand is the cost; and whether that is the sum of other columns.

    Columns that only say again what the costs and the demands say need no question.
    """
    sample = np.flatnonzero((costs < np.inf) & (rows >= 0))
    sample = sample[:: len(sample) // _SAMPLE + 1]
    others, proof, costs, demand = dict[int, Floats](), None, costs[sample], demand[sample]
    for at in [*table.free_columns(), *table.chosen("distance")]:
        with suppress(NumeralError):
            others[at] = parse_cells(
                table.grid.cells[table.rows[rows[sample]], at].tolist()
            ).values()
    for at, values in others.items():
        is_rate = _is_product(costs, values, demand)
        proof = proof or (table.headers[at] if is_rate else None)
        repeats = (np.allclose(values, to, _CLOSE) for to in (demand, costs * demand))
        if is_rate or any(repeats):
            table.settled.add(at)
    parts = [at for at in others if all_words(table.headers[at]) & MONEY]
    total = np.nansum([others[at] for at in parts], axis=0)
    is_sum = len(parts) > 1 and np.allclose(total, costs, _CLOSE)
    table.settled.update(parts if is_sum else ())
    return proof, is_sum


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


def without_marks(table: InputTable, values: Floats) -> Floats:
    """With inf in place of a figure that stands for no route."""
    if (mark := no_route_mark(values)) is None or "costs" in table.options.accept:
        return values
    row = int((values == mark).argmax()) // (len(values) // len(table.rows))
    finding = f"the cost {mark:,.15g} is far above the others."
    real = answer("If it is a real cost", "--accept", "costs")
    table.doubt("no-route", row, finding, "If it stands for no route", real)
    return np.where(values == mark, np.inf, values)


def no_route_mark(costs: Floats) -> float | None:
    """A figure such as 99999 or 2147483647, if it stands far above the others."""
    top = costs.max(initial=0, where=costs < np.inf)
    whole = int(top)
    is_mark = whole > 998 and (set(str(whole)) == {"9"} or not whole & (whole + 1))
    others = costs.max(initial=0, where=costs < top)
    # The less it looks like a mark, the further above them it must be.
    ratio = (
        10
        if is_mark and whole > 1023
        else 100
        if is_mark or f"{top:.6e}".startswith("1.000000")
        else 1e9
    )
    return float(top) if top > 998 and 0 < ratio * others <= top else None
