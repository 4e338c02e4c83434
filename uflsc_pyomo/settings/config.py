"""The settings of a run: from a TOML file or a dict, with flags or keywords on top."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from uflsc_pyomo.core.limit import Limit, limits_of
from uflsc_pyomo.runtime import InputError, suggestion
from uflsc_pyomo.settings.declaring import given_among, values_of
from uflsc_pyomo.settings.input_options import INPUT, OF_RULES, READING, InputOptions
from uflsc_pyomo.settings.solving import BATCH, ROUNDING, SOLVING, table

KEYWORDS = tuple(key for key in SOLVING if key not in ("config", "verbose"))
ROUNDING_KEYS = ("name", "seed", *(key for key in ROUNDING if key != "rounding"))
_STAGES = ("relaxation", "exact")  # each may have a solver of its own
_Values: Any = values_of(SOLVING[key] for key in KEYWORDS if key != "solver")
# Under this name, mypy does not take the fields that it sees for all that there are.
_dataclass: Any = dataclass(frozen=True, kw_only=True)
_Noted = TypeVar("_Noted", bound=Any)  # an instance or an answer

if _taken := OF_RULES.keys() & {*READING, *SOLVING, *BATCH, *_STAGES, "input"}:
    raise TypeError(f"A rule declares {min(_taken)!r}, and that name is taken.")


class SettingsNote(str):
    """The note that names the file from which settings were read."""


@_dataclass
class Config(_Values):
    """Has a field for each of KEYWORDS, but a solver for each stage."""

    relaxation_solver: str = SOLVING["solver"].default
    exact_solver: str = SOLVING["solver"].default
    rounding_options: Mapping[str, Any] = field(default_factory=dict)  # a plug-in's own keys
    input: InputOptions = field(default_factory=InputOptions)
    origin: SettingsNote | None = field(default=None, compare=False)

    def named_in(self, noted: _Noted) -> _Noted:
        """With a note on the settings file, if there is one."""
        if self.origin is None or self.origin in noted.notes:
            return noted
        return replace(noted, notes=(*noted.notes, self.origin))

    def with_flags(self, **flags: Any) -> Self:
        """Flags win over the config; one that is None was not given."""
        if misplaced := flags.keys() & INPUT:
            raise InputError(f"The keyword {min(misplaced)!r} belongs to uflsc.read().")
        given = given_among(flags, KEYWORDS)
        by_name = isinstance(chosen := given.get("rounding"), str) and ":" not in chosen
        if by_name and self.rounding not in (chosen, Config.rounding):
            given["rounding_options"] = {}  # they were for the rounding that the config names
        if "solver" in given:
            solver = SOLVING["solver"].checked(given.pop("solver"))
            given |= {f"{stage}_solver": solver for stage in _STAGES}
        return replace(self, **given) if given else self

    def with_input(self, **flags: Any) -> Self:
        """The same for the settings of the input."""
        given = given_among(flags, INPUT)
        return replace(self, input=self.input.with_flags(**given)) if given else self


ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str] | None
_DEFAULTS = Config()


def load_config(source: ConfigSource, **flags: Any) -> Config:
    """From a TOML file, a dict of the same shape or the defaults, with the flags on top."""
    if source is None:
        source = _DEFAULTS
    elif isinstance(source, Mapping):
        source = _from_tables(source)
    elif isinstance(source, str | os.PathLike):
        source = _from_file(Path(source))
    elif not isinstance(source, Config):
        raise InputError(f"The config is {source!r}. Give the path of a TOML file, or a dict.")
    return source.with_flags(**flags)


def _from_file(path: Path) -> Config:
    try:
        data = path.read_bytes()
        utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        tables = tomllib.loads(text := data.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = 'A setting looks like this: solver = "glpk"'
        raise InputError(f"{path}: not valid TOML: {error}. {hint}") from None
    _place_limits(tables, path, text)
    try:
        config = _from_tables(tables)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    origin = SettingsNote(f"Settings were read from {path}.")
    config = replace(config, input=config.input.beside(path.parent), origin=origin)
    if isinstance(config.rounding, str) and ".py:" in config.rounding:
        return replace(config, rounding=os.path.join(path.parent, config.rounding))  # noqa: PTH118
    return config


def _place_limits(tables: dict[str, Any], path: Path, text: str) -> None:
    """Tells each its line. One that is written with an escape is not found, and gets none."""

    def placed(limit: Any) -> Any:
        if not isinstance(limit, str):
            return limit
        found = re.search(rf"""(?m)^[^#\n]*["']{re.escape(limit)}["']""", text)
        line = found and text.count("\n", 0, found.start()) + 1
        return Limit(limit, f"{path}, line {line}" if line else str(path))

    for own in (each for each in (tables, tables.get("input")) if isinstance(each, dict)):
        for key in own.keys() & {"limit", "limits"}:
            own[key] = list(map(placed, own[key] if isinstance(own[key], list) else [own[key]]))


def _from_tables(tables: Mapping[str, Any]) -> Config:
    _refuse_unknown(tables, (*KEYWORDS, *INPUT, *_STAGES, "input", "limit"), "")
    settings = {key: tables[key] for key in KEYWORDS if key in tables}
    settings["input"] = _input_settings(tables)
    solver = settings.pop("solver", Config.exact_solver)
    for stage in _STAGES:
        own = _section(tables, stage, ["solver"]).get("solver", solver)
        settings[f"{stage}_solver"] = SOLVING["solver"].checked(own)
    rounding = _rounding_settings(settings.pop("rounding", {}))
    return Config(**settings | rounding)


def _input_settings(tables: Mapping[str, Any]) -> InputOptions:
    """Limits go by their keyword or by their flag's name, and all of them count."""
    known = (*INPUT, "limit")
    both = {key: tables[key] for key in known if key in tables}, _section(tables, "input", known)
    given = [own[key] for own in both for key in ("limits", "limit") if key in own]
    limits = [limit for each in given for limit in limits_of(each, "The config")]
    inputs = {key: to for own in both for key, to in own.items() if key != "limit"}
    return InputOptions(**inputs | {"limits": limits})


def _rounding_settings(given: Any) -> dict[str, Any]:
    own = dict({"name": given} if isinstance(given, str) else table(given, "rounding"))
    settings = {key: own.pop(key) for key in ROUNDING_KEYS if key in own}
    if "name" in settings:
        settings["rounding"] = settings.pop("name")
    return settings | {"rounding_options": own}


def _section(tables: Mapping[str, Any], name: str, known: Collection[str]) -> Mapping[str, Any]:
    section = table(tables.get(name, {}), name)
    _refuse_unknown(section, known, f" in [{name}]")
    return section


def _refuse_unknown(keys: Collection[str], known: Collection[str], where: str) -> None:
    for key in keys:
        if key not in known:
            hint = suggestion(str(key), known)
            if key in (*KEYWORDS, *INPUT):
                hint = "Put it at the top of the file, before any table."
            raise InputError(f"Unknown key {key!r}{where}. {hint}")
