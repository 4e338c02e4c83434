import os

# Before NumPy loads, here or in a command: idle threads of BLAS would spin on the other core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
