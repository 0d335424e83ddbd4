"""Each kind of perturbation has its stated shape, and does not depend on how the nodes are shared out."""

import numpy as np
import pytest

from mpisgi.config import load
from mpisgi.model.disk import Disk
from mpisgi.model.growth import growth_derivatives
from mpisgi.model.initial.grid import cell_count, node_radii
from mpisgi.model.initial.perturbation import exterior_contrast, initial_size_contrast, perturb
from mpisgi.model.initial.randomness import _split_mix

SHEET = {"grid.geometry": "sheet"}
SOUND = {**SHEET, "star.mass": "0 Msun", "dust.to_gas": 0, "gravity.solver": "none"}


def make(kind, settings=None):
    return Disk(load("paper-fast", {"perturbation.kind": kind, **(settings or {})}))


def laid_out(disk, fluid):
    index = np.arange(cell_count(disk, fluid) + 1)
    home = node_radii(disk, fluid, index)
    return home, perturb(disk, fluid, index, home)


def contrast(disk, fluid):
    home, change = laid_out(disk, fluid)
    return (home[1:] + home[:-1]) / 2, -np.diff(change.displacement) / np.diff(home)


@pytest.mark.parametrize("kind", ["noise", "wave", "eigenmode", "modes"])
def test_any_slice_has_the_same_bits(kind):
    settings = {"perturbation.kind": kind, "grid.spacing": "log", "grid.cells": 509}
    disk = Disk(load("drifting", settings))
    for fluid in disk.fluids:
        home, whole = laid_out(disk, fluid)
        pieces = np.split(np.arange(510), [1, 4, 11, 200, 217, 509])
        joined = np.hstack([perturb(disk, fluid, piece, home[piece]) for piece in pieces])
        assert np.array_equal(joined, whole)
    assert whole.displacement.any()


def test_the_generator_is_split_mix():
    assert _split_mix(np.uint64(0), np.arange(2)).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_noise_is_uniform_and_independent():
    draws = []
    for seed, fluid in ((1, "gas"), (1, "dust"), (2, "dust")):
        disk = make("noise", {"perturbation.seed": seed})
        home, noise = laid_out(disk, fluid)
        speed = 0.039363 * (1 if fluid == "gas" else 0.1 * np.sqrt(8 / 3))
        draws += [noise.displacement / (80 / 2048), noise.v_r / speed, noise.w / (home * speed)]
    draws = np.array(draws) / 1e-3
    assert np.abs(draws).max(axis=1) == pytest.approx(1, abs=0.01)
    assert draws.std(axis=1) == pytest.approx(3**-0.5, rel=0.05)
    assert np.abs(np.corrcoef(np.vstack([draws, np.roll(draws, 1, axis=1)])) - np.eye(18)).max() < 0.1


@pytest.mark.parametrize("kind", ["noise", "wave", "eigenmode", "modes"])
def test_a_periodic_sheet_closes(kind):
    _, change = laid_out(make(kind, SHEET), "dust")
    assert change.displacement[-1] == pytest.approx(change.displacement[0], abs=1e-15)


def test_the_drifting_disks_wave():
    disk = Disk(load("drifting"))
    home, change = laid_out(disk, "dust")
    k = 2 * np.pi / 10
    expected = -0.05 / k * np.sin(k * (home - 130)) * np.exp(-(((home - 130) / 40) ** 2))
    assert change.displacement == pytest.approx(expected, abs=1e-15)
    assert not np.any(change[1:]) and not np.any(laid_out(disk, "gas")[1])


@pytest.mark.parametrize("wavelengths", [1, 2.5, 4])
def test_an_eigenmode_rests_on_fixed_edges_and_goes_on_outside(wavelengths):
    disk = make("eigenmode", {"grid.wavelengths": wavelengths, "perturbation.driven_exterior": 64})
    assert disk.outer - disk.inner == pytest.approx(17.68 * wavelengths, rel=2e-4)
    for fluid, amplitude in (("dust", 1e-3), ("gas", 1.33e-5)):
        assert np.abs(laid_out(disk, fluid)[1].displacement[[0, -1]]).max() < 1e-15
        r, inside = contrast(disk, fluid)
        assert inside.max() == pytest.approx(amplitude, rel=3e-3)
        assert exterior_contrast(disk, fluid, r, 17845) == pytest.approx(np.e * inside, abs=1e-3 * amplitude)


