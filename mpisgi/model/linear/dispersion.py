"""The local linear equations, for perturbations that go as exp(n t + i k x).

They extend section 3.1 of Tominaga et al. (2018). The gas has delta = dSigma/Sigma, the velocity u and the
steady flow U. Each dust fluid has delta_d, v and V, the dust-to-gas ratio eps, and b = da/a if grains grow.

    g                   = 2 pi i G (F Sigma delta + sum F_d Sigma_d delta_d)          self-gravity
    f                   = [u - v - (U - V)(b - delta)] / t_s                          drag on the dust
    h                   = -sum eps [f + (U - V)(delta_d - delta) / t_s]               drag on the gas

    (n + ikU_x) delta   = -ik u_x
    (n + ikU_x) u_x     = 2 Omega u_y - ik c_s^2 delta + g + h_x - (4/3) nu k^2 u_x
    (n + ikU_x) u_y     = -B u_x + h_y - nu k^2 u_y - ik nu S delta
    (n + ikV_x) delta_d = -ik v_x - D k^2 (delta_d - delta)
    (n + ikV_x) v_x     = 2 Omega v_y - ik c_d^2 delta_d + g + f_x
    (n + ikV_x) v_y     = -B v_x + f_y + ik D B (delta_d - delta)
    (n + ikV_x) b       = G_d delta_d + G_g delta + (G_a - D k^2) b - ik G_w c_s^2 delta / 2 Omega

Omega includes the disk's own pull, B = kappa^2 / 2 Omega, and S = 2 Omega - B is the shear. A fixed Stokes
number leaves delta out of f, and Stokes drag has 2 b in the place of b - delta. Diffusion of the dust's own
density has no delta either, and does not mix the sizes. F is 1 for a razor-thin layer and 1 / (1 + kH) for
one of thickness H. The G are the derivatives of d ln a/dt by ln Sigma_d, ln Sigma, ln a and the headwind.
Frozen gas has no rows.

The unknowns are the velocities over i c_s. Without drift that makes the matrix real, so that a mode that
does not travel has exactly no frequency.
"""

import numpy as np

from mpisgi.model.fields import Array
from mpisgi.model.linear.patch import DustPatch, Flow, Patch

# A fluid's three rows. The gas comes first, then each dust fluid, and last of all the grain size.
DENSITY, RADIAL, AZIMUTHAL = range(3)
SIZE = -1


def dust_rows(patch: Patch) -> range:
    """The first row of each dust fluid."""
    first = 0 if patch.frozen else 3
    return range(first, first + 3 * len(patch.dusts), 3)


def matrices(patch: Patch, k: Array) -> np.ndarray:
    """For each wavenumber, the matrix whose eigenvalues are n. The patch's arrays broadcast with `k`."""
    size = 3 + 3 * len(patch.dusts) + (patch.growth is not None)
    shape = np.broadcast_shapes(np.shape(k), np.shape(patch.omega))
    m = np.zeros((*shape, size, size), complex if patch.drifts else float)
    _add_gravity(m, patch, k)
    _add_fluid(m, 0, patch, k, patch.sound_speed, patch.flows[0][0])
    _add_viscosity(m, patch, k)
    for index, dust in enumerate(patch.dusts, start=1):
        row, flow = 3 * index, patch.flows[index]
        _add_fluid(m, row, patch, k, dust.speed, flow[0])
        _add_drag(m, row, patch, dust, flow)
        for column, sign in ((row, 1), (DENSITY, -patch.evens_ratio)):
            m[..., row, column] -= sign * dust.diffusivity * k * k
            m[..., row + AZIMUTHAL, column] += sign * k * dust.diffusivity * patch.oort_b / patch.sound_speed
    if patch.growth is not None:
        m[..., SIZE, 3], m[..., SIZE, DENSITY], m[..., SIZE, SIZE], by_headwind = patch.growth
        m[..., SIZE, SIZE] -= patch.evens_ratio * patch.dusts[0].diffusivity * k * k
        if patch.drifts:
            m[..., SIZE, DENSITY] -= 1j * k * by_headwind * patch.sound_speed**2 / (2 * patch.omega)
            m[..., SIZE, SIZE] -= 1j * k * patch.flows[1][0]
    return m[..., 3:, 3:] if patch.frozen else m


def _add_fluid(
    m: np.ndarray, row: int, patch: Patch, k: Array, speed: Array | float, radial_flow: Array | float
) -> None:
    """Continuity, pressure, epicycles and advection."""
    m[..., row + DENSITY, row + RADIAL] = k * patch.sound_speed
    m[..., row + RADIAL, row + DENSITY] -= k * speed * speed / patch.sound_speed
    m[..., row + RADIAL, row + AZIMUTHAL] = 2 * patch.omega * patch.spin
    m[..., row + AZIMUTHAL, row + RADIAL] = -patch.oort_b
    if patch.drifts:
        for each in range(row, row + 3):
            m[..., each, each] -= 1j * k * radial_flow


def _add_gravity(m: np.ndarray, patch: Patch, k: Array) -> None:
    dust_targets = slice(3 + RADIAL, 3 + 3 * len(patch.dusts), 3)
    sources = [(1.0, patch.gas_thickness), *((dust.dust_to_gas, dust.thickness) for dust in patch.dusts)]
    for index, (share, thickness) in enumerate(sources):
        on_gas = on_dust = 1 / (1 + k * thickness)
        if patch.grid:
            on_gas, on_dust = patch.grid.gravity(k, thickness, from_dust=index > 0)
        pull = share * patch.gas_gravity / patch.sound_speed
        m[..., RADIAL, 3 * index] = pull * on_gas
        m[..., dust_targets, 3 * index] = np.expand_dims(pull * on_dust, -1)


def _add_viscosity(m: np.ndarray, patch: Patch, k: Array) -> None:
    shear = 2 * patch.omega * patch.spin - patch.oort_b
    m[..., RADIAL, RADIAL] -= 4 / 3 * patch.viscosity * k * k
    m[..., AZIMUTHAL, AZIMUTHAL] -= patch.viscosity * k * k
    m[..., AZIMUTHAL, DENSITY] -= k * patch.viscosity * shear / patch.sound_speed


def _add_drag(m: np.ndarray, row: int, patch: Patch, dust: DustPatch, flow: Flow) -> None:
    for axis, gas_flow, dust_flow in zip((RADIAL, AZIMUTHAL), patch.flows[0], flow, strict=True):
        # f, as the factor of each unknown that it depends on.
        on_dust = {axis: dust.drag_rate, row + axis: -dust.drag_rate}
        if patch.drifts:
            steady = (gas_flow - dust_flow) * dust.drag_rate / (1j * patch.sound_speed)
            on_dust |= {DENSITY: dust.epstein * steady}
            on_dust |= {SIZE: (dust.epstein - 2) * steady} if patch.growth is not None else {}
            m[..., axis, row] -= dust.dust_to_gas * steady
            m[..., axis, DENSITY] += dust.dust_to_gas * steady
        for column, factor in on_dust.items():
            m[..., row + axis, column] += factor
            m[..., axis, column] -= dust.dust_to_gas * factor
