"""The sections of a configuration, side by side."""

from dataclasses import dataclass
from typing import get_type_hints

from mpisgi.config import schema
from mpisgi.config.points import Points
from mpisgi.config.section import Section


@dataclass(frozen=True)
class Settings:
    """Attributes follow the TOML, in code units; an alternative not in use is None."""

    star: schema.Star
    grid: schema.Grid
    gas: schema.Gas
    dust: schema.Dust
    gravity: schema.Gravity
    drag: schema.Drag
    turbulence: schema.Turbulence
    planetesimals: schema.Planetesimals
    perturbation: schema.Perturbation
    time: schema.Time
    output: schema.Output
    planets: tuple[schema.Planet, ...]

    @property
    def has_dust(self) -> bool:
        """Whether there is any dust, by a ratio or by a profile."""
        return self.dust.to_gas != 0

    @property
    def has_points(self) -> bool:
        """Whether any key is given as points in radius."""
        values = self.gas.temperature, self.dust.fragmentation_speed, *dict(self.turbulence).values()
        return any(isinstance(value, Points) for value in values)

    @property
    def starting_sizes(self) -> tuple[float, ...] | None:
        """The grain radii of the dust's profile, in au, if growth starts from those."""
        dust = self.dust
        return dust.table.grain_radius if dust.growth and dust.table and dust.grain_radius is None else None


SECTIONS: dict[str, type[Section]] = {
    name: section for name, section in get_type_hints(Settings).items() if name != "planets"
}
