"""A whole frame in memory, which reads like a stored one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from mpisgi.model.fields import FIELDS, PLANETESIMALS, FluidName, Frame

Contents = dict[str, dict[str, np.ndarray]]  # the fields of a frame, by group and name


@dataclass(frozen=True)
class HeldFrame:
    """A `FrameSource`. `other_units` has those of the fields that the table of fields lacks."""

    time: float
    step: int
    contents: Contents
    scalars: Mapping[str, float] = field(default_factory=dict)
    other_units: Mapping[tuple[str, str], str] = field(default_factory=dict)

    @classmethod
    def joining(cls, frames: Sequence[Frame]) -> Self:
        """A copy of every rank's part, end to end."""
        first = frames[0]
        contents: Contents = {}
        units: dict[tuple[str, str], str] = {}
        for group, part in sorted(first.fluids.items()):
            contents[group] = {
                name: np.concatenate([frame.fluids[group].values[name] for frame in frames])
                for name in sorted(part.values)
            }
            units |= {(group, name): part.fields[name].units for name in part.values}
        return cls(first.time, first.step, contents, dict(first.scalars), units)

    @property
    def groups(self) -> tuple[str, ...]:
        """The fluids, and any planetesimals."""
        return tuple(self.contents)

    @property
    def node_counts(self) -> Mapping[FluidName, int]:
        """The number of nodes of each fluid."""
        return {name: len(fields["r"]) for name, fields in self.contents.items() if name != PLANETESIMALS}

    def field_names(self, fluid: FluidName) -> list[str]:
        """The fields of a group; none if there is no such group."""
        return list(self.contents.get(fluid, ()))

    def read(self, fluid: FluidName, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A copy of entries `start` to `stop` of a field."""
        return self.contents[fluid][name][start:stop].copy()

    def units(self, fluid: FluidName, name: str) -> str:
        """The unit of a field, as astropy spells it; empty for a plain number."""
        return FIELDS[name].units if name in FIELDS else self.other_units[fluid, name]
