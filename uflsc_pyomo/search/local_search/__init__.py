"""Upper bounds where each client goes to its nearest site: heuristics that make and improve plans.

All change a `working_plan`. The maker of `plans` rounds the estimates of y and z to one,
`add_drop_swap` takes it to a local optimum, and `ruin_and_recreate` gets it out of that again.
`polishing` starts from a rounding's plans instead.
"""
