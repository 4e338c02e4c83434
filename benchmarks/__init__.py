"""The built-in solver against HiGHS on the whole model: python -m benchmarks --help"""
