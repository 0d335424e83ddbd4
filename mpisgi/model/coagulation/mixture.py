"""How a mixture of sizes moves as one fluid, and how each size moves through it.

Write <x> for a mean over the bins by mass. The mixture moves at the mean of its terminal speeds,

    <v> = A u + B push,        A = <1 / (1 + St^2)>,        B = <St / (1 + St^2)>

The fluid is given the Stokes number

    St = (B / A) k^((A^2 - B^2) / (A^2 + B^2)),        k = (A^2 + B^2) / A

That is exact for one size, and is <St> for small grains. The factor k makes the drift right in a mixture of
dust and boulders too. A broad mixture about St = 1 is slower than any such fluid, so the push on the fluid is
scaled by B (1 + St^2) / St. Its diffusivity and c_d^2 are means by mass, its thickness is 1 / <1 / h>, which
gives the density in the midplane, and its lift is a mean by the mass that it moves.

Each bin moves through the nodes at its own speed less the mean, and diffuses down the slope of its share f:

    Sigma_d df/dt = -div(Sigma_d [f (U - <U>) - (D + D_lag) grad f]),    U = v - D grad ln(Sigma_d / Sigma)

The fluid follows a change of its shares only after its stopping time t_s, while real grains keep their speeds
as they pass each other. That lag would amplify waves, as a negative diffusivity does. The least mixing of the
shares that cancels it for every wave is

    D_lag = t_s <(v - <v>)^2>

A face takes f from its upwind cell, with van Leer's slope. What is left of the sum of its fluxes is sent back
with all sizes alike, so that each size keeps its own mass. The step is implicit, with the same weights in
time as that of the collisions. Sizes with D below nu also get an exchange between the two cells that cancels
at the present shares. Without it, the flow that is sent back would ripple them in a long step.
"""

from typing import NamedTuple

import numpy as np

from mpisgi.model import turbulence
from mpisgi.model.coagulation.collisions import Conditions, stokes_numbers, thicknesses
from mpisgi.model.fields import Array


class Closures(NamedTuple):
    """Those of the one fluid that stands for a mixture. `lift` is a share of that of a thin layer.

    `drift` scales the push on it.
    """

    stokes: float
    thickness: float
    diffusivity: float
    dispersion2: float
    lift: float
    drift: float


def closures(at: Conditions, radii: Array, shares: Array) -> Closures:
    """Those of one cell."""
    stokes = stokes_numbers(at, radii)
    heights, coupled = thicknesses(at, stokes), shares / (1 + stokes * stokes)
    alpha, speed, omega = map(np.asarray, (at.alpha, at.sound_speed, at.omega))
    a, b = coupled.sum(), coupled @ stokes
    fluid = b / a * ((a * a + b * b) / a) ** ((a * a - b * b) / (a * a + b * b))
    return Closures(
        fluid,
        1 / (shares / heights).sum(),
        float(shares @ turbulence.diffusivity(stokes, alpha, speed, omega)),
        float(shares @ turbulence.velocity_dispersion(stokes, alpha, speed) ** 2),
        (coupled * stokes) @ (1 - np.square(heights * omega / speed)) / b,
        b * (1 + fluid * fluid) / fluid,
    )


class Faces(NamedTuple):
    """The faces between cells of an even density. Each member has a row for each face, or one for all."""

    sweeps: Array  # 2 pi r Sigma_d dt
    speeds: Array  # v, with a column for each bin
    spreads: Array  # D, likewise
    viscosity: Array
    stopping_time: Array  # the fluid's


def sort(shares: Array, masses: Array, widths: Array, faces: Faces) -> Array:
    """A step of the shares in a row of cells between walls."""
    gaps = 0.5 * (widths[1:] + widths[:-1])[:, np.newaxis]
    slopes = np.pad(np.diff(shares, axis=0) / gaps, ((1, 1), (0, 0)))
    behind, ahead = slopes[:-1], slopes[1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        change = widths[:, np.newaxis] * behind * ahead / ((behind + ahead) * shares)
    change = np.where(behind * ahead > 0, np.clip(change, -1, 1), 0.0)
    inner, outer, rarer = shares[:-1], shares[1:], np.minimum(shares[:-1], shares[1:])
    middle = 0.5 * (inner + outer)
    speeds = faces.speeds - (faces.speeds * middle).sum(axis=1, keepdims=True)
    mixing = (faces.spreads + faces.stopping_time * (speeds**2 * middle).sum(axis=1, keepdims=True)) / gaps
    exchange = np.maximum(faces.viscosity / gaps - mixing, 0) * rarer
    outward = faces.sweeps * (mixing + exchange / (inner + 1e-30) + np.maximum(speeds, 0) * (1 + change[:-1]))
    inward = faces.sweeps * (mixing + exchange / (outer + 1e-30) - np.minimum(speeds, 0) * (1 - change[1:]))
    back = (outward * inner - inward * outer).sum(axis=1, keepdims=True)
    outward, inward = outward + np.maximum(-back, 0), inward + np.maximum(back, 0)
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
