"""Cases by name.

    plane-50x200x4   generated, with so many sites, clients and services; add -s3 for the seed 3
    free-45x13x3     generated here: free travel, with fees and demands of very different sizes
    depots-50x500x3  generated here: clients around towns, uneven demands, and capacities
    capa, rl5934     public: a file in ufl/, median/, capacitated/ or two-stage/
    capa+4           the same with four services

Options follow after commas, and apply in order, as in `cities-500x5000x3,fixed=100,reach=300`:

    fixed=100        opening and installation costs times 100
    opening=5000     every site's opening cost
    reach=300        the maximum distance, for a case with coordinates
    rate=0           the cost per distance, likewise
    p=20             exactly so many sites open
    unserved=50      a client may be left out, at so much for a unit of demand
    capacity=8000    every site's capacity; with no number, an OR-Library file's own
    split            a client's demand may be shared between sites
    uncapacitated    no site has a capacity

`networks` has further options.

Limits follow after semicolons, as in `plane-50x200x4;sites per region <= 1`. The regions r0 to r8
are a grid of three by three, cut at the thirds of the sites' coordinates.

An earlier release makes its cases with this module too, so it uses only public names, and those of
capacities only for a case that has them.
"""

import re
from contextlib import suppress
from dataclasses import replace
from inspect import signature
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import uflsc_pyomo as uflsc
from benchmarks.networks import OF_NETWORKS, read_two_stage, with_network
from uflsc_pyomo import Instance

_GENERATED = re.compile(r"([a-z-]+)-(\d+)x(\d+)x(\d+)(?:-s(\d+))?")
_PUBLIC = re.compile(r"([^+]+)(?:\+(\d+))?")
_OF_COSTS, _OF_DISTANCES = {"fixed", "opening", "p", "unserved"}, {"reach", "rate"}
_OF_CAPACITIES = {"capacity", "split", "uncapacitated"}
_WITH_COORDINATES = ("plane-", "clustered-", "cities-")
_ALWAYS_CAPACITATED = ("depots-", "holmberg", "i300_", "pmedcap")
_PLACES = "ufl/{} ufl/{}.txt median/{}.txt median/{}.tsp capacitated/{}.txt capacitated/{}.plc.gz"
_PLACES += " two-stage/{}.txt"


def load(name: str, public: Path | None = None) -> Instance:
    case, *limits = name.split(";")
    instance = _without_limits(case, public)
    if network := {
        key: float(to or 0) for key, to in _parts(case)[1].items() if key in OF_NETWORKS
    }:
        instance = with_network(instance, network).changed(name=name)
    return with_regions(instance).changed(name=name, limits=limits) if limits else instance


def with_regions(instance: Instance) -> Instance:
    assert instance.coordinates is not None
    places = instance.coordinates.sites
    row, column = (np.digitize(axis, np.quantile(axis, [1 / 3, 2 / 3]), True) for axis in places.T)
    regions = np.array([f"r{cell}" for cell in 3 * row + column], object)
    return instance.changed(site_columns={"region": regions})


def _without_limits(name: str, public: Path | None) -> Instance:
    if not can_load(name, public):
        raise SystemExit(f"There is no case {name!r}.")
    base, texts = _parts(name)
    if (path := _public_file(base, public)) and path.parent.name == "two-stage":
        return read_two_stage(path)
    options, reading = {key: float(text) for key, text in texts.items() if text}, {}
    if "capacity" in options:  # told to the reader, or it would leave out a file's demands
        reading = {"capacity": options["capacity"]}
    elif has_capacities(name):
        reading = {"capacities": True}
    if "ignore" in signature(uflsc.read).parameters:  # a few of Holmberg's files need it
        reading["ignore"] = "surplus"
    instance = _plain(base, public, reading)
    for option, value in options.items():
        if option == "fixed":
            opening, installation = instance.opening * value, instance.installation * value
            instance = replace(instance, opening=opening, installation=installation)
        elif option == "opening":
            instance = replace(instance, opening=np.full(len(instance.sites), value))
    if options.keys() & _OF_DISTANCES:
        instance = _with_distances(instance, options.get("rate", 1), options.get("reach"))
    if "p" in options:
        instance = replace(instance, min_sites=int(options["p"]), max_sites=int(options["p"]))
    if "unserved" in options:
        costs = np.full(len(instance.clients), options["unserved"])
        instance = replace(instance, unserved_cost=costs)
    if "capacity" in options:
        instance = replace(instance, capacity=np.full(len(instance.sites), options["capacity"]))
    if has_capacities(name):  # the case's name says, whatever is usual in its file's layout
        instance = replace(instance, split="split" in texts)
    elif getattr(instance, "capacity", None) is not None:
        instance = replace(instance, capacity=None, split=False)
    return replace(instance, name=name)


