"""The columns that say which sites are required, which are closed, and which exist today."""

import re

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.formats.headers import USUAL, VAGUE, key_of, word_set
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.vocabulary import EXISTING, FREE, NOT_YET, STATUSES

_ARCGIS_CODES = {"0": "candidate", "1": "required", "2": "competitor", "3": "chosen"}
# "Open" is not among these: it may say that a site is open today, or that it must be.
_BY_WORD = {word: field for field, words in STATUSES.items() for word in words}
_BY_WORD |= dict.fromkeys(EXISTING, "existing")
_KINDS = word_set("{,site,facility}{type,kind,category,state,status} initial{state,status}")


def choose_statuses(sites: InputTable) -> None:
    """A column that is not plainly one of these is left to `ask_of_unused`."""
    for field in ("status", *STATUSES):
        ranks = sites.ranks(field, VAGUE if field == "status" else USUAL)
        if len(found := [at for at in ranks if _can_be(sites, at, field)]) == 1:
            sites.columns[field] = found[0]
    if "existing" in sites.settings or sites.ranks("existing", USUAL):
        return
    for at, header in sites.free_columns().items():
        words = set(_status_words(sites, at)) if key_of(header) in _KINDS else set()
        if words & EXISTING and words <= EXISTING | NOT_YET | FREE:
            sites.columns.setdefault("existing", at)


def _can_be(sites: InputTable, column: int, field: str) -> bool:
    if field != "status":
        return sites.can_say_yes(column, field)
    words = set(_status_words(sites, column))
    if words <= {"required", "competitor"} and any(map(str.isdigit, sites.texts(column))):
        return False  # other programs number their types of facility from 1
    return words <= FREE.union(NOT_YET, _BY_WORD)


def _status_words(sites: InputTable, column: int) -> list[str]:
    codes = _ARCGIS_CODES if key_of(sites.headers[column]) == "facilitytype" else {}
    words = (re.sub("[-_]", " ", text.casefold()).strip() for text in sites.texts(column))
    return [codes.get(word, word) for word in words]


def read_statuses(sites: InputTable) -> dict[str, Mask]:
    """Which sites are required and which closed; and which exist, if the status says so of any."""
    marked = {field: np.zeros(len(sites.rows), bool) for field in STATUSES}
    if (column := sites.columns.get("status")) is not None:
        for row, word in enumerate(_status_words(sites, column)):
            if field := _BY_WORD.get(word):
                marked.setdefault(field, np.zeros(len(sites.rows), bool))[row] = True
            elif word not in FREE | NOT_YET:
                remedy = "Give required, closed, existing or nothing."
                raise sites.error(row, f"the status is {sites.texts(column)[row]!r}. {remedy}")
    for field in STATUSES.keys() & sites.columns.keys():
        marked[field] |= sites.marked(field)
    if "active" in sites.columns:
        marked["closed"] |= ~sites.marked("active")
    if (both := marked["required"] & marked["closed"]).any():
        name = sites.names("site")[row := int(both.argmax())]
        raise sites.error(row, f"the site {name!r} is both required and closed. Choose one.")
    return marked


def refuse_closing_new_sites(sites: InputTable, stated: dict[str, Floats], site: Indices) -> None:
    """Their rule does so too, but cannot name the row. `site` numbers the site of each."""
    if {"existing", "closing_cost"} <= stated.keys():
        exists = np.bincount(site, stated["existing"] == 1)[site] > 0
        if (wrong := (stated["closing_cost"] > 0) & ~exists).any():
            name = sites.names("site")[row := int(wrong.argmax())]
            remedy = "Mark it as existing, or else leave its closing cost empty."
            raise sites.error(row, f"{name!r} has a closing cost, but is not existing. {remedy}")
