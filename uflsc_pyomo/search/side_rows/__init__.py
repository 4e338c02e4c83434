"""The parts of the search for a problem with side rows: any linear rows over x, y and z.

Each row has a multiplier, which is *charged* to the costs of the pairs, sites and facilities that
it names. What is left is the subproblem without capacities, so its kernels serve here too.

- `one_sided` writes the rows and the capacities as upper bounds, and `tiling` lays them over tiles.
- The `subproblem` charges the tiles, and fixes the variables that a row leaves no choice for.
- The `steps` of the primal-dual method move the multipliers together with the prices.
- The maker of `plans` dives from the estimates to whole sites and services. `assignment` places the
  clients there, and `leaves` settles the nodes in which all is fixed.
- The `aid` to a slow tree is HiGHS, on the pairs that the prices leave.
- There may be no plan at all. Until there is one, a `ceiling` stands for its cost.
"""
