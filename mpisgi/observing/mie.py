"""Mie's solution for light that falls on a uniform sphere.

With the size parameter x = 2 pi a / lambda, and the coefficients a_n and b_n of the scattered wave,

    Q_ext   = 2/x^2 sum (2n + 1) Re(a_n + b_n)
    Q_sca   = 2/x^2 sum (2n + 1) (|a_n|^2 + |b_n|^2)
    g Q_sca = 4/x^2 sum [(n^2 - 1)/n Re(a_(n-1) a_n* + b_(n-1) b_n*) + (2n + 1)/(n^2 + n) Re(a_n b_n*)]
"""

import numpy as np

from mpisgi.model.fields import Array


def efficiencies(index: complex, x: Array) -> tuple[Array, Array]:
    """Q_abs and (1 - g) Q_sca of spheres with the refractive `index`, for size parameters in rising order."""
    terms = (x + 4 * np.cbrt(x) + 2).astype(int)
    derivatives = _log_derivatives(index * x, terms)
    extinction, scattering, forward = np.zeros((3, len(x)))
    # xi_n = x h_n(x) is the outgoing Riccati-Bessel function. Its real part is the regular one, psi_n.
    xi_before, xi = np.exp(1j * x), -1j * np.exp(1j * x)
    a_before = b_before = np.zeros(len(x), complex)
    for n in range(1, terms[-1] + 1):
        # Only the largest spheres need the later terms.
        live = slice(-len(derivatives[n]), None)
        xi_before, xi = xi[live], (2 * n - 1) / x[live] * xi[live] - xi_before[live]
        a, b = (
            (factor * xi.real - xi_before.real) / (factor * xi - xi_before)
            for factor in (derivatives[n] / index + n / x[live], derivatives[n] * index + n / x[live])
        )
        extinction[live] += (2 * n + 1) * (a + b).real
        scattering[live] += (2 * n + 1) * (a * a.conj() + b * b.conj()).real
        neighbours = (a_before[live] * a.conj() + b_before[live] * b.conj()).real
        forward[live] += 2 * ((n * n - 1) / n * neighbours + (2 * n + 1) / (n * n + n) * (a * b.conj()).real)
        a_before, b_before = a, b
    return 2 * (extinction - scattering) / x**2, 2 * (scattering - forward) / x**2


def _log_derivatives(z: np.ndarray, terms: np.ndarray) -> dict[int, np.ndarray]:
    """psi_n'(z) / psi_n(z) for the spheres that need term n. The recurrence is stable only downward."""
    starts = np.maximum(terms, np.abs(z) + 4 * np.cbrt(np.abs(z))).astype(int) + 16
    orders = np.arange(starts[-1] + 1)
    first_started, first_needed = np.searchsorted(starts, orders), np.searchsorted(terms, orders)
    derivative, kept = np.zeros(len(z), complex), {}
    for n in range(starts[-1], 0, -1):
        kept[n] = derivative[first_needed[n] :].copy()
        live = slice(first_started[n], None)
        ratio = n / z[live]
        derivative[live] = ratio - 1 / (derivative[live] + ratio)
    return kept
