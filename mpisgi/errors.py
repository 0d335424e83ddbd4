"""The failures that mpisgi expects, and its warnings. Each message names the cause and what to do."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

on_command_line = ContextVar("on_command_line", default=False)


class MpisgiError(Exception):
    """An expected failure, which all the ranks of a run raise together."""

    exit_status = 1


class InputError(MpisgiError):
    """A configuration, file or option that cannot be used. Nothing has been changed."""

    exit_status = 2


class SimulationError(MpisgiError):
    """The solution broke down: a NaN, crossed cells or a vanishing time step."""


class Notice:
    """What a user should know of a run that goes on: a code, and the facts. The driver puts it in words."""

    def __init__(self, code: str, **facts: object) -> None:
        self.code, self.facts = code, facts

    def __repr__(self) -> str:
        return f"Notice({self.code!r}, {self.facts})"


def argument(name: str, value: object = None, *, flag: str | None = None) -> str:
    """How the user writes an argument, for a message: as an option on the command line, or else as Python.

    `argument("max_steps")` is `--max-steps` or `max_steps`, `argument("restart", True)` is `--restart` or
    `restart=True`, and `argument("beam", 0.04)` is `--beam 0.04` or `beam=0.04`. `flag` names an option that
    is not spelt like its argument.
    """
    if not on_command_line.get():
        return name if value is None else f"{name}={value!r}"
    option = flag or f"--{name.replace('_', '-')}"
    return option if value is None or value is True else f"{option} {shlex.quote(str(value))}"


@contextmanager
def blamed_on(what: str | Path) -> Iterator[None]:
    """Put the name of a file, a key or a case before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{what}{',' if isinstance(what, Path) else ':'} {error}") from None


def describe_failure(error: Exception, rank: int | None = None) -> str:
    """An expected error's own message. Any other is named, with the `rank` that met it if one is given."""
    if isinstance(error, MpisgiError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "the memory ran out. Lower grid.cells, or run with more memory or on more nodes; "
            "`mpisgi check` gives the memory that a run needs"
        )
    return f"{type(error).__name__}{'' if rank is None else f' on rank {rank}'}: {error}"
