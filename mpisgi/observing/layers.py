"""The dust of one snapshot as light meets it: layers with a density, a height and a range of grain sizes.

A grid's edge would look like the brightest ring of all, so the unperturbed disk is continued beyond it.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpisgi.constants import AU_IN_CM
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.stopping_time import EPSTEIN_CONSTANTS
from mpisgi.observing.opacity import GRAIN_DENSITY, SizeDistribution
from mpisgi.storage.groups import Group
from mpisgi.storage.reader import Run, Snapshot
from mpisgi.storage.regrid import middles

# The continuation's edges in units of the grid's inner radius, and its end in units of the outer one.
_INWARD = np.concatenate([np.geomspace(0.01, 0.25, 40, endpoint=False), np.linspace(0.25, 1, 61)])
_OUTWARD, _OUTWARD_CELLS = 1.5, 96
# Dust has drained from an edge if the tenth of the grid there, in ln r, has under a fifth of what it had.
_RIM, _DRAINED = 0.1, 0.2
_SUBLIMATION = 1500.0  # K; a steep power law must not be followed to the star


@dataclass(frozen=True)
class Layer:
    """One dust fluid on cells. Edges and heights are in au, and the radius of the largest grains in cm."""

    name: str
    edges: Array
    sigma: Array
    height: Array
    largest: Array
    sizes: SizeDistribution

    def cell_at(self, radius: float) -> slice:
        """The cell that holds a radius, as a slice that is empty beyond the layer."""
        after = int(np.searchsorted(self.edges, radius, "right"))
        return slice(max(after - 1, 0), after)


@dataclass(frozen=True)
class DustDisk:
    """All the dust that shines."""

    disk: Disk
    layers: list[Layer]
    depletions: list[str]  # phrases that say where the continuation is not the unperturbed disk

    def temperature(self, r: Array | float) -> Array:
        """In K. The dust takes that of the gas, which depends on the radius alone."""
        return np.minimum(self.disk.temperature(r), _SUBLIMATION)


def observable_disk(run: Run) -> Disk:
    """The run's disk. Raises InputError if it has no light to give."""
    config = run.config
    if config.grid.geometry == "sheet":
        raise InputError(
            f"{run.path} is a sheet, a patch of a disk with no place on the sky. "
            'Give a run with grid.geometry = "disk".'
        )
    if not config.has_dust:
        raise InputError(
            f"{run.path} has no dust, and it is the dust that shines. "
            "Give a run with dust.to_gas above 0, or with a dust.profile."
        )
    return Disk(config)


def read_snapshot(run: Run, index: int) -> tuple[Snapshot, list[str]]:
    """A snapshot, and a warning if it fails its checksums. Its user may have edited it on purpose."""
    (snapshot,) = run.verified([index])
    if isinstance(snapshot, InputError):
        return run[index], [f"{snapshot}. It was used as it is."]
    return snapshot, []


def light_ends(disk: Disk) -> float:
    """The radius in au out to which the disk is continued."""
    return disk.outer * _OUTWARD


def dust_of(disk: Disk, snapshot: Snapshot, grid_only: bool = False) -> DustDisk:
    """The layers of a snapshot, continued beyond the grid unless `grid_only`."""
    layers, depletions = [], []
    for name, fluid in zip(disk.dusts, snapshot.dusts, strict=True):
        layer = _simulated(disk, name, fluid)
        if not grid_only:
            inner, outer = (_rim_contrast(disk, layer, end) for end in (0, -1))
            # The inner disk is fed through the grid's edge, so it thins as the dust there does.
            if inner < _DRAINED:
                depletions.append(f"inward, the {name} is thinned to {inner:.2g} of it, as at the edge")
            layer = _continued(disk, layer, layer.edges[0] * _INWARD, 0, inner if inner < _DRAINED else 1.0)
            if outer < _DRAINED:
                depletions.append(f"but no {name} is added outward, since it has drained from that edge")
            else:
                beyond = np.linspace(layer.edges[-1], light_ends(disk), _OUTWARD_CELLS + 1)
                layer = _continued(disk, layer, beyond, -1, 1.0)
        layers.append(layer)
    return DustDisk(disk, layers, depletions)


