"""The settings of a run: from a TOML file or a dict, with flags or keywords on top."""

import math
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, get_args

from uflsc_pyomo.runtime.errors import InputError, nearest, suggestion
from uflsc_pyomo.settings.input_options import INPUT_KEYS, InputOptions

PAPER_GAMMA = 1.6067  # where the published factor is least
Method = Literal["exact", "round"]
Formulation = Literal["auto", "full"]
Seconds = float | Literal["inf"]
SolverOptions = Mapping[str, Mapping[str, Any]]
_CHOICES = {"method": get_args(Method), "formulation": get_args(Formulation)}
_TOP_LEVEL = ("solver", "method", "formulation", "time_limit", "gap", "seed", "polish")
ROUNDING_KEYS = ("name", "gamma", "trials", "seed", "polish")
_TABLES = ("relaxation", "exact", "rounding", "solver_options")
KEYWORDS = (*_TOP_LEVEL, "rounding", "gamma", "trials", "solver_options")
_Noted = TypeVar("_Noted", bound=Any)  # an instance or an answer


class SettingsNote(str):
    """The note that names the file from which settings were read."""


@dataclass(frozen=True, kw_only=True)
class Config:
    """`uflsc_pyomo.solve` describes the fields. They are checked here, and have their defaults."""

    method: str = "exact"
    relaxation_solver: str = "auto"
    exact_solver: str = "auto"
    formulation: str = "auto"
    time_limit: float = 60.0
    gap: float = 0.0
    rounding: str | Callable[..., Any] = "xu-zhang"
    gamma: float = PAPER_GAMMA
    trials: int = 100
    seed: int = 0
    polish: bool = False
    rounding_options: Mapping[str, Any] = field(default_factory=dict)  # a plug-in's own keys
    solver_options: SolverOptions = field(default_factory=dict)
    input: InputOptions = field(default_factory=InputOptions)
    origin: SettingsNote | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"Unknown {name} {value!r}. {suggestion(str(value), choices)}")
        for solver in (self.relaxation_solver, self.exact_solver):
            if not isinstance(solver, str):
                raise InputError(f"The solver is {solver!r}. Give its name as text.")
        if not (isinstance(self.rounding, str) or callable(self.rounding)):
            raise InputError(f"The rounding is {self.rounding!r}. Give its name as text.")
        if not isinstance(self.polish, bool):
            raise InputError(f"The setting polish is {self.polish!r}. Give true or false.")
        self._number("time_limit", Real, lambda t: t > 0, "seconds above 0, or inf")
        self._number("gap", Real, lambda g: 0 <= g < 1, "a fraction below 1: 0.05 is 5%")
        self._number("gamma", Real, lambda g: 1 < g < 2, "a number above 1 and below 2")
        self._number("trials", Integral, lambda t: t >= 1, "a whole number, 1 or more")
        self._number("seed", Integral, lambda s: s >= 0, "a whole number, 0 or more")
        for solver, options in _table(self.solver_options, "solver_options").items():
            _table(options, f"solver_options.{solver}")

    def _number(self, name: str, kind: type, allowed: Callable[[Any], bool], remedy: str) -> None:
        value: Any = getattr(self, name)
        if name == "time_limit" and value == "inf":
            value = math.inf
        is_number = isinstance(value, kind) and not isinstance(value, bool)
        if not (is_number and allowed(value)):
            raise InputError(f"The setting {name} is {value!r}. Give {remedy}.")
        object.__setattr__(self, name, (int if kind is Integral else float)(value))

    def named_in(self, noted: _Noted) -> _Noted:
        """With a note on the settings file, if there is one."""
        if self.origin is None or self.origin in noted.notes:
            return noted
        return replace(noted, notes=(*noted.notes, self.origin))

    def with_flags(self, **flags: Any) -> Self:
        """Flags win over the config; one that is None was not given."""
        for name in flags:
            if name in INPUT_KEYS:
                raise InputError(f"The keyword {name!r} belongs to uflsc.read().")
            if name not in KEYWORDS:
                raise InputError(f"Unknown keyword {name!r}. {suggestion(name, KEYWORDS)}")
        given = {name: value for name, value in flags.items() if value is not None}
        by_name = isinstance(chosen := given.get("rounding"), str) and ":" not in chosen
        if by_name and self.rounding not in (chosen, Config.rounding):
            given["rounding_options"] = {}  # they were for the rounding that the config names
        if "solver" in given:
            given["relaxation_solver"] = given["exact_solver"] = given.pop("solver")
        return replace(self, **given) if given else self

    def with_input(self, **flags: Any) -> Self:
        """The same for the settings that say how an input is read."""
        for name in flags:
            if name not in INPUT_KEYS:
                raise InputError(f"Unknown keyword {name!r}. {suggestion(name, INPUT_KEYS)}")
        given = {name: value for name, value in flags.items() if value is not None}
        return replace(self, input=self.input.with_flags(**given)) if given else self


ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str] | None


def load_config(source: ConfigSource, **flags: Any) -> Config:
    """From a TOML file, a dict of the same shape or the defaults, with the flags on top."""
    if source is None:
        source = Config()
    elif isinstance(source, Mapping):
        source = _from_tables(source)
    elif not isinstance(source, Config):
        source = _from_file(Path(source))
    return source.with_flags(**flags)


def _from_file(path: Path) -> Config:
    try:
        data = path.read_bytes()
        utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        config = _from_tables(tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig")))
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = 'A setting looks like this: solver = "glpk"'
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    origin = SettingsNote(f"Settings were read from {path}.")
    config = replace(config, input=config.input.beside(path.parent), origin=origin)
    if isinstance(config.rounding, str) and ".py:" in config.rounding:
        return replace(config, rounding=os.path.join(path.parent, config.rounding))  # noqa: PTH118
    return config


def _from_tables(tables: Mapping[str, Any]) -> Config:
    for key in ("gamma", "trials"):
        if key in tables:
            raise InputError(f"The key {key!r} belongs in the table [rounding].")
    _refuse_unknown(tables, (*_TOP_LEVEL, *_TABLES, *INPUT_KEYS), "")
    settings = {key: tables[key] for key in (*_TOP_LEVEL, "solver_options") if key in tables}
    settings["input"] = InputOptions(**{key: tables[key] for key in INPUT_KEYS if key in tables})
    solver = settings.pop("solver", "auto")
    for stage in ("relaxation", "exact"):
        table = _table(tables.get(stage, {}), stage)
        _refuse_unknown(table, ("solver",), f" in [{stage}]")
        settings[f"{stage}_solver"] = table.get("solver", solver)
    return Config(**settings | _rounding_settings(tables.get("rounding", {})))


def _rounding_settings(table: Any) -> dict[str, Any]:
    own = dict({"name": table} if isinstance(table, str) else _table(table, "rounding"))
    settings = {key: own.pop(key) for key in ROUNDING_KEYS if key in own}
    if "name" in settings:
        settings["rounding"] = settings.pop("name")
    return settings | {"rounding_options": own}


def _table(value: Any, name: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}. It must be a table: [{name}].")
    return value


def _refuse_unknown(table: Mapping[str, Any], known: tuple[str, ...], where: str) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(str(key), known)
            if where and not nearest(str(key), known) and key in (*_TOP_LEVEL, *INPUT_KEYS):
                hint = "Put it at the top of the file, before any table."
            raise InputError(f"Unknown key {key!r}{where}. {hint}")
