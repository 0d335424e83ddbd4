"""The dust of one snapshot as light meets it: layers with a density, a height and a range of grain sizes."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log

import numpy as np

from mpisgi.config import Config
from mpisgi.constants import AU_IN_CM
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.structure import Structure
from mpisgi.observing.opacity import GRAIN_DENSITY, SizeDistribution
from mpisgi.storage.groups import Group, heights_by_size
from mpisgi.storage.reader import Run
from mpisgi.storage.regrid import middles
from mpisgi.storage.snapshot import Snapshot

# The edges of the cells that continue a disk, in units of the grid's inner radius and of its outer one.
_INWARD = np.concatenate([np.geomspace(0.01, 0.25, 40, endpoint=False), np.linspace(0.25, 1, 61)])
_OUTWARD = np.linspace(1, 1.5, 97)
_SUBLIMATION = 1500.0  # K; a steep power law must not be followed to the star
# A simulated distribution is seen as layers that each span this factor in radius. Grains below _FINE_GRAINS,
# in cm, all have one opacity at millimetre wavelengths, and so make one layer.
_LAYER_SPAN, _FINE_GRAINS, _LEAST_SHARE = 1.5, 1e-3, 1e-6


@dataclass(frozen=True)
class Layer:
    """One dust fluid, or a range of its sizes. Edges and heights are in au, and `largest` in cm."""

    name: str
    edges: Array
    sigma: Array
    height: Array
    largest: Array
    sizes: SizeDistribution
    share: Array | float = 1.0  # of its fluid's mass in each cell, if it is only some of the sizes


@dataclass(frozen=True)
class DustDisk:
    """All the dust that shines."""

    snapshot: Snapshot
    layers: list[Layer]
    grid: tuple[float, float]  # its inner and outer radius
    continued: bool

    def temperature(self, r: Array | float) -> Array:
        """In K. The dust takes that of the gas, which depends on the radius alone."""
        return np.minimum(self.snapshot.structure.temperature(r), _SUBLIMATION)


def observable_grid(config: Config, label: str) -> tuple[float, float]:
    """The inner and outer radius of a run's grid. Raises InputError if the run has no light to give."""
    if config.grid.geometry == "sheet":
        raise InputError(
            f"{label} is a sheet, a patch of a disk with no place on the sky. "
            'Give a run with grid.geometry = "disk".'
        )
    if not config.has_dust:
        raise InputError(
            f"{label} has no dust, and it is the dust that shines. "
            "Give a run with dust.to_gas above 0, or with a dust.profile."
        )
    disk = BoundedDisk(config)
    return disk.inner, disk.outer


def light_ends(grid: tuple[float, float], grid_only: bool) -> float:
    """The radius in au beyond which there is no dust."""
    return grid[1] if grid_only else grid[1] * _OUTWARD[-1]


def read_snapshot(run: Run, index: int) -> tuple[Snapshot, list[str]]:
    """A snapshot, and a warning if it fails its checksums. Its user may have edited it on purpose."""
    (snapshot,) = run.verified([index])
    if isinstance(snapshot, InputError):
        return run[index], [f"{snapshot}. It was used as it is."]
    return snapshot, []


def dust_of(snapshot: Snapshot, grid: tuple[float, float], grid_only: bool = True) -> DustDisk:
    """The layers of a snapshot. Unless `grid_only`, the initial disk continues them beyond the grid."""
    layers = [_simulated(snapshot.structure, fluid) for fluid in snapshot.dusts]
    if snapshot.structure.config.dust.coagulates:
        layers = list(_by_size(layers[0], snapshot.dusts[0]))
    if not grid_only:
        layers = [_continued(snapshot.structure, layer, grid) for layer in layers]
    return DustDisk(snapshot, layers, grid, not grid_only)


def size_distribution(disk: Structure) -> SizeDistribution:
    """The sizes that one dust fluid stands for: its own bin if there are several, else all up to its own."""
    dust = disk.config.dust
    if len(disk.dusts) == 1:
        return SizeDistribution()
    return SizeDistribution(dust.size_slope, dust.size_range ** (-1 / len(disk.dusts)))


