"""An independent linear theory: the non-linear equations of a sheet, differentiated numerically.

It shares no code or algebra with mpisgi. The units are Omega = c_s = Sigma = 1.
"""

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

POINTS, STEP = 8, 1e-5


def stirred(stokes):
    """c_d^2 and D over alpha, of an epicycle with drag in eddies that last 1 (Youdin & Lithwick 2007)."""
    drag = 1 / stokes
    # The state is the grain's radial and azimuthal speed, and then the eddy's.
    motion = np.array([[-drag, 2, drag, 0], [-0.5, -drag, 0, drag], [0, 0, -1, 0], [0, 0, 0, -1]])
    kicks = np.zeros((4, 4))
    kicks[2:, 2:] = 2 * np.array([[1, 0.25], [0.25, 1]])
    covariance = solve_continuous_lyapunov(motion, -kicks)
    return covariance[0, 0], -np.linalg.solve(motion, covariance)[0, 0]


def fastest_eigenvalue(
    k,
    stokes,
    dust_to_gas,
    q=3,
    alpha=0,
    headwind=0,
    lift=0,
    viscous=False,
    thick=False,
    evens_ratio=False,
    drag_law=lambda gas, size: size / gas,
    growth=None,
):
    """n of exp(n t + i k x). Without `alpha`, c_d is 0.1.

    `drag_law` is St over its steady value, and `growth(gas, dust, size, headwind)` is d ln a/dt. The size
    and the gas's density are over their steady values.
    """
    stokes, loads = np.reshape(stokes, (-1, 1)), np.reshape(dust_to_gas, (-1, 1))
    pressure, diffusivity = 0.01, 0
    if alpha:
        pressure, diffusivity = alpha * np.transpose([[stirred(each) for each in stokes[:, 0]]])
    layer = 1 / np.sqrt(1 + stokes / alpha * (1 + 2 * stokes) / (1 + stokes)) if thick else 0
    nu, waves = alpha * viscous, k * np.arange(POINTS // 2 + 1)

    def filtered(values, factor):
        return np.fft.irfft(factor * np.fft.rfft(values))

    def slope(values):
        return filtered(values, 1j * waves)

    def rates(state):
        """The rows are the gas's density and two speeds, ln a, and the same three of each dust fluid."""
        (gas, u, w, size), (dust, v, y) = state[:4], state[4:].reshape(3, -1, POINTS)
        dust, size = loads * dust, np.exp(size)
        pull = filtered(gas, 1j / (1 + waves * thick)) + filtered(dust, 1j / (1 + waves * layer)).sum(axis=0)
        g, stopping_time = 2 / q * pull, stokes * drag_law(gas, size)
        drag_x, drag_y = (u - v) / stopping_time, (w - y) / stopping_time
        carried = v - diffusivity * slope(np.log(dust / gas**evens_ratio))
        wind = headwind - slope(gas) / gas / 2
        mixing = evens_ratio * slope(diffusivity * dust * slope(size)) / (dust * size)
        stress_x, stress_y = nu * gas * 4 / 3 * slope(u), nu * gas * (slope(w) - 1.5)
        return np.vstack(
            [
                -slope(gas * u),
                -u * slope(u) + 2 * (w + wind) + g + (slope(stress_x) - (dust * drag_x).sum(axis=0)) / gas,
                -u * slope(w) - u / 2 + (slope(stress_y) - (dust * drag_y).sum(axis=0)) / gas,
                growth(gas, dust[0], size, wind) + mixing[0] - carried[0] * slope(state[3])
                if growth
                else -state[3],
                -slope(dust * carried) / loads,
                -carried * slope(v) + 2 * y + lift - pressure * slope(dust) / dust + g + drag_x,
                -carried * slope(y) - carried / 2 + drag_y,
            ]
        )

    def response(state, shape):
        """The change of all the rates, for a change of this shape in each row."""
        changes = STEP * np.eye(len(state))[..., None] * shape
        return np.stack([rates(state + each) - rates(state - each) for each in changes], axis=1) / (2 * STEP)

    fluids = len(stokes)
    state = np.array([1, 0, 0, 0] + [1] * fluids + [0] * 2 * fluids, dtype=float)[:, None] + np.zeros(POINTS)
    speeds = [
        1,
        2,
        *range(4 + fluids, len(state)),
    ]  # the forces are linear in them, so one solve balances them
    stiffness = response(state, np.ones(POINTS))[..., 0][np.ix_(speeds, speeds)]
    state[speeds] -= np.linalg.solve(stiffness, rates(state)[speeds])
    wave = np.exp(2j * np.pi * np.arange(POINTS) / POINTS)
    values = np.linalg.eigvals(2 * response(state, wave.real) @ wave.conj() / POINTS)
    return values[values.real.argmax()]
