"""hopfmap beside its peers. `python -m benchmarks` runs them all."""

import os

# Every comparison is on one core. This must precede the first import of NumPy.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
