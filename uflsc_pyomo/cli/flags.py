"""The flags, each declared once. A default of None means: ask the config."""

from pathlib import Path
from typing import Annotated, Any

import typer

from uflsc_pyomo.core.config import Config, load_config

_DEFAULT_CONFIG = Path("uflsc.toml")


def _flag(name: str, metavar: str | None, text: str, panel: str, default: object = None) -> Any:
    shown = False if default is None else str(default)
    return typer.Option(name, metavar=metavar, help=text, show_default=shown, rich_help_panel=panel)


_INPUT_HELP = "A Pyomo .dat file, or an OR-Library or UflLib file."
Input = Annotated[Path, typer.Argument(metavar="INPUT", help=_INPUT_HELP, show_default=False)]
Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help=_INPUT_HELP, show_default=False)
]
Data = Annotated[
    list[Path] | None, _flag("--data", "FILE", "A further .dat file of the same instance.", "Input")
]
ConfigFile = Annotated[
    Path | None, _flag("--config", "FILE", "Settings; flags win over them.", "Input", "uflsc.toml")
]

Method = Annotated[
    str | None,
    _flag("--method", "NAME", "exact, or round: round the LP optimum.", "Solving", Config.method),
]
Solver = Annotated[
    str | None,
    _flag(
        "--solver", "NAME", "builtin, highs, glpk, cbc, scip or a Pyomo name.", "Solving", "auto"
    ),
]
Formulation = Annotated[
    str | None,
    _flag("--formulation", "NAME", "auto, or full: (1.1) with every pair.", "Solving", "auto"),
]
TimeLimit = Annotated[
    float | None, _flag("--time-limit", "SECONDS", "By the wall clock, or inf.", "Solving", 60)
]
Gap = Annotated[
    float | None,
    _flag("--gap", "FRACTION", "Stop this close to the bound: 0.05 is 5%.", "Solving", 0),
]
Seed = Annotated[int | None, _flag("--seed", "N", "Fixes every random choice.", "Solving", 0)]

Rounding = Annotated[
    str | None,
    _flag("--rounding", "NAME", "A name, or file.py:function.", "Rounding", Config.rounding),
]
Gamma = Annotated[
    float | None,
    _flag("--gamma", "NUMBER", "Algorithm 2.2's scaling, in (1, 2).", "Rounding", Config.gamma),
]
Trials = Annotated[
    int | None, _flag("--trials", "N", "How many plans to draw.", "Rounding", Config.trials)
]
Polish = Annotated[
    bool | None,
    _flag("--polish/--no-polish", None, "Improve the trials by local search.", "Rounding"),
]

Json = Annotated[bool, _flag("--json", None, "Print JSON, and nothing else.", "Output")]
Out = Annotated[Path | None, _flag("--out", "FILE", "Write the answer to a .json file.", "Output")]


def config_file(given: Path | None) -> Path | None:
    return given or (_DEFAULT_CONFIG if _DEFAULT_CONFIG.exists() else None)


def settings(given: Path | None, **flags: Any) -> Config:
    return load_config(config_file(given), **flags)
