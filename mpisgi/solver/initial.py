"""The state at time zero: the grid, its equilibrium, and the perturbation."""

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.drift import steady_drifts
from mpisgi.model.fields import FluidName
from mpisgi.model.initial.grid import cell_count, node_radii
from mpisgi.model.initial.perturbation import perturb
from mpisgi.model.own_pull import own_pull
from mpisgi.parallel.decomposition import even_share
from mpisgi.parallel.world import Comm, together
from mpisgi.solver.mesh.domain import Domain, Shares
from mpisgi.solver.mesh.fluid import Columns, blank_columns, initial_values
from mpisgi.solver.mesh.geometry import geometry_of
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.headwind import headwind_acceleration
from mpisgi.solver.physics.selection import Physics


def initial_shares(disk: Disk, comm: Comm, physics: Physics) -> Shares:
    """This rank's share of each fluid at time zero. Collective."""
    with together(comm):
        shares: Shares = {name: _unperturbed(disk, comm, physics, name) for name in disk.fluids}
    if _has_steady_flow(disk):
        domain = Domain(disk, comm, shares, physics.halo, physics.fields)
        physics.bind(domain, 0.0)
        with together(comm):
            _set_steady_flow(domain, physics)
        shares = domain.shares()
    for name in disk.dusts if disk.config.gas.frozen else disk.fluids:
        _perturb(disk, name, shares[name])
    for term in physics.terms:
        term.perturb(shares)
    return shares


def _has_steady_flow(disk: Disk) -> bool:
    config = disk.config
    if disk.sheet:
        return bool(config.gas.headwind)
    return not disk.uniform or config.gravity.background or config.turbulence.viscosity


def _unperturbed(disk: Disk, comm: Comm, physics: Physics, name: FluidName) -> Columns:
    cells, geometry = cell_count(disk, name), geometry_of(disk)
    share = even_share(cells if disk.periodic else cells + 1, comm.rank, comm.size)
    index = np.arange(share.start, min(share.stop, cells) + 1)
    r = geometry.on_lattice(node_radii(disk, name, index))
    columns = blank_columns(len(share), physics.fields[name])
    for key, field in physics.fields[name].items():
        if field.initial is not None:
            values = initial_values(field, r)[: len(share)]
            columns[key][: len(values)] = values
    columns["id"][:], columns["initial_radius"][:] = index[: len(share)], r[: len(share)]
    columns["cell_mass"][: len(r) - 1] = physics.profiles.cell_density(name, r) * geometry.areas(r)
    columns["rest_width"][: len(r) - 1] = np.diff(r)
    return columns


def _set_steady_flow(domain: Domain, physics: Physics) -> None:
    """Take the radial speeds from theory, and each node's l from its own discrete radial balance.

    An l from theory would be off by the grid's error in the pressure gradient, and the epicycles that follow
    would dwarf the slow radial flow of the gas.
    """
    disk, gas, background, forces = domain.present, domain.gas, own_pull(domain.disk), {}
    gas.v_r[:] = disk.drift(gas.r, background).gas_radial
    if domain.dusts:  # they all start on one grid
        drifts = steady_drifts(disk, domain.dusts[0].r, background)
        for dust in domain.dusts:
            dust.v_r[:] = drifts[dust.name].dust_radial
            if dust.node_factors:  # the slip through the gas is in proportion to the stopping time
                slip = dust.v_r - drifts[dust.name].gas_radial
                dust.v_r += (dust.node_factors["stopping_time"] - 1) * slip
    for name, fluid in domain.fluids.items():
        forces[name] = fluid.pressure_force + (background(fluid.r) if background else 0.0)
    forces["gas"] += headwind_acceleration(disk)
    if disk.config.drag.method != "none":
        stopping_times = drag.stopping_times(domain)
        for dust in domain.dusts:
            stencil = drag.stencil(domain, dust)
            forces[dust.name] += disk.lift_at(dust.r, stopping_times[dust.name] * disk.omega(dust.r))
            on_dust = (stencil.to_dust(gas.v_r) - dust.v_r) / stopping_times[dust.name]
            forces[dust.name] += on_dust
            if not disk.config.gas.frozen:
                forces["gas"] -= stencil.to_gas(dust.node_mass * on_dust) / gas.node_mass
    for name, fluid in domain.fluids.items():
        r = fluid.r[fluid.owned]
        fluid.excess_l[fluid.owned] = w = domain.geometry.balancing_w(r, forces[name][fluid.owned])
        if np.isnan(w).any():
            raise InputError(
                f"at {r[np.argmax(np.isnan(w))]:.4g} au the {name}'s pressure outweighs gravity, so no orbit "
                "is in balance. Make the disk colder or its profile shallower there, or move the edge."
            )


def _perturb(disk: Disk, name: FluidName, columns: Columns) -> None:
    index, start = columns["id"], columns["initial_radius"]
    displacement, v_r, w = (np.array(part) for part in perturb(disk, name, index, start))
    if not disk.periodic:
        edges = (index == 0) | (index == cell_count(disk, name))
        displacement[edges] = v_r[edges] = 0.0
        if disk.config.grid.boundary == "fixed":
            columns["v_r"][edges] = 0.0
    columns["v_r"] += v_r
    columns["displacement"][:] = displacement
    columns["excess_l"] += w + geometry_of(disk).kepler_shift(start, displacement)
