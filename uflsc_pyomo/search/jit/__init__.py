"""Runs the *kernels*, the functions with the inner loops: as plain Python, or compiled by Numba.

`kernel` has their decorators and the rules that they keep, and `simd` their vector instructions.
A process starts by `interpreting` them, on `views` of their arrays, and `changeover` decides when
compiled code pays. Then `compiling` runs `warm_up`, which calls them all, and `cache` says where
the machine code is kept. Only `native` and `native_simd` import Numba.
"""
