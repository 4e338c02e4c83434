"""Experiments: generated instances, and comparisons of many roundings on many instances.

`generators` makes instances. `batch` checks a comparison's settings, and the `dispatcher` submits
each `task` that a `task_graph` has ready to one of the `executors`, or to a `dask_cluster`. A task
carries a `packed_rounding`, and one of `records` comes back, which goes to the `journal`.
"""
