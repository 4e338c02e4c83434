"""Reads the public benchmark layouts: OR-Library's, Holmberg's, and UflLib's "simple" one.

The first two begin with the two counts, and a capacity and an opening cost for each site. Then
OR-Library has for each client its demand and its costs, and Holmberg all demands and then each
site's costs. These are equally many numbers, so only the line breaks tell the layouts apart.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance
from uflsc_pyomo.formats import constructors
from uflsc_pyomo.formats.number_file import COUNT, NumberFile
from uflsc_pyomo.formats.text import not_read
from uflsc_pyomo.runtime import InputError, answer, ask, counted
from uflsc_pyomo.runtime.questions import stop_if_asked
from uflsc_pyomo.settings import InputOptions

_TITLE = re.compile(r"\s*FILE:.*", re.IGNORECASE)
_FIRST_NUMBER = re.compile(r"\s*[-+]?[0-9][^\s,;]*(\s|$)")
_NAMES = {"or-library": "OR-Library", "holmberg": "Holmberg"}
_SURPLUS = "surplus"  # as --ignore calls the numbers after the last cost


class UnitDemandNote(str):
    """Marks an instance that has a demand of 1 for each client, in place of the file's."""

    has_capacities = False  # the file has some, which its own demands do not reach


def recognises(text: str) -> bool:
    return bool(_TITLE.match(text) or _FIRST_NUMBER.match(text))


def parse(text: str, path: Path, name: str, options: InputOptions) -> Instance:
    layout = options.layout
    if title := _TITLE.match(text):
        if layout:
            raise InputError(f"{path}: its line FILE: shows the UflLib layout. Leave out --layout.")
        opening, costs, count = _read_ufllib(NumberFile(text, title.end(), path, "UflLib"))
        instance = constructors.Instance.from_arrays(
            opening, costs, open_sites=count or None, name=name
        )
        return replace(instance, notes=("Read in the UflLib layout.",))
    first = text.lstrip()[:200].partition("\n")[0].split()
    if not layout and not all(COUNT.fullmatch(word) for word in first[:2]) and len(first) > 2:
        raise not_read(path, "a table of numbers with no counts before it")
    entries = NumberFile(text, 0, path, "OR-Library")
    layout = layout or _layout_by_lines(entries)
    entries.layout, by_client = _NAMES[layout], layout == "or-library"
    notes = [] if by_client else _drop_surplus(entries, options)
    capacity, opening, demand, costs = _read_capacitated(entries, by_client)
    read = f"Read in the {entries.layout} layout."
    if not _has_capacities(entries, capacity, demand, options):
        # The costs cover a client's whole demand, which then plays no part.
        is_idle = bool((capacity >= demand.sum()).all())
        note = UnitDemandNote(read + " Each site could serve all demand." * is_idle)
        note.has_capacities = is_idle and _is_stated(capacity) and options.capacities is None
        instance = constructors.Instance.from_arrays(opening, costs, name=name)
        return replace(instance, notes=(*notes, note))
    body, step = 2 + 2 * entries.sites, 1 + entries.sites * by_client
    instance = constructors.Instance.from_arrays(
        opening,
        entries.per_unit(costs, demand, lambda client: body + client * step),
        demand=demand,
        capacity=capacity if _is_stated(capacity) else None,
        split=by_client and options.capacities is not False,
        name=name,
    )
    notes.append(f"{read} Its costs are for a client's whole demand, and were divided by that.")
    if instance.split and options.split is None:
        notes.append("Demand is split, as in this layout's published optima; see --no-split.")
    return replace(instance, notes=tuple(notes))


def _is_stated(capacity: Floats) -> bool:
    """Files with no capacities have 0 or a word in their place."""
    return bool(capacity.any() and not np.isnan(capacity).any())


def _has_capacities(
    entries: NumberFile, capacity: Floats, demand: Floats, options: InputOptions
) -> bool:
    """Whether a capacity limits the plan, or was left out and is to be checked against it."""
    if options.capacity is not None:
        return True
    if _is_stated(capacity):
        binds = bool((capacity < demand.sum()).any())
        # A client with no demand has no cost for a unit, which --no-capacities can do without.
        return bool(options.capacities or (binds and (options.capacities is None or demand.all())))
    site = int(np.isnan(capacity).argmax())
    fault = "every capacity is 0, as in a file that has none"
    if np.isnan(capacity[site]):
        fault = f"site {site + 1} has the word 'capacity' in place of a number"
    if options.capacities:
        raise entries.error(2 + 2 * site, f"{fault}. Give one for all sites with --capacity.")
    if options.capacities is None and (capacity > 0).any():
        ask(
            str(entries.error(2 + 2 * site, f"{fault}, but other sites have a capacity.")),
            answer("To solve it with no capacities", "--no-capacities"),
            answer("Otherwise write the number there, or give one for all sites with --capacity"),
        )
    return False


