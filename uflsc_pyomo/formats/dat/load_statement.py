"""Holds `load` to reading a file. In Pyomo it can run any SQL, reach a server, or run macros."""

from itertools import takewhile
from typing import Any

from pyomo.dataportal.process_data import _preprocess_data

from uflsc_pyomo.runtime import InputError, listing

_READERS = ("csv", "tab", "json", "yaml", "xml", "xlsx", "sqlite3")


def check_load(statement: list[Any]) -> None:
    """`statement` is `load FILE name = value ... : ...`, as Pyomo's parser gives it."""
    words = [str(word) for word in _preprocess_data(statement)]
    settings = zip(words[2::3], words[4::3], strict=False)
    options = {"filename": words[1], **dict(takewhile(lambda pair: pair[0] != ":", settings))}
    reader = options.get("using", options["filename"].rpartition(".")[2])
    if reader not in _READERS:
        raise InputError(
            f"Pyomo's reader {reader!r} is not used, since a data file may not start a program or "
            f"contact a server. Save the data as one of {listing(_READERS, len(_READERS))}, or "
            "`include` it if it is a .dat file."
        )
    if not options.get("query", "select").lstrip("\"' \t\n").casefold().startswith("select"):
        raise InputError("a query may only read. Begin it with SELECT.")
