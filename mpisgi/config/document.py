"""A configuration as nested dictionaries: checking names, applying overrides, validating sections."""

import difflib
import os
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from mpisgi.config.kinds import Text
from mpisgi.config.schema import SECTIONS
from mpisgi.config.section import Section
from mpisgi.config.toml_text import format_value
from mpisgi.errors import InputError

Document = dict[str, dict[str, Any]]

KEYS = {f"{name}.{key.name}": key for name, section in SECTIONS.items() for key in section.declared()}


def _unknown_key(path: str) -> InputError:
    section, _, name = path.lower().rpartition(".")

    def likeness(known: str) -> float:
        known_section, known_name = known.split(".")
        ratio = difflib.SequenceMatcher(None, name, known_name).ratio()
        if len(name) > 1 and name in known_name:
            ratio = max(ratio, 0.7)
        return ratio + 0.2 * difflib.SequenceMatcher(None, section, known_section).ratio()

    nearest = max(KEYS, key=likeness)
    return InputError(f"Unknown key {path}. Did you mean {nearest}? `mpisgi init` lists every key.")


def _is_unset(path: str, value: object) -> bool:
    optional = path in KEYS and KEYS[path].default is None
    return value is None or (optional and isinstance(value, str) and value.lower() in ("none", "auto"))


def checked_names(parsed: Mapping[str, Any]) -> Document:
    """Refuse unknown sections and keys, and drop the keys that are written as unset."""
    document: Document = {name: {} for name in SECTIONS}
    for section, values in parsed.items():
        if not isinstance(values, dict):
            if section in SECTIONS:
                raise InputError(f"{section} is a section: write [{section}] once, with its keys below it.")
            raise _unknown_key(section)
        if section not in SECTIONS:
            nearest = difflib.get_close_matches(section.lower(), SECTIONS, 1, cutoff=0)[0]
            raise InputError(f"Unknown section [{section}]. Did you mean [{nearest}]?")
        for name, value in values.items():
            if name not in SECTIONS[section].model_fields:
                raise _unknown_key(f"{section}.{name}")
            if not _is_unset(f"{section}.{name}", value):
                document[section][name] = value
    return document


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


def _from_python(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple) or getattr(value, "shape", None):
        return [_from_python(item) for item in value]
    if hasattr(value, "unit"):
        return f"{float(value.value)!r} {value.unit}".strip()
    if hasattr(value, "text"):
        return value.text
    return value.item() if hasattr(value, "item") else value


def _override_value(path: str, value: object) -> object:
    if not isinstance(value, str):
        return _from_python(value)
    text = value.strip()
    if isinstance(KEYS[path].kind, Text) and not text.startswith(("'", '"')):
        return text
    try:
        (parsed,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    return parsed


def overridden(document: Document, overrides: Mapping[str, object]) -> Document:
    """A copy with each override set, and its alternatives dropped."""
    result = {section: dict(values) for section, values in document.items()}
    settings = []
    for path, given in overrides.items():
        if path not in KEYS:
            raise _unknown_key(path)
        section, name = path.split(".")
        value = _override_value(path, given)
        dropped = [name, "table"] if name in ("profile", "profile_units") else [name]
        if not _is_unset(path, value):
            dropped += SECTIONS[section].rivals(name)
            settings.append((section, name, value))
        for old in dropped:
            result[section].pop(old, None)
    for section, name, value in settings:
        result[section][name] = value
    return result


def validated(section: str, values: Mapping[str, Any]) -> Section:
    schema = SECTIONS[section]
    for name in values:
        for rival in schema.rivals(name):
            if rival in values:
                raise InputError(
                    f"{section}.{name} and {section}.{rival} are alternatives, and both are given. Keep one."
                )
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        name, reason = str(first["loc"][0]), first["msg"].removeprefix("Value error, ")
        if name == "table":
            raise InputError(
                f"The stored profile [{section}.table] is damaged ({reason}). "
                f"Remove it, and {section}.profile is read again."
            ) from None
        shown = format_value(values[name], ascii_only=False)
        shown = shown if len(shown) < 80 else f"{shown[:70]}..."
        raise InputError(f"{section}.{name} = {shown} {reason}{'' if reason[-1] == '?' else '.'}") from None
