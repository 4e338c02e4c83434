"""The search for good plans where suppliers have capacities or opening costs.

Few suppliers and sites are open, and they are nearly full. So which to open is as much a knapsack
as a matter of distances, and rounding the LP's estimates does poorly.

- `transshipment` poses the flows as one transportation problem, whose *nodes* are the sites and the
  suppliers, and makes a plan of a set of facilities.
- `annealing` makes `moves` that open and close a few nodes, within the `limits`. A bound from the
  `prices` turns down nearly all of them, and the rest are priced by `changing` the flows.
- The `search` anneals again and again, each time from the answer to a knapsack problem.
- The maker of `plans` gives it a share of the tree's work. It proves nothing, and it ignores rows
  on clients, so that a plan which breaks one is simply refused.
"""
