"""Where a disk lies on the sky, and the beam that it is seen with.

Position angles run from north through east. Angles are in degrees, and sizes on the sky in arcsec.
"""

from dataclasses import dataclass, replace
from math import cos, log, pi, radians, sin, sqrt

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.model.fields import Array

FWHM_OVER_SIGMA = sqrt(8 * log(2))


def along_and_across(east: ArrayLike, north: ArrayLike, angle: float) -> tuple[Array, Array]:
    """The parts of a vector along the position angle `angle`, and across it. This is its own inverse."""
    s, c = sin(radians(angle)), cos(radians(angle))
    east, north = np.asarray(east), np.asarray(north)
    return east * s + north * c, east * c - north * s


@dataclass(frozen=True)
class Beam:
    """An elliptical Gaussian, given by its full widths at half maximum."""

    major: float
    minor: float
    angle: float = 0.0

    @property
    def area(self) -> float:
        """In arcsec^2: what turns Jy/arcsec^2 into Jy/beam."""
        return pi * self.major * self.minor / (4 * log(2))

    def variance(self, east: ArrayLike, north: ArrayLike) -> Array:
        """k.C.k for the beam's covariance C, so that the beam's transform is exp(-variance(k) / 2)."""
        along, across = along_and_across(east, north, self.angle)
        return ((along * self.major) ** 2 + (across * self.minor) ** 2) / FWHM_OVER_SIGMA**2


@dataclass(frozen=True)
class View:
    """The distance is in pc, which is also the number of au in an arcsec."""

    distance: float
    inclination: float
    position_angle: float
    beam: Beam

    @property
    def mu(self) -> float:
        """The cosine of the inclination."""
        return cos(radians(self.inclination))

    @property
    def resolution(self) -> float:
        """The beam's mean FWHM in the plane of the disk, in au."""
        return self.distance * sqrt(self.beam.major * self.beam.minor / self.mu)

    @property
    def finest_blur(self) -> float:
        """The beam's standard deviation in the plane of the disk is at least this many au."""
        return self.distance * self.beam.minor / FWHM_OVER_SIGMA

    @property
    def margin(self) -> float:
        """How far the beam carries light in the plane of the disk, in au."""
        return 5 * self.distance * self.beam.major / FWHM_OVER_SIGMA / self.mu

    def turned(self, angle: float) -> "View":
        """The same, with position angles counted from the direction that now has this one."""
        beam = replace(self.beam, angle=self.beam.angle - angle)
        return replace(self, position_angle=self.position_angle - angle, beam=beam)

    def to_sky(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Offsets to the east and north of a place in the disk, given in au with x along the major axis."""
        return along_and_across(x / self.distance, y * (self.mu / self.distance), self.position_angle)

    def radius(self, east: ArrayLike, north: ArrayLike) -> Array:
        """The radius in the disk, in au, of a place on the sky."""
        along, across = along_and_across(east, north, self.position_angle)
        return self.distance * np.hypot(along, across / self.mu)

    def radial_variance(self, azimuth: Array) -> Array:
        """The variance, in au^2, with which the beam blurs a ring at this azimuth from the major axis."""
        normal = along_and_across(np.cos(azimuth), np.sin(azimuth) / self.mu, self.position_angle)
        return self.distance**2 * self.beam.variance(*normal)
