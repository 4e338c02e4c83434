"""The declaration of a setting, from which its flag, its config key and its keyword follow."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np

from uflsc_pyomo.runtime.errors import InputError, suggestion
from uflsc_pyomo.runtime.limits import LARGEST

_KINDS = {bool: "true or false", int: "a whole number", float: "a finite number", str: "it as text"}
_BOUNDS = {"ge": "{} or more", "gt": "above {}", "le": "at most {}", "lt": "below {}"}


@dataclass(frozen=True)
class Setting:
    """Annotates a field, whose type says which values are accepted.

    That is `bool`, `int`, `float`, `str`, a `Literal` of texts, or `tuple[str, ...]` for a flag
    that may be repeated. Any other type needs `parse`.
    """

    flag: str  # such as "--max-sites"; without the dashes, the commands do not have it
    help: str
    _: KW_ONLY
    default: Any = None  # a rule's has none: the rule is then off
    keyword: str = ""  # its `key`, if that is not the flag's name
    metavar: str = ""  # the word for its value in a command's help
    in_python: str = ""  # what the description of its keyword says after `help`
    label: str = ""  # in a sweep's table and chart, if not the flag's words

    bounds: Mapping[str, Any] | None = None  # for `msgspec.Meta`; a number has {"ge": 0} by default
    infinite: bool = False  # whether it may be inf
    remedy: str = ""  # for a wrong value, if the type and the bounds do not say enough
    parse: Callable[[Any], Any] | None = None  # in place of the check of its type

    # If a flag adds to the config's list or table, and does not replace it: how the two are joined.
    adds: Callable[[Any, Any], Any] | None = None
    replaces: tuple[str, ...] = ()  # the keys of the config that its flag sets aside
    neutral: Any = None  # a value that is the same as giving none
    varies: bool = True  # whether a sweep may vary it, if it is a number
    stored: bool = True  # False if the instance does not keep it, and only `Rule.adjust` reads it

    kind: Any = None  # the field's type, which is filled in

    @property
    def name(self) -> str:
        """In `--vary`, such as "max-sites"."""
        return self.flag.removeprefix("--")

    @property
    def key(self) -> str:
        """In the config and in Python, such as "max_sites"."""
        return self.keyword or self.name.replace("-", "_")

    @property
    def plain_type(self) -> Any:
        """That of its flag: `bool`, `int`, `float`, `str` or `list`."""
        if any(get_origin(each) in (tuple, Iterable, Sequence) for each in self._alternatives):
            return list
        return self._alternatives[0] if self._alternatives[0] in _KINDS else str

    @property
    def _alternatives(self) -> tuple[Any, ...]:
        return get_args(self.kind) if get_origin(self.kind) in (Union, UnionType) else (self.kind,)

    def checked(self, given: Any, noun: str = "") -> Any:
        """The value to keep. The InputError for a wrong one calls it by the `noun`."""
        if self.parse:
            return self.parse(given)
        if self.plain_type is list:
            return texts(given)
        import msgspec  # here, since a child process checks nothing

        if self.infinite and isinstance(given, Real | str) and given in (math.inf, "inf"):
            return math.inf
        kind = self._alternatives[0]
        bounds = {"ge": 0} if self.bounds is None and kind in (int, float) else self.bounds
        try:
            return msgspec.convert(_plain(given), Annotated[kind, msgspec.Meta(**bounds or {})])
        except msgspec.ValidationError:
            remedy = self.remedy or self._remedy(given, kind, bounds or {})
            raise InputError(
                f"The {noun or f'setting {self.key}'} is {given!r}. {remedy}"
            ) from None

    def _remedy(self, given: Any, kind: Any, bounds: Mapping[str, Any]) -> str:
        if get_origin(kind) is Literal:
            return suggestion(str(given), get_args(kind))
        limits = " and ".join(_BOUNDS[key].format(bounds[key]) for key in _BOUNDS if key in bounds)
        if self.infinite:
            return f"Give a number, {limits}, or inf."
        return f"Give {_KINDS[kind]}, {limits}." if limits else f"Give {_KINDS[kind]}."


def texts(given: Any) -> tuple[str, ...]:
    """From one name or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given if several else [given]))


def _plain(value: Any) -> Any:
    """In a type of Python's own, and a whole number as an `int`."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return value
    number: Any = value
    if not abs(number) <= LARGEST:
        return None  # which no type accepts
    return int(number) if number % 1 == 0 else float(number)
