"""Picks the reader for a file by what is in it."""

import os
from collections.abc import Iterable
from pathlib import Path

from uflsc_pyomo.core.errors import InputError
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.formats import orlib
from uflsc_pyomo.formats.text import read_text

FileName = str | os.PathLike[str]


def read(path: FileName, data: FileName | Iterable[FileName] = ()) -> Instance:
    """Read a Pyomo `.dat` file, or a file in the OR-Library or UflLib layout.

    `data` names one or more further `.dat` files of the same instance. As in Pyomo, a later
    file overrides an earlier one.
    """
    further = [data] if isinstance(data, str | os.PathLike) else list(data)
    files = [(file, read_text(file)) for file in map(Path, [path, *further])]
    first = files[0][0]
    name = first.stem if first.suffix.lower() in (".dat", ".txt") else first.name
    for file, text in files:
        if orlib.recognises(text):
            if further:
                raise InputError(
                    f"{file}: only .dat files can be combined, and this is none. Give it alone."
                )
            return orlib.parse(text, file, name)
    from uflsc_pyomo.formats import dat_pyomo

    return dat_pyomo.parse(files, name)
