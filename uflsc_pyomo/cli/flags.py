"""The flags, each declared once, in the groups that commands take them in."""

import inspect
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Annotated, Any

import typer

from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.vary import SETTINGS

Group = dict[str, Any]  # by the name of a parameter, its annotation


def _group(panel: str, *rows: tuple[Any, ...]) -> Group:
    """A row is a flag, its type, a word for its value, its help and perhaps its default.

    The default is only shown: a flag that is not given is None, so that the config is asked.
    """
    group = {}
    for flag, kind, metavar, text, *default in rows:
        text += f" Default: {default[0]}." if default else ""
        option = typer.Option(
            flag, metavar=metavar or " ", help=text, show_default=False, rich_help_panel=panel
        )
        group[flag.split("/")[0][2:].replace("-", "_")] = Annotated[kind | None, option]
    return group


def repeatable(group: Group) -> Group:
    """With --solver, --rounding and --gamma taking several values."""
    changed = dict(group)
    for name, kind in {"solver": list[str], "rounding": list[str], "gamma": list[float]}.items():
        if name in group:
            option = copy(group[name].__metadata__[0])
            option.help += " May be repeated."
            changed[name] = Annotated[kind | None, option]
    return changed


def taking(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command these flags, which reach it as its `**given`."""

    def extended(command: Any) -> Any:
        flags = {name: kind for group in groups for name, kind in group.items()}
        own = list(inspect.signature(command).parameters.values())[:-1]
        keyword = inspect.Parameter.KEYWORD_ONLY
        more = [inspect.Parameter(n, keyword, default=None, annotation=a) for n, a in flags.items()]
        command.__signature__ = inspect.Signature([*own, *more])
        command.__annotations__ |= flags
        return command

    return extended


def paths(metavar: str, text: str = "") -> Any:
    """The argument that names the input."""
    kinds = "a workbook, a folder, a CSV or map file of clients, a .dat file, or a benchmark"
    return typer.Argument(metavar=metavar, help=f"INPUT is {kinds}. {text}", show_default=False)


INPUT = _group(
    "Input",
    ("--config", Path, "FILE", "Settings; flags win over them.", "uflsc.toml"),
    ("--data", list[Path], "FILE", "A further .dat file of the same instance."),
    ("--ignore", list[str], "NAME", "Leave out a column, a table, or with '*' all that is unused."),
    ("--accept", list[str], "DOUBT", "Confirm a reading that a question doubts, such as units."),
    ("--require", list[str], "SITE", "A site that must open. Repeat it, or use commas."),
    ("--close", list[str], "SITE", "A site that must not open."),
    ("--open-sites", int, "N", "Open exactly so many sites."),
    ("--min-sites", int, "N", "Open at least so many."),
    ("--max-sites", int, "N", "Open at most so many."),
    ("--unserved-cost", float, "NUMBER", "Let clients be left out, at this per unit of demand."),
    ("--capacity", float, "NUMBER", "The most demand that a site serves; overrules the input's."),
    (
        "--capacities/--no-capacities",
        bool,
        None,
        "Use the input's capacities, or leave them out.",
        "use them",
    ),
    ("--split/--no-split", bool, None, "Let sites share a client's demand."),
    ("--roads", str, "MAP", "Measure by road: an .osm.pbf file, or an OSRM server's URL."),
    ("--travel", str, "UNIT", "What --roads measures: km or minutes.", "km"),
    ("--max-distance", float, "NUMBER", "Forbid the pairs that are further apart."),
    ("--cost-per-distance", float, "NUMBER", "Per unit of demand, and per km or minute.", 1),
    ("--layout", str, "NAME", "Of a file of bare numbers: or-library, holmberg or plc."),
    ("--encoding", str, "NAME", "Of text files that are not Unicode, such as cp1250."),
) | _group(
    "Tables",
    ("--sites", Path, "FILE", "The sites; by default, the clients' own places."),
    ("--clients", Path, "FILE", "The clients. This can take the place of INPUT."),
    ("--costs", Path, "FILE", "Costs or distances: a list of pairs, or a matrix."),
    ("--services", Path, "FILE", "The services, with their installation costs."),
    ("--installation", Path, "FILE", "Installation costs that differ by site."),
    ("--demand", Path, "FILE", "The demands, if the clients' own table lacks them."),
    ("--sheet", list[str], "TABLE=SHEET", "Names a sheet: sites=Candidates, or plan=Today."),
    ("--column", list[str], "TABLE.FIELD=HEADER", "Names a column: clients.demand=POP2000."),
    ("--scale", list[str], "TABLE.FIELD=NUMBER", "Multiplies a column: sites.capacity=1000."),
    ("--opening-cost", float, "NUMBER", "For all sites; overrules the input's."),
    ("--installation-cost", float, "NUMBER", "For all services; overrules the input's."),
    ("--distance-from", str, "WHAT", "What --max-distance goes by: coordinates or costs."),
    ("--decimal", str, "MARK", "The decimal mark, . or , where a table leaves it open."),
)
METHOD = _group(
    "Solving", ("--method", str, "NAME", "exact, or round: round the LP optimum.", Config.method)
)
SOLVER = _group(
    "Solving",
    ("--solver", str, "NAME", "builtin, highs, glpk, cbc, scip or a Pyomo name.", "auto"),
    ("--formulation", str, "NAME", "auto, or full: the model with every pair.", "auto"),
    ("--time-limit", float, "SECONDS", "By the wall clock, or inf; for each run or stage.", 60),
)
SEARCH = _group(
    "Solving",
    ("--gap", float, "FRACTION", "Stop this close to the bound: 0.05 is 5%.", 0),
    ("--seed", int, "N", "Fixes every random choice.", 0),
)
ROUNDING = _group(
    "Rounding",
    (
        "--rounding",
        str,
        "NAME",
        "xu-zhang, iterative, threshold, independent, dive, two-scale, or file.py:function.",
        Config.rounding,
    ),
    ("--gamma", float, "NUMBER", "The scaling of xu-zhang, in (1, 2).", Config.gamma),
    ("--trials", int, "N", "How many plans to draw.", Config.trials),
    ("--polish/--no-polish", bool, None, "Improve the trials by local search."),
)
VARY = _group(
    "Solving",
    (
        "--vary",
        list[str],  # so that a second one is refused, and does not replace the first
        "NAME=VALUES",
        "Such as open-sites=1..12, max-distance=100,200,300 or unserved-cost=100..500:50. "
        f"The names: {', '.join(SETTINGS)}.",
    ),
)
BATCH = _group(
    "Batches",
    ("--jobs", int, "N", "Run on this many of this machine's cores.", 1),
    ("--scheduler", str, "ADDRESS", "Run on a Dask cluster."),
)
FAMILY = _group(
    "Instance",
    ("--sites", int, "N", "How many.", "30; 801 for hard-assignment"),
    ("--clients", int, "N", "How many.", "sites × services"),
    ("--services", int, "N", "How many.", 4),
    ("--seed", int, "N", "Fixes the instance.", 0),
    ("--base", Path, "INPUT", "For the family services: the instance to lay them over."),
    ("--out", Path, "FILE", "A .dat or .xlsx file, or a folder.", "its name, with .dat"),
)
JSON = _group("Output", ("--json", bool, None, "Print JSON, and nothing else."))
QUIET = _group("Output", ("--quiet", bool, None, "Show no progress."))
PROGRESS = QUIET | _group("Output", ("--verbose", bool, None, "Show the solver's own log."))
REPORT = _group("Output", ("--report", Path, "FILE", "Write a web page that works offline."))
OVERWRITE = _group(
    "Output", ("--overwrite", bool, None, "Replace a file even if it is not a result of uflsc.")
)
BASELINE = _group("Output", ("--baseline", Path, "FILE", "Today's plan, to show what changes."))


def out(endings: str) -> Group:
    row = "--out", list[Path], "FILE", f"Write {endings}. May be repeated."
    return _group("Output", row) | OVERWRITE
