"""What all sections of the schema share: defaults, alternatives, and their values as TOML has them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from mpisgi.config.kinds import Kind, kind_of
from mpisgi.config.toml_text import format_value, parse_value
from mpisgi.config.units import Measure


def key(default: object, meaning: str, example: object = None, *, unset: str = "") -> Any:
    """Declare a key. One with no default has an `example`, and may say what holds while it is `unset`.

    A default of `...` makes the key compulsory.
    """
    return Field(default, description=meaning, examples=[example], json_schema_extra={"unset": unset})


@dataclass(frozen=True)
class Key:
    """A key as the manual describes it."""

    name: str
    kind: Kind
    default: object
    meaning: str
    example: object
    unset: str


def toml_value(value: Any) -> Any:
    """A value, or a whole section, as TOML has it: quantities as they were written, and nothing unset."""
    if isinstance(value, Measure):
        return value.text
    if isinstance(value, tuple):
        return [toml_value(item) for item in value]
    if isinstance(value, BaseModel | Mapping):
        return {name: toml_value(item) for name, item in dict(value).items() if item is not None}
    return value


def first_fault(error: ValidationError, values: Mapping[str, object]) -> str:
    """The first thing wrong with a section's `values`, as "key = value is ..."."""
    first = error.errors()[0]
    name, reason = str(first["loc"][0]), first["msg"].removeprefix("Value error, ")
    if name not in values:
        return f"no {name}"
    value = values[name]
    shown = format_value(value[:80] if isinstance(value, list | str) else value, ascii_only=False)
    return f"{name} = {shown if len(shown) < 80 else shown[:70] + '...'} {reason}"


class Section(BaseModel):
    """A table of TOML whose keys are declared with `key`."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    # In each entry, the groups of keys exclude one another; the first group holds by default.
    alternatives: ClassVar[tuple[tuple[tuple[str, ...], ...], ...]] = ()

    @classmethod
    def declared(cls) -> Iterator[Key]:
        """The keys that users write, in order."""
        return iter(_keys(cls).values())

    @classmethod
    def rivals(cls, name: str) -> list[str]:
        """The keys that cannot be given together with `name`."""
        return [
            rival
            for groups in cls.alternatives
            if any(name in group for group in groups)
            for group in groups
            if name not in group
            for rival in group
        ]

    @model_validator(mode="before")
    @classmethod
    def _silence_rivals(cls, given: Mapping[str, object]) -> dict[str, object]:
        silenced = {rival: None for name in given if given[name] is not None for rival in cls.rivals(name)}
        return {**silenced, **given}

    @field_validator("*", mode="wrap")
    @classmethod
    def _read(cls, spelling: object, check: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
        if spelling is None:
            return None
        if info.field_name not in _keys(cls):
            return check(spelling)
        kind = _keys(cls)[info.field_name].kind
        value = kind.read(spelling)
        try:
            check(value)  # its result is not kept, since a plain float would forget how it was written
        except ValidationError as error:
            too_large = error.errors()[0]["type"] == "less_than_equal"
            raise ValueError(f"{'is past the limit; it ' if too_large else ''}must be {kind.takes}") from None
        return value


@cache
def _keys(section: type[Section]) -> dict[str, Key]:
    keys = {}
    for name, field in section.model_fields.items():
        if field.description and field.examples and isinstance(field.json_schema_extra, dict):
            kind, unset = kind_of(field.rebuild_annotation()), str(field.json_schema_extra["unset"])
            keys[name] = Key(name, kind, field.default, field.description, field.examples[0], unset)
    return keys


class FrozenMapping(dict[str, Any]):
    """A mapping that can be hashed, as the configuration that holds it can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@dataclass(frozen=True)
class Inline(Kind):
    """A small table that is the value of one key. It is read as a `section`, or as a mapping of its keys."""

    section: type[Section]
    as_mapping: bool = False

    @property
    def takes(self) -> str:
        *first, last = _keys(self.section)
        return f"a table with the keys {', '.join(first)} and {last}"

    def entries(self, value: object) -> dict[str, object]:
        """The keys and their spellings. Text such as `{radius = 60 au, depth = 0.5}` needs no quotes."""
        if isinstance(value, str) and "=" in value:
            pairs = (pair.partition("=") for pair in re.split(r",(?=\s*\w+\s*=)", value.strip("{} ")))
            return {name.strip(): parse_value(text.strip()) for name, _, text in pairs}
        if not isinstance(value, Mapping | Section):
            raise ValueError(f"must be {self.takes}")
        return dict(toml_value(value))

    def read(self, value: object) -> Any:
        entries = self.entries(value)
        for name in entries:
            if name not in _keys(self.section):
                raise ValueError(f"has the unknown key {name}; it must be {self.takes}")
        try:
            section = self.section.model_validate(entries)
        except ValidationError as error:
            fault = first_fault(error, entries)
            raise ValueError(f"has {fault}" if fault.startswith("no ") else f"is wrong: {fault}") from None
        return FrozenMapping(toml_value(section)) if self.as_mapping else section
