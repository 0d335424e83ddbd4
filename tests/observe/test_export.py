"""`mpisgi export`. RADMC-3D's files are read here as its manual lays them out."""

from math import pi

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table

import mpisgi
from mpisgi import InputError
from mpisgi.cli import main
from mpisgi.observing.opacity_table import read_opacity

AU = u.au.to("cm")


def read_radmc(folder):
    """The edges in r and theta; the density and temperature as (species, theta, r); the species' names."""
    grid = np.array((folder / "amr_grid.inp").read_text().split(), float)
    assert list(grid[:7]) == [1, 0, 100, 0, 1, 1, 0]
    nr, ntheta, nphi = grid[7:10].astype(int)
    r, theta, phi = np.split(grid[10:], [nr + 1, nr + ntheta + 2])
    assert (nphi, len(phi), theta[-1]) == (1, 2, pi / 2) and min(*np.diff(r), *np.diff(theta), theta[0]) > 0
    fields = []
    for name in ("dust_density.inp", "dust_temperature.dat"):
        values = np.loadtxt(folder / name)
        assert list(values[:2]) == [1, nr * ntheta]
        fields.append(values[3:].reshape(int(values[2]), ntheta, nr))
    lines = (folder / "dustopac.inp").read_text().splitlines()
    assert lines[:2] == ["2", str(len(fields[0]))] and set(lines[3::4]) == {"1"} and set(lines[4::4]) == {"0"}
    return r, theta, *fields, lines[5::4]


def masses(r, theta, density):
    return density * 4 * pi * np.outer(-np.diff(np.cos(theta)), np.diff(r**3) / 3)


def test_each_fluid_keeps_its_mass_height_and_temperature(disks, tmp_path):
    assert (
        main(["export", str(disks / "bins"), "--to", "radmc3d", "--grid-only", "--out", str(tmp_path)]) == 0
    )
    r, theta, density, temperature, names = read_radmc(tmp_path)
    assert names == [f"dust_{n}" for n in range(4)] and temperature == pytest.approx(15)
    assert r[[0, -1]] == pytest.approx([60 * AU, 140 * AU])
    for mass, fluid in zip(masses(r, theta, density), mpisgi.open(disks / "bins")[0].dusts, strict=True):
        assert mass.sum(axis=0) == pytest.approx(fluid.mass.to_value("g"), rel=1e-5)
        latitude = pi / 2 - (theta[1:] + theta[:-1]) / 2
        rms = np.sqrt(latitude**2 @ mass / mass.sum(axis=0))
        assert rms == pytest.approx(
            (fluid.scale_height / fluid.centers).value, rel=0.01
        )  # of the cells' size


@pytest.mark.parametrize("run", ["bins", "fixed-stokes"])
def test_thin_dust_has_the_flux_that_observe_gives(disks, sky, tmp_path, run):
    """With a fixed Stokes number the size changes with radius, and one fluid becomes many species."""
    mpisgi.export(disks / run, "radmc3d", tmp_path)
    r, theta, density, _, names = read_radmc(tmp_path)
    band = np.loadtxt(tmp_path / "wavelength_micron.inp")[7]
    kappas = [read_opacity(tmp_path / f"dustkappa_{name}.inp").absorption[6] for name in names]
    area = masses(r, theta, density).sum(axis=(1, 2)) @ kappas / (121 * AU) ** 2
    same_dust = {"run": disks / run, "wavelength": band * u.um, **sky}
    mass = masses(r, theta, density).sum() / (121 * AU) ** 2
    ratio = mpisgi.observe(**same_dust).flux / mpisgi.observe(**same_dust, opacity="1 cm2/g").flux
    assert area / mass == pytest.approx(float(ratio), rel=0.01)  # six sizes a decade
    assert len(names) >= 4


def test_tables_hold_each_fluid_on_its_own_cells(disks, tmp_path):
    run = mpisgi.open(disks / "sweep/cases/q=3.0")
    gas, dust = (Table.read(path) for path in mpisgi.export(run, "csv", tmp_path, snapshot=18))
    for table, fluid in ((gas, run[18].gas), (dust, run[18].dust)):
        areas = pi * AU**2 * (table["outer_edge_au"] ** 2 - table["inner_edge_au"] ** 2)
        assert list(areas * table["sigma_g_per_cm2"]) == pytest.approx(fluid.mass.to_value("g"), rel=1e-9)
    assert dust["grain_radius_cm"][0] == pytest.approx(0.3) and set(gas["time_yr"]) == {27000}


def test_a_sheet_or_a_lone_gas_gives_tables_but_no_light(disks, tmp_path):
    for run, tables, message in (("sheet", 2, "is a sheet"), ("gas", 1, "has no dust")):
        assert len(mpisgi.export(disks / run, "csv", tmp_path)) == tables
        with pytest.raises(InputError, match=message):
            mpisgi.export(disks / run, "radmc3d", tmp_path)
