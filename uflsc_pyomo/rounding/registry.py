"""Find a rounding: built in, registered, offered by an installed package, or in a file."""

from collections.abc import Callable
from itertools import starmap
from typing import Any, TypeVar, overload

from uflsc_pyomo.rounding.built_in import BUILT_IN
from uflsc_pyomo.rounding.plugin_file import load_from_file
from uflsc_pyomo.rounding.protocol import Rounding, RoundingFunction
from uflsc_pyomo.rounding.tracebacks import at, name_of, place_of, sentence_of
from uflsc_pyomo.runtime import InputError, SolverError, listing, suggestion
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.config import ROUNDING_KEYS

ENTRY_POINT_GROUP = "uflsc_pyomo.roundings"
_registered: dict[str, RoundingFunction] = {}
_Function = TypeVar("_Function", bound=RoundingFunction)


@overload
def register_rounding(name: str, /) -> Callable[[_Function], _Function]: ...
@overload
def register_rounding(name: str, function: _Function, /) -> _Function: ...
@overload
def register_rounding(function: _Function, /) -> _Function: ...
def register_rounding(name: Any, function: Any = None, /) -> Any:
    """Make a rounding known by name in this process. A name that is given again is replaced.

    Call `register_rounding("name", function)`, or decorate the function with
    `@register_rounding("name")`, or with `@register_rounding` to use its own name.

    Args:
        name: What `rounding=` will call it.
        function: Takes an `Instance`, its `Relaxation` and a `RoundingContext`. It yields a `Plan`
            for each trial, or returns one.

    Returns:
        The function, unchanged; or, without one, a decorator.

    Raises:
        InputError: The name is that of a built-in rounding or looks like a file's, or `function`
            cannot be called.
    """
    if callable(name) and function is None:
        return register_rounding(name_of(name), name)
    if not isinstance(name, str) or not name or _names_a_file(name):
        raise InputError(f"A rounding cannot be named {name!r}. Give a name such as 'my-rounding'.")
    if name in BUILT_IN:
        raise InputError(f"The rounding {name!r} is built in. Give yours another name.")
    if function is None:
        return lambda decorated: register_rounding(name, decorated)
    _registered[name] = _callable(function, name)
    return function


def find_rounding(config: Config) -> Rounding:
    """The one that the config names. Raises InputError if it has a key that this does not take."""
    given = config.rounding
    for key in config.rounding_options.keys() - options_for(config).keys():
        hint = suggestion(str(key), (*ROUNDING_KEYS, *(_own_keys(given) or ())))
        raise InputError(f"Unknown key {key!r} in [rounding] for {given!r}. {hint}")
    if not isinstance(given, str):
        known = [*BUILT_IN.values(), *starmap(Rounding, _registered.items())]
        return next((r for r in known if r.function is given), Rounding(name_of(given), given))
    if _names_a_file(given):
        return Rounding(given, _callable(load_from_file(given), given))
    return BUILT_IN.get(given) or Rounding(given, _registered.get(given) or _from_package(given))


def options_for(config: Config) -> dict[str, Any]:
    """The keys of [rounding] that its rounding takes. A user's own takes them all."""
    own = _own_keys(config.rounding)
    return {key: to for key, to in config.rounding_options.items() if own is None or key in own}


def _own_keys(name: object) -> tuple[str, ...] | None:
    built_in = BUILT_IN.get(name) if isinstance(name, str) else None
    return built_in.options if built_in else None


def _names_a_file(name: str) -> bool:
    return ":" in name or name.lower().endswith(".py")


def _callable(function: Any, name: str) -> RoundingFunction:
    if not callable(function):
        raise InputError(
            f"The rounding {name!r} is of type {type(function).__name__}. "
            "Give a function of (instance, relaxation, context)."
        )
    return function


def _from_package(name: str) -> RoundingFunction:
    from importlib.metadata import entry_points

    offered = entry_points(group=ENTRY_POINT_GROUP)
    entries = {entry.value: entry for entry in offered if entry.name == name}
    if not entries:
        hint = suggestion(name, [*BUILT_IN, *_registered, *sorted(offered.names)])
        raise InputError(f"Unknown rounding {name!r}. {hint} Give your own as file.py:function.")
    if len(entries) > 1:
        raise SolverError(
            f"Several packages offer the rounding {name!r}: {listing(sorted(entries))}. "
            "Uninstall all but one."
        )
    (entry,) = entries.values()
    try:
        function = entry.load()
    except (Exception, SystemExit) as error:
        raise SolverError(
            f"The rounding {name!r} cannot be loaded from {entry.value}"
            f"{at(place_of(error, None))}: {sentence_of(error)} Mend or reinstall its package."
        ) from error
    return _callable(function, name)
