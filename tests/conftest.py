import os

# The matrices are tiny, and tests run side by side: BLAS threads would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
