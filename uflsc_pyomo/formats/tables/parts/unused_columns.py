"""Asks about each column of figures, or of yes and no, that is neither used nor harmless."""

import re
from collections.abc import Collection, Iterable, Iterator

from uflsc_pyomo.core.columns import column_key
from uflsc_pyomo.core.limit import quoted
from uflsc_pyomo.formats.headers import all_words, words_of
from uflsc_pyomo.formats.tables.columns.numerals import CURRENCY_SIGN
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.formats.tables.harmless import is_harmless, names_rule
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.schema import RuleSpec
from uflsc_pyomo.formats.tables.units import Units, may_be_total
from uflsc_pyomo.formats.tables.vocabulary import (
    DISTANCES,
    EXISTING,
    FREE,
    IN_USE,
    LENGTHS,
    MONEY,
    NO,
    NOT_YET,
    OUT_OF_USE,
    PERIODS,
    STATUSES,
    YES,
    names_both_roles,
)
from uflsc_pyomo.runtime import Answer, answer

# With a currency or a unit, as in "$1,200", "80%" or "500 m2 a year".
_FIGURE = re.compile(
    rf"(?:[^\w\s]{{1,2}}|{CURRENCY_SIGN}|[a-z]{{1,3}} )? ?"
    r"\d[\d.,' ]*(?:e[-+]?\d+)?(?:\D|(?<=m)[23]){0,20}",
    re.IGNORECASE,
)
_MARKS = STATUSES["required"] | STATUSES["closed"] | OUT_OF_USE  # one such cell is enough
_SWITCH_WORDS = YES | NO | FREE | IN_USE | _MARKS | {"existing"}
_MOST_KINDS = 12  # of different values, in a column that may tell sites from clients


def holds_figures(texts: Iterable[str]) -> bool:
    return any(map(_FIGURE.fullmatch, texts))


def holds_switches(texts: set[str]) -> bool:
    return bool(texts & _MARKS) or 2 * len(texts & _SWITCH_WORDS) > len(texts)


def distinct_texts(table: InputTable, column: int) -> set[str]:
    """Less the header, since a remark beside the table may be merged downwards."""
    empty = {"-", "na", "nan", "null", "<null>", caseless(table.headers[column])}
    return set(map(caseless, table.distinct_names(column))) - empty


def ask_of_unused(
    table: InputTable, others: Collection[str], has_demand: bool, linked: Collection[str] = ()
) -> None:
    """`others` are the services, for the table of sites, and else the sites.

    A column of `linked` names may say who supplies whom, or with what.
    """
    names, matters = (
        set(map(caseless, others)),
        _matters_to_clients if _is_clients(table) else _matters,
    )
    free = [at for at in table.free_columns() if at not in table.settled | table.limited]
    if not table.headers[0] or (table.counts_rows() and not names_rule(table.headers[0])):
        free = [at for at in free if at]
    unused = [at for at in free if _mixes_units(table, at) or matters(table, at, names, has_demand)]
    unused = [at for at in unused if column_key(table.label(at)) not in table.in_scenarios()]
    for at in free:
        if at not in unused and _lists_only(table, at, linked):
            _ask_of_links(table, at)
    if _is_clients(table) and not has_demand:
        figures = [at for at in unused if holds_figures(distinct_texts(table, at))]
        if figures := [at for at in figures if not names_rule(table.headers[at])]:
            table.ask(
                None,
                "there is no column for the demand, but there are figures that could be it.",
                *table.choices("demand", figures),
                table.ignoring(*figures, meaning="If each client counts 1"),
            )
            unused = [at for at in unused if at not in figures]
    for at in unused:
        finding = f"the column {table.label(at)!r} is not used, and may bear on the plan."
        table.ask(
            None, finding, *_uses(table, at, unused), *_in_limit(table, at), table.ignoring(at)
        )


def ask_of_mixed_roles(table: InputTable) -> None:
    """One table may list the sites and the clients, with a column that says which is which."""
    for at in table.free_columns():
        if len(kinds := table.distinct_names(at)) <= _MOST_KINDS and names_both_roles(kinds):
            table.ask(
                None,
                f"the column {table.label(at)!r} seems to tell sites from clients.",
                answer("If so, put the sites in a table of their own, and give it with --sites"),
                table.ignoring(at, meaning="If every row is a client"),
            )


