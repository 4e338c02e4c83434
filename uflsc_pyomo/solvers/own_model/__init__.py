"""A modeller's own model: (1.1) with whatever they added to it, solved whole.

`solve` sends a copy to the worker. There `job` applies Pyomo's `transformations`, normalises the
`algebra`, runs the solver, and checks the `feasibility` of its point. If that is no better than the
`start` that the model holds, the start is checked and returned.
"""
