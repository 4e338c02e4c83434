"""What follows from a group of settings: a class for their values, and a function's keywords."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import field, make_dataclass, replace
from functools import partial
from typing import Any, TypeVar, get_args

from uflsc_pyomo.runtime import InputError, suggestion
from uflsc_pyomo.runtime.setting import Setting

_Function = TypeVar("_Function", bound=Callable[..., Any])


def declared_in(group: type) -> dict[str, Setting]:
    """Those of a `TypedDict`, by key. That form lets editors and type checkers see the keywords."""
    annotated = {key: get_args(annotation) for key, annotation in group.__annotations__.items()}
    return {key: replace(setting, kind=kind) for key, (kind, setting) in annotated.items()}


def values_of(settings: Iterable[Setting]) -> Any:
    """A frozen dataclass with a field for each setting, which checks what it is given."""
    by_key = {setting.key: setting for setting in settings}
    defaults = {key: _default(setting) for key, setting in by_key.items()}

    def check(self: Any) -> None:
        for key, setting in by_key.items():
            if (given := getattr(self, key)) is not defaults[key]:
                vars(self)[key] = setting.checked(given)

    fields = [
        (key, Any, field(default_factory=partial(copy, to)) if to == {} else to)
        for key, to in defaults.items()
    ]
    namespace = {"__post_init__": check}
    return make_dataclass("Values", fields, namespace=namespace, frozen=True, kw_only=True)


def _default(setting: Setting) -> Any:
    return () if setting.default is None and setting.plain_type is list else setting.default


def given_among(keywords: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Those that are not None. A misspelt one gets an InputError with the nearest right one."""
    for name in keywords:
        if name not in known:
            raise InputError(f"Unknown keyword {name!r}. {suggestion(name, known)}")
    return {name: value for name, value in keywords.items() if value is not None}


def with_keywords(settings: Iterable[Setting]) -> Callable[[_Function], _Function]:
    """Shows these in place of a function's `**settings`, in its signature and its docstring."""

    def shown(function: Any) -> Any:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        added = [each for each in settings if each.key not in signature.parameters]
        types = {each.key: each.kind | None for each in added}
        keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY, default=None)
        more = [keyword(key, annotation=kind) for key, kind in types.items()]
        function.__signature__ = signature.replace(parameters=[*own, *more])
        function.__annotations__ = function.__annotations__ | types
        entries = {each.key: description(each) for each in added}
        function.__doc__ = with_entries(function.__doc__, f"**{rest.name}", entries)
        return function

    return shown


def description(setting: Setting) -> str:
    """Of its keyword. A flag that its help names is a keyword here."""
    text = re.sub(r"--([\w-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", setting.help)
    default = "" if setting.default in (None, {}) else f"The default is {setting.default!r}."
    return " ".join(filter(None, (text, setting.in_python, default)))


def with_entries(docstring: str | None, stand_in: str, entries: Mapping[str, str]) -> str:
    """With these in place of the one-line entry `stand_in`, among its arguments or attributes."""
    lines = inspect.cleandoc(docstring or "").splitlines()
    wrap = partial(textwrap.fill, width=92, initial_indent=" " * 4, subsequent_indent=" " * 8)
    text = "\n".join(
        wrap(f"{name}: {entry}", break_on_hyphens=False) for name, entry in entries.items()
    )
    return "\n".join(text if line.startswith(f"    {stand_in}:") else line for line in lines)