def _is_clients(table: InputTable) -> bool:
    return table.name in ("clients", "demand")


def _mixes_units(table: InputTable, column: int) -> bool:
    is_unit = caseless(table.headers[column]) in ("currency", "unit", "uom", "währung", "einheit")
    return is_unit and len(distinct_texts(table, column)) > 1


def _parts(texts: Iterable[str]) -> set[str]:
    return {part.strip() for text in texts for part in re.split("[,;|+/&]", text)}


def _lists_only(table: InputTable, column: int, names: Collection[str]) -> bool:
    if not names or is_harmless(table.headers[column]):
        return False
    listed = _parts(distinct_texts(table, column) - {"all", "any"})
    return bool(listed) and listed <= _parts(map(caseless, names))


def _ask_of_links(table: InputTable, column: int) -> None:
    may_be_service = table.name == "suppliers" and "service" not in table.columns
    table.ask(
        None,
        f"the column {table.label(column)!r} is not used, and may say who supplies what.",
        *[table.naming("If it lists services", "service", column)] * may_be_service,
        answer("A supplier's services go in its column 'service', its sites in a table 'inbound'"),
        table.ignoring(column),
    )


def _all_in_use(table: InputTable, column: int, texts: set[str]) -> bool:
    """Whether it says of every row that it is active, or the like."""
    words = all_words(table.headers[column])
    is_positive = bool(words & IN_USE)
    is_positive |= _is_clients(table) and not words & OUT_OF_USE and "1" not in texts
    return is_positive and texts <= YES | IN_USE and all(table.texts(column))


def _matters(table: InputTable, column: int, services: set[str], _: bool) -> bool:
    header = table.headers[column]
    is_known = is_harmless(header, as_site=table.name == "sites")
    if not (texts := distinct_texts(table, column)) or _all_in_use(table, column, texts):
        return False
    # Under any header. Shorter words may be codes, as NO and SI are of countries.
    if texts <= _SWITCH_WORDS and max(map(len, texts)) > 2:
        return True
    if texts & _MARKS or (table.name == "sites" and len(services) > 1 and services & _parts(texts)):
        return True
    return not is_known and (names_rule(header) or holds_figures(texts) or holds_switches(texts))


def _matters_to_clients(table: InputTable, column: int, sites: set[str], has_demand: bool) -> bool:
    """Clients that have a demand may have any further columns, unless one names a rule."""
    header = table.headers[column]
    if set(words_of(header)) & PERIODS - {"date"} and is_harmless(header):
        return len(distinct_texts(table, column)) > 1 and _repeats_places(table)
    is_rule = names_rule(header)
    # A length, such as the way to the nearest road, is no demand.
    is_known = is_harmless(header) or bool(all_words(header) & {*DISTANCES, "gap"} and not is_rule)
    if not is_rule and (has_demand or is_known):
        return False
    if not (texts := distinct_texts(table, column)) or _all_in_use(table, column, texts):
        return False
    if is_known or texts & _MARKS:
        return bool(texts & _MARKS)
    return holds_figures(texts) or holds_switches(texts) or (is_rule and texts <= sites)


def _repeats_places(table: InputTable) -> bool:
    """Whether rows may be one client in several periods."""
    columns = table.chosen("lat", "lon", "x", "y", "service")
    return len(columns) > 1 and 2 * len({*zip(*map(table.texts, columns), strict=True)}) <= len(
        table.rows
    )


def _uses(table: InputTable, at: int, unused: list[int]) -> Iterator[Answer]:
    """The fields that the column could be."""
    header, free = table.headers[at], table.fields.keys() - table.columns.keys()
    words = all_words(header)
    rules = [each for each in _rules(table) if each.name in free]
    if table.is_yes_or_no(at, _SWITCH_WORDS, EXISTING, NOT_YET):
        meanings = {each.name: _meaning(each) for each in rules if each.is_mask}
        meanings["closed"] = f"If it marks the {table.name} to do without"
        meanings["active"] = f"If only the {table.name} that it marks count"
        for field, meaning in meanings.items():
            is_opposite = words & (IN_USE - {"status", "open"} if field == "closed" else OUT_OF_USE)
            if field in free and table.can_say_yes(at, field) and not is_opposite:
                yield table.naming(meaning, field, at)
    elif not holds_figures(distinct_texts(table, at)):
        return
    elif named := [each for each in rules if _may_be(table, each, header)]:
        yield from (table.naming(_meaning(each), each.name, at) for each in named)
        if _is_money(header) and (may_be_total(header) or words <= MONEY):
            yield from _uses_of_amounts(table, at, unused)
    elif words & {"min", "minimum"}:
        return
    elif words & {*LENGTHS, "cutoff", "radius", "reach"} and not _is_money(header):
        yield answer("For one longest trip for all, give --max-distance, and leave it out")
    else:
        yield from _uses_of_amounts(table, at, unused)


