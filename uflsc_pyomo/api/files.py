"""`read` and `write`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack, overload

from uflsc_pyomo import formats
from uflsc_pyomo.api.answers import public
from uflsc_pyomo.api.saving import Answer, save
from uflsc_pyomo.core import Comparison, Instance
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.formats import constructors
from uflsc_pyomo.formats.writing import check_target
from uflsc_pyomo.settings.config import load_config
from uflsc_pyomo.settings.declaring import with_keywords
from uflsc_pyomo.settings.input_options import OF_RULES, READING
from uflsc_pyomo.settings.reading import FileName, ReadSettings

_Files = FileName | Iterable[FileName]


# The first form is for an editor to complete. No type lists the rules: they are found on import.
@overload
def read(
    path: FileName | None = None, data: _Files = (), **settings: Unpack[ReadSettings]
) -> constructors.Instance: ...
@overload
def read(
    path: FileName | None = None, data: _Files = (), **settings: Any
) -> constructors.Instance: ...
@with_keywords((READING | OF_RULES).values())
def read(path: FileName | None = None, data: _Files = (), **settings: Any) -> constructors.Instance:
    """Read an instance from files, or from data frames.

    A table is given as a path, or as a pandas or Polars frame. The sites and the clients may also
    be points of a map: GeoJSON, a shapefile, a GeoPackage or a GeoDataFrame. A keyword that is None
    comes from `config`. A rule's keyword, such as `capacity`, overrules what the input says.

    Args:
        path: A `.dat` file, a workbook, a folder of CSV files, a CSV or map file of clients,
            or a public benchmark file. It may be left out if the tables are given one by one.
        data: Further `.dat` files of the same instance.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        The instance. Its `notes` say how the input was read.

    Raises:
        InputError: The input or a keyword is wrong, or the input leaves a question open. The
            message names the place and the remedy. A flag in it is a keyword here: `--ignore rent`
            is `ignore="rent"`.
    """
    config = load_config(settings.pop("config", None)).with_input(**settings)
    return public(config.named_in(formats.read_instance(path, data, config.input)))


def write(what: Instance | Answer, path: FileName) -> tuple[str, ...]:
    """Write an instance or an answer in the format that the path's ending names.

    Unlike the command, it replaces any file of that name, unless the instance was read from it.

    Args:
        what: An instance, a result, a relaxation, a comparison, a sweep, scenarios or an
            explanation.
        path: For an instance `.dat`, `.xlsx`, or no ending for a folder of CSV files. For a result
            `.json`, `.csv`, `.xlsx`, `.geojson`, or `.html` for the report. For a relaxation
            `.json`. For a comparison `.json`, `.csv` or `.html`; for the others `.xlsx` too.

    Returns:
        A sentence for each thing that you should know of the file, such as what it cannot hold.

    Raises:
        InputError: The ending does not suit, the file cannot be written, or it is one that the
            instance was read from.
    """
    if not isinstance(what, Answer):
        return formats.write_instance(checked_instance(what), path, overwrite=True)
    entries = what.instances if isinstance(what, Comparison) else ()
    parts = [part for entry in entries for part in (entry.exact, *entry.rounded) if part]
    answers = parts if isinstance(what, Comparison) else [what]
    check_target(Path(path), {file for each in answers for file in each.instance.sources})
    return save(what, Path(path))
