"""A sweep's cases: every combination of the varied values, each with its configuration and its folder."""

import hashlib
import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from mpisgi.config import Config, physics_differences
from mpisgi.config.migrations import upgrade_hint
from mpisgi.config.profile_table import ProfileTable
from mpisgi.driver.cases import Case
from mpisgi.driver.configuration import ConfigLike, input_files
from mpisgi.driver.sweep.values import unquoted
from mpisgi.errors import InputError, argument
from mpisgi.model.disk import Disk
from mpisgi.storage.configuration import load
from mpisgi.storage.durable import replace_text, writing
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.reader import stored_table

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
    inputs: set[Path]

    def keep_tables(self) -> None:
        """Store the numbers of the cases' profiles, for those that start after a profile's file has gone."""
        tables = _Tables(self.path)
        for case in self.cases:
            tables.keep(case.values, case.config)


def plan_sweep(
    source: ConfigLike, overrides: Mapping[str, object], varied: Mapping[str, list[str]], out: str | Path
) -> Sweep:
    """Make and validate every case, writing nothing."""
    if out == "":
        raise InputError(f"{argument('out')} is empty. Name a folder.")
    out = Path(out).expanduser()
    for key in varied.keys() & overrides.keys():
        raise InputError(f"{key} is given both to {argument('vary')} and to {argument('set')}. Keep one.")
    if RunFolder(out).holds_run():
        raise InputError(f"{out} holds a single run. Choose another {argument('out')} for the sweep.")

    cases: dict[str, SweepCase] = {}
    tables = _Tables(out)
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
    inputs = {path for case in cases.values() for path in input_files(source, case.config)}
    return Sweep(out, listed, [*cases.values()], inputs)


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
                    + f"\nChoose another {argument('out')}, or remove the old sweep.{hint}"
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


class _Tables:
    """A case that has begun has its own tables. The others share a file in DIR/profiles for each table."""

    def __init__(self, sweep: Path) -> None:
        self._folder = sweep / "profiles"
        self._known: dict[Path, ProfileTable] = {}

    def stored(self, case: Path, values: Mapping[str, str], _name: str, fluid: str) -> ProfileTable | None:
        """The table of a fluid in the case with these varied `values`, if an earlier job has kept it."""
        file = self._file(values, fluid)
        if (own := stored_table(case, fluid)) is not None:
            self._known.setdefault(file, own)
            return own
        if file not in self._known:
            with suppress(OSError, ValueError):
                self._known[file] = ProfileTable.model_validate_json(file.read_bytes())
        return self._known.get(file)

    def keep(self, values: Mapping[str, str], config: Config) -> None:
        """Write the tables of one case, unless this object has done so for another that shares them."""
        for fluid in ("gas", "dust"):
            file, table = self._file(values, fluid), getattr(config, fluid).table
            if table is not None and file not in self._known:
                with writing(file):
                    self._folder.mkdir(parents=True, exist_ok=True)
                replace_text(file, table.model_dump_json())
                self._known[file] = table

    def _file(self, values: Mapping[str, str], fluid: str) -> Path:
        """Cases share a table unless they differ in how it is read, or in the edges that it is cut to."""
        deciding = (f"{fluid}.profile", "grid.inner", "grid.outer")
        text = repr(sorted(item for item in values.items() if item[0].startswith(deciding)))
        return self._folder / f"{fluid}-{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
