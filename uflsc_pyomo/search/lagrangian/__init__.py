"""Lower bounds by Lagrangian relaxation of the rule that each client is served once.

The multipliers are the clients' *prices* v. `subproblem` computes the bound L(v) for given prices.
`dual_ascent` finds the first prices, and `primal_dual` moves them towards the best, in rounds that
look only at an `active_set`.
"""
