"""Benchmarks. As in the commands, linear algebra gets one thread: more only burn processor time."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
