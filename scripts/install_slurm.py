"""Install the SLURM that `make test-slurm` starts, if it is missing and this is root on Debian."""

import os
import shutil

from system import install_from_debian

PACKAGE_OF = {"slurmctld": "slurmctld", "slurmd": "slurmd", "sbatch": "slurm-client", "munged": "munge"}

if __name__ == "__main__":
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin"])
    if missing := [package for name, package in PACKAGE_OF.items() if not shutil.which(name, path=path)]:
        install_from_debian(missing)
