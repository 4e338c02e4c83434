"""The proof of optimality: branch and bound on the Lagrangian bound.

The `tree` runs two of `worker`, each with a `node_queue` of its own. A worker runs the `node_loop`,
which has the parts bound a node and make plans, and then branches by `pseudocost`.
"""
