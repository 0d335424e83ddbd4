"""Runs the solver in memory, with no driver and no files."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from mpi4py import MPI
from scipy.special import ellipe, ellipkm1

from mpisgi.config import load
from mpisgi.model.disk import Disk
from mpisgi.model.fields import PLANETESIMALS
from mpisgi.solver import Solver
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import blank_columns
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.pressure import Profiles

# astropy's values, in au, years and g/cm^2.
G = 6.6743e-8 * 31557600.0**2 / 1.495978707e13
GM = 39.476926408897626


def configure(preset="paper-fast", **settings):
    """`grid__cells=64` sets grid.cells."""
    return load(preset, {key.replace("__", "."): value for key, value in settings.items()})


def simulate(preset="paper-fast", terms=(), **settings):
    return Solver(configure(preset, **settings), MPI.COMM_SELF, terms=terms)


def run_to(simulation, time):
    simulation.advance(time, 10**9)
    return fields(simulation)


def fields(simulation):
    """A one-rank simulation's fields, as `.gas.sigma` and so on."""
    fluids = {}
    for name, share in simulation.frame(checkpoint=False).fluids.items():
        values = share.values
        centres, contrast = (
            0.5 * (values["r"][:-1] + values["r"][1:]),
            values["sigma"] / values.get("sigma0", np.nan),
        )
        fluids[name] = SimpleNamespace(**values, centres=centres, contrast=contrast)
    return SimpleNamespace(**fluids)


@dataclass
class WholeFrame:
    """A checkpoint's content, joined from all ranks. A simulation can restart from it."""

    time: float
    step: int
    scalars: dict
    values: dict

    @classmethod
    def of(cls, simulation, comm=MPI.COMM_SELF):
        frame, values = simulation.frame(checkpoint=True), {}
        for name, part in frame.fluids.items():
            parts = comm.allgather(part.values)
            values[name] = {key: np.concatenate([each[key] for each in parts]) for key in part.values}
        return cls(frame.time, frame.step, frame.scalars, values)

    @property
    def node_counts(self):
        return {name: len(values["r"]) for name, values in self.values.items() if name != PLANETESIMALS}

    def field_names(self, fluid):
        return list(self.values.get(fluid, ()))

    def read(self, fluid, name, start, stop):
        return self.values[fluid][name][start:stop]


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


def exact_ring_pull(r, a, h):
    """The pull of a unit ring over G, as section 2.1 of the paper prints it."""
    p2, q2 = (r + a) ** 2 + h**2, (r - a) ** 2 + h**2
    return -(ellipkm1(q2 / p2) + (r**2 - h**2 - a**2) * ellipe(1 - q2 / p2) / q2) / (np.pi * np.sqrt(p2) * r)


def node_masses(cell_masses):
    return np.convolve(cell_masses, [0.5, 0.5])


def peak(fluid):
    """The highest contrast, and its radius."""
    return fluid.contrast.max(), fluid.centres[fluid.contrast.argmax()]


def budget_errors(before, after):
    """How far the two masses and the angular momentum are from what the edges booked, relative to each."""
    names = [("gas_mass", "_g"), ("dust_mass", "_g"), ("angular_momentum", "")]
    return [
        abs((after[f"{name}{unit}"] + after[f"{name}_out{unit}"] - after[f"{name}_in{unit}"]) / start - 1)
        for name, unit in names
        if (start := before[f"{name}{unit}"])
    ]
