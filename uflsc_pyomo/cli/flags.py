"""The flags: those that follow from the settings, and those that only commands have."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from uflsc_pyomo.runtime.setting import Setting
from uflsc_pyomo.settings.declaring import declared_in
from uflsc_pyomo.settings.input_options import OF_RULES, READING
from uflsc_pyomo.settings.reading import TableSettings
from uflsc_pyomo.settings.solving import ALTERNATIVES, BATCH, ROUNDING, SOLVING
from uflsc_pyomo.settings.vary import SETTINGS

Group = dict[str, Any]  # by the name of a parameter, its annotation
_METAVARS = {bool: "", int: "N", float: "NUMBER"}
_LISTS = {float: list[float]}


def _flag(panel: str, flag: str, kind: Any, metavar: str, text: str, default: Any = None) -> Group:
    """The default is only shown: a flag that is not given is None, so that the config is asked."""
    if default not in (None, {}) and kind is not bool:
        text += f" Default: {default:g}." if isinstance(default, float) else f" Default: {default}."
    option = typer.Option(
        flag, metavar=metavar, help=text, show_default=False, rich_help_panel=panel
    )
    return {flag.split("/")[0][2:].replace("-", "_"): Annotated[kind | None, option]}


def _of_settings(panel: str, settings: Iterable[Setting], repeated: Iterable[str] = ()) -> Group:
    group: Group = {}
    for each in (each for each in settings if each.flag.startswith("--")):
        flag, kind, text = each.flag, each.plain_type, each.help
        metavar = each.metavar or _METAVARS.get(kind, "NAME")
        if kind is bool:
            flag += f"/--no-{each.name}"
        elif kind is list or each.key in repeated:
            kind, text = _LISTS.get(kind, list[str]), f"{text} May be repeated."
        (group[each.key],) = _flag(panel, flag, kind, metavar, text, each.default).values()
    return group


def of(function: Callable[..., Any], repeated: Iterable[str] = ()) -> Group:
    """The flags for the settings of solving that are keywords of a public function."""
    keywords = inspect.signature(function).parameters.keys() - {"config", "verbose"}
    panels = {
        "Solving": [key for key in ("method", "solver", *SOLVING) if key not in ROUNDING],
        "Rounding": list(ROUNDING),
        "Batches": [key for key in BATCH if key not in SOLVING],
    }
    group: Group = {}
    for panel, keys in panels.items():
        settings = [(SOLVING | BATCH)[key] for key in keys if key in keywords]
        group |= _of_settings(panel, settings, repeated)
    return group


def add_to(command: Any, groups: Iterable[Group]) -> None:
    """They reach the command as its `**given`."""
    flags = [flag for group in groups for flag in group.items()]
    own = list(inspect.signature(command).parameters.values())[:-1]
    keyword = inspect.Parameter.KEYWORD_ONLY
    more = [inspect.Parameter(n, keyword, default=None, annotation=a) for n, a in flags]
    command.__signature__ = inspect.Signature([*own, *more])
    command.__annotations__ |= dict(flags)


class Sectioned(TyperCommand):
    """Its help is plain text. Typer's own shows types such as <bool>, and has narrow columns."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if each.param_type_name == "argument")
        return ["[OPTIONS]", *(str(each.metavar) for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {}
        options: list[Any] = [each for each in self.params if each.param_type_name == "option"]
        for each in options:
            sections.setdefault(each.rich_help_panel, []).append(each.get_help_record(ctx))
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)


def out(endings: str) -> Group:
    text = f"Write {endings}. May be repeated."
    return _flag("Output", "--out", list[Path], "FILE", text) | OVERWRITE


_TABLES = declared_in(TableSettings)
INPUT = (
    _of_settings("Rules and costs, which overrule the input's", OF_RULES.values())
    | _of_settings("Input", [replace(READING["config"], default="uflsc.toml")])
    | _flag("Input", "--data", list[Path], "FILE", "A further .dat file of the same instance.")
    | _of_settings("Input", [READING[key] for key in READING if key not in ("config", *_TABLES)])
    | _of_settings("Tables", _TABLES.values())
)
VARY = _flag(
    "Solving",
    "--vary",
    list[str],  # so that a second one is refused, and does not replace the first
    "NAME=VALUES",
    "Such as open-sites=1..12, max-distance=100,200,300 or unserved-cost=100..500:50. "
    f"The names: {', '.join(SETTINGS)}. Or a limit, with values for its number: "
    "'demand within 200 >= 90..99%'.",
)
SCENARIOS = _flag(
    "Solving",
    "--scenarios",
    list[Path],  # likewise
    "FILE",
    "In place of --vary: a table with the columns scenario and change, and rows such as "
    "'Growth, demand * 1.2'. With neither flag, the input's own table 'scenarios' is used.",
)
NEXT_BEST = _of_settings("Solving", [ALTERNATIVES])
SITE = _flag(
    "Solving",
    "--site",
    list[str],
    "NAME",
    "Ask only about this site, and show all that changes. May be repeated.",
)
FAMILY = (
    _flag("Instance", "--sites", int, "N", "How many.", "30; 801 for hard-assignment")
    | _flag("Instance", "--clients", int, "N", "How many.", "sites × services")
    | _flag("Instance", "--services", int, "N", "How many.", 4)
    | _flag("Instance", "--seed", int, "N", "Fixes the instance.", 0)
    | _flag("Instance", "--base", Path, "INPUT", "What the family 'services' lays them over.")
    | _flag("Output", "--out", Path, "FILE", "A .dat or .xlsx file, or a folder.", "NAME.dat")
)
JSON = _flag("Output", "--json", bool, "", "Print JSON, and nothing else.")
QUIET = _flag("Output", "--quiet", bool, "", "Show no progress.")
PROGRESS = QUIET | _flag("Output", "--verbose", bool, "", SOLVING["verbose"].help)
REPORT = _flag("Output", "--report", Path, "FILE", "Write a web page that works offline.")
OVERWRITE = _flag(
    "Output", "--overwrite", bool, "", "Replace a file even if it is not a result of uflsc."
)
BASELINE = _flag("Output", "--baseline", Path, "FILE", "Today's plan, to show what changes.")
