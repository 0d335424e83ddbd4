"""Turns a domain into the fields of a file, and a file's fields back into shares."""

from collections.abc import Mapping

from mpisgi.constants import MASS_UNIT_IN_G
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import FIELDS, Array, FluidName, FluidPart, FrameSource, Role
from mpisgi.parallel.decomposition import even_share
from mpisgi.parallel.world import Comm
from mpisgi.solver.mesh.domain import Domain, Shares
from mpisgi.solver.mesh.fluid import FieldTable, Fluid, blank_columns, initial_values
from mpisgi.solver.physics import drag
from mpisgi.solver.physics.background import FACTOR_FIELDS
from mpisgi.solver.physics.selection import Physics


def output_parts(domain: Domain, physics: Physics, checkpoint: bool) -> dict[FluidName, FluidPart]:
    """Views, good until the next step. The ghosts must be fresh: a periodic sheet's last node is one."""
    periodic = domain.geometry.period is not None
    closes_sheet = periodic and domain.comm.rank == domain.comm.size - 1
    stopping_times, parts = drag.stopping_times(domain), {}
    for name, fluid in domain.fluids.items():
        arrays = _results(domain, physics, fluid)
        if name in stopping_times:
            arrays["stopping_time"] = stopping_times[name]
        fields = {key: FIELDS[key] for key in arrays}
        for key, factors in fluid.factors.items():
            field = FACTOR_FIELDS[key]
            arrays[field.name], fields[field.name] = factors, field
        for key, field in fluid.fields.items():
            if checkpoint or field.role != Role.RESTART:
                arrays[field.name], fields[field.name] = fluid.state[key], field
        nodes = slice(fluid.owned.start, fluid.owned.stop + closes_sheet)
        values = {key: arrays[key][fluid.owned_cells if fields[key].on_cells else nodes] for key in arrays}
        parts[name] = FluidPart(fluid.first_owned, fluid.total + periodic, values, fields)
    for term in physics.terms:
        parts |= term.output()
    return parts


def _results(domain: Domain, physics: Physics, fluid: Fluid) -> dict[str, Array]:
    return {
        **{key: getattr(fluid, key) for key in ("r", "w", "g", "pressure_force", "sigma", "sigma0")},
        "l": domain.geometry.kepler_l(fluid.initial_radius) + fluid.excess_l,
        "softening": physics.gravity.softening_lengths(fluid),
        "mass": fluid.cell_mass * MASS_UNIT_IN_G,
    }


def read_shares(
    disk: Disk, comm: Comm, source: FrameSource, fields: Mapping[FluidName, FieldTable], exactly: bool
) -> Shares:
    """An even share of each stored fluid. What only a restart needs is read if it is to go on `exactly`."""
    if set(source.node_counts) != set(disk.fluids):
        raise InputError(
            "a run cannot gain or lose dust fluids when it goes on from a file. "
            "Keep dust.to_gas and dust.bins as they were."
        )
    shares = {}
    for name in disk.fluids:
        share = even_share(source.node_counts[name] - disk.periodic, comm.rank, comm.size)
        shares[name], present = blank_columns(len(share), fields[name]), source.field_names(name)
        for key, field in fields[name].items():
            if field.role == Role.RESTART and not (exactly and field.name in present):
                continue
            if field.name in present or field.initial is None:
                values = source.read(name, field.name, share.start, share.stop)
            else:
                values = initial_values(
                    field, source.read(name, "r", share.start, share.stop + field.on_cells)
                )
            shares[name][key][: len(values)] = values
    return shares
