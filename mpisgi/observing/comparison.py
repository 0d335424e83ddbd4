"""Runs against an observation: which snapshot of which case looks most like it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from astropy.table import QTable
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from mpisgi.errors import InputError
from mpisgi.observing import options
from mpisgi.observing.assumptions import files_read
from mpisgi.observing.dataset import Dataset, read_dataset
from mpisgi.observing.fit import FIT_KEYS, FLUX_ERROR, pattern
from mpisgi.observing.layers import DustDisk, dust_of, observable_grid, read_snapshot
from mpisgi.observing.records import Record, as_table, ecsv_text
from mpisgi.observing.rings import LeftOutPeak, SeenRing, true_rings, width_warnings
from mpisgi.storage.reader import Run
from mpisgi.storage.results import write_results
from mpisgi.storage.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEED_NOTE = (
    "Where rings form depends on the random seed, and chi^2 mostly measures their positions. "
    "Judge the physics by their spacing, width and contrast."
)
_RING_KEYS = ("radius_au", "width_au", "resolved", "peak_jy_per_arcsec2", "contrast")
_RANKING_KEYS = ("case", "snapshot", "time_yr", *FIT_KEYS)
_POOR_FIT = 3.0  # chi^2 per beam
_MOST_REASONS = 3


class _Case(NamedTuple):
    run: Run
    grid: tuple[float, float]


def compare(
    runs: options.RunLike | Sequence[options.RunLike],
    data: str | Path,
    *,
    distance: Any = None,
    beam: Any = None,
    inclination: Any = None,
    position_angle: Any = None,
    wavelength: Any = None,
    opacity: Any = None,
    grid_only: bool = True,
    units: Any = None,
    columns: Any = None,
    noise: Any = None,
    radii: Any = None,
    offset: Any = (0, 0),
    quiet: bool = False,
) -> "Comparison":
    """Rank snapshots by how well they fit observed data, and measure the rings of both.

    Parameters
    ----------
    runs
        What `observe` takes, or a sweep's folder, or a list of those.
    data : str or Path
        A table of radius, intensity and perhaps its error; a FITS image; or a table of visibilities.
    distance, beam, inclination, position_angle, wavelength, opacity, grid_only, offset
        As for `observe`. They override an image's header. The inclination is required, and for an image
        or a uv table the position angle too. Visibilities need no beam.
    units
        Of the radius and the intensity, if the file lacks them, such as ``"arcsec,Jy/sr"``. For
        visibilities, those of the baselines and of V, such as ``"lambda,Jy"``.
    columns
        The radius, the intensity and its error, by title or by number from 1. For visibilities, u, v, Re V,
        Im V and the weight; or the deprojected baseline, Re V and its error.
    noise
        One error for the whole profile, such as ``"0.02 mJy/beam"``, or for each visibility.
    radii
        The inner and the outer radius to compare, in au. By default, the grid but for its edges.
    quiet
        Whether to hide the progress bar.

    Examples
    --------
    >>> sky = dict(distance="121 pc", inclination=35, beam=0.037, wavelength="1.25 mm")
    >>> found = mpisgi.compare("runs/turbulent", "profile.txt", units="arcsec,Jy/sr", **sky)
    >>> best, rings = found.best, found.observed_rings
    """
    (cases, faults), path = _find_cases(runs), Path(data).expanduser()
    given = {"distance": distance, "inclination": inclination, "position_angle": position_angle, "beam": beam}
    given |= {"wavelength": wavelength, "opacity": opacity, "units": units, "columns": columns}
    given |= {"noise": noise, "radii": radii, "offset": offset}
    observed = read_dataset(path, given, [case.grid for case in cases.values()], grid_only)
    records = _rank(cases, observed, grid_only, faults, quiet)
    run, grid = cases[records[0]["case"]]
    dust = dust_of(run[records[0]["snapshot"]], grid, grid_only)
    if len(faults) > _MOST_REASONS:
        faults[_MOST_REASONS:] = [f"{len(faults) - _MOST_REASONS} more cases or snapshots have faults."]
    home = Path(runs).expanduser() if isinstance(runs, str | Path) else run.path
    return Comparison(run, observed, dust, records, faults, home)


def _find_cases(source: Any) -> tuple[dict[str, _Case], list[str]]:
    """A run, a sweep's cases or a list of runs, by name; and why any of several were left out."""
    runs: list[Any]
    if isinstance(source, str | Path):
        runs = sorted(path for path in Path(source).expanduser().glob("cases/*") if path.is_dir()) or [source]
    elif isinstance(source, Run) or not isinstance(source, Iterable):
        runs = [source]
    else:
        runs = list(source)
        # Snapshots of one simulation share its structure, and are one case.
        if runs and all(
            isinstance(each, Snapshot) and each.initial_structure is runs[0].initial_structure
            for each in runs
        ):
            runs = [runs]
    cases, left_out = [], []
    for each in runs:
        try:
            run = options.as_run(each)
            cases.append(_Case(run, observable_grid(run.config, run.label)))
        except InputError as error:
            left_out.append(str(error))
    if not cases:
        raise InputError(left_out[0] if left_out else "There is no run to compare. Give at least one.")
    names = [run.path.absolute().name if run.path else f"simulation {n}" for n, (run, _) in enumerate(cases)]
    if len(set(names)) < len(names):
        names = [str(run.path or name) for name, (run, _) in zip(names, cases, strict=True)]
    return dict(zip(names, cases, strict=True)), [f"Left out: {why}" for why in left_out]


