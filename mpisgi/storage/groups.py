"""The parts of a snapshot as its user reads them: the gas, each dust fluid, and the planetesimals.

Some fields on cells are in no file, since they follow from those that it has and from its disk. The Stokes
number is that of each cell's present grains in the present gas. A run that holds St fixed has no grain size
of its own, so there the same law gives the size that St implies.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.coagulation.bins import SizeBins
from mpisgi.model.fields import CLOSURES, FACTOR_SUFFIX, FIELDS, PLANETESIMALS, Array, Role
from mpisgi.storage.held_frame import HeldFrame
from mpisgi.storage.regrid import RadialGrid, area_sums, merge, middles
from mpisgi.storage.stored_frame import StoredFrame

if TYPE_CHECKING:
    from astropy.units import Quantity

    from mpisgi.model.structure import Structure

# Fields that a cell shares out when it is cut, and those that are zero where a fluid has no cells.
AMOUNTS = ("mass", "cell_mass", "angular_momentum", "cell_angular_momentum")
DENSITIES = ("sigma", "sigma0", "sigma_by_size")
_SOLVERS_OWN = {name for name, field in FIELDS.items() if Role.RESULT not in field.role}
_DERIVED = {
    "gas": ("centers", "temperature", "alpha", "scale_height"),
    "dust": ("centers", "scale_height", "stokes", "grain_radius", "alpha", "fragmentation_speed"),
    PLANETESIMALS: ("centers",),
}
_BY_SIZE = ("sizes", "sigma_by_size", "stokes_by_size")  # of dust that coagulates
_DERIVED_UNITS = {
    "centers": "au",
    "temperature": "K",
    "alpha": "",
    "fragmentation_speed": "au / yr",
    "scale_height": "au",
    "stokes": "",
    "grain_radius": "au",
    "sizes": "au",
    "sigma_by_size": "g / cm2",
    "stokes_by_size": "",
}


class Whole(Protocol):
    """The snapshot, as its parts see it."""

    time_yr: float
    gas: Group
    dusts: list[Group]

    @property
    def label(self) -> str: ...

    @property
    def in_memory(self) -> bool: ...

    @property
    def structure(self) -> Structure: ...

    @property
    def initial_structure(self) -> Structure: ...

    def opened(self, *, file_first: bool = False) -> AbstractContextManager[StoredFrame | HeldFrame]: ...


class Group:
    """One fluid of a snapshot, or its planetesimals. Each field is an attribute, read when asked for."""

    def __init__(self, snapshot: Whole, name: str) -> None:
        self.snapshot = snapshot
        self.name = name

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields in the file."""
        with self.snapshot.opened() as frame:
            return tuple(frame.field_names(self.name))

    @cached_property
    def derived(self) -> tuple[str, ...]:
        """The names of the fields that are worked out from those in the file."""
        kind = self.name if self.name in ("gas", PLANETESIMALS) else "dust"
        names = _DERIVED[kind] + (_BY_SIZE if "size_shares" in self.fields else ())
        return tuple(name for name in names if name not in self.fields)

    def values(self, name: str) -> np.ndarray:
        """A field as a bare array, in the units of the file."""
        if name in self.fields:
            return self._stored(name)
        if name in self.derived:
            return self._derive(name)
        raise InputError(
            f"the {self.name} has no field '{name}'. It has {', '.join((*self.fields, *self.derived))}"
        )

    def units(self, name: str) -> str:
        """The unit of a field, as astropy spells it; empty for a plain number."""
        if name in _DERIVED_UNITS:
            return _DERIVED_UNITS[name]
        return FIELDS[name].units if name in FIELDS else self._stored_units(name)

    @property
    def grid(self) -> RadialGrid:
        """The nodes, with the geometry that they lie in."""
        structure = self.snapshot.initial_structure
        return RadialGrid(self.values("r"), structure.sheet, structure.periodic)

    def between(self, name: str, edges: Array) -> Array:
        """A field averaged by area between each pair of `edges`, in au. A mass is summed instead."""
        if name == "sizes":
            raise InputError("sizes has an entry for each bin, not for each radius. Ask for sigma_by_size")
        values = self.values(name)
        if values.ndim > 1:
            return np.column_stack([self._between(name, column, edges) for column in values.T])
        return self._between(name, values, edges)

    def _between(self, name: str, values: Array, edges: Array) -> Array:
        grid = self.grid
        if len(values) == len(grid.nodes):
            values = middles(values)
        sums, covered = area_sums(grid, values / grid.areas if name in AMOUNTS else values, edges)
        if name in AMOUNTS:
            return sums
        if name in DENSITIES:
            return sums / RadialGrid(edges, grid.sheet, periodic=False).areas
        return np.divide(sums, covered, out=np.full_like(sums, np.nan), where=covered > 0)

    def _stored(self, name: str) -> np.ndarray:
        with self.snapshot.opened() as frame:
            return frame.read(self.name, name)

    def _stored_units(self, name: str) -> str:
        with self.snapshot.opened(file_first=True) as frame:
            return frame.units(self.name, name)

    def _derive(self, name: str) -> Array:
        r = middles(self.values("r"))
        if name == "centers":
            return r
        structure, gas = self.snapshot.structure, self.snapshot.gas
        if name in ("temperature", "alpha", "fragmentation_speed"):
            values: Array = getattr(structure, name if self is gas else name.replace("alpha", "dust_alpha"))(
                r
            )
            return values
        if name == "scale_height":
            if self is gas or structure.gm == 0:
                return structure.thickness("gas", r)
            if "size_shares" in self.fields:  # that of one layer with the same density in the midplane
                return np.asarray(1 / (self.values("size_shares") / heights_by_size(self)).sum(axis=1))
            return structure.dust_thickness_at(r, self._derive("stokes"))
        if name == "sizes":
            return SizeBins(structure.config).radii
        if name == "sigma_by_size":
            return self.values("sigma")[:, np.newaxis] * self.values("size_shares")
        if name == "stokes_by_size":
            return _stokes_by_size(self)
        stokes, density = structure.species[self.name].stokes, gas.grid.interpolate(gas.values("sigma"), r)
        if name == "stokes":
            radius = "drag_radius" if "drag_radius" in self.fields else "grain_radius"
            slowing, size = "stopping_time" + FACTOR_SUFFIX, None if stokes else self.values(radius)
            built_in = structure.stokes_in(self.name, r, density, size)
            return built_in * self.values(slowing) if slowing in self.fields else built_in
        if stokes is None:
            return structure.initial_grain_radius(r, self.name)
        return structure.grain_radius_at(r, density, stokes)

    def __getattr__(self, name: str) -> Quantity:
        # An object that is being unpickled has no attributes yet, and must not look for its file.
        if "snapshot" not in vars(self) or name.startswith("_"):
            raise AttributeError(name)
        if name not in self.fields and name not in self.derived:
            raise AttributeError(
                f"the {self.name} has no field '{name}'; its `fields` and `derived` list those it has"
            )
        values = self.values(name)
        return values if values.dtype.kind == "i" else with_units(values, self.units(name))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.fields, *self.derived})

    def __repr__(self) -> str:
        return f"<{self.name} of {self.snapshot.label}: {', '.join((*self.fields, *self.derived))}>"


