"""Columns that state rules: site statuses are kept, and unused ones warned of."""

from collections.abc import Sequence

import numpy as np

from uflsc_pyomo.core import Mask
from uflsc_pyomo.formats.headers import USUAL, all_words, key_of, words_of
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import name_finder
from uflsc_pyomo.formats.vocabulary import NO, YES, flags_for, looks_like_rule
from uflsc_pyomo.runtime import listing

_STATUSES = {
    "required": ("required", "must open", "mandatory", "forced open"),
    "closed": ("closed", "must close", "excluded", "forbidden"),
}
_FREE = ("", "optional", "candidate", "free")
_YES_NO_WORDS = {  # in a column of its own: the further words for yes, and for no
    "required": ((*_STATUSES["required"], "open"), _FREE),
    "closed": (_STATUSES["closed"], (*_FREE, "open")),
}
# Over a column of yes and no, these may mark a rule, or merely describe today.
_SWITCHES_ON = {"open", "fixed", "keep", "force", "forced", "lock", "inactive", "disabled", "offen"}
_SWITCHES_OFF = {"active", "available", "enabled", "include", "included", "use", "feasible"}
_SWITCHES_OFF |= {"allowed", "eligible", "serve", "aktiv", "verfugbar", "actif", "disponible"}
_STATUS_WORDS = {*_STATUSES["closed"], "must open", "forced open", "do not use", "do not open"}
_HOW_TO_MARK = " To mark sites that must open or stay closed, head it 'required' or 'closed'."
_FIXED_SITE = {"assigned", "fixed", "only", "dedicated"}


def choose_rules(sites: InputTable) -> None:
    """A column that is not plainly one of these is left to `warn_of_unused`."""
    sites.choose("status")
    for field in _STATUSES:
        found = list(sites.ranks(field, USUAL))
        if len(found) == 1 and sites.is_yes_or_no(found[0], *_YES_NO_WORDS[field]):
            sites.columns[field] = found[0]


def statuses(sites: InputTable) -> tuple[Mask, Mask]:
    """Which sites are required, and which closed."""
    marked = {field: np.zeros(len(sites.rows), bool) for field in _STATUSES}
    if (column := sites.columns.get("status")) is not None:
        for row, text in enumerate(sites.texts(column)):
            word = text.casefold().replace("_", " ").replace("-", " ").strip()
            if field := next((f for f, words in _STATUSES.items() if word in words), None):
                marked[field][row] = True
            elif word not in _FREE:
                raise sites.error(
                    row,
                    f"the status is {text!r}. Give 'required', 'closed' or nothing; or ignore the "
                    "column with --column sites.status=",
                )
    for field in marked.keys() & sites.columns.keys():
        marked[field] |= sites.yes_or_no(sites.columns[field], *_YES_NO_WORDS[field])
    if (both := marked["required"] & marked["closed"]).any():
        name = sites.names("site")[row := int(both.argmax())]
        raise sites.error(row, f"the site {name!r} is both required and closed. Choose one.")
    return marked["required"], marked["closed"]


def warn_of_unused(table: InputTable, services: Sequence[str]) -> None:
    """One warning for all unused columns that look like rules, unless the user set them aside."""
    ignored = [table.fields[field] for field, given in table.settings.items() if not given.strip()]
    find_service = name_finder(services)
    suspects, hint = table.suspects, ""
    for at, header in table.free_columns().items():
        if at in table.warned_of or any(each.fits(header) for each in ignored):
            continue
        words, named = set(words_of(header)), looks_like_rule(header)
        if table.name == "sites":
            named |= find_service(header) >= 0 or (len(services) > 1 and "services" in words)
            named |= any(table.fields[field].rank(header) <= USUAL for field in _STATUSES)
            named |= any(text.casefold() in _STATUS_WORDS for text in table.texts(at))
        elif table.name == "clients":
            named |= bool(words & _FIXED_SITE and words & {"site", "to", "from", "by", "warehouse"})
        if not (named or words & (_SWITCHES_ON | _SWITCHES_OFF)):
            continue
        texts, is_switch = set(map(str.casefold, table.texts(at))), table.is_yes_or_no(at)
        if not is_switch:
            matters = named
        elif words & _SWITCHES_OFF:
            matters = not texts <= YES and any(texts)
        else:  # a column of zeros may be a rule; one of "no" is none
            matters = not texts <= NO or ("0" in texts and "max" in all_words(header))
        if matters:
            suspects.append(header)
            if table.name == "sites" and key_of(header) and is_switch:
                hint = _HOW_TO_MARK
    if suspects:
        many = len(suspects) > 1
        table.warn(
            f"the column{'s' * many} {listing(suspects, len(suspects))} may hold a rule or a cost, "
            f"and {'were' if many else 'was'} not used, so the plan takes no account of it."
            f"{hint}{flags_for(suspects)} A rule of your own goes into the Pyomo model "
            "(uflsc.solve_model); if it is none, rename or delete the column."
        )