def describe_sizes(disk: Structure) -> str:
    """How the run's grain radii become distributions, for the record."""
    if len(disk.dusts) > 1:
        slope = size_distribution(disk).slope
        return f"{len(disk.dusts)} fluids, each with dN/da ~ a^{slope:g} across its own bin of sizes"
    if disk.config.dust.coagulates:
        return "the simulated distribution, in narrow ranges of size that each have their own height"
    if disk.config.dust.growth:
        largest = "3 times each cell's mean radius by mass"
    elif (radius := disk.species["dust"].grain_radius) is not None:
        largest = f"the run's {10 * radius * AU_IN_CM:.4g} mm"
    else:
        largest = "the radius that has the run's Stokes number in the gas there"
    return f"dN/da ~ a^-3.5 from 0.1 micron to {largest}"


def _simulated(disk: Structure, fluid: Group) -> Layer:
    edges, sigma, height, radius = map(fluid.values, ("r", "sigma", "scale_height", "grain_radius"))
    if (stokes := disk.species[fluid.name].stokes) is not None:
        # The run has no grain size, so take that of the opacity's grains which have its Stokes number.
        r, gas = middles(edges), fluid.snapshot.gas
        stokes *= disk.config.dust.grain_density / GRAIN_DENSITY
        radius = disk.grain_radius_at(r, gas.grid.interpolate(gas.values("sigma"), r), stokes)
    radius, sizes = radius * AU_IN_CM, size_distribution(disk)
    # A bin's radius and a growing one are means by mass. A lone fixed size is taken as the largest.
    largest = sizes.largest(radius) if len(disk.dusts) > 1 or disk.config.dust.growth else radius
    values = np.concatenate([edges, np.diff(edges), sigma, height, largest])
    if not (np.isfinite(values).all() and (values >= 0).all() and np.diff(edges).all()):
        raise InputError(f"{fluid.snapshot.label} has dust that no disk can have. Choose another snapshot.")
    return Layer(fluid.name, edges, sigma, height, largest, sizes)


def _by_size(whole: Layer, dust: Group) -> Iterator[Layer]:
    """Neighbouring bins become one layer, which is even in ln a about their mean radius by mass."""
    shares, radii, heights = (
        dust.values("size_shares"),
        dust.values("sizes") * AU_IN_CM,
        heights_by_size(dust),
    )
    if not (np.isfinite(shares).all() and (shares >= 0).all()):
        raise InputError(f"{dust.snapshot.label} has sizes that no dust can have. Choose another snapshot.")
    ratio = float(radii[1] / radii[0])
    together, small = round(log(_LAYER_SPAN, ratio)), max(int(np.searchsorted(radii, _FINE_GRAINS)), 1)
    for number, bins in enumerate(np.split(np.arange(len(radii)), range(small, len(radii), together))):
        share, weights = shares[:, bins].sum(axis=1), shares[:, bins] + 1e-300
        if share.max() > _LEAST_SHARE:
            weights /= weights.sum(axis=1, keepdims=True)
            sizes = SizeDistribution(-4.0, ratio ** len(bins))
            height, largest = (weights * heights[:, bins]).sum(axis=1), sizes.largest(weights @ radii[bins])
            yield Layer(f"dust_{number}", whole.edges, share * whole.sigma, height, largest, sizes, share)


def _continued(disk: Structure, layer: Layer, grid: tuple[float, float]) -> Layer:
    """Add the initial disk on both sides of the grid, with grains like those of the nearest cell."""
    edges = np.union1d(layer.edges, np.append(grid[0] * _INWARD, grid[1] * _OUTWARD))
    r = middles(edges)
    cells = np.clip(np.searchsorted(layer.edges, r) - 1, 0, len(layer.sigma) - 1)
    nearest = np.clip(r, layer.edges[0], layer.edges[-1])
    # Where the dust has left a part of the grid, that stays empty.
    fluid = layer.name if layer.name in disk.dusts else "dust"
    share = np.broadcast_to(layer.share, layer.sigma.shape)[cells]
    added = share * disk.surface_density(fluid, r) * ((r < grid[0]) | (r > grid[1]))
    flaring = disk.thickness("gas", r) / disk.thickness("gas", nearest)
    sigma = np.where(r == nearest, layer.sigma[cells], added)
    height = layer.height[cells] * flaring
    return Layer(layer.name, edges, sigma, height, layer.largest[cells], layer.sizes, share)