class TotalDust(Group):
    """The sum of several dust fluids. Densities and masses add up, and any other field is a mean by mass.

    Its grid has the nodes of every fluid. So each of its cells lies within one cell of each fluid, the sum is
    exact, and the narrowest ring of any fluid keeps its height and its mass.
    """

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The fields that every fluid has, less those that only the solver needs."""
        first, *others = self.snapshot.dusts
        shared = [name for name in first.fields if all(name in other.fields for other in others)]
        return tuple(name for name in shared if is_result(name))

    @cached_property
    def _summed(self) -> dict[str, np.ndarray]:
        return {}

    def _stored(self, name: str) -> np.ndarray:
        if not self.snapshot.in_memory:
            return self._sum(name)
        if name not in self._summed:
            self._summed[name] = self._sum(name)
        return self._summed[name].copy()

    def _sum(self, name: str) -> np.ndarray:
        fluids = self.snapshot.dusts[::-1]  # where nodes coincide, that of the largest grains is kept
        grids = [fluid.grid for fluid in fluids]
        merged, places = merge(grids)
        if name == "r":
            return merged.nodes
        if name == "id":
            ids = [fluid.values("id") * len(fluids) + index for index, fluid in enumerate(fluids)]
            return np.concatenate(ids)[places]
        if name == "sigma0":  # it exists where a fluid has gone, too
            return self.snapshot.structure.surface_density("dust", merged.centers)
        pairs = list(zip(fluids, grids, strict=True))
        if name == "sigma":
            return sum((_on_cells(fluid.values(name), grid, merged) for fluid, grid in pairs), np.zeros(1))
        if name in AMOUNTS:
            per_area = (_on_cells(fluid.values(name) / grid.areas, grid, merged) for fluid, grid in pairs)
            return merged.areas * sum(per_area)
        return _mean_by_mass(name, pairs, merged)

    def _stored_units(self, name: str) -> str:
        return self.snapshot.dusts[0].units(name)

    def _derive(self, name: str) -> Array:
        return middles(self._stored("r")) if name == "centers" else self._stored(name)


def _on_cells(values: Array, grid: RadialGrid, merged: RadialGrid) -> Array:
    """A fluid's cell values on the merged grid, and zero beyond the fluid's ends."""
    cells, covered = grid.cells_at(merged.centers)
    return values[cells] * covered


def _mean_by_mass(name: str, fluids: list[tuple[Group, RadialGrid]], merged: RadialGrid) -> Array:
    total, weights = np.zeros(1), np.zeros(1)
    for fluid, grid in fluids:
        values = fluid.values(name)
        # The floor gives a place that holds no dust the plain mean of the fluids, rather than 0/0.
        weight = _on_cells(fluid.values("sigma"), grid, merged) + 1e-250
        if len(values) == len(grid.nodes):
            values = grid.interpolate(values, merged.nodes)
            weight = middles(np.pad(weight, 1, mode="wrap" if grid.periodic else "edge"))
        else:
            values = values[grid.cells_at(merged.centers)[0]]
        total, weights = total + weight * values, weights + weight
    return total / weights


def _stokes_by_size(dust: Group) -> Array:
    """The Stokes number of each bin, with a row for each cell of dust that coagulates."""
    r, gas = dust.values("centers")[:, np.newaxis], dust.snapshot.gas
    density, radius = gas.grid.interpolate(gas.values("sigma"), r), dust.values("drag_radius")[:, np.newaxis]
    law = partial(dust.snapshot.structure.stokes_in, dust.name, r, density)
    return dust.values("stokes")[:, np.newaxis] * law(dust.values("sizes")) / law(radius)  # with any closure


def heights_by_size(dust: Group) -> Array:
    """The thickness of each bin's layer in au, in the same rows."""
    r = dust.values("centers")[:, np.newaxis]
    return dust.snapshot.structure.dust_thickness_at(r, dust.values("stokes_by_size"))


def closure_factors(snapshot: Whole) -> dict[str, Any]:
    """What the user's closures made of each built-in value, by radius. The dust's are the largest grains'."""
    factors: dict[str, Any] = {}
    for group in (snapshot.gas, *snapshot.dusts):
        for name in (name for name in CLOSURES if name + FACTOR_SUFFIX in group.fields):
            period = np.ptp(group.values("r")) if snapshot.initial_structure.periodic else None
            values = group.values(name + FACTOR_SUFFIX)
            factors[name] = partial(np.interp, xp=group.values("centers"), fp=values, period=period)
    return factors


def is_result(name: str) -> bool:
    """Whether a dataset is meant for the reader, and not only for the solver."""
    return name not in _SOLVERS_OWN


def with_units(values: np.ndarray | float, units: str) -> Quantity:
    """An astropy quantity. astropy is imported only here, since that takes longer than a short run."""
    from astropy.units import Quantity, Unit

    return Quantity(values, Unit(units, parse_strict="silent"))  # a term may name a unit that astropy lacks