def _layout_by_lines(entries: NumberFile) -> str:
    """In each layout, certain entries begin a line: a client's demand, or a site's costs."""
    sites, clients, words = entries.sites, entries.clients, entries.words
    starts, body = entries.line_starts(), 2 + 2 * sites
    needed = body + clients * (1 + sites)

    def begin_lines(first: int, step: int, end: int = needed) -> bool:
        """As far as the file goes, which may be cut short."""
        return bool(np.isin(np.arange(first, min(end, len(words)), step), starts).all())

    if not (sites_in_lines := begin_lines(2, 2, body + 1)):
        _refuse_other_layout(entries, starts, needed)
    by_client = begin_lines(body, 1 + sites)
    by_site = begin_lines(body, clients) and sites_in_lines
    if by_site and not by_client:
        return "holmberg"
    demand_alone = by_client and begin_lines(body + 1, 1 + sites) and not begin_lines(body, 1)
    uncapacitated = all(word.lower() in ("capacity", "0") for word in words[2:body:2])
    if (by_client and not by_site) or demand_alone or uncapacitated or clients == 1:
        return "or-library"
    if len(words) >= needed:  # or else the file is cut short in either
        ask(
            f"{entries.path}: the lines do not show whether this is the OR-Library layout or "
            "Holmberg's, which has the same numbers in another order.",
            answer("If each client's demand is followed by its costs", "--layout", "or-library"),
            answer("If all demands come first, and then each site's costs", "--layout", "holmberg"),
        )
        stop_if_asked()
    return "or-library"


def _refuse_other_layout(entries: NumberFile, starts: Indices, needed: int) -> None:
    """For a file without a line for each site. It passes if it was only wrapped to a width."""
    sites, clients, lengths = entries.sites, entries.clients, np.diff(starts)
    if len(entries.words) != needed and len(lengths) > 2:
        if len(entries.words) == 3 * (clients + 1) and set(lengths) == {3}:
            remedy = "Work out the shortest paths, and give them as costs."
            raise not_read(entries.path, "the edges of a graph, as in pmed1 to pmed40", remedy)
        shape = ", ".join(map(str, lengths[:3]))
        raise not_read(entries.path, f"a layout whose first lines have {shape} entries")
    if len(set(lengths[1:-1])) < 2:
        return
    for order in ((clients, sites, sites), (sites, sites, clients)):
        blocks = np.cumsum([2, *order])
        rows = np.arange(blocks[-1], needed, clients)
        set_apart = np.isin(blocks, entries.line_starts(r"\n\s*\n")).all()
        if sites > 2 and (set_apart or np.isin([*blocks, *rows], starts).all()):
            what = "a layout with demands, capacities and opening costs in blocks"
            remedy = (
                "If it is Avella and Boccia's, with costs for a unit of demand, add --layout plc."
            )
            raise not_read(entries.path, what, remedy)


def _drop_surplus(entries: NumberFile, options: InputOptions) -> list[str]:
    """Some of Holmberg's own files end in stray lines, with too few numbers for one more site."""
    needed = 2 + 2 * entries.sites + entries.clients * (1 + entries.sites)
    surplus = len(entries.words) - needed
    if not (0 < surplus < entries.clients and needed in entries.line_starts()):
        return []
    numbers = f"{counted(surplus, 'number')} after the last cost"
    if not {_SURPLUS, "*"} & {*options.ignore}:
        ask(
            str(entries.error(needed, f"the file has {numbers}.")),
            answer("If they are left over by mistake", "--ignore", _SURPLUS),
            answer("If they belong, correct the two counts in the first line"),
        )
    del entries.words[needed:]
    return [f"Not used: {numbers}."]


def _read_capacitated(entries: NumberFile, by_client: bool) -> tuple[Floats, ...]:
    """Capacities, opening costs, demands and costs. A capacity that is only a word is NaN."""
    sites, clients, words = entries.sites, entries.clients, entries.words
    body = 2 + 2 * sites
    needed = body + clients * (1 + sites)
    unstated = [word.lower() == "capacity" for word in words[2:body:2]]
    for site in np.flatnonzero(unstated):
        words[2 + 2 * site] = "0"

    def meaning(at: int) -> str:
        if at < body:
            return f"the {('capacity', 'opening cost')[at % 2]} of site {at // 2}"
        at -= body
        client, site = divmod(at, 1 + sites) if by_client else divmod(at, clients)[::-1]
        return f"the {f'cost from site {site} to' if site else 'demand of'} client {client + 1}"

    numbers = entries.numbers(needed, meaning)
    rest = numbers[body:].reshape((-1, clients), order="F" if by_client else "C")
    capacity = np.where(unstated, np.nan, numbers[2:body:2])
    return capacity, numbers[3:body:2], rest[0].copy(), rest[1:]


def _read_ufllib(entries: NumberFile) -> tuple[Floats, Floats, int]:
    """Sites, clients, how many open or 0; then each site's number, opening cost and costs."""
    width = 2 + entries.clients

    def meaning(at: int) -> str:
        site, place = divmod(at - 3, width)
        what = ("number of", "opening cost of", f"cost to client {place - 1} from")[min(place, 2)]
        return f"the {what} site {site + 1}" if at > 2 else "the number of sites to open"

    numbers = entries.numbers(3 + entries.sites * width, meaning)
    if numbers[2] % 1 or numbers[2] > entries.sites:
        raise entries.error(
            2,
            f"the two counts are followed by the number of sites to open, not {entries.shown(2)}. "
            f"Give a whole number up to {entries.sites:,}, or 0 to let the costs decide.",
        )
    rows = numbers[3:].reshape(entries.sites, width)
    misplaced = rows[:, 0] != np.arange(1, entries.sites + 1)
    if misplaced.any():
        site = int(misplaced.argmax())
        at = 3 + site * width
        raise entries.error(
            at,
            f"the row of site {site + 1} must begin with that number, not {entries.shown(at)}. "
            f"Give the sites in order, each with {counted(entries.clients, 'cost')}.",
        )
    return rows[:, 1], rows[:, 2:], int(numbers[2])
