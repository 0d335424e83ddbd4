"""The environment of every test. It is set on import, before any test module can start MPI."""

import os

from scripts.local_mpi import local_environment

os.environ.update(local_environment())
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
