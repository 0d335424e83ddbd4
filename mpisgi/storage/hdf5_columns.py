"""The columns of an HDF5 file: any code's lists, or the output of DustPy or TriPoD, which is in cgs units."""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
from astropy import constants

from mpisgi.config.limits import check_size
from mpisgi.config.tables.columns import Column, DataTable
from mpisgi.config.tables.formats import NamedArray, table_of
from mpisgi.constants import AU_IN_CM
from mpisgi.errors import InputError, blamed_on
from mpisgi.model.coagulation.bins import rebinned

# In g/cm^2, for a file that does not give its own floors. The dust's is about one grain in a cell.
_FLOORS = {"gas": 1e-100, "dust": 1e-24}
# TriPoD has two populations. Of its five sizes, these are their means by mass.
_TRIPOD_SIZES = [0, 2]
_LEAST_SHARE = 1e-10


def read_hdf5_columns(path: Path, fluid: str, keys: Mapping[str, str | int]) -> DataTable:
    """`keys` is the fluid's `profile_columns`."""
    # Through a Python file HDF5 takes no lock, so the user's script may have the file open.
    with blamed_on(path), path.open("rb") as raw, np.errstate(all="ignore"):
        try:
            with h5py.File(raw, "r") as file:
                is_dump = "grid/r" in file and ("gas/Sigma" in file or "dust/Sigma" in file)
                return _dump(file, fluid, keys) if is_dump and not _unit(file["grid/r"]) else _lists(file)
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            raise InputError(f"it cannot be read as HDF5 ({error}). Copy or write it again.") from None


