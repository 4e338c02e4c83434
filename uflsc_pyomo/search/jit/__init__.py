"""Runs the *kernels*, the functions with the inner loops, as machine code that Numba compiles.

`kernel` has their decorators and the rules that they keep, and `simd` their vector instructions.
They are compiled when the package is built, or else on first use: `compiling` runs the search's
`warm_up`, which calls them all, and `cache` keeps the machine code. `native` and `native_simd` hand
them to Numba, which is imported only when a search is about to start.
"""
