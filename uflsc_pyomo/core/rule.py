"""What a rule declares, and what follows from that. The rules themselves are in `rules/`."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cache, partial
from types import NoneType
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    NamedTuple,
    Self,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from uflsc_pyomo.core.arguments import figures, mask, own_figures
from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.fields import FieldSpec, is_set
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.setting import Setting

if TYPE_CHECKING:
    from uflsc_pyomo.core.instance import Instance

_OF_SETTING = {Floats: float, Mask: tuple[str, ...]}  # the type of a setting for a whole column
_TEXTS = tuple[str, ...]  # such as the limits, for which each format has a place of its own


@dataclass(frozen=True)
class Column:
    """Annotates a field of a rule that has a figure, or a yes or no, for each site or client.

    It is a column of that table, and a param of a `.dat` file, under the field's name. A client's
    figure holds for each service that the client wants. One of the "facilities" goes by site and
    service: the services give it for all sites, and the table `installation` overrules that.
    """

    table: Literal["sites", "clients", "services", "facilities", "suppliers"]
    _: KW_ONLY
    header: str = ""  # its name in that table, unless it is the field's
    # The figure of an empty cell. NaN means that the member has no figure of its own.
    blank: float = 0.0  # If it is infinite, or the unit is "distance", a cell may be infinite.
    blank_means: str = ""  # infinity in words, such as "the site is unlimited"
    means: str = ""  # for questions and comments, such as "the most demand that a site serves"
    # Headers in other units than those of the demand, the costs or the trips are then asked about.
    # So is an amount of demand or money that one row gives for several services.
    unit: Literal["demand", "money", "money per unit", "distance", "rate"] | None = None
    # Others that it is read under, in lower case and run together: "maxload {most,top}load".
    # Columns of the same name in other tables share these, and the `words`.
    headers: str = ""
    words: str = ""  # an unused column with one of these in its header may be it

    @property
    def axes(self) -> tuple[str, ...]:
        """The instance's names that it goes by."""
        return ("sites", "services") if self.table == "facilities" else (self.table,)

    @property
    def if_blank(self) -> str:
        """What infinity means, as in "if the site is unlimited". Empty if it is not allowed."""
        return f"if {self.blank_means or 'there is no limit'}" if self.blank == math.inf else ""


class Declared(NamedTuple):
    """A field of a rule."""

    field: str
    name: str  # in an `Instance`, among its constructors' keywords and in files
    kind: Any  # its type, without None
    setting: Setting | None
    column: Column | None
    spec: FieldSpec | None  # None unless the instance keeps it
    needed: bool = False  # whether the rule cannot do without it

    @property
    def default(self) -> Any:
        return {bool: False, _TEXTS: ()}.get(self.kind)

    @property
    def choices(self) -> tuple[str, ...]:
        """The words that it may be, if it is a `Literal`."""
        return get_args(self.kind) if get_origin(self.kind) is Literal else ()

    def choice(self, text: str) -> str | None:
        """Such as "longest-trip" for "Longest trip"."""
        word = "-".join(text.casefold().replace("_", " ").split())
        return word if word in self.choices else None

    @property
    def is_single(self) -> bool:
        """Whether it is one number, truth value or word."""
        return self.kind in (int, float, bool) or bool(self.choices)

    def is_given(self, value: Any) -> bool:
        """A column that says no everywhere is given, unless every instance has that field."""
        return bool(value.any()) if self.spec and self.spec.always else is_set(value)


