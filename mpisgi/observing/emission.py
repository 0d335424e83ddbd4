"""The intensity of a disk before any beam, at eight azimuths of a quadrant. The other three mirror it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi, prod, radians, sin, tan

import numpy as np

from mpisgi.model.fields import Array
from mpisgi.observing.layers import DustDisk
from mpisgi.observing.opacity import Opacity
from mpisgi.observing.radiation import planck, slab
from mpisgi.observing.slant import Column, slanted_depths
from mpisgi.observing.view import View
from mpisgi.storage.regrid import middles

AZIMUTHS = (np.arange(8) + 0.5) * pi / 16  # from the major axis
FINE, COARSE = 24, 3  # cells to a smoothing width; a black ring's flux is then good to 1e-4 and 0.5%
_STENCIL = range(-2, 4)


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
