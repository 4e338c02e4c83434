"""Experiments: generated instances, and comparisons of many roundings on many instances.

`generators` makes instances. `batch` checks a comparison's settings, and the `dispatcher` hands out
each `stage` that a `task_graph` has ready. The rest serves scenarios too: the `task_loop` submits
each `task` to its `workers`, which are one of the `executors` or a `dask_cluster`. A task carries
a `packed_rounding`, and one of `records` comes back, which goes to the `journal`.
"""
