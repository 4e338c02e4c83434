"""The parts of the search for sites with capacities.

- The `subproblem` has `site_pricing` give each site its *capacity multiplier*, the dual value of
  its capacity, and then chooses the sites. Where they are cheap, `congestion` gives exact prices.
- The price method is `volume`, in rounds of `volume_steps`.
- The maker of `plans` uses the `planner`, which solves the transportation problem for given
  installations and makes the clients whole. `region_search` improves a plan, and `leaves` settles
  the nodes in which all is fixed.
- The `aids` to a slow tree are `districts` on a large map, and HiGHS on a core of the pairs.
"""
