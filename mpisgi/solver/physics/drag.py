"""Drag between the gas and each dust fluid (section 2.3): the dust is accelerated by (u - v) / t_s.

`mpisgi.model.stopping_time` states t_s, and cython_kernels/drag/ has the formulae of the two methods. This
file chooses and binds them.
"""

from collections.abc import Sequence

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.stopping_time import epstein_column, free_path_column
from mpisgi.solver.mesh.domain import Domain, HaloWidth
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics.pressure import sound_speed_profile


def balanced(domain: Domain) -> "kernels.Balanced":
    """Balanced drag on the domain's present positions. With drag.method = "none" it couples nothing."""
    is_off = domain.disk.config.drag.method == "none"
    dusts = [
        kernels.DustDrag(
            stencil(domain, dust),
            kernels.StoppingRate(0.0, 0.0) if is_off else stopping_rate(domain.disk, dust),
        )
        for dust in domain.dusts
    ]
    drag = kernels.Balanced(domain.gas.nodes, dusts, domain.disk.config.gas.frozen)
    drag.locate()
    return drag


def overlap(domain: Domain) -> "kernels.Overlap":
    """The paper's drag, which knows only one dust fluid."""
    [dust] = domain.dusts
    return kernels.Overlap(domain.gas.nodes, dust.nodes, stopping_rate(domain.disk, dust))


def halo_width(disk: Disk) -> HaloWidth:
    """How many ghosts a step needs.

    Four drag exchanges come between two refreshes of the ghosts. With a point stencil each reads one gas node
    on either side, and with an averaged one up to three nodes of the coarser fluid. Pressure and the nodes'
    motion take the rest. The implicit step, changes of grid and the gravity of layers each read up to eight
    of any fluid's own nodes.
    """
    config = disk.config
    if config.time.method == "implicit":
        return HaloWidth(10, through_dust=True, spare=8)
    if config.grid.remesh or config.grid.boundary == "open" or config.gravity.softening == "thickness":
        return HaloWidth(16, through_dust=True, spare=8)
    if _is_averaged(disk):
        return HaloWidth(16, through_dust=True)
    return HaloWidth(8, through_dust=disk.has_dust and disk.config.drag.method == "overlap")


def stencil(domain: Domain, dust: Fluid) -> "kernels.Stencil":
    """W, which carries values from the gas's nodes to this dust fluid's."""
    kind = kernels.AveragedStencil if _is_averaged(domain.disk) else kernels.PointStencil
    weights = kind(domain.gas.nodes, dust.nodes)
    weights.locate()
    return weights


def stopping_rate(disk: Disk, dust: Fluid) -> "kernels.StoppingRate":
    """The law of this fluid's stopping time, which follows its cells' grain radii if it carries them."""
    law = _built_in_rate(disk, dust)
    if factors := dust.node_factors:
        law.scale(factors["stopping_time"], factors["sound_speed"])
    return law


def _built_in_rate(disk: Disk, dust: Fluid) -> "kernels.StoppingRate":
    species, config = disk.species[dust.name], disk.config
    if species.grain_radius is None:
        return kernels.StoppingRate(0.0, 1 / (species.stokes or np.inf))
    sizes = dust.state.get("drag_radius", dust.state.get("grain_radius"))
    size = species.grain_radius if sizes is None else 1.0
    column = epstein_column(config.dust.epstein, config.dust.grain_density, size)
    per_speed = free_path_column(config.gas.mean_molecular_weight) / (column * size)
    return kernels.StoppingRate(1 / column, 0.0, per_speed, sound_speed_profile(disk), sizes)


def stopping_times(domain: Domain, fluids: Sequence[Fluid] | None = None) -> dict[FluidName, Array]:
    """At the nodes of these dust fluids, or of all; infinite on a sheet with no star."""
    fluids = domain.dusts if fluids is None else fluids
    dusts = [kernels.DustDrag(stencil(domain, dust), stopping_rate(domain.disk, dust)) for dust in fluids]
    kernels.Balanced(domain.gas.nodes, dusts, True).locate()
    with np.errstate(divide="ignore"):
        return {dust.name: 1 / each.stopping_rates() for dust, each in zip(fluids, dusts, strict=True)}


def _is_averaged(disk: Disk) -> bool:
    return disk.has_dust and disk.config.dust.cells < disk.config.grid.cells
