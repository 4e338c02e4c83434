"""Reads two layouts of capacitated benchmarks: Avella and Boccia's `.plc`, and `pmedcap`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.formats import constructors
from uflsc_pyomo.formats.number_file import NumberFile
from uflsc_pyomo.formats.text import PLC_ENDINGS
from uflsc_pyomo.settings import InputOptions

_A_LINE_A_SITE = re.compile(r"(\s*\S+[^\S\n]+\S+[^\S\n]*\n){3}")  # as OR-Library's files begin
# Lines of two, three, and from then on four entries, of which the first counts from 1.
_PMEDCAP = re.compile(
    r"\s*\d+{0}\n(\s*\d+{0}{0}\n\s*1{0}{0}{0}\n\s*2{0}{0}{0}(\n\s*\d+{0}{0}{0})*+\s*)".format(
        r"[^\S\n]++\S++(?:[^\S\n]++(?=\n))?"
    )
)


def parse(text: str, path: Path, name: str, options: InputOptions) -> Instance | None:
    """None for a file in neither layout. Only its name or a setting shows that it is a `.plc`."""
    by_name = path.name.lower().endswith(PLC_ENDINGS) and not _A_LINE_A_SITE.match(text)
    if options.layout == "plc" or (by_name and not options.layout):
        return _read_plc(NumberFile(text, 0, path, "plc"), name)
    if not options.layout and (found := _PMEDCAP.fullmatch(text)):
        return _read_pmedcap(NumberFile(text, found.start(1), path, "pmedcap", square=True), name)
    return None


def _read_plc(entries: NumberFile, name: str) -> Instance:
    """The counts; the demands; the capacities; the opening costs; each site's costs by the unit."""
    sites, clients = entries.sites, entries.clients
    ends = np.cumsum([2, clients, sites, sites])

    def meaning(at: int) -> str:
        block = int(ends[1:].searchsorted(at, "right"))
        if block < 3:
            what = ("demand of client", "capacity of site", "opening cost of site")[block]
            return f"the {what} {at - ends[block] + 1}"
        site, client = divmod(at - ends[3], clients)
        return f"the cost from site {site + 1} to client {client + 1}"

    numbers = entries.numbers(int(ends[3]) + sites * clients, meaning)
    if not np.isin(ends, entries.line_starts()).all():
        raise entries.error(
            2,
            "in the plc layout the demands, the capacities, the opening costs and the costs each "
            "begin a line, and here they do not. If it has another layout, give --layout.",
        )
    _, demand, capacity, opening, costs = np.split(numbers, ends)
    costs = costs.reshape(sites, -1)
    instance = constructors.Instance.from_arrays(
        opening, costs, demand=demand, capacity=capacity, name=name
    )
    note = "Read in the plc layout of Avella and Boccia, whose costs are for a unit of demand."
    return replace(instance, notes=(note,))


def _read_pmedcap(entries: NumberFile, name: str) -> Instance:
    """The points, the sites to open and the capacity; each point's number, x, y and demand."""

    def meaning(at: int) -> str:
        point, place = divmod(at - 3, 4)
        if at < 3:
            return "the capacity" if at == 2 else "the number of sites to open"
        return f"the {('number', 'x', 'y', 'demand')[place]} of point {point + 1}"

    numbers = entries.numbers(3 + 4 * entries.sites, meaning)
    number, x, y, demand = numbers[3:].reshape(-1, 4).T
    if numbers[1] % 1:
        raise entries.error(1, f"{meaning(1)} is {entries.shown(1)}. Give a whole number.")
    if (misplaced := number != np.arange(1, entries.sites + 1)).any():
        at = 3 + 4 * int(misplaced.argmax())
        raise entries.error(at, f"{meaning(at)} is {entries.shown(at)}. Give the points in order.")
    distances = np.floor(np.hypot(x[:, None] - x, y[:, None] - y))
    costs = entries.per_unit(distances, demand, lambda client: 6 + 4 * client)
    instance = constructors.Instance.from_arrays(
        np.zeros(entries.sites),
        costs,
        demand=demand,
        open_sites=int(numbers[1]),
        capacity=numbers[2],
        name=name,
    )
    pricing = Pricing(instance.unit_costs, MatrixCosts(distances))
    note = (
        "Read in the pmedcap layout of Osman and Christofides: each point is a site and a client, "
        "and pays the distance to its site, rounded down, for its whole demand."
    )
    return replace(instance, pricing=pricing, notes=(note,))
