"""A sweep's cases: every combination of the varied values, each with its configuration and its folder."""

import hashlib
import itertools
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from mpisgi.config.profile_table import ProfileTable
from mpisgi.driver.cases import Case
from mpisgi.driver.run.starting_point import folder_named
from mpisgi.driver.sweep.values import unquoted
from mpisgi.errors import InputError, argument, blamed_on
from mpisgi.model.disk import Disk
from mpisgi.storage.configuration import ConfigLike, input_files, load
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
        tables = {
            _table_file(self.path, case.values, fluid): getattr(case.config, fluid).table
            for case in self.cases
            for fluid in ("gas", "dust")
        }
        for file, table in tables.items():
            if table is not None:
                with writing(file):
                    file.parent.mkdir(parents=True, exist_ok=True)
                replace_text(file, table.model_dump_json())


def plan_sweep(
    source: ConfigLike, overrides: Mapping[str, object], varied: Mapping[str, list[str]], out: str | Path
) -> Sweep:
    """Make and validate every case, writing nothing."""
    out = folder_named(out)
    for key in varied.keys() & overrides.keys():
        raise InputError(f"{key} is given both to {argument('vary')} and to {argument('set')}. Keep one.")
    if RunFolder(out).holds_run():
        raise InputError(f"{out} holds a single run. Choose another {argument('out')} for the sweep.")

    cases: dict[str, SweepCase] = {}
    tables: dict[Path, ProfileTable] = {}
    for number, combination in enumerate(itertools.product(*varied.values()), start=1):
        given = dict(zip(varied, combination, strict=True))
        values = {key: unquoted(value) for key, value in given.items()}
        label = f"case {number} ({', '.join(f'{key}={value}' for key, value in values.items())})"
        path = out / "cases" / _folder_name(values)
        with blamed_on(label):
            config = load(source, {**overrides, **given}, partial(_kept_table, tables, path, values))
            Disk(config)  # refuses what only the model can see, such as a wave that does not fit
            case = SweepCase(label, config, path, number, values)
            case.refuse_other_run(may_extend=True)
        if twin := cases.get(case.digest):
            raise InputError(f"{case.label} repeats {twin.label}. Give each value once.")
        cases[case.digest] = case
    listed = {key: list(map(unquoted, values)) for key, values in varied.items()}
    inputs = {path for case in cases.values() for path in input_files(source, case.config)}
    return Sweep(out, listed, [*cases.values()], inputs)


def _folder_name(values: Mapping[str, str]) -> str:
    """Named by its values, so that a sweep with more values, or in another order, finds its old cases."""
    exact = ",".join(f"{key}={values[key].replace(' ', '')}" for key in sorted(values))
    safe = re.sub(r"[^A-Za-z0-9_.,=+-]", "_", exact)[:_LONGEST_NAME]
    return exact if safe == exact else f"{safe}-{_digest(exact)[:8]}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _kept_table(
    known: dict[Path, ProfileTable], case: Path, values: Mapping[str, str], _name: str, fluid: str
) -> ProfileTable | None:
    """A case that has begun has its own table. The others share what an earlier job kept, or `known` has."""
    file = _table_file(case.parent.parent, values, fluid)
    if (own := stored_table(case, fluid)) is not None:
        known.setdefault(file, own)
        return own
    if file not in known:
        with suppress(OSError, ValueError):
            known[file] = ProfileTable.model_validate_json(file.read_bytes())
    return known.get(file)


def _table_file(sweep: Path, values: Mapping[str, str], fluid: str) -> Path:
    """Cases share a table unless they differ in how it is read, or in the edges that it is cut to."""
    deciding = (f"{fluid}.profile", "grid.inner", "grid.outer")
    text = repr(sorted(item for item in values.items() if item[0].startswith(deciding)))
    return sweep / "profiles" / f"{fluid}-{_digest(text)[:12]}.json"
