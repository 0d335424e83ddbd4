"""The preset `ring-benchmark` on a fixed grid, with differences of fourth order and a Runge-Kutta step.

The densities and w = l - l_Kepler lie in the cells, and the radial speeds on the faces between them.
The walls are mirrors. Gravity is the sum of the softened pull of every cell's excess mass.
"""

from math import pi, sqrt

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.special import ellipe, ellipkm1

G, GM = 6.6743e-8 * 31557600.0**2 / 1.495978707e13, 39.476926408897626
C0 = 186.6 / 4740.470463533
SOUND_SPEED = sqrt(8 / 3) * C0
SIGMA0 = SOUND_SPEED * sqrt(GM / 100**3) / (3 * pi * G)  # Q = 3 at 100 au
TO_GAS, DISPERSION, EPSTEIN_COLUMN, SOFTENING = 0.1, 0.1 * SOUND_SPEED, sqrt(2 * pi) * 3 * 0.3, 0.3


def ring_pull(r, a, h):
    """The pull of a unit ring over G, as section 2.1 of Tominaga et al. (2018) prints it."""
    p2, q2 = (r + a) ** 2 + h**2, (r - a) ** 2 + h**2
    return -(ellipkm1(q2 / p2) + (r**2 - h**2 - a**2) * ellipe(1 - q2 / p2) / q2) / (pi * np.sqrt(p2) * r)


def staggered(weights, cells):
    """Four-point stencils from the cells to the faces, and back. Beyond a wall a speed changes its sign."""
    stencil = sparse.diags(weights, range(4), (cells + 1, cells + 4)).tocsr()
    of_cells = np.pad(np.eye(cells), ((2, 2), (0, 0)), "symmetric")
    of_faces = np.pad(np.eye(cells + 1), ((1, 2), (0, 0)), "reflect", reflect_type="odd")
    return sparse.csr_array(stencil @ of_cells), sparse.csr_array(stencil[:-1] @ of_faces)


def equations(faces):
    """The rate of change of ln(Sigma / Sigma_0), w and v_r. Their columns are the gas and the dust."""
    r, width, cells = (faces[1:, None] + faces[:-1, None]) / 2, faces[1] - faces[0], len(faces) - 1
    to_faces, to_cells = staggered(np.array([-1, 9, 9, -1]) / 16, cells)
    slope_on_faces, slope_in_cells = staggered(np.array([1, -27, 27, -1]) / (24 * width), cells)
    faces = faces[:, None]
    pulls = G * SIGMA0 * 2 * pi * r.T * width * ring_pull(faces, r.T, SOFTENING)

    def rates(time, state):
        log_sigma, w, v = np.split(state.reshape(-1, 2), [cells, 2 * cells])
        sigma, slope = np.exp(log_sigma), slope_on_faces @ log_sigma
        # Each fluid is dragged towards the other at Omega Sigma_other / (C rho a).
        coupling = SIGMA0 * sigma[:, ::-1] * [TO_GAS, 1] * np.sqrt(GM / r**3) / EPSTEIN_COLUMN
        c2 = np.column_stack([C0**2 * (1 + 5 / 3 * sigma[:, 0] ** (2 / 3)), np.full(cells, DISPERSION**2)])
        rotation = w * (2 * np.sqrt(GM * r) + w) / r**3
        acceleration = (
            to_faces @ (rotation - slope_in_cells @ (v * v / 2))
            - (to_faces @ c2) * slope
            + (to_faces @ coupling) * (v[:, ::-1] - v)
            + (pulls @ ((sigma - 1) @ [1, TO_GAS]))[:, None]
        )
        acceleration[[0, -1]] = 0
        thinning = slope_in_cells @ (faces * v) / r + to_cells @ (v * slope)
        torque = coupling * (w[:, ::-1] - w) - to_cells @ (v * (slope_on_faces @ w + np.sqrt(GM / faces) / 2))
        return np.concatenate([-thinning, torque, acceleration]).ravel()

    return rates


def evolve(times, cells=768):
    """At each time: the dust's and the gas's peak contrast near 130 au, and the middle of that ring."""
    faces, k = np.linspace(60, 140, cells + 1), 2 * pi / 20
    r = home = (faces[1:] + faces[:-1]) / 2
    for _ in range(20):
        home = r + 0.05 / k * np.sin(k * (home - 130))
    start = np.zeros((3 * cells + 1, 2))
    start[:cells, 1] = np.log(home / r / (1 - 0.05 * np.cos(k * (home - 130))))
    solution = solve_ivp(equations(faces), (0, times[-1]), start.ravel(), "RK45", times, rtol=1e-5, atol=1e-7)
    near = np.linspace(122, 138, 160_001)
    for state in solution.y.T:
        gas, dust = np.exp(CubicSpline(r, state.reshape(-1, 2)[:cells])(near)).T
        yield dust.max(), gas.max(), near[dust > dust.max() / 2].mean()
