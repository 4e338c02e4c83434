"""Makes a plan keep to the capacities, by heuristics that are quick enough for every trial.

`loading` holds who is where; `greedy` places clients and opens sites; `chains` and `swaps` make
room for those who are left; and `repair` takes these steps in turn. `settling` is exact, and
mends the shares that a solver has found.
"""
