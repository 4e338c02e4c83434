"""The commands."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import uflsc_pyomo
from uflsc_pyomo import api
from uflsc_pyomo.api import stages
from uflsc_pyomo.cli import flags
from uflsc_pyomo.cli.output import ANSWERED, BAD_INPUT, NO_PLAN, Output, complain
from uflsc_pyomo.core.clock import Clock
from uflsc_pyomo.core.errors import UflscError
from uflsc_pyomo.core.result import Compared, Comparison
from uflsc_pyomo.formats import read
from uflsc_pyomo.formats.result_json import as_json
from uflsc_pyomo.report import terminal
from uflsc_pyomo.solvers import survey

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"uflsc-pyomo {uflsc_pyomo.__version__}")
        raise typer.Exit


@app.callback()
def _uflsc(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Facility location with service installation costs: what to open, and who goes where."""


@app.command()
def solve(
    path: flags.Input,
    data: flags.Data = None,
    config: flags.ConfigFile = None,
    method: flags.Method = None,
    solver: flags.Solver = None,
    formulation: flags.Formulation = None,
    time_limit: flags.TimeLimit = None,
    gap: flags.Gap = None,
    seed: flags.Seed = None,
    rounding: flags.Rounding = None,
    gamma: flags.Gamma = None,
    trials: flags.Trials = None,
    polish: flags.Polish = None,
    json: flags.Json = False,
    out: flags.Out = None,
) -> None:
    """Find the best plan, or round the LP optimum to a plan."""
    settings = flags.settings(
        config,
        method=method,
        solver=solver,
        formulation=formulation,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        rounding=rounding,
        gamma=gamma,
        trials=trials,
        polish=polish,
    )
    output = Output(json, out, [path, *(data or ()), flags.config_file(config)])
    clock = Clock(settings.time_limit, output.interrupt)
    with clock.stage("reading"):
        instance = read(path, data or ())
    with output.working():
        result = stages.solve(instance, settings, clock)
    if json and result.plan is None:
        print(*result.notes, sep="\n", file=sys.stderr)
    output.finish(
        result, lambda: terminal.show_result(result), ANSWERED if result.plan else NO_PLAN
    )


@app.command()
def relax(
    path: flags.Input,
    data: flags.Data = None,
    config: flags.ConfigFile = None,
    solver: flags.Solver = None,
    formulation: flags.Formulation = None,
    time_limit: flags.TimeLimit = None,
    json: flags.Json = False,
    out: flags.Out = None,
) -> None:
    """Solve the LP relaxation: x*, y*, z* and the clients' prices."""
    settings = flags.settings(config, solver=solver, formulation=formulation, time_limit=time_limit)
    output = Output(json, out, [path, *(data or ()), flags.config_file(config)])
    clock = Clock(settings.time_limit, output.interrupt)
    instance = read(path, data or ())
    with output.working():
        lp = stages.relax(instance, settings, clock)
    output.finish(lp, lambda: terminal.show_relaxation(lp), ANSWERED if lp.cost else NO_PLAN)


@app.command()
def compare(
    paths: flags.Inputs,
    data: flags.Data = None,
    config: flags.ConfigFile = None,
    solver: flags.Solver = None,
    formulation: flags.Formulation = None,
    time_limit: flags.TimeLimit = None,
    gap: flags.Gap = None,
    seed: flags.Seed = None,
    rounding: flags.Rounding = None,
    gamma: flags.Gamma = None,
    trials: flags.Trials = None,
    polish: flags.Polish = None,
    json: flags.Json = False,
    out: flags.Out = None,
) -> None:
    """Show the LP bound, the rounding and the exact optimum side by side."""
    settings = flags.settings(
        config,
        solver=solver,
        formulation=formulation,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        rounding=rounding,
        gamma=gamma,
        trials=trials,
        polish=polish,
    )
    output = Output(json, out, [*paths, *(data or ()), flags.config_file(config)])
    entries = []
    with output.working():
        stages.check_settings(settings)
        for path in paths:
            try:
                with output.interrupt.breaking():
                    instance = read(path, data or ())
                if output.interrupt.pressed:
                    break
                entries.append(stages.compare(instance, settings, output.interrupt))
            except UflscError as error:
                complain(str(error))
                entries.append(Compared(path.name, error=str(error)))

    def show() -> None:
        for number, entry in enumerate(entries):
            print(end="\n" if number and entry.exact else "")
            terminal.show_compared(entry)

    code = ANSWERED if all(entry.exact and entry.exact.plan for entry in entries) else NO_PLAN
    failed = any(entry.error for entry in entries)
    output.finish(Comparison(tuple(entries)), show, BAD_INPUT if failed else code)


@app.command()
def check(
    path: flags.Input,
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A result, as `solve --out` writes it.")
    ],
    data: flags.Data = None,
    json: flags.Json = False,
) -> None:
    """Recompute a plan's cost and its bound, with no solver."""
    instance = read(path, data or ())
    found = api.check(instance, result)
    Output(json, None, ()).finish(
        found, lambda: terminal.show_check(instance, found), ANSWERED if found.valid else NO_PLAN
    )


@app.command()
def solvers(json: flags.Json = False) -> None:
    """List the solvers that are installed, and how to get the rest."""
    if json:
        found = [asdict(solver) for solver in survey()]
        print(as_json({"format": "uflsc-solvers", "version": 1, "solvers": found}), end="")
    else:
        terminal.show_solvers(survey())
