"""A periodic sheet of gas and dust on a fixed grid, with Fourier derivatives and a Runge-Kutta step.

With w the speed relative to Keplerian shear, and V = v - D dln(Sigma_d)/dx the speed that carries the dust:

    d ln(Sigma)/dt = -du/dx           du/dt = 2 Omega w - (dP/dx) / Sigma + g + drag + viscosity
    d ln(Sigma_d)/dt = -dV/dx         dv/dt = 2 Omega w_d - c_d^2 dln(Sigma_d)/dx + g + drag
    dw/dt = -Omega u / 2 + drag + viscosity        dw_d/dt = -Omega V / 2 + drag

Each d/dt follows its own fluid.
"""

from dataclasses import dataclass
from math import pi, sqrt

import numpy as np
from model.reference_sheet import stirred
from scipy.integrate import solve_ivp

G = 6.6743e-8 * 31557600.0**2 / 1.495978707e13
OMEGA = sqrt(39.476926408897626 / 100**3)  # at 100 au from the Sun
C0 = 186.6 / 4740.470463533


@dataclass(frozen=True)
class Sheet:
    """By default the disk of Tominaga et al. (2018) at 100 au. Any `alpha` stirs and diffuses the dust."""

    toomre_q: float = 3.0
    to_gas: float = 0.1
    isothermal: bool = False
    stokes: float | None = None  # or else grains of 3 mm and 3 g/cm^3, in the local gas
    dispersion: float | None = 0.1  # over c_s; None takes it from alpha
    alpha: float = 0.0
    viscous: bool = False
    softening: float | None = 0.0  # None gives each layer its thickness

    @property
    def sound_speed(self):
        return C0 if self.isothermal else sqrt(8 / 3) * C0

    def equations(self, length, points):
        """The rate of change of ln(Sigma / Sigma_0), u, w and the dust's three, as a function of them."""
        k, c, height = (
            2 * pi * np.fft.rfftfreq(points, length / points),
            self.sound_speed,
            self.sound_speed / OMEGA,
        )
        sigma0, nu = c * OMEGA / (pi * G * self.toomre_q), self.alpha * c * height
        stokes = self.stokes or sqrt(2 * pi) * 3 * 0.3 / sigma0
        stirring, diffusing = stirred(stokes)
        c_d2 = c * c * (self.alpha * stirring if self.dispersion is None else self.dispersion**2)
        if self.softening is None:
            layer = height / sqrt(1 + stokes / self.alpha * (1 + 2 * stokes) / (1 + stokes))
            weakening = 1 / (1 + np.outer([height, layer], k))
        else:
            weakening = np.exp(-self.softening * k)
        pull = 2j * pi * G * sigma0 * np.array([[1], [self.to_gas]]) * weakening * (k > 0)

        damping = 0.5 * (k / k[-1]) ** 12  # in 1/yr, of the shortest waves, which aliasing would feed

        def slope(values):
            return np.fft.irfft(1j * k * np.fft.rfft(values))

        def rates(time, state):
            state = state.reshape(6, points)
            (_, u, w, _, v, w_d), slopes = state, slope(state)
            gas, dust = contrasts = np.exp(state[::3])
            g = np.fft.irfft((pull * np.fft.rfft(contrasts)).sum(axis=0))
            carrying = v - diffusing * nu * slopes[3]
            drag = OMEGA / stokes * (1 if self.stokes else gas) * np.array([u - v, w - w_d])
            stress = self.viscous * nu * gas * np.array([4 / 3 * slopes[1], slopes[2] - 1.5 * OMEGA])
            *stress_slopes, spreading = slope(np.vstack([stress, carrying]))
            on_gas = (stress_slopes - self.to_gas * dust * drag) / gas
            c2 = C0**2 * (1 if self.isothermal else 1 + 5 / 3 * gas ** (2 / 3))
            along_paths = [
                -slopes[1],
                2 * OMEGA * w - c2 * slopes[0] + g + on_gas[0],
                -OMEGA / 2 * u + on_gas[1],
                -spreading,
                2 * OMEGA * w_d - c_d2 * slopes[3] + g + drag[0],
                -OMEGA / 2 * carrying + drag[1],
            ]
            advection = np.repeat([u, carrying], 3, axis=0) * slopes
            return (along_paths - advection - np.fft.irfft(damping * np.fft.rfft(state))).ravel()

        return rates

    def evolve(self, wavelength, amplitude, times, points=256):
        """The dust's and the gas's peak contrast, and the dust's FWHM, at each of these times.

        At the start the dust has been moved by -(amplitude / k) sin(k x), onto circular orbits.
        """
        phase = home = 2 * pi * np.arange(points) / points
        for _ in range(100):
            home = phase + amplitude * np.sin(home)
        start = np.zeros((6, points))
        start[3] = -np.log(1 - amplitude * np.cos(home))
        rates = self.equations(wavelength, points)
        with np.errstate(all="ignore"):  # a trial step that is too long may overflow, and is then rejected
            solution = solve_ivp(rates, (0, times[-1]), start.ravel(), "RK45", times, rtol=1e-5, atol=1e-7)
        for state in solution.y.T.reshape(-1, 6, points):
            gas, dust = np.exp(64 * np.fft.irfft(np.fft.rfft(state[::3]), 64 * points))
            yield dust.max(), gas.max(), wavelength * np.mean(dust > dust.max() / 2)


THIN = Sheet(softening=0.3)
TURBULENT = Sheet(
    2.5, 0.2, isothermal=True, stokes=0.3, dispersion=None, alpha=2e-3, viscous=True, softening=None
)