def test_a_sheet_of_given_length_takes_the_fastest_mode_that_fits():
    assert 2 * np.pi / make("eigenmode", {**SHEET, "grid.outer": "112 au"}).wavenumber == pytest.approx(
        52 / 3
    )


def test_a_sound_wave_travels_or_stands():
    settings = {**SOUND, "perturbation.wavelength": "40 au"}
    disk = make("eigenmode", settings)
    home, change = laid_out(disk, "gas")
    assert change.v_r == pytest.approx(1e-3 * disk.sound_speed(100) * np.cos(np.pi * (home - 100) / 20))
    _, standing = laid_out(make("wave", settings), "gas")
    assert standing.displacement == pytest.approx(change.displacement) and not standing.v_r.any()
    _, walled = laid_out(make("eigenmode", {**settings, "grid.boundary": "fixed"}), "gas")
    assert walled.displacement == pytest.approx(change.displacement)
    assert walled.v_r == pytest.approx(0, abs=1e-18)


@pytest.mark.parametrize("geometry", ["disk", "sheet"])
def test_modes_lie_in_their_band_at_any_resolution(geometry):
    band = {"perturbation.shortest_wavelength": "5 au", "perturbation.longest_wavelength": "20 au"}
    fine, coarse = (make("modes", {**band, "grid.geometry": geometry, "grid.cells": n}) for n in (1024, 256))
    shift = laid_out(fine, "dust")[1].displacement
    assert np.array_equal(shift[::4], laid_out(coarse, "dust")[1].displacement)
    assert contrast(fine, "dust")[1].std() == pytest.approx(1e-3, rel=1e-3)
    doubled = np.concatenate([shift[:-1], shift[:-1] if geometry == "sheet" else -shift[:0:-1]])
    wavelengths = 160 / np.flatnonzero(np.abs(np.fft.rfft(doubled)) > 1e-9)
    assert (wavelengths.min(), wavelengths.max()) == (5, 20)


@pytest.mark.parametrize("kind", ["noise", "wave", "eigenmode", "modes"])
def test_equal_bins_are_seeded_as_the_whole(kind):
    settings = {"grid.cells": 128, "perturbation.wavelength": "20 au"}
    whole, cut = make(kind, settings), make(kind, settings | {"dust.bins": 2, "dust.size_range": 1})
    for fluid in cut.fluids:
        expected = np.array(laid_out(whole, "gas" if fluid == "gas" else "dust")[1])
        assert np.array(laid_out(cut, fluid)[1]) == pytest.approx(expected, abs=1e-12)
    assert expected.any()


def test_frozen_gas_is_not_perturbed():
    disk = make("noise", {"gas.frozen": True})
    assert not np.any(laid_out(disk, "gas")[1]) and np.all(laid_out(disk, "dust")[1])


def test_an_eigenmodes_grain_sizes_obey_the_linearised_law_of_growth():
    growing = {"dust.growth": True, "turbulence.alpha": 1e-4, "gas.headwind": "15 m/s"}
    settings = SHEET | growing | {"grid.wavelengths": 1, "perturbation.wavelength": "6 au"}
    disk = make("eigenmode", settings)
    r, dust = contrast(disk, "dust")
    mode, wave = disk.eigenmode, np.exp(-1j * disk.wavenumber * r)
    size, dust, gas = (
        wave @ each for each in (initial_size_contrast(disk, r), dust, contrast(disk, "gas")[1])
    )
    state = (
        disk.surface_density("gas", 100),
        disk.surface_density("dust", 100),
        disk.initial_grain_radius(100),
    )
    by_dust, by_gas, by_size, by_wind = growth_derivatives(disk, 100, *state, disk.headwind(100))
    by_gas -= 1j * disk.wavenumber * by_wind * disk.sound_speed(100) ** 2 / (2 * disk.omega(100))
    # (n + i k V_x) da/a = G_d dSigma_d/Sigma_d + G_g dSigma/Sigma + G_a da/a, to the cells' (k dr)^2.
    rate = mode.growth_rate + 1j * (disk.wavenumber * disk.drift(100.0).dust_radial - mode.frequency)
    assert rate * size == pytest.approx(by_dust * dust + by_gas * gas + by_size * size, rel=1e-4)
    assert abs(size) > 0.01 * abs(dust) and not initial_size_contrast(make("wave", settings), r).any()
