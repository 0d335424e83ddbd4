"""What mpirun and srun tell the processes that they start, and which launcher suits an MPI library."""

import os
from contextlib import suppress
from pathlib import Path

# The size and rank that launchers announce. SLURM's come last: an mpirun inside a job inherits them.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# By a word in the library's name. The others are MPICH and its relatives, which speak PMI-2 and not PMIx.
_SLURM_LAUNCHERS = {
    "Open MPI": "srun --mpi=pmix",
    "Intel": "mpiexec",  # its srun needs the path of the site's PMI library
    "CRAY": "srun",  # which has Cray's own plugin by default
}
_SALLOC_SHELL_STEP = str(0xFFFFFFFA)  # SLURM_INTERACTIVE_STEP


def launched_as() -> tuple[int, int]:
    """This process's rank and the number of ranks, as its launcher tells them; (0, 1) without one."""
    for size_name, rank_name in _VARIABLES:
        size, rank = os.environ.get(size_name, ""), os.environ.get(rank_name, "")
        if size.isdecimal() and not (size_name.startswith("SLURM") and _typed_in_slurm_shell()):
            return int(rank) if rank.isdecimal() else 0, int(size)
    return 0, 1


def slurm_launcher(library: str | None) -> str:
    """The command that starts a SLURM job's tasks as the ranks of the MPI library with this name."""
    known = (command for word, command in _SLURM_LAUNCHERS.items() if word in (library or "Open MPI"))
    return next(known, "srun --mpi=pmi2")


def _typed_in_slurm_shell() -> bool:
    """Whether this process runs alone under the shell of `srun --pty` or `salloc`, with its step's variables.

    SLURM_PTY_PORT does not settle that, since steps started from the shell inherit it. But only the shell's
    own task has the terminal: the tasks of those steps read from pipes.
    """
    environment = os.environ
    if "SLURM_PTY_PORT" not in environment or environment.get("SLURM_PROCID", "0") != "0":
        return False
    task = environment.get("SLURM_TASK_PID", "")
    if task == str(os.getpid()):  # srun has started this very process
        return False
    if environment.get("SLURM_STEP_ID") == _SALLOC_SHELL_STEP or not task.isdecimal():
        return True
    with suppress(OSError):
        return str(Path(f"/proc/{task}/fd/0").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    return True  # the shell has gone and left this process behind, as with nohup or tmux
