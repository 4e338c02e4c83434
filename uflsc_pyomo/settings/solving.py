"""The settings of solving, of rounding and of a batch."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.setting import Setting
from uflsc_pyomo.settings.declaring import declared_in
from uflsc_pyomo.settings.reading import ConfigSetting

PAPER_GAMMA = 1.6067  # where the published factor is least


def table(value: Any, name: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. It must be a table: [{name}].")
    return value


def _solver_options(given: Any) -> Any:
    for solver, options in table(given, "solver_options").items():
        table(options, f"solver_options.{solver}")
    return given


def _rounding(given: Any) -> Any:
    if not (isinstance(given, str) or callable(given)):
        raise InputError(f"The setting rounding is {given!r}. Give its name as text.")
    return given


class _SharedSettings(ConfigSetting, total=False):
    """Those that `compare` takes just as `solve` does."""

    time_limit: Annotated[
        float | Literal["inf"] | None,
        Setting(
            "--time-limit",
            "Seconds by the wall clock, or inf. Each run of a sweep gets them anew, and so does "
            "each stage of a comparison.",
            default=60.0,
            metavar="SECONDS",
            bounds={"gt": 0},
            infinite=True,
            remedy="Give seconds, above 0, or inf.",
        ),
    ]
    gap: Annotated[
        float | None,
        Setting(
            "--gap",
            "Stop when (cost - bound) / cost is this small: 0.05 is 5%.",
            default=0.0,
            metavar="FRACTION",
            bounds={"ge": 0, "lt": 1},
            remedy="Give a fraction below 1: 0.05 is 5%.",
        ),
    ]
    formulation: Annotated[
        Literal["auto", "full"] | None,
        Setting(
            "--formulation",
            "'full' gives the solver every pair, and 'auto' only those that can matter.",
            default="auto",
        ),
    ]
    seed: Annotated[int | None, Setting("--seed", "Fixes every random choice.", default=0)]
    trials: Annotated[
        int | None,
        Setting("--trials", "How many plans a rounding draws.", default=100, bounds={"ge": 1}),
    ]
    polish: Annotated[
        bool | None,
        Setting("--polish", "Improve the rounded plans by local search.", default=False),
    ]
    solver_options: Annotated[
        Mapping[str, Mapping[str, Any]] | None,
        Setting(
            "solver_options",
            'Options by the name of their solver, such as `{"cbc": {"threads": 2}}`.',
            default={},
            parse=_solver_options,
        ),
    ]
    verbose: Annotated[
        bool | None, Setting("--verbose", "Show the solver's own log on standard error.")
    ]


class SolveSettings(_SharedSettings, total=False):
    method: Annotated[
        Literal["exact", "round"] | None,
        Setting(
            "--method",
            "'exact' searches for the best plan, and 'round' rounds the LP optimum.",
            default="exact",
        ),
    ]
    solver: Annotated[
        str | None,
        Setting(
            "--solver",
            "'builtin', 'highs', 'glpk', 'cbc', 'scip' or any name that Pyomo knows. 'auto' is the "
            "built-in one, or HiGHS where a Pyomo model is needed.",
            default="auto",
        ),
    ]
    rounding: Annotated[
        str | Callable[..., Any] | None,
        Setting(
            "--rounding",
            "'xu-zhang', 'iterative', 'threshold', 'independent', 'dive', 'two-scale', or your "
            "own as 'file.py:function'.",
            in_python="It may also be a registered name, or the function itself.",
            default="xu-zhang",
            parse=_rounding,
        ),
    ]
    gamma: Annotated[
        float | None,
        Setting(
            "--gamma",
            "The scaling of the rounding 'xu-zhang', above 1 and below 2.",
            default=PAPER_GAMMA,
            bounds={"gt": 1, "lt": 2},
        ),
    ]


class BatchSettings(_SharedSettings, total=False):
    jobs: Annotated[
        int | None,
        Setting("--jobs", "How many cores to use.", default=1, bounds={"ge": 1}),
    ]
    scheduler: Annotated[
        str | None,
        Setting(
            "--scheduler",
            "The address of a Dask cluster to use instead.",
            metavar="ADDRESS",
            bounds={"pattern": r"\S"},
            remedy="Give its address: tcp://HOST:8786.",
        ),
    ]


SOLVING, BATCH = declared_in(SolveSettings), declared_in(BatchSettings)
# No key of the config, since only `solve` could honour it.
ALTERNATIVES = Setting(
    "--alternatives",
    "List so many of the best plans, each with another set of open sites.",
    metavar="K",
    bounds={"ge": 1},
    kind=int,
)
AXES = ("solver", "rounding", "gamma")  # those of which a comparison takes several
ROUNDING = ("rounding", "gamma", "trials", "polish")  # those that only a rounding reads
