import os

# Tests run side by side, so threads and workers would only fight each other. An explicit `jobs` still starts workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")
