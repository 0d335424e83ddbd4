"""The growth rate at each wavenumber, which is the largest real part among the matrix's eigenvalues."""

from dataclasses import replace

import numpy as np

from mpisgi.model.fields import Array
from mpisgi.model.linear.dispersion import AZIMUTHAL, DENSITY, RADIAL, dust_rows, matrices
from mpisgi.model.linear.patch import Patch

_MOST_FLUIDS_SOLVED_WHOLE = 20
_FLUIDS_IN_GUESS = 8
_COLLECTIVE_GUESSES, _SINGLE_GUESSES = 2, 6
_MOST_ITERATIONS = 30


def growth_rates(patch: Patch, k: Array) -> Array:
    """The largest real part of n where that is positive beyond round-off, and otherwise 0."""
    if patch.growth and not patch.drifts:
        patch = replace(patch, growth=None)  # without drift, the grain size acts on nothing else
    if not patch.coupled:
        patch = patch.merged(_FLUIDS_IN_GUESS)  # without drag the sizes hardly differ
    m = matrices(patch, k)
    if not m.shape[-1]:
        return np.zeros(m.shape[:-2])
    if len(patch.dusts) > _MOST_FLUIDS_SOLVED_WHOLE:
        values = _leading_eigenvalues(m, patch, k)
    else:
        if not (patch.frozen or patch.drifts or np.any(patch.viscosity)):
            _damp_potential_vorticity(m, patch, k)
        values = np.linalg.eigvals(m)
    rates = values.real.max(axis=-1)
    return np.where(rates > round_off(m), rates, 0.0)


def round_off(m: np.ndarray) -> Array:
    """A generous bound on the error of each matrix's eigenvalues."""
    return 3e-14 * np.abs(m).sum(axis=(-2, -1))


def _damp_potential_vorticity(m: np.ndarray, patch: Patch, k: Array) -> None:
    """Potential vorticity is conserved, which leaves a neutral mode. Near the threshold round-off would mix
    it with the secular one. Damping it changes no other eigenvalue."""
    for index, share in enumerate((1.0, *(dust.dust_to_gas for dust in patch.dusts))):
        m[..., AZIMUTHAL, 3 * index + DENSITY] -= patch.omega * share * patch.oort_b / (k * patch.sound_speed)
        m[..., AZIMUTHAL, 3 * index + AZIMUTHAL] -= patch.omega * share


def _leading_eigenvalues(m: np.ndarray, patch: Patch, k: Array) -> np.ndarray:
    """A few eigenvalues of each large matrix, the fastest among them, at a cost linear in the fluids.

    The secant method finds roots of the reduced determinant. A search that fails gives minus infinity.
    """
    guesses = _guesses(patch, k)
    noise = np.broadcast_to(round_off(m)[..., None], guesses.shape).ravel()
    which = np.repeat(np.arange(guesses[..., 0].size), guesses.shape[-1])
    determinant = _ReducedDeterminant(m.reshape(-1, *m.shape[-2:]), dust_rows(patch))

    before = guesses.ravel() + (100 + 100j) * noise  # a neutral mode could lie right on a pole
    n = before + 1e-3 * np.abs(before.real) + 100 * noise
    roots, active = np.full(len(n), -np.inf + 0j), np.arange(len(n))
    value_before = determinant(which, before)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            value = determinant(which[active], n)
            step = value * (n - before) / (value_before - value)
            found = np.abs(step) < 1e-7 * np.abs(n.real) + 0.1 * noise[active]
            roots[active[found]] = (n + step)[found]
            going = ~found & np.isfinite(step)
            active, before, value_before, n = active[going], n[going], value[going], (n + step)[going]
            if not len(active):
                break
    return roots.reshape(guesses.shape)


def _guesses(patch: Patch, k: Array) -> np.ndarray:
    """The fastest modes of a coarser size distribution, a wave that rests in the gas, and waves that rest in
    the fluids most able to clump alone: the heavy ones that drift apart from their neighbours."""
    coarse = np.linalg.eigvals(matrices(patch.merged(_FLUIDS_IN_GUESS), k))
    collective = np.take_along_axis(coarse, np.argsort(-coarse.real)[..., :_COLLECTIVE_GUESSES], axis=-1)
    carried = np.stack([k * flow[0] for flow in patch.flows], axis=-1)
    weights = np.stack([k * each.dust_to_gas / each.drag_rate for each in patch.dusts], axis=-1)
    alone = np.argsort(-weights * np.abs(np.gradient(carried[..., 1:], axis=-1)))[..., :_SINGLE_GUESSES]
    resting = np.concatenate([carried[..., :1], np.take_along_axis(carried[..., 1:], alone, axis=-1)], -1)
    return np.concatenate([collective, 0.01 * np.abs(collective[..., :1].real) - 1j * resting], axis=-1)


class _ReducedDeterminant:
    """The dust fluids meet only through the gas and through gravity. Solving each fluid's three rows for
    those leaves four equations, whose determinant vanishes at every eigenvalue n."""

    def __init__(self, m: np.ndarray, rows: range) -> None:
        count, gas, fluids = len(m), rows.start, len(rows)
        blocks = m[:, gas:, gas:].reshape(count, fluids, 3, fluids, 3)
        each = np.arange(fluids)
        gravity = blocks[:, each - 1, RADIAL, each, DENSITY]  # what each fluid exerts on any other
        self._own = np.moveaxis(blocks[:, each, :, each, :], 0, 1).copy()
        self._own[..., RADIAL, DENSITY] -= gravity

        self._inputs = np.zeros((count, fluids, 3, gas + 1), complex)
        self._inputs[..., :gas] = m[:, gas:, :gas].reshape(count, fluids, 3, gas)
        self._inputs[..., RADIAL, gas] = 1
        self._outputs = np.zeros((count, gas + 1, 3 * fluids), complex)
        self._outputs[:, :gas], self._outputs[:, gas, DENSITY::3] = m[:, :gas, gas:], gravity
        self._core = np.zeros((count, gas + 1, gas + 1), complex)
        self._core[:, :gas, :gas], self._core[:, gas, gas] = m[:, :gas, :gas], -1
        self._in_time = np.diag([1.0] * gas + [0.0])

    def __call__(self, which: np.ndarray, n: np.ndarray) -> np.ndarray:
        n = n[:, None, None]
        response = np.linalg.solve(n[..., None] * np.eye(3) - self._own[which], self._inputs[which])
        feedback = self._outputs[which] @ response.reshape(len(n), -1, response.shape[-1])
        return np.linalg.det(n * self._in_time - self._core[which] - feedback)
