"""A snapshot as tables, or as the input files of RADMC-3D 2.0, ready for `radmc3d image`.

RADMC-3D's grid is spherical and axisymmetric. It covers the upper half and ends at theta = pi/2, which it
takes as a mirror. Each layer is a Gaussian in height, and each cell gets its exact share of the mass.
"""

import json
from collections.abc import Iterable, Iterator
from math import ceil, log, pi
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from mpisgi.constants import AU_IN_CM
from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array
from mpisgi.observing import options
from mpisgi.observing.assumptions import files_read, parse_opacity
from mpisgi.observing.layers import DustDisk, Layer, describe_sizes, dust_of, observable_grid
from mpisgi.observing.opacity import SMALLEST_GRAIN, GrainOpacity, Opacity
from mpisgi.storage.groups import Group
from mpisgi.storage.regrid import RadialGrid, area_sums, middles
from mpisgi.storage.results import csv_text, write_results

FORMATS = ("radmc3d", "csv")
# Each field, with its column's title and the factor that turns the file's unit into the title's.
_COLUMNS = {
    "sigma": ("sigma_g_per_cm2", 1.0),
    "mass": ("mass_g", 1.0),
    "temperature": ("temperature_k", 1.0),
    "scale_height": ("scale_height_au", 1.0),
    "grain_radius": ("grain_radius_cm", AU_IN_CM),
    "stokes": ("stokes", 1.0),
    "v_r": ("v_r_au_per_yr", 1.0),
}
# A species of RADMC-3D has one opacity, so a fluid whose grains differ from cell to cell becomes several.
_SIZES_PER_DECADE = 6
_THINNEST_LAYER = 1e-5  # H/r; RADMC-3D needs cells of some height
_THINNEST_CELL, _WIDEST_CELL = 1e-6, 0.01  # over the radius
_THETA_CELLS, _THETA_RATIO = 24, 1.2  # the first are even and span four heights; the rest grow by this ratio


def export(
    run: options.RunLike,
    to: str,
    out: str | Path | None = None,
    *,
    snapshot: Any = -1,
    opacity: Any = None,
    grid_only: bool = True,
) -> list[Path]:
    """Write a snapshot as the input of RADMC-3D, or as a table for each fluid, and return the files.

    Parameters
    ----------
    run, snapshot, opacity, grid_only
        As for `observe`.
    to : {"radmc3d", "csv"}
    out : str or Path, optional
        The folder. By default it is ``exported/radmc3d`` or ``exported/csv`` in that of the run.

    Examples
    --------
    >>> files = mpisgi.export(mpisgi.Simulation("quickstart").snapshot(), "radmc3d", "model")
    """
    if to not in FORMATS:
        raise InputError(f"A run cannot be exported to '{to}'. Choose {' or '.join(FORMATS)}.")
    if to == "csv" and opacity is not None:
        raise InputError(
            f"A table holds no opacities. Leave out {argument('opacity')}, or export to radmc3d."
        )
    run = options.as_run(run)
    index, folder = (
        options.choose_snapshot(run, snapshot),
        options.results_folder(out, run.path, f"exported/{to}"),
    )
    frame = run[index]
    if to == "csv":  # each fluid has cells of its own
        groups = (group for group in (frame.gas, *frame.dusts, frame.planetesimals) if group is not None)
        tables = {f"{group.name}.csv": csv_text(rows) for group in groups if (rows := _rows(group))}
        if frame.config.dust.coagulates:
            tables["dust_sizes.csv"] = csv_text(_rows_by_size(frame.dusts[0]))
        stale = "dust.csv", "dust_sizes.csv", "dust_[0-9]*.csv", "planetesimals.csv"
        return list(write_results(folder, "export", tables, stale=stale).values())

    dust, kappa = dust_of(frame, observable_grid(run.config, run.label), grid_only), parse_opacity(opacity)
    record = {"run": run.label, "snapshot": index, "time_yr": frame.time_yr, "grid_only": grid_only}
    record |= {"opacity": kappa.description, "grain_sizes": describe_sizes(frame.structure)}
    files = _radmc_files(dust, kappa) | {"assumptions.json": json.dumps(record, indent=2) + "\n"}
    # RADMC-3D refuses a folder that has both the text and the binary form of a file.
    for name in ("amr_grid.binp", "dust_density.binp", "dust_temperature.bdat"):
        if (folder / name).exists():
            raise InputError(f"{folder} holds another model's {name}. Choose another folder.")
    written = write_results(folder, "export", files, inputs=files_read(kappa), stale=["dustkappa_*.inp"])
    return list(written.values())


def _rows(group: Group) -> list[dict[str, float]]:
    r, available = group.values("r"), (*group.fields, *group.derived)
    values = {
        title: factor * group.values(name) for name, (title, factor) in _COLUMNS.items() if name in available
    }
    if "w" in available:
        values["v_phi_less_keplerian_au_per_yr"] = group.values("w") / group.snapshot.structure.local_radius(
            r
        )
    columns = {"radius_au": middles(r), "inner_edge_au": r[:-1], "outer_edge_au": r[1:]}
    columns |= {title: middles(each) if len(each) == len(r) else each for title, each in values.items()}
    columns["time_yr"] = np.full(len(r) - 1, group.snapshot.time_yr)
    return [dict(zip(columns, row, strict=True)) for row in np.column_stack([*columns.values()]).tolist()]


