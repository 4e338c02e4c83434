"""Sends small instances down the paths that the built-in solver keeps for large ones.

Each function takes pytest's `monkeypatch`.
"""

import time

from uflsc_pyomo.core import nearby
from uflsc_pyomo.core.costs import points
from uflsc_pyomo.search import assembly, exact, proof, root
from uflsc_pyomo.search.branch_and_bound import tree, worker
from uflsc_pyomo.search.covering import aid
from uflsc_pyomo.search.data import point_scan, tiling
from uflsc_pyomo.search.lagrangian import pricing
from uflsc_pyomo.search.local_search import plans
from uflsc_pyomo.search.scaling import coarse_to_fine, even_sample, sampling


def defaults(patch):
    """Changes nothing."""


def few_pairs(patch):
    """Each client starts with two sites, found by the k-d tree and the scan of points."""
    patch.setattr(tiling, "_KEEP_ALL_PAIRS", 0)
    patch.setattr(tiling, "_FIRST_SITES", 2)
    patch.setattr(tiling, "_SCAN_ALL_PAIRS", 0)
    patch.setattr(tiling, "_DENSE_SHARE", 2)
    patch.setattr(points, "_TREE_PAYS", 1)
    patch.setattr(tiling, "_LARGE_FROM", 0)


def early_branching(patch):
    """The root does little, the second worker starts at once, and memory is short."""
    patch.setattr(root, "_MOST_ROUNDS", 1)
    patch.setattr(tree, "_FIRST_WORK", 100)
    patch.setattr(worker, "_QUEUE_BYTES", 0)
    patch.setattr(worker, "_FIRST_CAPACITY", 4)


def no_heuristics(patch):
    """No heuristic finds a plan, so the tree must reach the optimum as a leaf."""
    new_working_plan = plans.new_working_plan

    def with_work_spent(tiles, seed):
        plan = new_working_plan(tiles, seed)
        plan.stats["work"] = 2**60  # a node runs the heuristic only while this is low
        return plan

    patch.setattr(plans.LocalSearch, "try_estimates", lambda *_: None)
    patch.setattr(plans, "ruin_and_recreate", lambda *_: None)
    patch.setattr(plans, "new_working_plan", with_work_spent)


def working_set(patch):
    """The search starts on a sample of the sites, and takes in as few at a time as it can."""
    few_pairs(patch)
    patch.setattr(point_scan, "_SHARED_FROM", 200)
    patch.setattr(sampling, "_FEW_PAIRS", 0)
    patch.setattr(sampling, "_MANY_CLIENTS", 10**9)
    patch.setattr(sampling, "_MANY_SITES", 0)
    patch.setattr(sampling, "_SET_PAIRS", 0)
    patch.setattr(sampling, "_LEAST_SET", 0.2)
    patch.setattr(coarse_to_fine, "_SAMPLED", 1)


def merged_clients(patch):
    """Clients are merged for as long as there are more of them than facilities that open."""
    working_set(patch)
    patch.setattr(sampling, "_MANY_CLIENTS", 1)
    patch.setattr(coarse_to_fine, "_COARSE_GAP", 1e-6)
    patch.setattr(plans, "_LEAST_COARSE_WORK", 1)
    patch.setattr(tree, "_FIRST_WORK", 1e4)


def many_sites(patch):
    """Sites with coordinates are priced by cells, and merged clients get a sample of them."""
    merged_clients(patch)
    patch.setattr(points, "MANY_SITES", 4)
    patch.setattr(pricing, "_FEWEST", 2)
    patch.setattr(nearby, "_FEW_PAIRS", 0)
    patch.setattr(even_sample, "_SITES", 30)
    patch.setattr(even_sample, "_CHOICE", 0)


def tree_on_a_working_set(patch):
    """So that the optimum often needs a site that the first tree does not have."""
    working_set(patch)
    early_branching(patch)
    no_heuristics(patch)


def pieces(patch):
    """The instance is split at once, and each piece gets the search for covers."""
    early_branching(patch)
    for module in (exact, aid):
        patch.setattr(module, "SHORT_WORK", 0)
    patch.setattr(proof, "_SPARSE", 1)
    patch.setattr(aid.CoverAid, "_is_covering", lambda _: True)


def highs_alone(patch):
    """The tree does nothing, so each piece that has a gap needs HiGHS's plan and bound."""
    pieces(patch)
    no_heuristics(patch)
    # It must take a moment, or its loop keeps the interpreter from HiGHS's thread for seconds.
    patch.setattr(assembly, "_compiled_explore", lambda *_: time.sleep(0.001))
    patch.setattr(aid, "search_covers", lambda *_: None)
    patch.setattr(proof.Forecast, "is_slow", lambda _: True)
    patch.setattr(exact, "_POLL_SECONDS", 0.001)


def few_pairs_and_early_branching(patch):
    few_pairs(patch)
    early_branching(patch)


def all_at_once(patch):
    few_pairs_and_early_branching(patch)
    no_heuristics(patch)


PATHS = [
    defaults,
    few_pairs,
    early_branching,
    no_heuristics,
    few_pairs_and_early_branching,
    all_at_once,
    working_set,
    merged_clients,
    tree_on_a_working_set,
    pieces,
]
