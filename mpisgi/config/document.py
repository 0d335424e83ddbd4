"""A configuration as nested dictionaries: checking names, applying overrides, validating sections."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from mpisgi.config import planets
from mpisgi.config.kinds import ListOf, Text
from mpisgi.config.section import Inline, Section, first_fault
from mpisgi.config.settings import SECTIONS
from mpisgi.config.toml_text import parse_value
from mpisgi.errors import InputError

Document = dict[str, dict[str, Any]]

KEYS = {f"{name}.{key.name}": key for name, section in SECTIONS.items() for key in section.declared()}

# One entry of a key that holds tables, as in gas.gaps.depth, gas.gaps.2.depth or gas.profile_columns.density.
_ENTRY = re.compile(
    r"(?P<key>gas\.gaps|(?:gas|dust)\.profile_columns)(?:(?<=gaps)\.(?P<number>\d{1,6}))?\.(?P<entry>[a-z_]+)"
)


def _unknown_key(path: str) -> InputError:
    path = path[:200]
    section, _, name = ".".join(path.lower().split(".")[:2]).rpartition(".")

    def likeness(known: str) -> float:
        known_section, known_name = known.split(".")
        ratio = difflib.SequenceMatcher(None, name, known_name).ratio()
        if len(name) > 1 and name in known_name:
            ratio = max(ratio, 0.7)
        return ratio + 0.2 * difflib.SequenceMatcher(None, section, known_section).ratio()

    nearest = max(KEYS, key=likeness)
    if section == "planet":
        return InputError(f"Unknown key {path}. Write a planet's key as in planets.1.mass.")
    if name == "preset":
        return InputError("preset belongs at the top of the file, above the first [section].")
    return InputError(f"Unknown key {path}. Did you mean {nearest}? `mpisgi init --all` lists every key.")


def _is_unset(path: str, value: object) -> bool:
    optional = path in KEYS and (KEYS[path].default is None or path == "gas.gaps")
    return value is None or (optional and isinstance(value, str) and value.lower() in ("none", "auto"))


def checked_names(parsed: Mapping[str, Any]) -> Document:
    """Refuse unknown sections and keys, and turn the values that are written as unset into None."""
    document: Document = {name: {} for name in SECTIONS}
    for section, values in parsed.items():
        if section == "planets":
            document[section] = planets.numbered(values)
            continue
        if not isinstance(values, dict):
            if section in SECTIONS:
                raise InputError(f"{section} is a section: write [{section}] once, with its keys below it.")
            raise _unknown_key(section)
        if section not in SECTIONS:
            nearest = difflib.get_close_matches(section[:200].lower(), [*SECTIONS, "planets"], 1, cutoff=0)[0]
            raise InputError(f"Unknown section [{section[:200]}]. Did you mean [{nearest}]?")
        for name, value in values.items():
            if name not in SECTIONS[section].model_fields:
                raise _unknown_key(f"{section}.{name}")
            document[section][name] = None if _is_unset(f"{section}.{name}", value) else value
    return document


def nested(values: Mapping[str, object]) -> dict[str, Any]:
    """What TOML would hold for a dictionary of Python values, whose keys may be written "section.key"."""
    tables: dict[str, Any] = {}
    for name, value in from_python(values).items():
        section, dot, key = str(name).partition(".")
        if dot:
            value = {key: value}
        is_more = isinstance(value, dict) and isinstance(tables.get(section), dict)
        tables[section] = tables[section] | value if is_more else tables.get(section, value)
    return tables


def layered(below: Document, above: Document) -> Document:
    """The keys of `above`, and those of `below` that it neither sets, unsets nor gives an alternative to."""
    result = {section: dict(values) for section, values in below.items()}
    for section, values in above.items():
        if section == "planets":  # a list is replaced whole
            result[section] = dict(values)
            continue
        for name, value in values.items():
            dropped = [name, "table"] if name.startswith("profile") else [name]
            for old in dropped + ([] if value is None else SECTIONS[section].rivals(name)):
                result[section].pop(old, None)
        # An unset key takes its default, but an unset taper means that there is none.
        result[section] |= {
            name: value for name, value in values.items() if value is not None or name == "taper_radius"
        }
    return result


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """Split each "section.key=VALUE". The last value of a key, or of its alternatives, holds."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        path, equals, value = (part.strip() for part in assignment.partition("="))
        if not (path and equals and value):
            raise InputError(f'--set takes section.key=VALUE, such as grid.cells=512, not "{assignment}".')
        if path in KEYS and not _is_unset(path, value):
            section, name = path.split(".")
            for rival in SECTIONS[section].rivals(name):
                overrides.pop(f"{section}.{rival}", None)
        overrides[path] = value
    return overrides


