"""How a mixture of sizes moves as one fluid, and how each size moves through it.

Write <x> for a mean over the bins by mass. The mixture moves at the mean of its terminal speeds,

    <v> = A u + B push,        A = <1 / (1 + St^2)>,        B = <St / (1 + St^2)>

The fluid is given the Stokes number

    St = (B / A) k^((A^2 - B^2) / (A^2 + B^2)),        k = (A^2 + B^2) / A

That is exact for one size, and is <St> for small grains. The factor k makes the drift right in a mixture of
dust and boulders too. The fluid's diffusivity and c_d^2 are means by mass, its thickness is 1 / <1 / h>,
which gives the density in the midplane, and its lift is a mean by the mass that it moves.

Each bin moves through the nodes at its own speed less the mean, and diffuses down the slope of its share f:

    Sigma_d df/dt = -div(Sigma_d [f (U - <U>) - D grad f]),        U = v - D grad ln(Sigma_d / Sigma)

A face takes f from its upwind cell, with van Leer's slope. The step is implicit, with the same weights in
time as that of the collisions.
"""

from typing import NamedTuple

import numpy as np

from mpisgi.model import turbulence
from mpisgi.model.coagulation.collisions import Conditions, stokes_numbers, thicknesses
from mpisgi.model.fields import Array


class Closures(NamedTuple):
    """Those of the one fluid that stands for a mixture. `lift` is a share of that of a thin layer."""

    stokes: float
    thickness: float
    diffusivity: float
    dispersion2: float
    lift: float


def closures(at: Conditions, radii: Array, shares: Array) -> Closures:
    """Those of one cell."""
    stokes = stokes_numbers(at, radii)
    heights, coupled = thicknesses(at, stokes), shares / (1 + stokes * stokes)
    alpha, speed, omega = map(np.asarray, (at.alpha, at.sound_speed, at.omega))
    a, b = coupled.sum(), coupled @ stokes
    return Closures(
        b / a * ((a * a + b * b) / a) ** ((a * a - b * b) / (a * a + b * b)),
        1 / (shares / heights).sum(),
        float(shares @ turbulence.diffusivity(stokes, alpha, speed, omega)),
        float(shares @ turbulence.velocity_dispersion(stokes, alpha, speed) ** 2),
        (coupled * stokes) @ (1 - np.square(heights * omega / speed)) / b,
    )


def sort(shares: Array, masses: Array, widths: Array, sweeps: Array, speeds: Array, spreads: Array) -> Array:
    """A step of the shares in a row of cells between walls.

    The last three are at the faces between the cells: 2 pi r Sigma_d dt, and each bin's U and D.
    """
    gaps = 0.5 * (widths[1:] + widths[:-1])[:, np.newaxis]
    slopes = np.pad(np.diff(shares, axis=0) / gaps, ((1, 1), (0, 0)))
    behind, ahead = slopes[:-1], slopes[1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        change = widths[:, np.newaxis] * behind * ahead / ((behind + ahead) * shares)
    change = np.where(behind * ahead > 0, np.clip(change, -1, 1), 0.0)
    speeds = speeds - 0.5 * (speeds * (shares[1:] + shares[:-1])).sum(axis=1, keepdims=True)
    outward = sweeps[:, np.newaxis] * (spreads / gaps + np.maximum(speeds, 0) * (1 + change[:-1]))
    inward = sweeps[:, np.newaxis] * (spreads / gaps - np.minimum(speeds, 0) * (1 - change[1:]))
    least = np.minimum(masses[1:], masses[:-1])[:, np.newaxis]
    early = 0.5 * least / (least + np.maximum(outward, inward))

    def gains(weights: Array, size: int) -> Array:
        """The matrix that gives each cell's gain of one size from the shares."""
        links = np.diag((weights * outward)[:, size], -1) + np.diag((weights * inward)[:, size], 1)
        return links - np.diag(links.sum(axis=0))

    new = np.column_stack(
        [
            np.linalg.solve(np.diag(masses) - gains(1 - early, size), masses * old + gains(early, size) @ old)
            for size, old in enumerate(shares.T)
        ]
    )
    return np.asarray(new / new.sum(axis=1, keepdims=True))
