"""Speed and memory, each as a ratio to a baseline in the same run."""

import os

# One core each for Withstand and its baseline.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
