"""The exact LP optimum.

Where each client goes to its nearest installations, that is by Benders decomposition: x is left
out, and cuts stand for its cost. `radius_cuts` is the loop. It has HiGHS solve the `master_problem`
over y and z, and `separation` finds the best x for that z, and with it the violated cuts.

Under capacities or side rows, `column_generation` has HiGHS solve a growing `restricted_lp` with x.
"""