@dataclass(frozen=True)
class Rule:
    """A frozen dataclass whose fields are annotated with a `Setting`, a `Column` or both.

    An instance has the rule if any of those is set. It must then have the others too, unless
    their type is `bool` or allows None.
    """

    def apply(self, problem: Problem) -> None:
        """Add what the rule asks for."""

    def remarks(self, instance: "Instance") -> Iterator[str]:
        """The sentences about it in each result. `check` knows them by their first two words."""
        given = [_in_words(each, getattr(self, each.field)) for each in self.stored()]
        given = list(filter(None, given))
        yield f"Only plans under the rule {self.name()!r} are considered: {', '.join(given)}."

    @classmethod
    def adjust(cls, instance: "Instance", options: Any) -> "Instance":
        """Put its settings into the instance. They overrule the input, with a note."""
        for each in cls.stored():
            if not each.setting or (value := getattr(options, each.setting.key)) in (None, ()):
                continue
            assert each.spec and each.spec.check
            axes = [getattr(instance, axis) for axis in each.spec.by]
            value, own = each.spec.check(value, each.spec.noun, *axes), getattr(instance, each.name)
            every = f", for every {axes[0].kind}" if axes else ""
            note = f"{each.setting.flag} overrules the {each.spec.noun} of the input{every}."
            differs = each.kind is not bool and is_set(own) and not np.array_equal(own, value)
            notes = (*instance.notes, *[note] * differs)
            instance = replace(instance, notes=notes, **{each.name: value})
        return instance

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> None:
        """Check its settings, or its keywords in a constructor, against each other.

        Where one stands for others, set those in its place.
        """

    @classmethod
    def taken_back(cls, instance: "Instance", settings: dict[str, Any]) -> "Instance":
        """For a sweep: undo what its own `adjust` did besides setting its fields.

        `settings` are the values that the instance is to be adjusted with again.
        """
        return instance

    @classmethod
    def of(cls, instance: "Instance") -> Self | None:
        """The rule with the instance's values, if it has any."""
        given = [each for each in cls.stored() if each.is_given(getattr(instance, each.name))]
        if not given:
            return None
        values = {each.field: getattr(instance, each.name) for each in cls.stored()}
        if lacking := [each for each in cls.stored() if each.needed and values[each.field] is None]:
            raise _incomplete(cls.name(), given, lacking[0])
        return cls(**{each.field: None for each in cls.declared()} | values)

    @classmethod
    def name(cls) -> str:
        """What messages call it: the name of the class, in words."""
        return re.sub("(?<=.)(?=[A-Z])", " ", cls.__name__).lower()

    @classmethod
    @cache
    def declared(cls) -> tuple[Declared, ...]:
        types = get_type_hints(cls, include_extras=True)
        return tuple(_declared(field.name, *get_args(types[field.name])) for field in fields(cls))

    @classmethod
    @cache
    def stored(cls) -> tuple[Declared, ...]:
        return tuple(each for each in cls.declared() if each.spec)

    @classmethod
    def settings(cls) -> list[Setting]:
        return [each.setting for each in cls.declared() if each.setting]


def _declared(field: str, kind: Any, *notes: Any) -> Declared:
    """A `FieldSpec` among the notes gives the field another noun or check than it would have."""
    by_type = {type(note): note for note in notes}
    setting, column, spec = map(by_type.get, (Setting, Column, FieldSpec))
    by: tuple[str, ...]
    check: Callable[..., Any]
    if optional := NoneType in get_args(kind):
        kind = next(each for each in get_args(kind) if each is not NoneType)
    if setting:
        setting = replace(setting, kind=_OF_SETTING.get(kind, kind))
    if column:
        name, by = field, column.axes
        remedy = column.if_blank and f"or inf {column.if_blank}"
        check = mask if kind == Mask else partial(figures, if_infinite=remedy)
        check = own_figures if math.isnan(column.blank) else check
    elif setting:
        if not setting.stored:
            return Declared(field, setting.key, kind, setting, None, None)
        name, by, check = setting.key, (), setting.checked
    elif spec:  # such as a table, for which each format has a place of its own
        return Declared(field, field, kind, None, None, spec, needed=not optional)
    else:
        raise TypeError(f"The field {field!r} of a rule needs a Setting or a Column.")
    spec = spec or FieldSpec(name.replace("_", " "))
    spec = replace(spec, check=spec.check or check, by=by)
    declared = Declared(field, name, kind, setting, column, spec, needed=not optional)
    if not (kind in (Floats, Mask) if column else declared.is_single) and name != "limits":
        raise TypeError(
            f"No file can hold the field {field!r} of a rule. Make a Column Floats or Mask, and a "
            "Setting int, float, bool or a Literal; or give the Setting stored=False, and use it "
            "in `adjust`."
        )
    return declared


def _incomplete(rule: str, given: list[Declared], lacking: Declared) -> InputError:
    how = f"Give {lacking.setting.flag}" if lacking.setting else ""
    if lacking.column and not lacking.setting:
        column = f"{lacking.column.table}.{lacking.name}"
        how = f"Add that column, or name it with --column {column}=HEADER"
    ignored = " ".join(f"--ignore {each.name}" for each in given if each.column)
    without = [f"give {ignored}"] * bool(ignored)
    without += [f"take {each.name} out" for each in given if not each.column]
    return InputError(
        f"The rule {rule!r} has its {given[0].name}, but no {lacking.name}. {how}. "
        f"To do without the rule, {' and '.join(without)}."
    )


def _in_words(declared: Declared, value: Any) -> str:
    setting, column = declared.setting, declared.column
    if value is None:
        return ""
    if column and not (setting and declared.kind == Floats and (value == value[0]).all()):
        return f"{declared.name} by {' and '.join(axis.removesuffix('s') for axis in column.axes)}"
    assert setting
    if declared.kind is bool:
        return f"--{'no-' * (not value)}{setting.name}"
    if declared.choices:
        return f"{setting.flag} {value}"
    return f"{setting.flag} {value[0] if column else value:.15g}"
