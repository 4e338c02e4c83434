"""Fixes the sites and facilities for which a row leaves a node no choice."""

from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.side_rows.sources import has_enough_supply
from uflsc_pyomo.search.side_rows.tiling import RowTiles


@kernel
def propagate(tiles: Tiles, rows: RowTiles, dual: Dual) -> bool:
    """Fix each y and z whose other value would break a row. False if one is broken already."""
    sites, changed = len(tiles.opening), True
    while changed:
        changed = False
        for row in range(len(rows.most)):
            begin, end = rows.first_switch[row], rows.first_switch[row + 1]
            room, largest = rows.switches_most[row] + rows.slack[row], 0.0
            for at in range(begin, end):
                state, factor = _state(tiles, dual, rows.switch[at]), rows.switch_factor[at]
                room -= factor if state == OPEN or (state == FREE and factor < 0) else 0.0
                largest = max(largest, abs(factor) if state == FREE else 0.0)
            if room < 0:
                return False
            for at in range(begin, end if largest > room else begin):
                switch, factor = rows.switch[at], rows.switch_factor[at]
                if abs(factor) > room and _state(tiles, dual, switch) == FREE:
                    changed = _fix(tiles, dual, switch, factor < 0) or changed
        dual.work[0] += len(rows.switch) // 2
    opened = 0
    for site in range(sites):
        opened += 1 if dual.site_state[site] == OPEN else 0
    return opened <= tiles.rows.most_sites and has_enough_supply(rows.sources, dual)


@inner_kernel
def _state(tiles: Tiles, dual: Dual, switch: int) -> int:
    """A facility's own state holds only if its site opens."""
    facility = switch - len(tiles.opening)
    if facility < 0:
        return int(dual.site_state[switch])
    return int(min(dual.site_state[facility // tiles.services], dual.facility_state[facility]))


@inner_kernel
def _fix(tiles: Tiles, dual: Dual, switch: int, on: bool) -> bool:
    facility = switch - len(tiles.opening)
    site = switch if facility < 0 else facility // tiles.services
    if facility >= 0 and (on or dual.facility_state[facility] == FREE):
        dual.facility_state[facility] = OPEN if on else CLOSED
        if not on:
            return True
    dual.site_state[site] = OPEN if on else CLOSED
    return True
