"""A snapshot in the files of other programs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis.files import write_csv, writing
from mpisgi.constants import AU_IN_CM
from mpisgi.errors import InputError
from mpisgi.observing import options
from mpisgi.observing.layers import describe_sizes, dust_of, observable_disk
from mpisgi.observing.radmc import radmc_files
from mpisgi.storage.groups import Group
from mpisgi.storage.reader import Run, Snapshot
from mpisgi.storage.regrid import middles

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


def export(
    run: Run | str | Path,
    to: str,
    out: str | Path | None = None,
    *,
    snapshot: Any = -1,
    opacity: Any = None,
    grid_only: bool = False,
) -> list[Path]:
    """Write a snapshot as "radmc3d" or "csv", by default to exported/FORMAT in the run. Returns the files."""
    if to not in FORMATS:
        raise InputError(f"A run cannot be exported to '{to}'. Choose {' or '.join(FORMATS)}.")
    if to == "csv" and opacity is not None:
        raise InputError("A table holds no opacities. Leave out --opacity, or export --to radmc3d.")
    run = options.as_run(run)
    index = options.choose_snapshot(run, snapshot)
    folder = run.path / "exported" / to if out is None else Path(out).expanduser()
    frame = run[index]
    if to == "csv":
        return _write_tables(frame, folder)

    disk, kappa = observable_disk(run), options.parse_opacity(opacity)
    dust = dust_of(disk, frame, grid_only)
    record = {"run": str(run.path), "snapshot": index, "time_yr": frame.time_yr, "grid_only": grid_only}
    record |= {"opacity": kappa.description, "grain_sizes": describe_sizes(disk), "drained": dust.depletions}
    files = radmc_files(dust, kappa) | {"assumptions.json": json.dumps(record, indent=2) + "\n"}
    # RADMC-3D refuses a folder that has both the text and the binary form of a file.
    for name in ("amr_grid.binp", "dust_density.binp", "dust_temperature.bdat"):
        if (folder / name).exists():
            raise InputError(f"{folder} holds another model's {name}. Choose another --out.")
    for name, text in files.items():
        with writing(folder / name):
            (folder / name).write_text(text, encoding="ascii")
    return [folder / name for name in files]


def _write_tables(snapshot: Snapshot, folder: Path) -> list[Path]:
    """A table for each fluid, since each has cells of its own."""
    paths = []
    for group in (snapshot.gas, *snapshot.dusts, snapshot.planetesimals):
        if group is not None and (rows := _rows(group)):
            paths.append(folder / f"{group.name}.csv")
            write_csv(paths[-1], rows)
    return paths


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
