"""The built-in solver under capacities. It shares the tiles, the root's rounds and the tree.

- Bounds: `site_pricing` gives each site its toll, `subproblem` chooses the sites, and `volume` and
  `bounding` raise the prices. Where sites are cheap, they start from those of `congestion`. On a
  large map `districts` prove more than the tree.
- Plans: `transportation` solves the `flows` for given installations, and `annealing` makes the
  clients whole; the `planner` joins the two. `region_search` improves a plan by `subtree`s.
- Proofs: `root_node`, `worker`, `tree` and `proof` extend their namesakes. Where clients are whole,
  `pair_fixing` leaves a core, which `core_program` gives to HiGHS.
- Many clients are merged in `coarse_to_fine`, and many sites cut down to a `working_set`.
- The LP is solved by `core_lp`.
"""
