"""Seeded instances: `generate` checks a family's name and size, and calls its function."""

from dataclasses import replace

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.runtime import InputError, check_size, counted, suggestion

FAMILIES = {
    "plane": "points spread evenly over a square",
    "clustered": "points around towns of different sizes",
    "cities": "the world's largest cities",
    "uniform": "random metric costs, with a fractional LP",
    "cover": "set cover with costs 1 and 3, with a fractional LP",
    "hard": "set cover built to be hard for Algorithm 2.2",
    "hard-assignment": "three clients, built against the paper's Lemma 3.3",
    "hard-iterative": "many small fractions, hard for the iterative rounding",
    "hard-detour": "one client that the iterative rounding sends on a long way",
    "services": "services laid over an instance that has one",
}
_MOST_SEED = 2**32 - 2  # RandomState takes 32 bits, and "uniform" also uses the next seed


def generate(
    family: str,
    *,
    sites: int | None = None,
    clients: int | None = None,
    services: int | None = None,
    seed: int = 0,
    base: Instance | None = None,
) -> Instance:
    """Make an instance from a seed: the same for the same arguments, on every machine.

    Args:
        family: `"plane"` or `"clustered"` for points in a square, and `"cities"` for the world's
            largest cities. `"uniform"` and `"cover"` have random metric costs and a fractional LP.
            `"hard"` and `"hard-assignment"` are built against the proof of Xu and Zhang.
            `"hard-iterative"` and `"hard-detour"` are built against the rounding `"iterative"`.
            `"services"` adds services to `base`.
        sites: How many sites; 30 by default. `"hard"` takes an even number from 8, from which
            its clients and services follow. `"hard-assignment"` takes 5, 9, 13 and so on, has 801
            by default, and takes no other argument. `"hard-iterative"` takes 3 or more, and
            `"hard-detour"` 9, 12, 15 and so on; their clients and services follow too.
        clients: How many clients; sites times services by default.
        services: How many services; 4 by default.
        seed: A whole number from 0 to 2**32 - 2.
        base: For `"services"` only: an instance with one service, whose sites and clients are kept.

    Returns:
        The instance, named after its family, size and seed, as in `cover-30x120x4-s1`.

    Raises:
        InputError: The family is unknown, an argument does not suit it, or the size is too large.
        SolverError: The family is `"cities"`, and the extra `cities` is not installed.
    """
    from uflsc_pyomo.experiments.generators import counterexamples, families

    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"Unknown family {family!r}. {suggestion(str(family), FAMILIES)}")
    if (family == "services") != (base is not None):
        raise InputError("The family 'services' needs a base, and no other family takes one.")
    if base is not None and (sites is not None or clients is not None):
        raise InputError("The base has its own sites and clients. Give only services and a seed.")
    m = _USUAL_SITES.get(family, 30) if sites is None else _whole(sites, "sites", 1)
    if family in _SIZE_OF:
        n, k = _SIZE_OF[family](m)
        if clients not in (None, n) or services not in (None, k):
            raise InputError(
                f"With {m} sites the family {family!r} has {n} clients and "
                f"{counted(k, 'service')}. Give only sites."
            )
        clients, services = n, k
    k = 4 if services is None else _whole(services, "services", 1)
    seed = _whole(seed, "seed", 0)
    if seed > _MOST_SEED:
        raise InputError(f"The seed is {seed}. Give one up to {_MOST_SEED}.")
    if seed and family in ("hard-assignment", "hard-detour"):
        raise InputError(f"The family {family!r} draws nothing at random. Leave out the seed.")
    ending = f"-s{seed}" if seed else ""
    if base is not None:
        check_size(len(checked_instance(base).sites), services=k)
        return replace(families.with_services(base, k, seed), name=f"{base.name}+{k}{ending}")
    n = m * k if clients is None else _whole(clients, "clients", 1)
    check_size(m, n, k)
    make = getattr(counterexamples if family in _SIZE_OF else families, family.replace("-", "_"))
    return replace(make(m, n, k, seed), name=f"{family}-{m}x{n}x{k}{ending}")


def _hard_size(m: int) -> tuple[int, int]:
    if m < 8 or m % 2:
        raise InputError(f"The family 'hard' cannot have {m} sites. Give an even number from 8.")
    return 3 * m // 2, m // 2


def _hard_assignment_size(m: int) -> tuple[int, int]:
    if m < 5 or m % 4 != 1:
        raise InputError(
            f"The family 'hard-assignment' cannot have {m} sites. It has four equal groups of "
            "sites and one more, so give 5, 9, 13 and so on."
        )
    return 3, 2


def _hard_iterative_size(m: int) -> tuple[int, int]:
    if m < 3:
        raise InputError("The family 'hard-iterative' has a hub and a town. Give 3 sites or more.")
    return m, 1


def _hard_detour_size(m: int) -> tuple[int, int]:
    if m < 9 or m % 3:
        raise InputError(f"The family 'hard-detour' cannot have {m} sites. Give 9, 12 and so on.")
    return 2 * m // 3 + 1, 2


# The families built against a rounding, whose clients and services follow from their sites.
_SIZE_OF = {
    "hard": _hard_size,
    "hard-assignment": _hard_assignment_size,
    "hard-iterative": _hard_iterative_size,
    "hard-detour": _hard_detour_size,
}
_USUAL_SITES = {"hard-assignment": 801}  # small groups do not break the lemma


def _whole(value: int, name: str, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"The setting {name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)
