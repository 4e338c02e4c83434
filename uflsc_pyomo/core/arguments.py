"""Turns what a user gave to a constructor of Instance into names, positions and matrices."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.amounts import amounts
from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.names import ONLY_SERVICE, Names
from uflsc_pyomo.runtime import InputError, check_size


def shape_of(values: Any) -> tuple[int, ...]:
    try:
        return np.shape(values)
    except ValueError:
        raise InputError("The rows of a matrix of costs must all have the same length.") from None


def names_or_numbers(given: Iterable[Any] | None, count: int, kind: str) -> Names:
    return Names.numbered(count, kind) if given is None else Names(given, kind)


def services_and_their_costs(
    given: Iterable[Any] | None, installation: ArrayLike | None, sites: Names
) -> tuple[Names, Floats]:
    """The services, and their installation costs by site. Either may tell how many there are."""
    if installation is None:
        if given is not None:
            raise InputError("The services have no installation costs. Give one for each.")
        return Names([ONLY_SERVICE], "service"), np.zeros((len(sites), 1))
    shape = shape_of(installation)
    if given is None and not shape:
        given = [ONLY_SERVICE]
    services = names_or_numbers(given, shape[-1] if shape else 1, "service")
    check_size(len(sites), services=len(services))
    if len(shape) > 1:
        return services, amounts(installation, "installation cost", sites, services)
    return services, np.tile(amounts(installation, "installation cost", services), (len(sites), 1))


def positions(wanted: Iterable[Any] | None, noun: str, clients: Names, services: Names) -> Indices:
    """Of the service that each client wants."""
    if wanted is None:
        if len(services) > 1:
            raise InputError("There are several services. Say which one each client wants.")
        return np.zeros(len(clients), np.intp)
    keys = list(wanted)
    if len(keys) != len(clients):
        raise InputError(f"Give one {noun} a client: {len(clients)}, not {len(keys)}.")
    found = (
        services.find(key, f"what client {client!r} wants")
        for client, key in zip(clients, keys, strict=True)
    )
    return np.fromiter(found, np.intp, len(clients))


def mask(given: Iterable[Any], noun: str, names: Names) -> Mask:
    """From a truth value for each name, or a list of those that are true, by name or position."""
    keys = [given] if isinstance(given, str) else list(given)
    if len(keys) == len(names) and all(isinstance(key, bool | np.bool_) for key in keys):
        return np.array(keys)
    marked = np.zeros(len(names), bool)
    for key in keys:
        marked[names.find(key, f"the {noun}")] = True
    if len(keys) == len(names) > 2 and all(key in (0, 1) for key in keys):
        raise InputError(
            f"The {noun} could be positions, or a 0 or 1 for each {names.kind}. Give each position "
            "once, or True and False."
        )
    return marked


def refuse_both(sites: Names, required: Mask, closed: Mask) -> None:
    if (both := required & closed).any():
        site = sites[both.argmax()]
        raise InputError(f"The site {site!r} is both required and closed. Choose one.")


def figures(given: Any, noun: str, *axes: Names, if_infinite: str = "") -> Floats | None:
    """One for each name. Where infinity is allowed, None means that too; and so for all of them."""
    if if_infinite and isinstance(given, list | tuple):
        given = [np.inf if each is None else each for each in given]
    if len(axes) > 1 and len(shape_of(given)) == 1:  # by service, the same at every site
        given = [amounts(given, noun, axes[1], if_infinite=if_infinite)] * len(axes[0])
    values = amounts(given, noun, *axes, if_infinite=if_infinite)
    return values if (values < np.inf).any() else None


def own_figures(given: Any, noun: str, names: Names) -> Floats | None:
    """As `figures`, where None or NaN means that a name has none of its own."""
    cells = np.array(given, object)
    blank = np.equal(cells, np.array(None)) | (cells != cells)
    values = amounts(np.where(blank, 0, cells), noun, names, if_infinite="or None")
    return None if blank.all() else np.where(blank, np.nan, values)


def by_name(given: Mapping[Any, Any] | None, names: Names, default: float, what: str) -> list[Any]:
    """The values of a dict in the order of the names, unchecked."""
    values: list[Any] = [default] * len(names)
    for name, value in zip(Names(given or {}, names.kind), (given or {}).values(), strict=True):
        values[names.position(name, what)] = value
    return values
