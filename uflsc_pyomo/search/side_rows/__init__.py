"""The parts of the search for a problem with side rows: any linear rows over x, y and z.

Each row has a multiplier, which is *charged* to the costs of the pairs, sites and facilities that
it names. What is left is the subproblem without capacities, so its kernels serve here too.

- `one_sided` writes the rows and the capacities as upper bounds, and `tiling` lays them over tiles.
- The `subproblem` charges the tiles, and has `local_rows` set each site's own multipliers.
- The primal-dual `steps` move the multipliers of the `live_rows` with the prices, at their `rates`.
  Rows on loads go by `outlets`. At a node, `propagation` first fixes what the rows decide.
- Suppliers have their own part of the subproblem, `sources`, and their own `supply_steps`.
- The maker of `plans` finds sites and services by `diving`. The `planner` makes a plan of them, if
  need be by `assignment`, and `leaves` settles the nodes in which all is fixed.
- The `aid` to a slow tree is HiGHS, on the pairs that the prices leave.
- There may be no plan at all. Until there is one, a `ceiling` stands for its cost.
"""