def can_load(name: str, public: Path | None) -> bool:
    """A table of known values may also list other files, and rules that we cannot solve."""
    base, options = _parts(name)
    allowed = _OF_COSTS | _OF_DISTANCES if base.startswith(_WITH_COORDINATES) else _OF_COSTS
    if not options.keys() <= allowed | _OF_CAPACITIES | OF_NETWORKS:
        return False
    plain = _PUBLIC.fullmatch(base)
    return bool(_GENERATED.fullmatch(base) or (plain and _public_file(plain[1], public)))


def has_capacities(name: str) -> bool:
    base, options = _parts(name)
    usually = base.startswith(_ALWAYS_CAPACITATED) and "uncapacitated" not in options
    return usually or "capacity" in options


def generated_pairs(name: str) -> int:
    """Sites times clients, without making the case; 0 for a public one."""
    sized = _GENERATED.fullmatch(_parts(name)[0])
    return int(sized[2]) * int(sized[3]) if sized else 0


def _parts(name: str) -> tuple[str, dict[str, str]]:
    base, *options = name.partition(";")[0].split(",")
    return base, {key: text for key, _, text in (each.partition("=") for each in options)}


def _plain(base: str, public: Path | None, reading: dict[str, float | str]) -> Instance:
    if sized := _GENERATED.fullmatch(base):
        m, n, k, seed = map(int, sized.groups("0")[1:])
        if own := {"free": _free_travel, "depots": _depots}.get(sized[1]):
            return own(m, n, k, seed)
        return uflsc.generate(sized[1], sites=m, clients=n, services=k, seed=seed)
    stem, _, services = base.partition("+")
    path = _public_file(stem, public)
    assert path is not None
    plain = _read_tsplib(path) if path.suffix == ".tsp" else uflsc.read(path, **reading)
    return uflsc.generate("services", base=plain, services=int(services)) if services else plain


def _free_travel(m: int, n: int, k: int, seed: int) -> Instance:
    """Demands change no cost here, but stall a search for prices that scales its steps by them."""
    random = np.random.RandomState(seed)
    opening = random.randint(20_000, 40_000, m) * (random.rand(m) > 0.25)
    fees = (10 ** random.uniform(4, 6.5, k)).round()
    wanted, demand = random.randint(0, k, n), random.choice([0, 0.01, 1, 300], n)
    return Instance.from_arrays(opening, np.zeros((m, n)), fees, wanted, demand)


def _depots(m: int, n: int, k: int, seed: int) -> Instance:
    """A tenth of the sites can hold the demand. The order of the draws fixes the known values."""
    random = np.random.RandomState(seed)
    centres, radii = random.uniform(0, 1000, (40, 2)), random.uniform(20, 120, 40)
    places = []
    for count in (m, n):
        towns = random.randint(0, len(centres), count)
        offsets = random.normal(size=(count, 2)) * radii[towns, None]
        places.append(np.round(centres[towns] + offsets, 2))
    demand, opened = np.ceil(random.lognormal(1.5, 0.9, n)), max(m // 10, 4)
    usual_load = demand.sum() / opened
    capacity = np.ceil(np.maximum(usual_load * random.uniform(0.6, 1.4, m), demand.max()))
    usual_cost = usual_load * 300 / np.sqrt(opened)  # about what a site's clients pay to travel
    by_size = usual_cost * (capacity / capacity.mean()) ** 0.7
    opening = np.round(by_size * random.uniform(0.9, 1.1, m))
    fees, wanted = np.round(usual_cost * random.uniform(0.03, 0.1, k)), random.randint(0, k, n)
    return Instance.from_points(opening, *places, fees, wanted, demand, capacity=capacity)


def _public_file(stem: str, public: Path | None) -> Path | None:
    places = [place.format(stem) for place in _PLACES.split()]
    return next((public / each for each in places if public and (public / each).is_file()), None)


def _read_tsplib(path: Path) -> Instance:
    """Each point is a site and a client. Published values take the distances rounded down."""
    with suppress(uflsc.InputError):  # a release that cannot read it gets the matrix
        return uflsc.read(path, opening_cost=0)
    lines = path.read_text().partition("NODE_COORD_SECTION")[2].partition("EOF")[0].splitlines()
    points = np.loadtxt(lines, usecols=(1, 2))
    costs = cdist(points, points)
    return Instance.from_arrays(0.0, np.floor(costs, out=costs))


def _with_distances(instance: Instance, rate: float, reach: float | None) -> Instance:
    places = instance.coordinates
    assert places is not None
    asks = "accept" in signature(Instance.from_points).parameters  # release e701aad does not
    return Instance.from_points(
        instance.opening,
        places.sites,
        places.clients,
        instance.installation,
        instance.wanted,
        instance.demand,
        geographic=places.geographic,
        cost_per_distance=rate,
        max_distance=reach,
        sites=instance.sites,
        clients=instance.clients,
        **({"accept": "coordinates"} if asks else {}),
    )