def from_python(value: Any) -> Any:
    """A path, an array or a quantity, as TOML would have it."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {name: from_python(item) for name, item in value.items()}
    if isinstance(value, list | tuple) or getattr(value, "shape", None):
        return [from_python(item) for item in value]
    if hasattr(value, "unit"):
        return f"{float(value.value)!r} {value.unit}".strip()
    if hasattr(value, "text"):
        return value.text
    return value.item() if hasattr(value, "item") else value


def _override_value(path: str, value: object) -> object:
    if not isinstance(value, str):
        return from_python(value)
    text = value.strip()
    is_text = path in KEYS and isinstance(KEYS[path].kind, Text)
    return text if is_text and not text.startswith(("'", '"')) else parse_value(text)


def _with_entry(whole: str, current: Any, number: str | None, name: str, value: object) -> object:
    """The value of a key that holds tables, with the entry `name` set in one of them, or in all."""
    kind = KEYS[whole].kind
    try:
        if isinstance(kind, Inline):
            return {**kind.entries(current or {}), name: value}
        assert isinstance(kind, ListOf) and isinstance(kind.item, Inline)
        tables = [kind.item.entries(item) for item in kind.items(current or [])]
    except ValueError:
        return current  # validation will say what is wrong with it
    if number is not None and not 1 <= int(number) <= len(tables) + 1:
        raise InputError(f"There is no {whole}.{number}: {whole} has {len(tables)}, numbered from 1.")
    if not tables or (number is not None and int(number) > len(tables)):
        tables.append({})
    for table in tables if number is None else [tables[int(number) - 1]]:
        table[name] = value
    return tables


def overridden(document: Document, overrides: Mapping[str, object]) -> Document:
    """A copy with each override set, and its alternatives dropped."""
    changes: Document = {section: {} for section in SECTIONS}
    entries = []
    for path, given in overrides.items():
        value = _override_value(path, given)
        if entry := _ENTRY.fullmatch(path):
            entries.append((entry, value))
        elif planets.is_about_planets(path):
            changes["planets"] = planets.with_override((document | changes).get("planets", {}), path, value)
        elif path in KEYS:
            section, name = path.split(".")
            changes[section][name] = None if _is_unset(path, value) else value
        else:
            raise _unknown_key(path)
    result = layered(document, changes)
    for entry, value in entries:
        section, name = entry["key"].split(".")
        result[section][name] = _with_entry(
            entry["key"], result[section].get(name), entry["number"], entry["entry"], value
        )
        if name.startswith("profile"):
            result[section].pop("table", None)
    return result


def validated(section: str, values: Mapping[str, Any]) -> Section:
    """One section with its values read. An InputError names the first key at fault."""
    schema = SECTIONS[section]
    for name in values:
        for rival in schema.rivals(name):
            if values[name] is not None and values.get(rival) is not None:
                raise InputError(
                    f"{section}.{name} and {section}.{rival} are alternatives, and both are given. Keep one."
                )
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        if first["loc"][0] == "table":
            reason = first["msg"].removeprefix("Value error, ")
            raise InputError(
                f"The stored profile [{section}.table] is damaged ({reason}). "
                f"Remove it, and {section}.profile is read again."
            ) from None
        fault = first_fault(error, values)
        raise InputError(f"{section}.{fault}{'' if fault[-1] == '?' else '.'}") from None
