"""The environment of every test. It is set on import, before any test module can start MPI."""

import os

from hypothesis import HealthCheck, settings

from scripts.local_mpi import local_environment

os.environ.update(local_environment())
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

# The same examples at every run and on every rank, and no verdict that depends on the machine's speed.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
