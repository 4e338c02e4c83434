"""A modeller's own model: (1.1) with whatever they added to it.

`solve` has the model's linear part read as a Problem, after Pyomo's `transformations`, and
`linear_search` solves that. Variables of the modeller's own take `rounds`: the built-in solver gets
their `embedding`, and another solver the reduced `program`.

What is not linear goes `whole` to the worker, with the best `start` that there is. There `job`
normalises the `algebra`, and runs the solver. Every point's `feasibility` is checked.
"""
