"""The commands. Each reads its flags, calls api/, and hands the answer to its `Output`."""

import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

import uflsc_pyomo
from uflsc_pyomo import api
from uflsc_pyomo.api.explaining import run_explain
from uflsc_pyomo.api.solving import run_alternatives, run_relax, run_solve
from uflsc_pyomo.api.sweeping import refuse_beside_vary, run_sweep
from uflsc_pyomo.cli import flags, quick_exit
from uflsc_pyomo.cli.invocation import Invocation, input_and, varied
from uflsc_pyomo.cli.output import ANSWERED, BAD_INPUT, NO_PLAN, print_error
from uflsc_pyomo.core import Check, Comparison, Instance, Relaxation, Result, plain_notes
from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.core.scenarios import Scenarios
from uflsc_pyomo.core.sweep import Sweep
from uflsc_pyomo.experiments.generators import FAMILIES
from uflsc_pyomo.formats import input_files, write_instance
from uflsc_pyomo.formats.converting import check_instance_target
from uflsc_pyomo.formats.results.json import as_json
from uflsc_pyomo.report import terminal
from uflsc_pyomo.report.sweep_wording import causes, ending
from uflsc_pyomo.report.terminal_sweep import show_sweep
from uflsc_pyomo.report.wording import printable
from uflsc_pyomo.runtime import InputError, UflscError
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.solving import AXES
from uflsc_pyomo.solvers import list_solvers

_INPUT = "INPUT is a workbook, a folder, a CSV or map file of clients, a .dat file, or a benchmark."
_FAMILIES = "\n".join(
    ["\b\nFAMILY is one of:", *(f"  {n}: {what}" for n, what in FAMILIES.items())]
)
_Input = Annotated[Path | None, typer.Argument(metavar="[INPUT]")]


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Typer takes an EOFError for Ctrl-D at a prompt, of which we have none."""
        try:
            return super().invoke(ctx)
        except EOFError as error:
            cause = str(error) or type(error).__name__
            raise UflscError(f"A file or a process ended too soon: {cause}.") from error


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _command(*groups: flags.Group, arguments: str = _INPUT) -> Callable[[Any], Any]:
    """Makes a function a command with these flags. Its help goes on to describe the `arguments`."""

    def register(function: Any) -> Any:
        flags.add_to(function, groups)
        text, summary = f"{function.__doc__}\n\n{arguments}", function.__doc__
        return app.command(cls=flags.Sectioned, help=text, short_help=summary)(function)

    return register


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


@_command(
    *(flags.of(api.solve), flags.NEXT_BEST),
    *(flags.out(".json, .csv, .xlsx or .geojson"), flags.REPORT, flags.BASELINE),
    *(flags.JSON, flags.PROGRESS, flags.INPUT),
)
def solve(path: _Input = None, **given: Any) -> None:
    """Find the best plan, or round the LP optimum to a plan."""
    count = given.pop("alternatives")
    call = Invocation(Result, [path], given)
    with call.output.working():
        instance = call.read(path)
        if count is None:
            result = run_solve(instance, call.baseline, call.config, call.clock)
        else:
            result = run_alternatives(instance, call.baseline, count, call.config, call.clock)
    call.output.finish(result, lambda: terminal.show_result(result), _outcome(call, result))


@_command(
    *(flags.SITE, flags.of(api.explain)),
    *(flags.out(".json, .xlsx, or .csv with a row a site"), flags.REPORT, flags.BASELINE),
    *(flags.JSON, flags.PROGRESS, flags.INPUT),
)
def explain(path: _Input = None, **given: Any) -> None:
    """Show what it costs to decide each site the other way, or to lose it."""
    from uflsc_pyomo.report.terminal_explanation import show_explanation

    sites = given.pop("site") or None
    call = Invocation(Explanation, [path], given)
    with call.output.working():
        found = run_explain(call.read(path), sites, call.baseline, call.config, call.clock)
    call.output.finish(found, lambda: show_explanation(found), _outcome(call, found.result))


def _outcome(call: Invocation, result: Result) -> int:
    """The exit code. Beside JSON, this also says why there is no plan."""
    if call.output.json and result.plan is None:
        print(*plain_notes(result.notes), sep="\n", file=sys.stderr)
    return ANSWERED if result.plan else NO_PLAN


@_command(
    *(flags.VARY, flags.SCENARIOS, flags.of(api.sweep)),
    *(flags.out(".json, or the table as .csv or .xlsx"), flags.REPORT, flags.BASELINE),
    *(flags.JSON, flags.PROGRESS, flags.INPUT),
)
def sweep(path: _Input = None, **given: Any) -> None:
    """Solve for each value of one setting, or for each scenario."""
    texts, tables = given.pop("vary"), given.pop("scenarios") or [None]
    workers = given.pop("jobs"), given.pop("scheduler")
    if len(tables) > 1:
        raise InputError("Give --scenarios once, with all scenarios in one table.")
    if not texts:
        _sweep_scenarios(path, given | {"scenarios": tables[0]}, *workers)
    refuse_beside_vary(tables[0], *workers)
    vary = varied(texts, given)
    call = Invocation(Sweep, [path], vary.for_reading(given))
    with call.output.working():
        found = run_sweep(call.read(path), vary, call.baseline, call.config, call.clock)
    for line in (*causes(found), *ending(found)) if call.output.json else ():
        print(printable(line), file=sys.stderr)
    if found.error:
        print_error(found.error)
    code = ANSWERED if any(run.result.plan for run in found.runs) else NO_PLAN
    call.output.finish(found, lambda: show_sweep(found), BAD_INPUT if found.error else code)


def _sweep_scenarios(
    path: Path | None, given: dict[str, Any], jobs: int | None, scheduler: str | None
) -> NoReturn:
    from uflsc_pyomo.api.scenarios import run_scenarios
    from uflsc_pyomo.report.terminal_scenarios import problems, show_scenarios

    call = Invocation(Scenarios, [path], given)
    with call.output.working():
        posed = call.read(path), call.scenarios, call.baseline
        found = run_scenarios(*posed, call.config, call.clock, jobs, scheduler, call.output.files)
    for line in problems(found) if call.output.json else ():
        print(printable(line), file=sys.stderr)
    for run in (failed := [run for run in found.runs if run.error]):
        print_error(f"{run.name}: {run.error}")
    code = ANSWERED if any(result.plan for result in found.results.values()) else NO_PLAN
    call.output.finish(found, lambda: show_scenarios(found), BAD_INPUT if failed else code)


@_command(flags.of(api.relax), flags.out(".json"), flags.JSON, flags.PROGRESS, flags.INPUT)
def relax(path: _Input = None, **given: Any) -> None:
    """Solve the LP relaxation: x*, y*, z* and the clients' prices."""
    call = Invocation(Relaxation, [path], given)
    with call.output.working():
        instance = call.read(path)
        lp = run_relax(instance, call.config, call.clock)
    call.output.finish(lp, lambda: terminal.show_relaxation(lp), ANSWERED if lp.cost else NO_PLAN)


