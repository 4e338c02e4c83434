"""For problems in which each client can use few sites, and what matters is to cover them all.

All work on the list of `useful_pairs`. `dominance` drops sites and clients before the search, and
`pieces` splits what shares no site. As an `aid` to the tree, `weighting_search` finds plans,
and `integer_program` has HiGHS prove them, where its cuts do more than our branching.
`swap_search` finds covers by a given number of sites, for the least longest trip.
"""
