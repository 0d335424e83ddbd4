"""A sweep's cases: every combination of the varied values, each with its configuration and its folder."""

import hashlib
import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from mpisgi.config import physics_differences
from mpisgi.config.migrations import upgrade_hint
from mpisgi.driver.cases import Case
from mpisgi.driver.sweep.tables import SweepTables
from mpisgi.driver.sweep.values import unquoted
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.storage.configuration import load
from mpisgi.storage.folder import RunFolder

_LONGEST_NAME = 200


@dataclass(frozen=True)
class SweepCase(Case):
    """One combination of the varied values."""

    number: int  # from 1, with the last varied key changing fastest
    values: dict[str, str]

    @cached_property
    def digest(self) -> str:
        """That of the configuration."""
        return _digest(self.config.to_toml())


@dataclass(frozen=True)
class Sweep:
    """The folder, each varied key with its values, and the cases in order."""

    path: Path
    varied: dict[str, list[str]]
    cases: list[SweepCase]

    def keep_tables(self) -> None:
        """Store the numbers of the cases' profiles, for those that start after a profile's file has gone."""
        tables = SweepTables(self.path)
        for case in self.cases:
            tables.keep(case.values, case.config)


def plan_sweep(
    source: str, overrides: Mapping[str, object], varied: Mapping[str, list[str]], out: Path
) -> Sweep:
    """Make and validate every case, writing nothing."""
    for key in varied.keys() & overrides.keys():
        raise InputError(f"{key} is given both to --vary and to --set. Keep one.")
    if RunFolder(out).holds_run():
        raise InputError(f"{out} holds a single run. Choose another --out for the sweep.")

    cases: dict[str, SweepCase] = {}
    tables = SweepTables(out)
    for number, combination in enumerate(itertools.product(*varied.values()), start=1):
        given = dict(zip(varied, combination, strict=True))
        values = {key: unquoted(value) for key, value in given.items()}
        label, path = _label(number, values), out / "cases" / _folder_name(values)
        with blamed_on(label):
            config = load(source, {**overrides, **given}, partial(tables.stored, path, values))
            Disk(config)  # refuses what only the model can see, such as a wave that does not fit
        case = SweepCase(label, config, path, number, values)
        if twin := cases.get(case.digest):
            raise InputError(f"{case.label} repeats {twin.label}. Give each value once.")
        cases[case.digest] = case
    listed = {key: list(map(unquoted, values)) for key, values in varied.items()}
    for case in cases.values():
        _check_folder(case)
    return Sweep(out, listed, [*cases.values()])


@contextmanager
def blamed_on(label: str) -> Iterator[None]:
    """Put a case's label before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _check_folder(case: SweepCase) -> None:
    folder = RunFolder(case.path)
    if folder.holds_run() and folder.config.exists():
        with blamed_on(case.label):
            if differences := physics_differences(load(folder.config), case.config):
                hint = upgrade_hint(folder.config.read_text(encoding="utf-8"))
                raise InputError(
                    "\n  ".join([f"{case.path} holds a run with other physics:", *differences])
                    + f"\nChoose another --out, or remove the old sweep.{hint}"
                )


def _folder_name(values: Mapping[str, str]) -> str:
    """Named by its values, so that a sweep with more values, or in another order, finds its old cases."""
    exact = ",".join(f"{key}={values[key].replace(' ', '')}" for key in sorted(values))
    safe = re.sub(r"[^A-Za-z0-9_.,=+-]", "_", exact)[:_LONGEST_NAME]
    return exact if safe == exact else f"{safe}-{_digest(exact)[:8]}"


def _label(number: int, values: Mapping[str, str]) -> str:
    return f"case {number} ({', '.join(f'{key}={value}' for key, value in values.items())})"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