def _lists(file: h5py.File) -> DataTable:
    paths: list[str] = []
    file.visit(paths.append)
    check_size(columns=len(paths) // 5)
    found = [each for each in map(file.get, paths) if isinstance(each, h5py.Dataset) and each.shape]
    lists = [d for d in found if d.dtype.kind in "fiuV" and (d.size in d.shape or len(found) == 1)]
    check_size(values=sum(dataset.nbytes for dataset in lists) // 8)
    return table_of([NamedArray(d[()], d.name[1:], unit=_unit(d), description=d.parent.name) for d in lists])


def _unit(dataset: h5py.Dataset) -> str | None:
    unit = next((value for name, value in dataset.attrs.items() if name.lower() in ("unit", "units")), "")
    return (unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)) or None


def _dump(file: h5py.File, fluid: str, keys: Mapping[str, str | int]) -> DataTable:
    """The datasets that `fluid` takes, or that `keys` name, in the radial cells that hold the disk."""
    source = "gas" if "dust_to_gas" in keys else fluid
    usual = {"radius": "grid/r", "density": f"{source}/Sigma"}
    if fluid == "gas" and "gas/T" in file:
        usual["temperature"] = "gas/T"
    if fluid == "gas" and "gas/alpha" in file and _read(file, "gas/alpha").all():
        usual["alpha"] = "gas/alpha"
    if fluid == "dust" and _by_mass(file, "dust/a") is not None:
        usual["grain_radius"] = "dust/a"
    paths = {role: str(key).strip("/") for role, key in {**usual, **keys}.items() if key != "none"}
    radius, values = _summed(file, "grid/r"), {}
    for role, path in paths.items():
        values[role] = _summed(file, path)
        if role == "grain_radius" and (mean := _by_mass(file, path)) is not None:
            values[role] = mean
        elif len(values[role]) != len(radius) or (role != "density" and file[path].ndim > 1):
            raise InputError(f"{path} has the shape {file[path].shape}, not a value for each radius.")
    floor = _summed(file, f"{source}/SigmaFloor") if f"{source}/SigmaFloor" in file else _FLOORS[source]
    # The first and last cells hold boundary conditions, but the grid may still reach their far edges.
    filled = np.flatnonzero(~(values.get("density", radius) <= floor * (1 + 1e-9))[1:-1]) + 1
    if len(filled) < 2:
        raise InputError(f"its {source} is at the floor value nearly everywhere. Give an earlier file.")
    first, last = filled[0] - (filled[0] == 1), filled[-1] + (filled[-1] == len(radius) - 2)
    edges = _summed(file, "grid/ri")[[first, last + 1]] if "grid/ri" in file else radius[[first, last]]
    cells = slice(filled[0], filled[-1] + 1)
    columns = [Column(i, paths[role], "", "cgs", values[role][cells]) for i, role in enumerate(values, 1)]
    notes = [f"the rows are the cells {filled[0]} to {filled[-1]}, without boundary cells and floor values"]
    is_whole = (paths.get("density"), paths.get("grain_radius")) == ("dust/Sigma", "dust/a")
    about = _settings(file, fluid), usual, tuple(edges / AU_IN_CM)
    return DataTable(columns, None, "", notes, *about, _distribution(file, cells) if is_whole else None)


def _distribution(file: h5py.File, cells: slice) -> tuple[np.ndarray, np.ndarray] | None:
    """DustPy's radii, and the shares of the mass in them to five digits, without its floors."""
    sigma, radii = (_read(file, path)[cells] for path in ("dust/Sigma", "dust/a"))
    is_sound = (
        np.isfinite([sigma.sum(), radii.sum()]).all() and (radii > 0).all() and (np.diff(radii) > 0).all()
    )
    if sigma.shape != radii.shape or sigma.shape[1] <= len(_TRIPOD_SIZES) or not is_sound:
        return None
    sizes = np.median(radii, axis=0)  # the grains' density may vary from cell to cell
    shares = np.array(
        [rebinned(np.maximum(row, 0), old, sizes) for row, old in zip(sigma, radii, strict=True)]
    )
    shares = np.where(shares > _LEAST_SHARE, np.char.mod("%.5g", shares).astype(float), 0.0)
    count = max(int(np.flatnonzero(shares.any(axis=0))[-1]) + 1, 2)
    return sizes[:count] / AU_IN_CM, shares[:, :count]


def _read(file: h5py.File, path: str) -> np.ndarray:
    """A dataset with a row for each radius, and a column for each mass bin if it has any."""
    dataset = file.get(path)
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiu" or not dataset.size:
        raise InputError(f'it has no numbers at {path}. Give the path of a dataset, such as "dust/Sigma".')
    rows = dataset.shape[0] if dataset.shape else 1
    check_size(rows=rows, values=dataset.size // 5)
    return np.asarray(dataset, dtype=np.float64).reshape(rows, -1)


def _summed(file: h5py.File, path: str) -> np.ndarray:
    return _read(file, path).sum(axis=1)


def _by_mass(file: h5py.File, *paths: str) -> np.ndarray | None:
    """The product of some properties of the grains, averaged by mass in each cell, if their bins agree."""
    if not all(path in file for path in ("dust/Sigma", *paths)):
        return None
    weighted = weights = _read(file, "dust/Sigma")
    for values in (_read(file, path) for path in paths):
        values = values[:, _TRIPOD_SIZES] if (weights.shape[1], values.shape[1]) == (2, 5) else values
        if values.shape not in (weights.shape, (len(weights), 1), (1, 1)):
            return None
        weighted = weighted * values
    return weighted.sum(axis=1) / weights.sum(axis=1)


def _settings(file: h5py.File, fluid: str) -> dict[str, str]:
    """The keys that describe the same star, gas and grains."""
    found = {}
    if fluid == "gas" and "star/M" in file:
        found["star.mass"] = f"{_read(file, 'star/M').mean() / constants.M_sun.cgs.value:.4g} Msun"
    if fluid == "gas" and "gas/mu" in file:
        found["gas.mean_molecular_weight"] = f"{_read(file, 'gas/mu').mean() / constants.m_p.cgs.value:.4g}"
    if fluid == "gas" and "dust/delta/turb" in file:
        found["turbulence.dust_alpha"] = f"{np.median(_read(file, 'dust/delta/turb')):.4g}"
    # Porous grains are lighter by their filling factor, and the Stokes number goes with the product.
    density = _by_mass(file, "dust/rhos", *["dust/fill"] * ("dust/fill" in file))
    if fluid == "dust" and density is not None:
        found["dust.grain_density"] = f"{np.nanmedian(density):.4g} g/cm^3"
    return {key: value for key, value in found.items() if 1e-9 < float(value.split()[0]) < 1e9}
