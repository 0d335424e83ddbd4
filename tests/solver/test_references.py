"""Non-linear runs against the independent solvers in references/."""

import numpy as np
import pytest
from references import eulerian_disk, spectral_sheet
from solver_support import CASES, fields, peak, simulate

import mpisgi
from mpisgi.analysis import find_rings
from mpisgi.reproduce.spectral import SHEETS

slow = pytest.mark.slow

# `ring-benchmark`: by the time in yr, the highest contrast of the dust and of the gas.
RING_PEAKS = {10_000: (1.4546, 1.0071), 25_000: (18.87, 1.0705)}
RING_RADIUS = 129.99  # at 25,000 yr
MIGRATION = [0.306e-4, 0.226e-4]  # inward, in au/yr, from 30 to 35 kyr and from 35 to 40 kyr


@slow
def test_the_eulerian_solver_gives_the_figures_of_the_ring():
    dust, gas, radii = np.transpose(list(eulerian_disk.evolve([*RING_PEAKS, 30_000, 35_000, 40_000])))
    np.testing.assert_allclose(np.transpose([dust, gas])[:2], list(RING_PEAKS.values()), rtol=1e-3)
    assert radii[1] == pytest.approx(RING_RADIUS, abs=0.01)
    np.testing.assert_allclose(-np.diff(radii[2:]) / 5000, MIGRATION, rtol=0.01)


@slow
@pytest.mark.parametrize(
    ("name", "sheet", "wavelength"),
    [("thin", spectral_sheet.THIN, 20), ("turbulent", spectral_sheet.TURBULENT, 10)],
)
def test_the_spectral_solver_gives_the_figures_of_the_sheets(name, sheet, wavelength):
    quoted = SHEETS[name]
    dust, gas, widths = zip(*sheet.evolve(wavelength, 0.3, list(quoted.dust_peaks)), strict=True)
    assert (*dust, gas[-1]) == pytest.approx((*quoted.dust_peaks.values(), quoted.final_gas_peak), rel=2e-4)
    assert widths[-1] == pytest.approx(quoted.final_fwhm, rel=4e-3)


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [
        pytest.param({}, 0.01, id="implicit"),
        pytest.param({"output.snapshot_every": "1 Myr"}, 0.01, id="no-snapshots"),
        pytest.param({"grid.remesh": True, "grid.cells": 1024}, 0.01, id="remeshed"),
        pytest.param({"time.method": "explicit"}, 0.003, id="explicit", marks=slow),
        pytest.param({"drag.method": "overlap"}, 0.01, id="overlap", marks=slow),
        pytest.param(
            {
                "gravity.solver": "ring",
                "gravity.wide_cells": "rings",
                "grid.cells": 256,
                "time.method": "explicit",
            },
            0.006,
            id="all-pairs",
            marks=slow,
        ),
    ],
)
def test_the_ring_benchmark(settings, tolerance):
    """The explicit step has only the grid's error, which is 0.3% with 256 cells and falls as their square."""
    simulation = mpisgi.Simulation("ring-benchmark", set=settings)
    before = simulation.diagnostics()
    for time, expected in RING_PEAKS.items():
        simulation.integrate(time)
        state = fields(simulation)
        assert (peak(state.dust)[0], peak(state.gas)[0]) == pytest.approx(expected, rel=tolerance)
    assert peak(state.dust)[1] == pytest.approx(RING_RADIUS, abs=0.1)
    for total in ("angular_momentum", "dust_mass_g"):
        assert simulation.diagnostics()[total] == pytest.approx(before[total], rel=1e-13)


@slow
@pytest.mark.parametrize(("remesh", "cells", "tolerance"), [(False, 512, 0.2), (True, 2048, 0.1)])
def test_the_ring_migrates_as_in_the_eulerian_solver(remesh, cells, tolerance):
    """The speed is a small difference of forces, so it shows any false pull of the gaps' wide cells."""
    simulation, radii = simulate("ring-benchmark", grid__remesh=remesh, grid__cells=cells), []
    for time in (30_000, 35_000, 40_000):
        simulation.integrate(time)
        radii += [ring.center for ring in find_rings(simulation.snapshot()) if abs(ring.center - 130) < 5]
    np.testing.assert_allclose(-np.diff(radii) / 5000, MIGRATION, rtol=tolerance)


@pytest.mark.parametrize("method", ["implicit", pytest.param("explicit", marks=slow)])
@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_s_ring_is_within_a_per_cent_of_the_spectral_one(name, method):
    simulation = simulate(CASES / f"spectral-{name}.toml", grid__cells=256, time__method=method)
    quoted, peaks = SHEETS[name], []
    for time in quoted.dust_peaks:
        simulation.integrate(time)
        peaks.append(simulation.diagnostics()["peak_dust_contrast"])
    found = (*peaks, simulation.diagnostics()["peak_gas_contrast"], find_rings(simulation.snapshot())[0].fwhm)
    assert found == pytest.approx(
        (*quoted.dust_peaks.values(), quoted.final_gas_peak, quoted.final_fwhm), rel=0.01
    )


@slow
def test_the_paper_s_ring_is_the_same_by_both_integrators():
    rings = []
    for method in ("explicit", "implicit"):
        simulation = mpisgi.Simulation("paper-fast", set={"time.method": method})
        simulation.integrate()
        rings.append(find_rings(simulation.snapshot())[0])
    explicit, implicit = rings
    assert (implicit.sigma, implicit.fwhm) == pytest.approx((explicit.sigma, explicit.fwhm), rel=0.02)
    assert implicit.radius == pytest.approx(explicit.radius, abs=0.1)