@_command(
    flags.of(api.compare, repeated=AXES),
    *(flags.out(".json, or .csv with a row a run"), flags.REPORT),
    *(flags.JSON, flags.PROGRESS, flags.INPUT),
)
def compare(
    paths: Annotated[list[Path] | None, typer.Argument(metavar="[INPUT]...")] = None, **given: Any
) -> None:
    """Show the LP bound, the roundings and the exact optimum side by side."""
    from uflsc_pyomo.experiments.batch import loaders_for, run_batch
    from uflsc_pyomo.report.terminal_comparison import show_comparison

    inputs: list[Path | None] = [*paths] if paths else [None]
    axes = {name: given.pop(name) for name in AXES}
    quick_exit.cancel_unless_built_in(*axes["rounding"] or ())
    jobs, scheduler = given.pop("jobs"), given.pop("scheduler")
    call = Invocation(Comparison, inputs, given, **axes)
    table = next((path for path in call.output.files if path.suffix.lower() == ".csv"), None)
    sources = loaders_for(inputs, call.read)
    with call.output.working(), call.clock.interrupt.caught():
        found = run_batch(sources, call.config, axes, call.clock, jobs, scheduler, table)
    for entry in found.instances:
        if entry.error:
            named = entry.solver and len(found.instances) > 1
            print_error(f"{entry.name}: {entry.error}" if named else entry.error)
    code = (
        ANSWERED if all(entry.exact and entry.exact.plan for entry in found.instances) else NO_PLAN
    )
    failed = any(entry.error for entry in found.instances)
    call.output.finish(found, lambda: show_comparison(found), BAD_INPUT if failed else code)


@_command(
    *(flags.JSON, flags.QUIET, flags.INPUT),
    arguments=f"{_INPUT} RESULT is a result's JSON, or a plan as a table.",
)
def check(
    paths: Annotated[list[Path], typer.Argument(metavar="[INPUT] RESULT")], **given: Any
) -> None:
    """Recompute a plan's cost and its bound, with no solver."""
    path, result = input_and("RESULT", paths)
    call = Invocation(Check, [path], given)
    with call.output.working():
        instance = call.read(path, result)
    found = api.check(instance, result, config=call.config)
    code = ANSWERED if found.valid else NO_PLAN
    call.output.finish(found, lambda: terminal.show_check(instance, found), code)


@_command(
    *(flags.OVERWRITE, flags.QUIET, flags.INPUT),
    arguments=f"{_INPUT} OUTPUT is a .dat or .xlsx file, or a folder.",
)
def convert(
    paths: Annotated[list[Path], typer.Argument(metavar="[INPUT] OUTPUT")], **given: Any
) -> None:
    """Write an instance in another format."""
    path, target = input_and("OUTPUT", paths)
    call = Invocation(Instance, [path], given)
    check_instance_target(target, call.files, call.output.overwrite)
    with call.output.working():
        instance = call.read(path)
    notes = write_instance(instance, target, keep=call.files, overwrite=call.output.overwrite)
    terminal.show_written(instance, target, notes)


@_command(flags.FAMILY, flags.OVERWRITE, arguments=_FAMILIES)
def generate(family: Annotated[str, typer.Argument(metavar="FAMILY")], **given: Any) -> None:
    """Make an instance from a seed: the same one on every machine."""
    base, target, overwrite = given.pop("base"), given.pop("out"), bool(given.pop("overwrite"))
    keep = input_files(base, (), InputOptions()) if base else []
    if target:
        check_instance_target(target, keep, overwrite)
    sizes = {name: value for name, value in given.items() if value is not None}
    instance = uflsc_pyomo.generate(family, base=base and api.read(base), **sizes)
    target = target or Path(f"{instance.name}.dat")
    notes = write_instance(instance, target, keep=keep, overwrite=overwrite)
    terminal.show_written(instance, target, notes)


@_command(flags.JSON, arguments="")
def solvers(**given: Any) -> None:
    """List the solvers that are installed, and how to get the rest."""
    if given["json"]:
        found = [asdict(solver) for solver in list_solvers()]
        print(as_json({"format": "uflsc-solvers", "version": 1, "solvers": found}), end="")
    else:
        terminal.show_solvers(list_solvers())
