"""The unperturbed grid. A node's radius depends on its index alone, so each rank makes only its own."""

from functools import lru_cache
from math import log, sinh

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.config import Config
from mpisgi.model.drift import Drift, steady_drift
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.linear.modes import Mode, fastest_mode
from mpisgi.model.profiles import Radial
from mpisgi.model.soundness import check_structure
from mpisgi.model.structure import Structure


class BoundedDisk(Structure):
    """The unperturbed disk between its edges. Linear theory needs no more, so a stable disk can be one."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        grid = config.grid
        if grid.inner is not None and grid.outer is not None:
            self.inner, self.outer = float(grid.inner), float(grid.outer)
        else:
            half = self._length_of(grid.wavelengths or 0) / 2
            self.inner, self.outer = self.reference_radius - half, self.reference_radius + half
        check_structure(self, self.inner, self.outer)

    def drift(self, r: ArrayLike, pull: Radial | None = None, fluid: FluidName = "dust") -> Drift:
        """The steady flow of the gas and of one dust fluid. `pull` is a fixed radial acceleration."""
        return steady_drift(self, r, pull, fluid)

    @property
    def length(self) -> float:
        """The distance between the edges."""
        return self.outer - self.inner

    @property
    def tabulated(self) -> bool:
        """Whether a profile comes from a table."""
        return self.config.gas.table is not None or self.config.dust.table is not None

    @property
    def quoted_radius(self) -> float:
        """The reference radius, or the nearest edge if that is off the grid."""
        return min(max(self.reference_radius, self.inner), self.outer)

    def _length_of(self, wavelengths: float) -> float:
        """The grid's length, from `grid.wavelengths`. Without a usable wave it is the reference radius."""
        wavelength = self.config.perturbation.wavelength
        if wavelength is None and (mode := self._fastest_mode()):
            wavelength = mode.wavelength
        return min(wavelengths * (wavelength or self.reference_radius), self.reference_radius)

    def _fastest_mode(self) -> Mode | None:
        check_structure(self, self.reference_radius, self.reference_radius)
        return fastest_mode(self, self.reference_radius)


def cell_count(disk: BoundedDisk, fluid: FluidName) -> int:
    """The number of cells that the fluid starts with."""
    return disk.config.grid.cells if fluid == "gas" else disk.config.dust.cells


def node_radii(disk: BoundedDisk, fluid: FluidName, index: ArrayLike) -> Array:
    """The radii of the nodes with these global indices, which may lie beyond the edges."""
    fraction = np.asarray(index) / cell_count(disk, fluid)
    if disk.config.grid.spacing == "log":
        radii = disk.inner * np.exp(fraction * log(disk.outer / disk.inner))
    else:
        radii = disk.inner + fraction * disk.length
    return np.where(fraction == 1, disk.outer, radii)


def initial_width(disk: BoundedDisk, fluid: FluidName, r: ArrayLike) -> Array:
    """The cell width at `r`: at a node, half the distance between its neighbours."""
    r, cells = np.asarray(r, dtype=np.float64), cell_count(disk, fluid)
    if disk.config.grid.spacing == "log":
        return r * sinh(log(disk.outer / disk.inner) / cells)
    return np.full_like(r, disk.length / cells)


@lru_cache(maxsize=256)
def width_law(disk: BoundedDisk, fluid: FluidName) -> tuple[float, float]:
    """The `base` and `slope` with which the fluid's initial cells are base + slope * r wide."""
    base, at_one = initial_width(disk, fluid, [0.0, 1.0]).tolist()
    return base, at_one - base
