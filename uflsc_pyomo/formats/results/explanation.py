"""The answer of `explain` as a CSV file with a row for each site, or as a workbook."""

from collections.abc import Iterator
from pathlib import Path

from uflsc_pyomo.core import Changes
from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.formats.results.tables import (
    in_one_cell,
    objective_cells,
    shares_in_a_cell,
    write_plan_xlsx,
)
from uflsc_pyomo.formats.sheets import Cell, Sheet, write_csv

_LOSS = ("status", "cost", "extra_cost", "unserved", "stranded", "moved", "breaks")
_CHANGE = ("site", "change", "of", "from", "to")


def write_explanation_table(found: Explanation, path: Path) -> None:
    """There must be a plan. The columns are named as the fields of the JSON file."""
    best, sites, losses = found.result, [*found.firmest, *found.near_misses], _losses(found)
    assert best.plan is not None
    header = ["site", "open", "status", *(objective_cells(None) if best.objective else ())]
    header += ["extra_cost", "lower_bound", "opens", "closes", "moved", "why"]
    if path.suffix.lower() == ".csv":
        blanks = [None] * len(_LOSS)
        rows = ([*_reversal(found, site), *losses.get(site, blanks)] for site in sites)
        write_csv(path, [*header, *(f"loss_{name}" for name in _LOSS)], rows)
        return
    sheets = [
        Sheet("other way", header, (_reversal(found, site) for site in sites)),
        Sheet("losses", ("site", *_LOSS), ([site, *losses[site]] for site in found.worst_losses)),
        *[Sheet("what changes", _CHANGE, _changes(found))] * found.in_full,
    ]
    spaced = [own._replace(header=[h.replace("_", " ") for h in own.header]) for own in sheets]
    write_plan_xlsx(best, best.plan, path, spaced)


def _reversal(found: Explanation, site: str) -> list[Cell]:
    own = found.sites[site]
    return [
        *(site, "yes" if own.open else "no", own.status),
        *(objective_cells(own.objective).values() if found.result.objective else ()),
        *(own.extra_cost, own.lower_bound, in_one_cell(own.opens), in_one_cell(own.closes)),
        *(None if own.extra_cost is None else float(own.moved), own.why or None),
    ]


def _losses(found: Explanation) -> dict[str, list[Cell]]:
    extra, rows = found.extra_costs_of_losses, dict[str, list[Cell]]()
    for site, own in found.losses.items():
        rows[site] = [own.status, *[None] * (len(_LOSS) - 1)]
        if own.cost:
            rows[site][1:] = own.cost.total, extra[site], own.unserved, own.stranded
            rows[site] += float(own.moved), " ".join(own.breaks) or None
    return rows


def _changes(found: Explanation) -> Iterator[tuple[Cell, ...]]:
    for site, own in found.sites.items():
        if own.result and own.result.cost:
            changes = found.result.changes_to(own.result)
            for kind, part in own.result.cost.to_dict().items():
                yield site, "cost", kind, getattr(changes.cost, kind), part
            yield from ((site, *row) for row in _change_rows(changes))


def _change_rows(changes: Changes) -> Iterator[tuple[Cell, Cell, Cell, Cell]]:
    yield from (("opens", site, None, None) for site in changes.opens)
    yield from (("closes", site, None, None) for site in changes.closes)
    yield from (("resizes", site, *sizes) for site, sizes in changes.resizes.items())
    for site, services in changes.installs.items():
        yield from (("installs", service, None, site) for service in services)
    for site, services in changes.removes.items():
        yield from (("removes", service, site, None) for service in services)
    for client, (old, new) in changes.moves.items():
        if shares := changes.shares.get(client):
            old, new = map(shares_in_a_cell, shares)
        yield "moves", client, old, new
