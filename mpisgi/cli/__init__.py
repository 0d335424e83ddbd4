"""The command line. Each command is a module here with `add_arguments(parser)` and `execute(args)`.

The latter returns the exit status. Only the chosen module is imported, once the signal handlers are in place.
"""

import argparse
import atexit
import difflib
import gc
import importlib
import os
import sys
import time
import traceback
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NoReturn

from mpisgi.driver import signals
from mpisgi.errors import InputError, MpisgiError, describe_failure, on_command_line
from mpisgi.parallel.launchers import launched_as
from mpisgi.parallel.world import all_arrive, started_world
from mpisgi.version import __version__

COMMANDS = {
    "run": "run a simulation (the default command)",
    "init": "print a commented configuration to start from",
    "check": "validate a configuration and print its derived quantities and warnings",
    "info": "describe this installation, or the state of a run",
    "plot": "draw pictures of a run, finished or not",
    "analyze": "find a run's rings and measure them",
    "linear": "give the fastest growing mode by linear theory",
    "reproduce": "redo the paper's figures, and set its numbers beside ours",
    "sweep": "run every combination of some parameters",
    "converge": "rerun with more cells, shorter steps, wider edges and other seeds, and compare",
    "observe": "show a snapshot as ALMA would see it",
    "compare": "rank a run or a sweep against observed data",
    "fit": "fit a disk's parameters and age to observed data, with error bars",
    "export": "write a snapshot for RADMC-3D, or as tables",
}
_PARALLEL_COMMANDS = ("run", "sweep", "converge", "fit", "reproduce")
_RESUMABLE_COMMANDS = ("run", "sweep", "converge", "fit")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_PATIENCE_WITH_OTHER_RANKS = 20.0


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    named = bool(arguments) and arguments[0] in COMMANDS
    command = arguments.pop(0) if named else "run"
    parallel = command in _PARALLEL_COMMANDS
    if parallel and not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))  # the ranks already fill the cores
    if argv is None:
        # Or a tenth of a short command goes to searching modules for garbage, as they load and at exit.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
    token = on_command_line.set(True)
    try:
        with signals.caught() if command in _RESUMABLE_COMMANDS else nullcontext():
            status = _dispatch(command, arguments, named)
        sys.stdout.flush()
    except MpisgiError as error:
        _report(error, parallel or command == "check")  # often tried in place of `run`, under its launcher
        return error.exit_status
    except BrokenPipeError:  # as in `mpisgi init | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        _abort_other_ranks(130)
        return 130
    except Exception as error:
        if started_world() is not None and launched_as()[0] > 0:
            time.sleep(1.0)  # if every rank has the same fault, one report is enough
        if isinstance(error, MemoryError):
            print(f"mpisgi: error: {describe_failure(error)}", file=sys.stderr)
        else:
            traceback.print_exc()
        _abort_other_ranks(1)
        return 1
    finally:
        on_command_line.reset(token)
    return status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`")


def _dispatch(command: str, arguments: list[str], named: bool) -> int:
    if not named and arguments:
        _refuse_misspelt_command(arguments[0])
    listing = "\n".join(f"  {name:<11}{purpose}" for name, purpose in COMMANDS.items())
    parser = _Parser(
        prog=f"mpisgi {command}" if named else "mpisgi",
        description=COMMANDS[command] if named else f"commands, each with its own --help:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mpisgi {__version__}")
    module = importlib.import_module(f"mpisgi.cli.{command}")
    module.add_arguments(parser)
    return module.execute(parser.parse_args(arguments))


def _refuse_misspelt_command(word: str) -> None:
    nearest = difflib.get_close_matches(word, COMMANDS, n=1, cutoff=0.75)
    if nearest and word.isalpha() and not Path(word).exists():
        raise InputError(f"'{word}' is no command, preset or file. Did you mean `mpisgi {nearest[0]}`?")


def _report(error: MpisgiError, parallel: bool) -> None:
    """Print an expected error once, however many ranks have it."""
    comm = started_world()
    rank = comm.rank if comm is not None else launched_as()[0] if parallel else 0
    shared = comm is None or all_arrive(comm, _PATIENCE_WITH_OTHER_RANKS)
    if rank == 0 or not shared:
        print(f"mpisgi: error: {error}", file=sys.stderr, flush=True)
    elif comm is None:
        time.sleep(3.0)  # a launcher kills the rest when one rank exits, and rank 0 has yet to speak
    if not shared:
        _abort_other_ranks(error.exit_status)


def _abort_other_ranks(status: int) -> None:
    comm = started_world()
    if comm is not None:
        sys.stderr.flush()
        comm.Abort(status)
