"""A plan under local search: what is installed, and each client's two cheapest facilities.

From those two, the saving of any move can be computed without making it.
"""

from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.search.data.tiles import Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import WIDTH

_STATS = np.dtype(
    [
        ("cost", "f8"),  # with the escapes
        ("escapes", "i8"),  # how many clients escape at an estimate, and sites are too many
        ("sites", "i8"),  # how many are required or have a service
        ("displaced", "f8"),  # the opening cost of an unused site that would make room, or 0
        ("successor", "f8"),  # of one that would take a closed site's place, or 0
        ("weakest", "i8"),
        ("room_saving", "f8"),  # from the best way to make room for another site; mostly negative
        ("moves", "i8"),  # so far; dates the entries of `changed_at` and `examined_at`
        ("work", "i8"),
        ("random_state", "u8"),
        ("best_cost", "f8"),  # of `best_installed`
    ]
)
NO_SITE = -1.0
NEVER = -1
IMPROVED = 1 - 1e-12  # a cost must fall below this share of the old one; less is rounding error
# A linear congruential generator with Knuth's constants, and two odd numbers that scatter seeds.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_SEED_MULTIPLIER, _SEED_INCREMENT = 0x9E3779B97F4A7C15, 0xD1B54A32D192ED03


class WorkingPlan(NamedTuple):
    """Moves change `installed`; `reassign` derives the rest."""

    installed: Mask  # by facility
    best_installed: Mask  # by facility: the best plan known
    nearest_cost: Floats  # by slot: at its cheapest installed facility, or that of escaping
    second_cost: Floats  # by slot
    nearest_site: Floats  # by slot, or NO_SITE; a double, so that it fits in a SIMD vector
    loss: Floats  # by facility: what its clients would pay more without it
    assigned: Mask  # by facility: `installed`, as of the last `reassign`
    group_cost: Floats  # by group: of assignment
    group_escapes: Indices  # by group
    service_count: Indices  # by site: how many are installed
    used_sites: Indices  # the first `stats.sites`
    add_saving: Floats  # by site: from adding it if there were room, when it was last examined
    checksum: Floats  # by group: changes when its clients' costs do
    changed_at: Indices  # by group: the move that last changed it
    examined_at: Indices  # by site: the move after which it had no saving move, or NEVER
    stats: Any  # one record of the type _STATS
    # Scratch space, since kernels cannot allocate.
    accepted: Mask  # by facility: the plan that ruin and recreate goes on from
    stale: Mask  # by group: it is being assigned anew; all false between uses
    group_list: Indices
    facility_list: Indices
    gain: Floats  # by service
    regained: Floats  # by facility; all zero between uses
    site_list: Indices
    listed: Mask  # by site: it is in `site_list`; all false between uses


def new_working_plan(tiles: Tiles, seed: int) -> WorkingPlan:
    nearest_cost, second_cost, nearest_site = aligned_zeros(3, len(tiles.cap))
    sites, facilities, groups = len(tiles.opening), len(tiles.installation), len(tiles.cap) // WIDTH
    stats = np.zeros(1, _STATS)
    stats["random_state"] = random_state(seed)
    stats["best_cost"] = np.inf
    return WorkingPlan(
        installed=np.zeros(facilities, bool),
        best_installed=np.zeros(facilities, bool),
        nearest_cost=nearest_cost,
        second_cost=second_cost,
        nearest_site=nearest_site,
        loss=np.zeros(facilities),
        assigned=np.zeros(facilities, bool),
        group_cost=np.zeros(groups),
        group_escapes=np.zeros(groups, np.intp),
        service_count=np.zeros(sites, np.intp),
        used_sites=np.zeros(sites, np.intp),
        add_saving=np.full(sites, np.inf),
        checksum=np.zeros(groups),
        changed_at=np.zeros(groups, np.intp),
        examined_at=np.full(sites, NEVER),
        stats=stats,
        accepted=np.zeros(facilities, bool),
        stale=np.zeros(groups, bool),
        group_list=np.zeros(groups, np.intp),
        facility_list=np.zeros(facilities, np.intp),
        gain=np.zeros(tiles.services),
        regained=np.zeros(facilities),
        site_list=np.zeros(sites, np.intp),
        listed=np.zeros(sites, bool),
    )


def random_state(seed: int) -> int:
    return (seed * _SEED_MULTIPLIER + _SEED_INCREMENT) % 2**64


@kernel
def keep_if_best(plan: WorkingPlan) -> None:
    """Record the plan if it is the best so far. With an escape its cost is not a real plan's."""
    stats = plan.stats[0]
    if not (stats.escapes or stats.cost >= stats.best_cost * IMPROVED):
        stats.best_cost = stats.cost
        copy_mask(plan.installed, plan.best_installed)


@inner_kernel
def copy_mask(source: Mask, target: Mask) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner_kernel
def random_fraction(owner: Any) -> float:
    """A number in [0, 1): the top 53 bits of the generator in the owner's `stats`."""
    stats = owner.stats[0]
    stats.random_state = stats.random_state * _MULTIPLIER + _INCREMENT
    return (stats.random_state >> np.uint64(11)) * 2.0**-53
