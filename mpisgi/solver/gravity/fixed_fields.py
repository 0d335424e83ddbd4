"""Fields that are found once and then read at each node's radius."""

from dataclasses import dataclass
from math import log, pi

import numpy as np

from mpisgi import kernels
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.grid import cell_count, node_radii
from mpisgi.solver import geometry
from mpisgi.solver.fluid import on_nodes
from mpisgi.solver.gravity.laws import Law, Rings, as_tiles, direct_sum, padded
from mpisgi.solver.gravity.softening import Thickness
from mpisgi.solver.profiles import Profiles

_LOG_STEP = 2.5e-4
_DISK_STARTS = 0.05  # au
_MOST_SAMPLES = 4096


@dataclass(frozen=True)
class FixedField:
    radii: Array
    values: Array

    def __call__(self, r: Array) -> Array:
        return np.interp(r, self.radii, self.values)


def background_pull(disk: Disk) -> FixedField:
    """The pull of both fluids' initial profiles, razor thin, and continued far beyond the edges.

    A disk that ended at the edges would pull without limit there. The integral is a midpoint rule in ln r,
    with the targets midway between the rings, which takes the principal value.
    """
    first, last = log(min(_DISK_STARTS, disk.inner / 4)), log(100 * disk.outer)
    bounds = np.exp(np.arange(first, last, _LOG_STEP))
    rings = np.sqrt(bounds[:-1] * bounds[1:])
    tree = kernels.Tree()
    tree.plant(as_tiles(rings, 2 * pi * _LOG_STEP * rings * rings * _whole_disk(disk, rings)), 0)

    radii = bounds[(bounds > disk.inner / 2) & (bounds < 2 * disk.outer)][::2]
    targets = radii[padded(len(radii))]
    sums = np.zeros(len(targets))
    tree.add_pull(targets, 1e-9 * targets, 1.0, sums)
    # The rule misses this much of the kernel's logarithmic peak.
    missed = GRAVITATIONAL_CONSTANT * log(2) * _LOG_STEP * _whole_disk(disk, radii)
    return FixedField(radii, Rings.scale * sums[: len(radii)] - missed)


def _whole_disk(disk: Disk, r: Array) -> Array:
    """Where neither the grid nor a table says otherwise, Sigma neither rises outward nor outruns 1 / r^2."""
    total = np.zeros_like(r)
    for name in disk.fluids:
        table = getattr(disk.config, name).table or disk.config.gas.table
        known = [disk.inner, disk.outer, *(table.radius if table else ())]
        nearest = np.clip(r, min(known), max(known))
        ceiling = disk.surface_density(name, nearest) * np.maximum(np.square(nearest / r), 1)
        with np.errstate(over="ignore"):
            total += np.minimum(disk.surface_density(name, r), ceiling)
    return total


class WholeDust:
    """With thickness, the dust pulls with its whole masses, less the fixed field of its initial profile.

    Excess masses would put a wide gap cell's deficit on the ring's last node, and the ring would wander. Near
    an edge the whole masses' field is steep and does not cancel well, so excess masses take over.
    """

    def __init__(self, disk: Disk, law: Law, softening: Thickness, profiles: Profiles) -> None:
        cells = cell_count(disk, "dust")
        samples = min(cells, _MOST_SAMPLES)
        r = node_radii(disk, "dust", np.linspace(0, cells, samples + 1))
        depth = np.minimum(np.arange(samples + 1), np.arange(samples, -1, -1)) / max(0.05 * samples, 8)
        smooth_step = np.square(np.sin(0.5 * pi * np.minimum(depth, 1)))
        self._wholeness = FixedField(r, np.ones_like(r) if disk.periodic else smooth_step)

        mass = on_nodes((1 - self.subtracted(r)) * profiles.cell_density("dust", r) * geometry.areas(disk, r))
        self.initial_field: dict[FluidName, FixedField] = {}
        for target in disk.fluids:
            terms, pull = softening.terms_at("dust", target, r), np.zeros_like(r)
            if not disk.periodic:  # a uniform, endless sheet does not pull
                pull = direct_sum(law, r, mass, r, terms)
                if target == "dust":
                    pull -= mass * sum(weight * law.pairs(r, r, h) for weight, h in terms)
            self.initial_field[target] = FixedField(r, law.scale * pull)

    def subtracted(self, r: Array) -> Array:
        """The part of Sigma_0 to take from each of the cells between these nodes."""
        return 1 - self._wholeness(0.5 * (r[:-1] + r[1:]))
