"""The parts of the search for sites with capacities.

- The `subproblem` has `site_pricing` give each site its *capacity multiplier*, the dual value of
  its capacity, and then chooses the sites. Where they are cheap, `congestion` gives exact prices.
- The price method is `volume`, in rounds of `volume_steps`.
- The maker of `plans` uses the `planner`, which solves the transportation problem for given
  installations and makes the clients whole. `region_search` improves a plan, and `leaves` settles
  the nodes in which all is fixed.
- The `aids` to a slow tree are `districts` on a large map, and HiGHS on a core of the pairs.
- A first plan, and the `relief` of one that overloads a site, come from `packing`. It uses the same
  `assignment` as the planner, and has `greedy` add sites; among very many, `bisection` is quicker.
- `max_flow` finds a region that lacks capacity, and `settling` mends the trifles by which an LP
  solver's shares overload a site. Both are exact.
"""