def size_distribution(disk: Disk) -> SizeDistribution:
    """The sizes that one dust fluid stands for: its own bin if there are several, else all up to its own."""
    dust = disk.config.dust
    if len(disk.dusts) == 1:
        return SizeDistribution()
    return SizeDistribution(dust.size_slope, dust.size_range ** (-1 / len(disk.dusts)))


def describe_sizes(disk: Disk) -> str:
    """How the run's grain radii become distributions, for the record."""
    if len(disk.dusts) > 1:
        slope = size_distribution(disk).slope
        return f"{len(disk.dusts)} fluids, each with dN/da ~ a^{slope:g} across its own bin of sizes"
    if disk.config.dust.growth:
        largest = "3 times each cell's mean radius by mass"
    elif (radius := disk.species["dust"].grain_radius) is not None:
        largest = f"the run's {10 * radius * AU_IN_CM:.4g} mm"
    else:
        largest = "the radius that has the run's Stokes number in the unperturbed gas"
    return f"dN/da ~ a^-3.5 from 0.1 micron to {largest}"


def _simulated(disk: Disk, name: str, fluid: Group) -> Layer:
    edges, sigma, height = (fluid.values(field) for field in ("r", "sigma", "scale_height"))
    if (stokes := disk.species[name].stokes) is None:
        radius = fluid.values("grain_radius") * AU_IN_CM
    else:
        # The run has no grain size, so take that of the opacity's grains which have its Stokes number.
        constant = EPSTEIN_CONSTANTS[disk.config.dust.epstein]
        radius = stokes * disk.surface_density("gas", middles(edges)) / (constant * GRAIN_DENSITY)
    # A bin's radius and a growing one are means by mass. A lone fixed size is taken as the largest.
    sizes = size_distribution(disk)
    largest = sizes.largest(radius) if len(disk.dusts) > 1 or disk.config.dust.growth else radius
    values = np.concatenate([edges, np.diff(edges), sigma, height, largest])
    if not (np.isfinite(values).all() and (values >= 0).all() and np.diff(edges).all()):
        raise InputError(f"{fluid.snapshot.label} has dust that no disk can have. Choose another --snapshot.")
    return Layer(name, edges, sigma, height, largest, sizes)


def _rim_contrast(disk: Disk, layer: Layer, end: int) -> float:
    """The dust near the inner or the outer edge, over what was there. Where it has no cells, it has gone."""
    ratio = (disk.outer / disk.inner) ** _RIM
    low, high = (disk.inner, disk.inner * ratio) if end == 0 else (disk.outer / ratio, disk.outer)
    initial = disk.surface_density(layer.name, middles(np.linspace(low, high, 65))).mean() * (high - low)
    return float(layer.sigma @ np.diff(np.clip(layer.edges, low, high)) / max(initial, 1e-300))


def _continued(disk: Disk, layer: Layer, edges: Array, end: int, share: float) -> Layer:
    """Add a share of the unperturbed disk at one end, with grains like those of the last cell."""
    r, last = middles(edges), layer.edges[end]
    largest = np.full_like(r, layer.largest[end])
    if disk.species[layer.name].stokes is not None:
        largest *= disk.surface_density("gas", r) / disk.surface_density("gas", last)
    thickness = disk.thickness(layer.name, np.append(r, last))
    added = {
        "edges": edges[:-1] if end == 0 else edges[1:],
        "sigma": share * disk.surface_density(layer.name, r),
        "height": layer.height[end] * thickness[:-1] / max(thickness[-1], 1e-300),
        "largest": largest,
    }
    order = 1 if end == 0 else -1
    joined = {key: np.concatenate([new, getattr(layer, key)][::order]) for key, new in added.items()}
    return replace(layer, **joined)  # type: ignore[arg-type]
