"""Lower bounds by Lagrangian relaxation of the rule that each client is served once.

The multipliers are the clients' *prices* v. `subproblem` computes the bound L(v) for given prices,
with the sites that the `rows` allow, and `pricing` extends it to sites that have no tiles.
`dual_ascent` finds the first prices. The method `primal_dual` moves them towards the best, in
rounds of `primal_dual_steps` that look only at an `active_set`.
"""
