"""Arbitrary grids and states for the tests of single kernels."""

import numpy as np
from mpi4py import MPI
from solver_support import configure

from mpisgi.model.disk import Disk
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import blank_columns
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.pressure import Profiles


def random_radii(rng, cells, roughness, inner=60.0, outer=140.0):
    """Nodes whose spacing wanders over a factor of about exp(2 roughness), as in rings and gaps."""
    walk = np.cumsum(rng.normal(size=cells))
    widths = np.exp(2 * roughness * (walk - walk.min()) / np.ptp(walk))
    radii = inner + (outer - inner) * np.append(0, np.cumsum(widths)) / widths.sum()
    radii[-1] = outer
    return radii


def random_columns(rng, radii):
    """A state on these nodes with random masses and velocities."""
    count = len(radii)
    columns = blank_columns(count)
    columns["id"][:], columns["initial_radius"][:] = np.arange(count), radii
    columns["cell_mass"][:-1] = rng.uniform(0.5, 2, count - 1) * np.pi * 16000 / count
    columns["rest_width"][:-1] = 80 / (count - 1)
    columns["v_r"][1:-1] = rng.normal(scale=1e-3, size=count - 2)
    columns["excess_l"][:] = rng.normal(scale=0.1, size=count)
    return columns


def domain_of(config, shares, comm=MPI.COMM_SELF):
    """A domain that holds these shares, with its cells up to date."""
    disk = Disk(config)
    domain = Domain(disk, comm, shares, drag.halo_width(disk))
    for fluid in domain.fluids.values():
        Profiles(disk).cells(fluid).update()
    return domain


def random_domain(seed, gas_cells, dust_cells, roughness=1.5, **settings):
    rng = np.random.default_rng(seed)
    counts = {"gas": gas_cells, "dust": dust_cells}
    shares = {
        name: random_columns(rng, random_radii(rng, cells, roughness)) for name, cells in counts.items()
    }
    return domain_of(configure(grid__cells=gas_cells, dust__cells=dust_cells, **settings), shares)


def node_masses(cell_masses):
    return np.convolve(cell_masses, [0.5, 0.5])
