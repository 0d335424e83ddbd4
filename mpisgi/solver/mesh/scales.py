"""The dust's own lengths and times, which the grid and the implicit step must resolve.

On a crest the length is sigma = (-d^2 ln Sigma_d/dr^2)^(-1/2). Where the secular instability has time to
grow, it is also a quarter of its fastest wavelength. cython_kernels/grid/widths.pxi finds both.
"""

from math import pi

import numpy as np

from mpisgi import kernels
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import cell_count, node_radii
from mpisgi.parallel.collectives import exact_sums, from_everyone
from mpisgi.solver.budgets import sums_by_tile
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics.gravity import SelfGravity
from mpisgi.solver.physics.surroundings import DustSurroundings

# So many cells resolve a length on a grid of so many cells or fewer. A finer grid has more, in proportion.
_CELLS_IN_SIGMA, _COARSE_GRID = 3, 128
# The thinnest that the rule makes a cell, in initial widths. Dust that nothing holds apart has no length to
# resolve, and would be refined without end.
_THINNEST, _THINNEST_UNSUPPORTED = 3e-5, 0.1
# Cells are light or heavy against the dust on the grid, but never against less than this share of the first.
_LEAST_MASS = 1e-2


class DustScales:
    """`measure` must follow each change of the state, before the other methods are used."""

    def __init__(self, disk: Disk, surroundings: DustSurroundings, gravity: SelfGravity) -> None:
        self._disk, self._surroundings, self._gravity, config = disk, surroundings, gravity, disk.config
        self._cells_in_sigma = _CELLS_IN_SIGMA * max(cell_count(disk, "dust") / _COARSE_GRID, 1)
        is_cold = not (config.dust.velocity_dispersion or config.turbulence.diffusion)
        is_unsoftened = config.gravity.correction != "none" or config.gravity.softening == "quarter-cell"
        self._thinnest = _THINNEST_UNSUPPORTED if is_cold or is_unsoftened else _THINNEST
        if config.grid.merge_below is not None:  # two cells are merged when each is under half of the rule's
            self._thinnest = max(2 * config.grid.merge_below, _THINNEST)
        r = node_radii(disk, "dust", np.linspace(0, cell_count(disk, "dust"), 129))
        initial = np.trapezoid(2 * pi * disk.local_radius(r) * disk.surface_density("dust", r), r)
        self._least_mass = _LEAST_MASS * float(initial)

    def bind(self, domain: Domain, dusts: list[Fluid]) -> None:
        """Work on these fluids of the domain from now on."""
        self._domain, self._dusts, settings, self._kernels = domain, dusts, self._disk.config.gravity, {}
        pull = 2 * pi * GRAVITATIONAL_CONSTANT * (settings.solver != "none")
        for dust in dusts:
            is_layer = settings.softening == "thickness" or not pull
            lengths = self._surroundings.values[dust.name].thickness
            self._kernels[dust.name] = kernels.DustScales(
                self._surroundings.of_fluid[dust.name],
                pull / self._disk.species[dust.name].mass_fraction,
                lengths if is_layer else self._gravity.softening_at_rest(dust),
                is_layer,
            )

    def measure(self) -> float:
        """Return the fastest rate at which a weak wave grows on this rank. Collective."""
        dusts = self._dusts
        if not dusts:
            return 0.0
        tiles = [sums_by_tile(dust.cell_mass[dust.owned_cells]) for dust in dusts]
        [mass] = exact_sums(self._domain.comm, [np.concatenate(tiles)])
        self._mass = mass + self._least_mass
        return max([kernel.measure(self.mass_of(name)) for name, kernel in self._kernels.items()])

    def mass_of(self, name: FluidName) -> float:
        """The mass against which this fluid's cells are light or heavy."""
        return self._disk.species[name].mass_fraction * self._mass

    def demands(self) -> dict[FluidName, Array]:
        """For each dust fluid, a row of a radius and a width wherever its cells must be thin. Collective."""
        rows = {
            name: each.demands(self._cells_in_sigma, self._thinnest) for name, each in self._kernels.items()
        }
        everyones = from_everyone(self._domain.comm, rows)
        return {name: np.concatenate([each[name] for each in everyones]) for name in rows}
