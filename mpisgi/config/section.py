"""What all sections of the schema share: defaults, alternatives, and their values as TOML has them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from mpisgi.config.kinds import Kind
from mpisgi.config.units import Measure


def key(default: object, meaning: str, example: object = None, *, unset: str = "") -> Any:
    """Declare a key. One with no default has an `example`, and may say what holds while it is `unset`."""
    return Field(default, description=meaning, examples=[example], json_schema_extra={"unset": unset})


@dataclass(frozen=True)
class Key:
    name: str
    kind: Kind
    default: object
    meaning: str
    example: object
    unset: str


def toml_value(value: Any) -> Any:
    if isinstance(value, Measure):
        return value.text
    if isinstance(value, tuple):
        return [toml_value(item) for item in value]
    if isinstance(value, BaseModel):
        return {name: toml_value(item) for name, item in value if item is not None}
    return value


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    # In each entry, the groups of keys exclude one another; the first group holds by default.
    alternatives: ClassVar[tuple[tuple[tuple[str, ...], ...], ...]] = ()

    @classmethod
    def declared(cls) -> Iterator[Key]:
        """The keys that users write, in order."""
        for name, field in cls.model_fields.items():
            if field.description and field.examples and isinstance(field.json_schema_extra, dict):
                unset = str(field.json_schema_extra["unset"])
                yield Key(name, field.metadata[0], field.default, field.description, field.examples[0], unset)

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
