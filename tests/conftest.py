"""The environment of every test. It is set on import, before any test module can start MPI."""

import os

from scripts.local_mpi import local_environment

os.environ.update(local_environment())
# A rank that spins while it waits starves the others on a busy machine.
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
