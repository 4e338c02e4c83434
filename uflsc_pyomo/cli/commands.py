"""The commands."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import uflsc_pyomo
from uflsc_pyomo import api
from uflsc_pyomo.api import stages
from uflsc_pyomo.api.checking import baseline_of
from uflsc_pyomo.cli import flags
from uflsc_pyomo.cli.invocation import Invocation, input_and
from uflsc_pyomo.cli.output import ANSWERED, BAD_INPUT, NO_PLAN, complain
from uflsc_pyomo.core.check import Check
from uflsc_pyomo.core.errors import UflscError
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.relaxation import Relaxation
from uflsc_pyomo.core.result import Compared, Comparison, Result
from uflsc_pyomo.formats import write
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
@flags.taking(
    *(flags.METHOD, flags.SOLVER, flags.SEARCH, flags.ROUNDING),
    *(flags.out(".json, .csv, .xlsx or .geojson"), flags.REPORT, flags.BASELINE),
    *(flags.JSON, flags.PROGRESS, flags.INPUT),
)
def solve(path: Annotated[Path | None, flags.paths("INPUT")] = None, **given: Any) -> None:
    """Find the best plan, or round the LP optimum to a plan."""
    call = Invocation(Result, [path], given)
    with call.output.working():
        instance = call.read(path)
        baseline = baseline_of(instance, call.baseline, call.config)
        with call.clock.interrupt.caught():
            result = stages.against(stages.solve(instance, call.config, call.clock), baseline)
    if call.output.json and result.plan is None:
        print(*result.notes, sep="\n", file=sys.stderr)
    code = ANSWERED if result.plan else NO_PLAN
    call.output.finish(result, lambda: terminal.show_result(result), code)


@app.command()
@flags.taking(flags.SOLVER, flags.out(".json"), flags.JSON, flags.PROGRESS, flags.INPUT)
def relax(path: Annotated[Path | None, flags.paths("INPUT")] = None, **given: Any) -> None:
    """Solve the LP relaxation: x*, y*, z* and the clients' prices."""
    call = Invocation(Relaxation, [path], given)
    with call.output.working():
        instance = call.read(path)
        with call.clock.interrupt.caught():
            lp = stages.relax(instance, call.config, call.clock)
    call.output.finish(lp, lambda: terminal.show_relaxation(lp), ANSWERED if lp.cost else NO_PLAN)


@app.command()
@flags.taking(
    *(flags.SOLVER, flags.SEARCH, flags.ROUNDING),
    *(flags.out(".json"), flags.REPORT, flags.JSON, flags.PROGRESS, flags.INPUT),
)
def compare(
    paths: Annotated[list[Path] | None, flags.paths("INPUT...")] = None, **given: Any
) -> None:
    """Show the LP bound, the rounding and the exact optimum side by side."""
    inputs: list[Path | None] = [*paths] if paths else [None]
    call = Invocation(Comparison, inputs, given)
    output, interrupt, entries = call.output, call.clock.interrupt, []
    with output.working(), interrupt.caught():
        stages.check_settings(call.config)
        for path in inputs:
            try:
                with interrupt.breaking():
                    instance = call.read(path)
                if interrupt.pressed:
                    break
                entries.append(stages.compare(instance, call.config, call.clock))
            except UflscError as error:
                complain(str(error))
                entries.append(Compared(path.name if path else "tables", error=str(error)))

    def show() -> None:
        for number, entry in enumerate(entries):
            print(end="\n" if number and entry.exact else "")
            terminal.show_compared(entry)

    code = ANSWERED if all(entry.exact and entry.exact.plan for entry in entries) else NO_PLAN
    failed = any(entry.error for entry in entries)
    output.finish(Comparison(tuple(entries)), show, BAD_INPUT if failed else code)


@app.command()
@flags.taking(flags.JSON, flags.INPUT)
def check(
    paths: Annotated[
        list[Path], flags.paths("INPUT RESULT", "RESULT is a result's JSON, or a plan as a table.")
    ],
    **given: Any,
) -> None:
    """Recompute a plan's cost and its bound, with no solver."""
    path, result = input_and("RESULT", paths)
    call = Invocation(Check, [path], given)
    instance = call.read(path)
    found = api.check(instance, result, config=call.config)
    call.output.finish(
        found, lambda: terminal.show_check(instance, found), ANSWERED if found.valid else NO_PLAN
    )


@app.command()
@flags.taking(flags.INPUT)
def convert(
    paths: Annotated[
        list[Path], flags.paths("INPUT OUTPUT", "OUTPUT is a .dat or .xlsx file, or a folder.")
    ],
    **given: Any,
) -> None:
    """Write an instance in another format."""
    path, target = input_and("OUTPUT", paths)
    call = Invocation(Instance, [path], given)
    instance = call.read(path)
    terminal.show_written(instance, target, write(instance, target, keep=call.files))


@app.command()
@flags.taking(flags.JSON)
def solvers(**given: Any) -> None:
    """List the solvers that are installed, and how to get the rest."""
    if given["json"]:
        found = [asdict(solver) for solver in survey()]
        print(as_json({"format": "uflsc-solvers", "version": 1, "solvers": found}), end="")
    else:
        terminal.show_solvers(survey())
