"""Writes an answer in the format that a path's ending names."""

from pathlib import Path

from uflsc_pyomo.core import Comparison, Instance, Relaxation, Result
from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.core.scenarios import Scenarios
from uflsc_pyomo.core.sweep import Sweep
from uflsc_pyomo.formats.own_files import note_written
from uflsc_pyomo.formats.results.explanation import write_explanation_table
from uflsc_pyomo.formats.results.geojson import write_geojson
from uflsc_pyomo.formats.results.json import as_json
from uflsc_pyomo.formats.results.sweep import write_sweep_table
from uflsc_pyomo.formats.results.tables import write_plan_csv, write_plan_xlsx, write_runs_csv
from uflsc_pyomo.formats.sheets import MOST_ROWS
from uflsc_pyomo.formats.writing import write_text
from uflsc_pyomo.runtime import InputError, listing

Answer = Result | Relaxation | Comparison | Sweep | Scenarios | Explanation

PAGE_ENDINGS = (".html", ".htm")
_PLAN_WRITERS = {".csv": write_plan_csv, ".xlsx": write_plan_xlsx, ".geojson": write_geojson}
_ENDINGS = {
    Result: (".json", *_PLAN_WRITERS, *PAGE_ENDINGS),
    Relaxation: (".json",),
    Comparison: (".json", ".csv", *PAGE_ENDINGS),
    Sweep: (".json", ".csv", ".xlsx", *PAGE_ENDINGS),
    Scenarios: (".json", ".csv", ".xlsx", *PAGE_ENDINGS),
    Explanation: (".json", ".csv", ".xlsx", *PAGE_ENDINGS),
}


def check_format(path: Path, kind: type, instance: Instance | None = None) -> None:
    """Refuse a format that cannot hold this kind of answer, or one for this instance."""
    ending = path.suffix.lower()
    if ending not in _ENDINGS[kind]:
        what, endings = kind.__name__.lower(), listing(_ENDINGS[kind], 9)
        what = what if kind is Scenarios else f"{'an' if what[0] in 'aeiou' else 'a'} {what}"
        raise InputError(f"{path}: the name of a file for {what} must end in one of {endings}.")
    if instance and ending == ".geojson" and instance.coordinates is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and there are none. Write .csv.")
    lists_clients = kind in (Result, Explanation) and ending == ".xlsx"
    if instance and lists_clients and len(instance.clients) > MOST_ROWS:
        raise InputError(f"{path}: a sheet holds {MOST_ROWS:,} clients at most. Write .csv.")


def save(answer: Answer, path: Path) -> tuple[str, ...]:
    """Returns a sentence for anything that the user should know about the file."""
    result = answer.result if isinstance(answer, Explanation) else answer
    instance = result.instance if isinstance(result, Result) else None
    check_format(path, next(kind for kind in _ENDINGS if isinstance(answer, kind)), instance)
    ending = path.suffix.lower()
    if isinstance(result, Result) and result.plan is None and ending in _PLAN_WRITERS:
        return (f"{path} was not written, since there is no plan.",)
    _write(answer, path, ending)
    note_written(path)
    places, notes = instance.coordinates if instance else None, []
    if ending == ".geojson" and places and not places.geographic:
        notes.append(f"{path} has x and y as given: tell your GIS their coordinate system.")
    if isinstance(answer, Result) and answer.alternatives and ending in (".csv", ".geojson"):
        notes.append(f"{path} has only the best plan. For the alternatives, write .xlsx or .json.")
    return tuple(notes)


def _write(answer: Answer, path: Path, ending: str) -> None:
    if ending == ".json":
        write_text(path, as_json(answer.to_dict()))
    elif ending in PAGE_ENDINGS:
        from uflsc_pyomo.report.html import page

        assert not isinstance(answer, Relaxation)
        write_text(path, page(answer))
    elif isinstance(answer, Comparison):
        write_runs_csv(answer, path)
    elif isinstance(answer, Sweep):
        write_sweep_table(answer, path)
    elif isinstance(answer, Scenarios):
        from uflsc_pyomo.formats.results.scenarios import write_scenarios_table

        write_scenarios_table(answer, path)
    elif isinstance(answer, Explanation):
        write_explanation_table(answer, path)
    elif isinstance(answer, Result) and answer.plan:
        _PLAN_WRITERS[ending](answer, answer.plan, path)
