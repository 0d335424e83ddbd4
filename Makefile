# `make help` lists the targets. ARGS goes to pytest or to the benchmarks: make test ARGS="-k restart"

PYTHON ?= python3
BIN := .venv/bin
LOCAL := $(BIN)/python scripts/local_mpi.py
WORKERS ?= 2
QUICKSTART := runs/quickstart

.PHONY: help setup run test test-slow test-slurm lint docs bench clean
.NOTPARALLEL:

help:  ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "make %-11s %s\n", $$1, $$2}'

setup:  ## fill .venv with MPI, HDF5, the package and its kernels; the other targets do so first
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	    "mpisgi needs Python 3.11 or newer. Name one: make $(MAKECMDGOALS) PYTHON=python3.12")'
	@$(PYTHON) scripts/bootstrap.py

run: setup  ## run the quickstart on two ranks, list its rings and draw it
	$(LOCAL) mpirun -n 2 python -m mpisgi quickstart --out $(QUICKSTART) --overwrite
	$(BIN)/mpisgi plot $(QUICKSTART) --only overview

# pytest's status when it selected no test is 5, which ARGS may cause in one of the two passes.
# -x and mpi4py's runner end all ranks when a test fails on one; MPIEXEC_TIMEOUT ends a deadlock.
define pytest_twice
	$(BIN)/python -m pytest -n $(WORKERS) --dist loadfile -m "$(1) and not mpi and not slurm" $(ARGS) $(if $(ARGS),|| [ $$? = 5 ])
	MPIEXEC_TIMEOUT=$(2) $(LOCAL) mpirun -n 2 python -m mpi4py -m pytest -x -q --with-mpi \
	    -p no:cacheprovider -m "$(1) and mpi" $(ARGS) || [ $$? = 5 ]
endef

test: setup  ## the quick tests, the MPI ones too
	$(call pytest_twice,not slow,600)

test-slow: setup  ## the long tests: whole runs, notebooks, kills at random moments, installations
	@$(PYTHON) scripts/bootstrap.py slow
	$(call pytest_twice,slow,3600)

test-slurm: setup  ## the job scripts, on a SLURM of their own on this machine
	@$(BIN)/python scripts/install_slurm.py
	$(BIN)/python -m pytest -m slurm $(ARGS)

lint: setup  ## ruff, cython-lint, mypy and the import rules
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(LOCAL) cython-lint cython_kernels/*.pyx cython_kernels/*.pxi cython_kernels/*/*.pxi
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python scripts/check_cycles.py

docs: setup  ## build the manual into site/; a broken link fails it
	@$(PYTHON) scripts/bootstrap.py docs
	$(BIN)/mkdocs build

bench: setup  ## the benchmarks; the one beside DustPy needs gfortran
	@! command -v gfortran >/dev/null || $(PYTHON) scripts/bootstrap.py bench
	$(LOCAL) python -m benchmarks $(ARGS)

clean:  ## remove .venv and all that was built; runs stay
	rm -rf .venv build dist site *.egg-info
	find mpisgi -name '*.so' -delete
