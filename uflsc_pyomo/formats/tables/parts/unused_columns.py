"""Asks about each column of figures, or of yes and no, that is neither used nor harmless."""

import re
from collections.abc import Collection, Iterable, Iterator

from uflsc_pyomo.formats.harmless import is_harmless, names_rule
from uflsc_pyomo.formats.headers import all_words, word_set
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.vocabulary import (
    ACTIVE,
    FREE,
    LENGTHS,
    MONEY,
    NO,
    STATUSES,
    YES,
    names_both_roles,
)
from uflsc_pyomo.runtime import Answer, answer

# With a currency or a unit, as in "$1,200", "80%" or "12 t".
_FIGURE = re.compile(r"(?:[^\w\s]{1,2} ?|[a-z]{3} )?\d[\d.,' \xa0]*(?:e[-+]?\d+)?[^\d\s]{0,7}")
_STATUS_WORDS = {*STATUSES["required"], *STATUSES["closed"], "inactive", "do not use"}
_SWITCH_WORDS = {*YES, *NO, *FREE, *ACTIVE, "existing", "keep"}
_IN_USE = word_set("active available enabled include included eligible aktiv actif status")
_MOST_KINDS = 12  # of different values, in a column that may tell sites from clients


def holds_figures(texts: Iterable[str]) -> bool:
    return any(map(_FIGURE.fullmatch, texts))


def holds_switches(texts: set[str]) -> bool:
    return bool(texts & _STATUS_WORDS) or 2 * len(texts & _SWITCH_WORDS) > len(texts)


def distinct_texts(table: InputTable, column: int) -> set[str]:
    return set(map(caseless, table.distinct_names(column))) - {"-", "na", "nan", "null"}


def ask_of_unused(table: InputTable, services: Collection[str], has_demand: bool) -> None:
    """Clients that have a demand may have any further columns, unless one names a rule."""
    is_clients, unused = table.name in ("clients", "demand"), []
    for at, header in table.free_columns().items():
        if at not in table.settled and not (at == 0 and (not header or table.counts_rows())):
            is_rule = names_rule(header)
            is_known = is_harmless(header) or (is_clients and _is_length(header))
            if is_rule or not (is_clients and (has_demand or is_known)):
                unused += [at] * _matters(table, at, is_rule, is_known, services)
    if is_clients and not has_demand:
        figures = [at for at in unused if holds_figures(distinct_texts(table, at))]
        if figures := [at for at in figures if not names_rule(table.headers[at])]:
            _ask_for_demand(table, figures)
            unused = [at for at in unused if at not in figures]
    for at in unused:
        table.ask(
            None,
            f"the column {table.label(at)!r} is not used, and may bear on the plan.",
            *_uses(table, at),
            table.ignoring(at),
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


def _is_length(header: str) -> bool:
    """A length, such as the way to the nearest road, is no demand."""
    return bool(all_words(header) & {*LENGTHS, "gap", "offset"})


def _matters(
    table: InputTable, column: int, is_rule: bool, is_known: bool, services: Collection[str]
) -> bool:
    header = table.headers[column]
    texts = distinct_texts(table, column) - {caseless(header)}  # a remark may be merged downwards
    all_in_use = all_words(header) & _IN_USE and texts <= YES | ACTIVE and all(table.texts(column))
    if not texts or all_in_use:
        return False
    if is_rule or texts & _STATUS_WORDS:
        return True
    if table.name == "sites" and len(services) > 1:
        listed = {part.strip() for text in texts for part in re.split("[,;|+/&]", text)}
        if listed & set(map(caseless, services)):
            return True
    # A town's population is harmless among the sites, but may be the demand of a client.
    is_known |= table.name == "sites" and is_harmless(header, as_site=True)
    return not is_known and (holds_figures(texts) or holds_switches(texts))


def _ask_for_demand(table: InputTable, columns: list[int]) -> None:
    table.ask(
        None,
        "there is no column for the demand, but there are figures that could be it.",
        *table.choices("demand", columns),
        table.ignoring(*columns, meaning="If each client counts 1"),
    )


def _uses(table: InputTable, at: int) -> Iterator[Answer]:
    """The fields that the column could be."""
    words, free = all_words(table.headers[at]), table.fields.keys() - table.columns.keys()
    if table.is_yes_or_no(at, FREE, ACTIVE, _STATUS_WORDS):
        for field, meaning in (
            ("required", "If it marks the sites that must open"),
            ("closed", "If it marks the sites that must not open"),
            ("active", f"If only the {table.name} that it marks count"),
        ):
            if field in free and table.can_say_yes(at, field):
                yield table.naming(meaning, field, at)
        return
    if words & {"min", "minimum"} or not holds_figures(distinct_texts(table, at)):
        return
    if words & {"penalty", "unserved"} and "unserved_cost" in free:
        yield table.naming("If it is the cost of leaving out a unit", "unserved_cost", at)
        return
    is_money = bool(words & {*MONEY, "rent", "lease", "capex"})
    is_capacity = "capacity" in table.fields and table.fields["capacity"].is_named_in(
        table.headers[at]
    )
    if words & {*LENGTHS, "cutoff", "radius", "reach"} and not is_money:
        yield answer("For one longest trip for all, give --max-distance, and leave it out")
        return
    if "capacity" in free and not is_money:
        yield table.naming("If it is the most demand that a site serves", "capacity", at)
    per_unit = words & {"unit", "handling", "variable"} and table.name != "costs"
    for field in () if is_capacity or per_unit else ("opening_cost", "installation_cost", "cost"):
        if field in table.fields and (is_money or table.name not in ("clients", "costs")):
            others, name = table.columns_of(field), field.replace("_", " ")
            yield table.naming(
                f"If it {'adds to' if others else 'is'} the {name}", field, *others, at
            )
