"""The intensity of a disk before any beam, at eight azimuths of a quadrant. The other three mirror it.

A ray that crosses the midplane at the radius r passes the height z at r + z tan(i) sin(phi), where phi is
the azimuth from the major axis. Through a Gaussian layer it therefore meets the column

    tau(r) = integral of kappa Sigma(r') exp(-(r - r')^2 / 2 w^2) / (sqrt(2 pi) w) dr'

with w = H_d tan(i) |sin(phi)|. This matters because a thin ring is taller than it is wide. Lengths are in au.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi, prod, radians, sin, sqrt, tan
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mpisgi.model.fields import Array
from mpisgi.observing.layers import DustDisk
from mpisgi.observing.opacity import Opacity
from mpisgi.observing.radiation import planck, slab
from mpisgi.observing.view import View
from mpisgi.storage.regrid import middles

AZIMUTHS = (np.arange(8) + 0.5) * pi / 16  # from the major axis
FINE, COARSE = 24, 3  # cells to a smoothing width; a black ring's flux is then good to 1e-4 and 0.5%
_STENCIL = range(-2, 4)
_REACH = 5.0  # of a cell's Gaussian, in widths
_LEAST_WIDTH = 1e-8
_LEAST_CELLS = 256  # so that the temperature can change across a wide cell
# The grid is refined wherever the optical depth crosses a level. Above the top one a slab is black.
_LEVEL_STEP, _TOP_LEVEL = 0.2, 50.0


@dataclass(frozen=True)
class Emission:
    """For each azimuth, the edges of cells in au and the intensity between them in Jy/arcsec^2."""

    cuts: Sequence[tuple[Array, Array]]

    @property
    def outer(self) -> float:
        """The radius at which the light ends."""
        return max(float(edges[-1]) for edges, _ in self.cuts)

    def flux(self, view: View, inner: float = 0.0, outer: float = np.inf) -> float:
        """In Jy, from between two radii."""
        sums = [intensity @ np.diff(np.clip(edges, inner, outer) ** 2) for edges, intensity in self.cuts]
        return float(pi * view.mu * np.mean(sums) / view.distance**2)

    @staticmethod
    def disks_needed(outer: float, step: float) -> int:
        """The least `count` with which `as_disks` holds all light inside `outer`."""
        return int(outer / step) + _STENCIL[-1] + 1

    def as_disks(self, step: float, count: int) -> Array:
        """The intensities of uniform disks of radii 0, step, 2 step, ... that add up to each cut.

        A cut is a sum of disks, one for the jump at each edge. Whatever a telescope measures of a disk is a
        smooth function of its radius, so each can be shared among six of the even radii with the weights of
        Lagrange's interpolation. Thin rings keep their flux and their place. Light beyond the last is lost.
        """
        disks = np.zeros((len(self.cuts), count))
        for row, (edges, intensity) in zip(disks, self.cuts, strict=True):
            jumps = -np.diff(intensity, prepend=0.0, append=0.0)
            place = np.minimum(edges / step, count - _STENCIL[-1] - 1e-9)
            below = place.astype(int)
            distances = {node: place - below - node for node in _STENCIL}
            for node in _STENCIL:
                others = [other for other in _STENCIL if other != node]
                weights = prod(distances[other] for other in others) / prod(node - other for other in others)
                row += np.bincount(np.abs(below + node), jumps * weights, count)
        return disks


def emit(dust: DustDisk, opacity: Opacity, wavelength: float, view: View, fineness: int = FINE) -> Emission:
    """The light of the dust at a wavelength in cm, with B at the temperature of the gas."""
    columns = [
        Column(layer.edges, layer.sigma * opacity(wavelength, layer.largest, layer.sizes), layer.height)
        for layer in dust.layers
    ]

    def cut(slant: float) -> tuple[Array, Array]:
        edges, (absorption, scattering) = slanted_depths(columns, slant, fineness)
        source = planck(wavelength, dust.temperature(middles(edges)))
        return edges, source * slab(absorption, scattering, view.mu)

    slants = [tan(radians(view.inclination)) * sin(azimuth) for azimuth in AZIMUTHS]
    cuts = {slant: cut(slant) for slant in set(slants)}
    return Emission([cuts[slant] for slant in slants])


class Column(NamedTuple):
    """One dust fluid on its own cells."""

    edges: Array
    depths: Array  # rows of the vertical optical depths of absorption and scattering
    heights: Array


def slanted_depths(columns: Sequence[Column], slant: float, fineness: int) -> tuple[Array, Array]:
    """Edges, and between them the summed depths of all columns, each smoothed over `slant` times its height.

    Where the depth changes fast, there are about `fineness` cells to a smoothing width.
    """
    widths = [np.maximum(column.heights * slant, _LEAST_WIDTH) for column in columns]
    wanted = [_edges_for(column, width, fineness) for column, width in zip(columns, widths, strict=True)]
    edges = np.maximum(np.concatenate(wanted), 0)
    edges = np.union1d(edges, np.linspace(edges.min(), edges.max(), _LEAST_CELLS + 1)[1:-1])
    total = np.zeros((2, len(edges) - 1))
    for column, width in zip(columns, widths, strict=True):
        total += _spread(*_merged(column, width), edges)
    return edges, np.maximum(total, 0) / np.diff(edges)


def _edges_for(column: Column, widths: Array, fineness: int) -> Array:
    """The column's own edges, and more around each large change of its depth.

    All are multiples of a power of two near width / fineness. Such grids nest, so that the edges that
    neighbouring cells and other fluids ask for coincide, and cells far thinner than the width fall together.
    """
    depth = np.pad(column.depths.sum(axis=0), 1)
    padded = np.pad(widths, 1, "edge")
    width = np.where(depth[:-1] > depth[1:], padded[:-1], padded[1:])
    step = np.exp2(np.round(np.log2(width / fineness)))
    floor = max(1e-3 * min(depth.max(), 1.0), 1e-300)
    levels = np.floor(np.log(np.minimum(depth, _TOP_LEVEL) + floor) / _LEVEL_STEP)
    steep = levels[:-1] != levels[1:]
    stride = step[steep] * fineness
    # Complex numbers let `unique` drop the repeated pairs of a place and its step.
    places = np.unique(np.round(column.edges[steep] / stride) * stride + 1j * step[steep])
    offsets = np.arange(-6 * fineness, 6 * fineness + 1)
    refined = places.real[:, None] + places.imag[:, None] * offsets
    ends = (column.edges[:-1] - _REACH * widths).min(), (column.edges[1:] + _REACH * widths).max()
    return np.concatenate([np.round(column.edges / step) * step, refined.ravel(), ends])


def _merged(column: Column, widths: Array) -> tuple[Array, Array, Array, Array]:
    """Join cells that are far thinner than their smoothing width, keeping their centre and their variance.

    Returns the centres, half sizes and smoothing widths of the joined cells, and their depths times sizes.
    """
    sizes = np.diff(column.edges)
    centers, amounts = column.edges[:-1] + sizes / 2, column.depths * sizes
    in_widths = sizes / widths
    starts = np.diff(np.floor(1.5 * (np.cumsum(in_widths) - in_widths / 2)), prepend=-1) != 0
    starts[1:] |= np.abs(np.log(widths[1:] / widths[:-1])) > 0.1
    first, group = np.flatnonzero(starts), np.cumsum(starts) - 1
    weights = amounts.sum(axis=0) + 1e-200
    weights /= np.add.reduceat(weights, first)[group]
    center = np.add.reduceat(weights * centers, first)
    variance = np.add.reduceat(weights * ((centers - center[group]) ** 2 + sizes**2 / 12), first)
    width = np.sqrt(np.add.reduceat(weights * widths**2, first))
    half = np.maximum(np.sqrt(3 * variance), 1e-3 * width)
    return center, half, width, np.add.reduceat(amounts, first, axis=1)


def _spread(center: Array, half: Array, width: Array, amounts: Array, edges: Array) -> Array:
    """Share each source, a top hat smoothed by a Gaussian, among the cells between `edges`."""
    reach = half + _REACH * width
    low = np.maximum(np.searchsorted(edges, center - reach, "right") - 1, 0)
    counts = np.minimum(np.searchsorted(edges, center + reach), len(edges) - 1) - low + 1
    ends = np.cumsum(counts)
    # One entry for each pair of a source and an edge within its reach.
    edge = np.arange(ends[-1]) + np.repeat(low - (ends - counts), counts)
    z = (edges[edge] - np.repeat(center, counts)) * np.repeat(1 / width, counts)
    h = np.repeat(half / width, counts)
    inside = (_ramp(z + h) - _ramp(z - h)) / (2 * h)
    inside[ends - counts], inside[ends - 1] = 0.0, 1.0
    shares = np.diff(inside, append=0.0)
    shares[ends - 1] = 0.0
    return np.array([np.bincount(edge, shares * np.repeat(row, counts), len(edges))[:-1] for row in amounts])


def _ramp(z: Array) -> Array:
    """The second integral of a unit Gaussian."""
    return z * ndtr(z) + np.exp(-0.5 * np.minimum(z * z, 100.0)) / sqrt(2 * pi)
