"""What follows from the declared fields of an instance: checks, equality and a fingerprint.

Each field of `Instance` carries a `FieldSpec`. Code that must not miss a field goes through these
functions, and lists no fields of its own.
"""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import MISSING, Field, dataclass, fields, is_dataclass
from itertools import chain
from typing import Any, Literal

import numpy as np

from uflsc_pyomo.core.costs.base import UnitCosts
from uflsc_pyomo.core.names import Names


@dataclass(frozen=True)
class FieldSpec:
    """Declares a field of the instance. One that may be absent has the default None, False or ().

    The role "problem" decides the answer. "context" is only shown or checked, so a batch need not
    solve again when it changes. "origin" tells where the instance came from, and is not compared.
    """

    noun: str  # what messages call it
    # Turns what a user gave into the stored value, or raises InputError. It is called with that
    # value, the noun, and the names along each axis in `by`.
    check: Callable[..., Any] | None = None
    by: tuple[str, ...] = ()
    role: Literal["problem", "context", "origin"] = "problem"
    always: bool = False  # a rule's field that is there even without the rule, as an empty mask
    # Given the instance, what else the meaning of the field depends on. That is compared with it.
    depends_on: Callable[[Any], tuple[Any, ...]] | None = None

    def __repr__(self) -> str:  # short, since `help(Instance)` shows it for every field
        return "..."


def declared_fields(instance: Any) -> Iterator[tuple[Field[Any], FieldSpec]]:
    """Of an instance or its class, in order. What a user's subclass adds is not among them."""
    for field in fields(instance):
        for spec in getattr(field.type, "__metadata__", ()):
            if isinstance(spec, FieldSpec):
                yield field, spec


def is_set(value: Any) -> bool:
    """Whether a field that may be absent is there. Costs are, as a rule, if they forbid a pair."""
    if value is None or isinstance(value, bool | tuple):
        return bool(value)
    return not isinstance(value, UnitCosts) or value.forbidden_count > 0


def fields_beyond(instance: Any, known: Collection[str]) -> list[str]:
    """The nouns of the data that the instance has besides the `known` fields."""
    return [
        spec.noun
        for field, spec in declared_fields(instance)
        if spec.role != "origin" and field.name not in known
        if is_set(getattr(instance, field.name))
    ]


def differences(one: Any, other: Any) -> list[str]:
    """The fields in which two instances are not equal, however their costs are stored."""
    return [
        field.name
        for field, spec in declared_fields(one)
        if spec.role != "origin"
        and not _equal(_values(one, field.name, spec), _values(other, field.name, spec))
    ]


def _values(instance: Any, name: str, spec: FieldSpec) -> tuple[Any, ...]:
    return getattr(instance, name), *(spec.depends_on(instance) if spec.depends_on else ())


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, UnitCosts) and isinstance(other, UnitCosts):
        return np.array_equal(one.block(), other.block())
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    if type(one) is not type(other):
        return False
    if is_dataclass(one):
        names = [each.name for each in fields(one) if each.compare]
        return all(_equal(getattr(one, name), getattr(other, name)) for name in names)
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    return bool(one == other)


def problem_content(instance: Any) -> tuple[object, ...]:
    """The names, and a hash of all else that decides the answer: what a fingerprint is made of.

    Stored batches depend on this. So the order of the fields must stay, and a field that may be
    absent counts only when it is set.
    """
    names, content = [], hashlib.sha256()
    held = [
        (field.default is not MISSING and not spec.always, field.name, spec)
        for field, spec in declared_fields(instance)
        if spec.role == "problem"
    ]
    for optional, name, spec in sorted(held, key=lambda each: (each[0], each[1] == "unit_costs")):
        value = getattr(instance, name)
        if optional and not is_set(value):
            continue
        if isinstance(value, Names):
            names.append(value)
            continue
        if optional:
            content.update(name.encode())
        for array in chain.from_iterable(map(_arrays, _values(instance, name, spec))):
            if array.dtype == object:  # its bytes are addresses
                raise TypeError(f"The field {name!r} must hold numbers or an array.")
            content.update(np.ascontiguousarray(array).data)
    return (*names, content.hexdigest())


def _arrays(value: Any) -> Iterable[np.ndarray]:
    if isinstance(value, int) and value >= 2**64:  # NumPy would hold it as an object
        value = float(value)
    return value.content() if hasattr(value, "content") else [np.asarray(value)]