def _rank(
    cases: dict[str, _Case], data: Dataset, grid_only: bool, faults: list[str], quiet: bool
) -> list[Record]:
    """A record for each snapshot, best first. What is wrong with any is added to `faults`."""
    records = []
    snapshots = [(name, index) for name, case in cases.items() for index in range(len(case.run))]
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), disable=quiet) as progress:
        for name, index in progress.track(snapshots, description="Ranking snapshots"):
            try:
                snapshot, doubts = read_snapshot(cases[name].run, index)
                dust = dust_of(snapshot, cases[name].grid, grid_only)
            except InputError as error:
                faults.append(f"Left out: {error}")
                continue
            faults += doubts
            fit = data.target.fit(data.model(dust))
            records.append({"case": name, "snapshot": index, "time_yr": snapshot.time_yr} | fit)
    if not records:
        raise InputError(f"No snapshot can be read. {faults[0]}")
    return sorted(records, key=lambda record: record["chi2"])


@dataclass(eq=False, repr=False)
class Comparison:
    """What `mpisgi.compare` returns. The model is the `best` snapshot, of `run`, times its flux scale."""

    run: Run
    _data: Dataset
    _dust: DustDisk
    _records: list[Record]
    _faults: list[str]
    _home: Path | None

    def __post_init__(self) -> None:
        self.setup, self._target = self._data.setup, self._data.target
        self.best: Record = self._records[0] | {"folder": self.run.path and str(self.run.path)}
        self.span, self._model = self._target.span, self.best["flux_scale"] * self._data.model(self._dust)
        self._model_rings, _ = self._target.rings_in(self._model)

    @cached_property
    def ranking(self) -> QTable:
        """Every snapshot, best first."""
        return as_table(self._records, _RANKING_KEYS)

    @cached_property
    def cases(self) -> QTable:
        """The best snapshot of each case, best first."""
        return as_table(self.summary()["cases"], _RANKING_KEYS)

    @property
    def observed_rings(self) -> QTable:
        """The rings of the data. A width is the standard deviation, with the beam taken out."""
        return as_table(_ring_records(self._target.rings), _RING_KEYS)

    @property
    def model_rings(self) -> QTable:
        """The rings of the model, measured in the same way."""
        return as_table(_ring_records(self._model_rings), _RING_KEYS)

    @property
    def left_out_peaks(self) -> QTable:
        """The data's other peaks. A significance is in standard deviations of the noise."""
        return as_table(self.summary()["left_out_peaks"], LeftOutPeak._fields)

    @cached_property
    def profile(self) -> QTable:
        """The data, the model and the residual, at the data's radii or baselines."""
        return QTable(self._target.table(self._model), meta=self.assumptions)

    @cached_property
    def assumptions(self) -> Record:
        """What was compared, and all that was assumed of the best case."""
        compared = {
            "data": self._target.source,
            "compared_au": list(self.span),
            "beams": self._target.beams,
        }
        return compared | {"flux_scale_error": FLUX_ERROR} | self.setup.assumptions(self._dust)

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons not to take the result at face value."""
        best = self.best
        found = self._data.warnings(best["flux_scale"], FLUX_ERROR, self._dust.grid)
        if best["chi2_per_beam"] > _POOR_FIT:
            found.append(
                f"No snapshot fits: the best has a chi^2 of {best['chi2_per_beam']:.3g} per beam, not 1."
            )
        return found + width_warnings(self._dust.snapshot, true_rings(self._dust.snapshot)) + self._faults

    def summary(self) -> Record:
        """The JSON of `mpisgi compare`."""
        ringed = [record for record in self._records if record["ring_mismatch"] is not None]
        best_of = {record["case"]: record for record in reversed(self._records)}
        seed = self._dust.snapshot.config.perturbation
        return {
            "observed_rings": _ring_records(self._target.rings),
            "left_out_peaks": [peak._asdict() for peak in self._target.left_out],
            "observed_pattern": pattern(self._target.rings),
            "best": self.best,
            "model_rings": _ring_records(self._model_rings),
            "most_alike": min(ringed, key=lambda record: record["ring_mismatch"], default=None),
            "cases": [record for record in self._records if record is best_of[record["case"]]],
            "snapshots": len(self._records),
            "assumptions": self.assumptions,
            "notes": [SEED_NOTE] * (seed.kind in ("random", "noise", "modes") and seed.amplitude > 0),
            "warnings": self.warnings,
        }

    def figure(self) -> "Figure":
        """The best model over the data with its residual, and how chi^2 runs with time in each case."""
        from mpisgi.observing import pictures  # matplotlib is slow to import

        images = self._data.images(self._dust, self.best["flux_scale"])
        return pictures.comparison(images, self.profile, self.ranking, self.setup.view, self.span)

    def write(self, folder: str | Path | None = None) -> list[Path]:
        """Write the tables and the `figure`, by default to DIR/compared, and return the files."""
        from mpisgi.analysis.style import encode

        folder = options.results_folder(folder, self._home, "compared")
        files: dict[str, str | bytes] = {
            "ranking.ecsv": ecsv_text(self.ranking),
            "best.ecsv": ecsv_text(self.profile),
            "summary.json": json.dumps(self.summary(), indent=2) + "\n",
            "comparison.png": encode(self.figure(), "png"),
        }
        return list(
            write_results(
                folder, "compare", files, inputs=files_read(self.setup.opacity, self._data.path)
            ).values()
        )

    def __repr__(self) -> str:
        return "<Comparison: best is {case} at {time_yr:g} yr, chi^2 {chi2:.4g}>".format(**self.best)


def _ring_records(rings: Sequence[SeenRing]) -> list[Record]:
    rows = [(ring.radius, ring.width, ring.resolved, ring.height, ring.contrast) for ring in rings]
    return [dict(zip(_RING_KEYS, row, strict=True)) for row in rows]
