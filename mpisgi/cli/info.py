"""`mpisgi info`: this installation, or the state of a run."""

import argparse
import platform
from importlib import metadata

from mpisgi.cli.options import print_json
from mpisgi.driver.wording import aligned
from mpisgi.parallel.launchers import slurm_launcher
from mpisgi.parallel.world import library_name
from mpisgi.storage import hdf5
from mpisgi.storage.reader import Run
from mpisgi.version import __version__


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", metavar="DIR", help="a run's folder")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(args: argparse.Namespace) -> int:
    facts = _installation() if args.folder is None else Run(args.folder).describe()
    if args.json:
        print_json(facts)
    else:
        print(*aligned([(name, _in_words(value)) for name, value in facts.items()]), sep="\n")
    return 0


def _installation() -> dict[str, object]:
    from mpisgi.kernels import instruction_set

    return {
        "mpisgi": __version__,
        "python": platform.python_version(),
        **{package: metadata.version(package) for package in ("numpy", "mpi4py", "h5py")},
        "mpi_library": library_name(),
        "hdf5": hdf5.VERSION,
        "hdf5_mode": hdf5.mode(),
        "instruction_set": instruction_set(),
        "format_version": hdf5.FORMAT_VERSION,
        "slurm_launcher": slurm_launcher(library_name()),
    }


def _in_words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else str(value)
