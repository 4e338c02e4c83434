"""Writes the costs between sites and clients: as a list, or if that is too long as a matrix."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Instance, UnitCosts, chunks
from uflsc_pyomo.formats import sheets
from uflsc_pyomo.formats.sheets import Cell, Sheet
from uflsc_pyomo.formats.tables.name_matching import same_places
from uflsc_pyomo.formats.writing import named_entries, require_space, text_size
from uflsc_pyomo.runtime import LARGEST, InputError


def allowed_count(costs: UnitCosts) -> int:
    return costs.shape[0] * costs.shape[1] - costs.forbidden_count


def cost_sheet(
    instance: Instance, head: str, beside: UnitCosts | None, path: Path, for_excel: bool
) -> Sheet:
    """A list says beyond doubt which name is the site, so it is used as far as Excel opens it.

    The costs are headed `head`, and the distances `beside` them "distance".
    """
    costs, clients = instance.travel_costs, instance.clients
    figures = [each.block for each in (costs, beside) if each]
    entries, sites = named_entries(instance, *figures)
    if len(entries) < len(instance.sites):
        everyone = np.arange(len(clients))
        costs, beside = costs.part(entries, everyone), beside and beside.part(entries, everyone)
    require_space(path, text_size(costs, allowed := allowed_count(costs)))
    by_service = instance.client_names != clients  # a client's costs may differ by service
    header = ["site", "client", *["service"] * by_service, head, *["distance"] * bool(beside)]
    listed = Sheet("costs", header, _cost_list(instance, sites, costs, by_service, beside))
    if by_service or beside:
        if for_excel and allowed > sheets.MOST_ROWS:
            raise beyond_excel(path, f"{allowed:,} costs")
        return listed
    sparse = 4 * allowed < len(sites) * len(clients)
    if allowed <= sheets.MOST_ROWS or (sparse and not for_excel):
        return listed
    if len(clients) < sheets.MOST_COLUMNS:
        corner = f"site/client/{head}" if head != "cost" else "site"
        return Sheet("costs", (corner, *clients), _cost_matrix(costs, sites, clients, by_site=True))
    if for_excel and len(sites) >= sheets.MOST_COLUMNS:
        raise beyond_excel(path, f"{allowed:,} costs, as a list or as a matrix")
    corner = f"client/site/{head}" if head != "cost" else "client"
    return Sheet("costs", (corner, *sites), _cost_matrix(costs, sites, clients, by_site=False))


def _cost_list(
    instance: Instance,
    names: Sequence[str],
    costs: UnitCosts,
    by_service: bool,
    distances: UnitCosts | None,
) -> Iterator[Sequence[Cell]]:
    def row(site: int, client: int, cost: Cell, *more: Cell) -> Sequence[Cell]:
        service = [instance.services[instance.wanted[client]]] if by_service else []
        return names[site], instance.client_names[client], *service, cost, *more

    sites, clients = same_places(list(names), list(instance.client_names))
    site_of, client_of = (
        dict(zip(*ends, strict=True)) for ends in ((clients, sites), (sites, clients))
    )
    # What a mileage chart would fill in is forbidden in so many words: each place with itself,
    # and one way back, which shows that a figure does not hold both ways.
    stated, sought = [*zip(sites, clients, strict=True)], len(sites) > 1
    for piece in costs.allowed_pairs():
        beside = [distances.pairs(*piece[:2]).clip(max=LARGEST)] if distances else []
        for site, client, *figures in zip(*piece, *beside, strict=True):
            if sought and site in client_of and site_of.get(client, site) != site:
                stated, sought = [*stated, (site_of[client], client_of[site])], False
            yield row(site, client, *figures)
    for site, client in stated or [(0, 0)] * (not allowed_count(costs)):  # no rows would be refused
        if costs.pairs(np.array([site]), np.array([client]))[0] == np.inf:
            yield row(site, client, "inf", *[None] * bool(distances))


def _cost_matrix(
    costs: UnitCosts, sites: Sequence[str], clients: Sequence[str], by_site: bool
) -> Iterator[Sequence[Cell]]:
    names = sites if by_site else clients
    # Among places that are both sites and clients, an empty cell may be read as in a mileage chart.
    forbidden = "inf" if len(same_places(list(sites), list(clients))[0]) else None
    for part in chunks(len(names), costs.shape[by_site]):
        rows = np.arange(part.start, part.stop)
        block = costs.block(rows) if by_site else costs.block(None, rows).T
        for name, row in zip(names[part], block.tolist(), strict=True):
            yield name, *(cost if cost < np.inf else forbidden for cost in row)


def beyond_excel(path: Path, what: str) -> InputError:
    return InputError(f"{path}: a sheet cannot hold {what}. Write a folder of CSV files instead.")