def _in_limit(table: InputTable, at: int) -> Iterator[Answer]:
    if table.name == "sites" and all(map(_FIGURE.fullmatch, table.texts(at))):
        limit = f"{quoted(table.label(at))} <= 100"
        yield answer(f"To bound its sum over the open sites, give a limit such as {limit!r}")


def _may_be(table: InputTable, spec: RuleSpec, header: str) -> bool:
    """Whether a header speaks of a rule's figures. A capacity is offered for any."""
    words = all_words(header)
    if spec.unit == "rate":
        return _is_money(header) and bool(words & LENGTHS)
    if spec.unit == "distance":
        return not _is_money(header) and bool(words & {*LENGTHS, *spec.words})
    if spec.unit == "demand" and (spec.if_blank or _is_money(header) or words & LENGTHS):
        return False
    if spec.is_money and not _is_clients(table) and not _may_be_money(header):
        return False
    is_per_unit = spec.unit == "money per unit" and "per" in words and not may_be_total(header)
    is_named = words >= {*spec.name.split("_")} or bool(words & spec.words)
    return not spec.is_mask and (is_named or (is_per_unit and not _is_clients(table)))


def _may_be_money(header: str) -> bool:
    """Unlike "handling time", "pallets per year" or a rate by distance."""
    words, units = all_words(header), Units.of(header)
    if _is_money(header):
        return not words & DISTANCES
    return not (words & {"capacity", *LENGTHS} or units.measure or units.period)


def _meaning(spec: RuleSpec) -> str:
    verb = "marks" if spec.is_mask else "is"
    return f"If it {verb} {spec.column.means or f'the {in_words(spec.name)}'}"


def _is_money(header: str) -> bool:
    words = all_words(header)
    return bool(words & {*MONEY, "rent", "lease", "capex"} or Units.of(header).currency)


def _uses_of_amounts(table: InputTable, at: int, unused: list[int]) -> Iterator[Answer]:
    header = table.headers[at]
    is_money, words = _is_money(header), all_words(header)
    for load in () if is_money else _loads(table):
        if load.name not in table.columns and load.if_blank:
            yield table.naming(_meaning(load), load.name, at)
    field = next(
        (f for f in ("opening_cost", "installation_cost", "cost") if f in table.fields), ""
    )
    by_unit = words & {"unit", "handling", "variable"} and not may_be_total(header)
    is_rate = words & LENGTHS or (field != "cost" and by_unit)
    if not field or is_rate or not (is_money or (field != "cost" and not _is_load(table, at))):
        return
    used, name = table.columns_of(field), field.replace("_", " ")
    if not used or field == "cost":
        yield table.naming(f"If it is the {name}", field, at)
    if used and (field != "cost" or _is_money(table.headers[used[0]])):
        yield table.naming(f"If it adds to the {name}", field, *used, at)
    alike = [each for each in unused if holds_figures(distinct_texts(table, each))]
    if len(alike) > 1 and at == alike[-1] and field != "cost":
        yield table.naming(f"If all these figures add up to the {name}", field, *used, *alike)


def _rules(table: InputTable) -> list[RuleSpec]:
    return [each for each in table.fields.values() if isinstance(each, RuleSpec)]


def _loads(table: InputTable) -> list[RuleSpec]:
    """The fields of rules that are amounts of demand."""
    return [each for each in _rules(table) if each.unit == "demand"]


def _is_load(table: InputTable, at: int) -> bool:
    header = table.headers[at]
    is_named = any(each.is_named_in(header) for each in _loads(table))
    return is_named or table.name == "clients" or "supply" in words_of(header)