def _rows_by_size(dust: Group) -> list[dict[str, float]]:
    """A row for each cell and each bin, up to the largest that holds anything."""
    sigma, r, sizes = (dust.values(name) for name in ("sigma_by_size", "centers", "sizes"))
    return [
        {
            "radius_au": r[cell],
            "grain_radius_cm": sizes[size] * AU_IN_CM,
            "sigma_g_per_cm2": float(sigma[cell, size]),
        }
        for cell, size in np.ndindex(len(r), np.flatnonzero(sigma.any(axis=0))[-1] + 1)
    ]


class _Species(NamedTuple):
    name: str
    layer: Layer
    largest: float  # cm
    shares: Array  # of each cell's mass


def _radmc_files(dust: DustDisk, opacity: Opacity) -> dict[str, str]:
    """The text of each file, by its name."""
    species = [each for layer in dust.layers for each in _species_of(layer, opacity)]
    r, latitudes = _radii(dust), _latitudes(dust)
    cells, microns = (len(r) - 1) * (len(latitudes) - 1), 1e4 * opacity.wavelengths
    counts, line = f"1\n{cells}\n{len(species)}\n", "-" * 20
    temperature = _numbers(dust.temperature(middles(r)))
    files = {
        "radmc3d.inp": "scattering_mode_max = 1\nnphot_scat = 1000000\n",
        "amr_grid.inp": f"1\n0\n100\n0\n1 1 0\n{len(r) - 1} {len(latitudes) - 1} 1\n"
        + _numbers([*(r * AU_IN_CM), *(pi / 2 - latitudes[::-1]), 0.0, 2 * pi], "{:.16e}\n"),
        "wavelength_micron.inp": f"{len(microns)}\n{_numbers(microns)}",
        # The radius changes fastest, then theta from the top down, then the species.
        "dust_density.inp": counts
        + "".join(_numbers(_density(each, r, latitudes).ravel()) for each in species),
        "dust_temperature.dat": counts + temperature * (len(latitudes) - 1) * len(species),
        "dustopac.inp": f"2\n{len(species)}\n{line}\n"
        + "".join(f"1\n0\n{each.name}\n{line}\n" for each in species),
    }
    for each in species:
        kappas = [
            opacity(band, np.array([each.largest]), each.layer.sizes)[:, 0] for band in opacity.wavelengths
        ]
        rows = "".join(f"{band:.6e} {a:.6e} {s:.6e}\n" for band, (a, s) in zip(microns, kappas, strict=True))
        comment = (
            f"# Largest grains: {10 * each.largest:.4g} mm. Scattering is (1 - g) kappa_sca, and isotropic."
        )
        files[f"dustkappa_{each.name}.inp"] = f"{comment}\n2\n{len(microns)}\n{rows}"
    return files


def _numbers(values: Iterable[float], form: str = "{:.6e}\n") -> str:
    return "".join(form.format(value) if value else "0\n" for value in np.asarray(values).tolist())


def _species_of(layer: Layer, opacity: Opacity) -> Iterator[_Species]:
    """Share each cell's mass between the two nearest of a ladder of sizes."""
    sizes = np.log(np.maximum(layer.largest, SMALLEST_GRAIN))
    if np.ptp(sizes) < 1e-6 or not isinstance(opacity, GrainOpacity):
        yield _Species(layer.name, layer, float(np.median(layer.largest)), np.ones_like(sizes))
        return
    ladder = np.linspace(sizes.min(), sizes.max(), 1 + ceil(_SIZES_PER_DECADE * np.ptp(sizes) / log(10)))
    for rung, one in enumerate(np.eye(len(ladder))):
        if (shares := np.interp(sizes, ladder, one)).any():
            yield _Species(f"{layer.name}_size{rung}", layer, float(np.exp(ladder[rung])), shares)


def _radii(dust: DustDisk) -> Array:
    """The edges of all fluids. Slivers are dropped, and wide cells cut so that the temperature can vary."""
    edges = np.log(np.unique(np.concatenate([layer.edges for layer in dust.layers])))
    edges = edges[np.append(np.diff(edges) > _THINNEST_CELL, True)]
    parts = np.append(0, np.cumsum(np.maximum(np.diff(edges) // _WIDEST_CELL, 1)))
    return np.exp(np.interp(np.arange(parts[-1] + 1), parts, edges))


def _aspect_ratios(layer: Layer) -> Array:
    return np.maximum(layer.height / middles(layer.edges), _THINNEST_LAYER)


def _latitudes(dust: DustDisk) -> Array:
    """Edges of pi/2 - theta, from the midplane up to where the thickest layer has ended."""
    ratios = np.concatenate([_aspect_ratios(layer) for layer in dust.layers])
    top = min(6 * ratios.max(), pi / 2 - 0.01)
    even = np.linspace(0, min(4 * ratios.min(), top / 1.5), _THETA_CELLS + 1)
    return np.append(even, np.geomspace(even[-1], top, 1 + ceil(log(top / even[-1], _THETA_RATIO)))[1:])


def _density(species: _Species, r: Array, latitudes: Array) -> Array:
    """In g/cm^3, with a row for each theta."""
    grid = RadialGrid(species.layer.edges, sheet=False, periodic=False)
    masses = area_sums(grid, species.layer.sigma * species.shares, r)[0]  # over 2 pi
    ratios = _aspect_ratios(species.layer)[grid.cells_at(middles(r))[0]]
    above = ndtr(-latitudes[:, None] / ratios)
    shares = -np.diff(above, axis=0) / (1 - 2 * above[-1])
    volumes = np.outer(np.diff(np.sin(latitudes)), np.diff(r**3) / 3)  # also over 2 pi
    density = masses * shares / (volumes * AU_IN_CM)
    return np.where(density > 1e-60, density, 0.0)[::-1]
