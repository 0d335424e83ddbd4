"""Runs against an observation: which snapshot of which case looks most like it."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import QTable

from mpisgi.analysis import find_rings
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.observing import observed, options
from mpisgi.observing.assumptions import Setup, parse_setup
from mpisgi.observing.emission import COARSE
from mpisgi.observing.fit import ASSUMED_ERROR, FLUX_ERROR, Target, pattern
from mpisgi.observing.fits_image import holds_image, read_image
from mpisgi.observing.image import PixelGrid, check_beam, render
from mpisgi.observing.inference import width_warnings
from mpisgi.observing.layers import dust_of, light_ends
from mpisgi.observing.observed_table import read_profile
from mpisgi.observing.ranking import RANKING_KEYS, Candidate, find_candidates, rank
from mpisgi.observing.records import INTENSITY, Record, as_table, write_results
from mpisgi.observing.seen_rings import SeenRing
from mpisgi.observing.telescope import BeamProfiler
from mpisgi.storage.reader import Run

SEED_NOTE = (
    "Where rings form depends on the random seed, and chi^2 mostly measures their positions. "
    "Judge the physics by their spacing, width and contrast."
)
_RING_KEYS = ("radius_au", "width_au", "resolved", "peak_jy_per_arcsec2", "contrast")
_POOR_FIT = 3.0  # chi^2 per beam
_MOST_REASONS = 3


def compare(
    runs: Run | str | Path | Sequence[Run | str | Path],
    data: str | Path,
    *,
    distance: Any = None,
    beam: Any = None,
    inclination: Any = None,
    position_angle: Any = None,
    wavelength: Any = None,
    opacity: Any = None,
    grid_only: bool = False,
    units: Any = None,
    columns: Any = None,
    noise: Any = None,
    radii: Any = None,
    offset: Any = (0, 0),
    quiet: bool = False,
) -> "Comparison":
    """Rank the snapshots of a run, of a sweep's folder or of a list of runs against a profile or an image.

    The keywords are the options of `mpisgi compare`, as text or quantities. `quiet` hides the progress bar.
    Nothing is written until the result's `write` is called.
    """
    candidates, faults = find_candidates(runs)
    path = Path(data).expanduser()
    image = read_image(path) if holds_image(path) else None
    given = {"distance": distance, "inclination": inclination, "position_angle": position_angle, "beam": beam}
    # The position angle matters to a profile only through the beam's shape.
    setup = parse_setup(
        image, given, {} if image else {"position_angle": 0}, wavelength, 1, opacity, grid_only
    )
    view, (band,) = setup.view, setup.wavelengths
    outer = max(light_ends(disk) for _, disk in candidates.values())
    check_beam(view, outer)
    span, sky = _span(candidates, radii), None
    if image is None:
        profile = read_profile(path, view, band, units, columns)
    elif columns is not None:
        raise InputError(f"{path} is an image, which has no columns. Leave out --columns.")
    else:
        pixels = observed.intensity_of_image(image, view, band, units and options.listed(units)[-1])
        sky = pixels, image.grid(options.parse_pair(offset, "--offset", "arcsec", "0.1,0.2"))
        profile = observed.profile_of_image(*sky, view, max(outer, 1.2 * span[1]), str(path))
    if noise is not None:
        profile = observed.constant_error(noise, profile, view, band)
    target = Target(profile, view, span)
    # The slanted column carries light a little beyond the dust.
    profiler = BeamProfiler(view, target.data.radii, 1.2 * outer)
    records, more_faults = rank(candidates, setup, target, profiler, quiet)
    home = Path(runs) if isinstance(runs, str | Path) else candidates[records[0]["case"]].run.path
    return Comparison(
        home, candidates[records[0]["case"]], records, setup, target, profiler, sky, faults + more_faults
    )


def _span(candidates: dict[str, Candidate], radii: Any) -> tuple[float, float]:
    """The radii to compare. All cases must have the same, or their chi^2 would not be comparable."""
    if radii is not None:
        inner, outer = options.parse_pair(radii, "--radii", "au", "50,140")
        if not 0 <= inner < outer:
            raise InputError(
                "--radii takes the inner radius and then the outer, in au, as in --radii 50,140."
            )
        return inner, outer
    disks = [disk for _, disk in candidates.values()]
    inner, outer = max(disk.inner for disk in disks), min(disk.outer for disk in disks)
    if inner >= outer:
        raise InputError("The cases' grids share no radius. Say where to compare them, as in --radii 50,140.")
    return inner, outer


class Comparison:
    """What `mpisgi.compare` returns. The model is the best snapshot, times its flux scale."""

    def __init__(
        self,
        home: Path,
        winner: Candidate,
        records: list[Record],
        setup: Setup,
        target: Target,
        profiler: BeamProfiler,
        sky: tuple[Array, PixelGrid] | None,
        faults: list[str],
    ) -> None:
        self.setup, self.span, self.run = setup, target.span, winner.run
        self.best: Record = records[0] | {"folder": str(winner.run.path)}
        self._home, self._records, self._target, self._sky, self._faults = (
            home,
            records,
            target,
            sky,
            faults,
        )
        self._snapshot = winner.run[self.best["snapshot"]]
        self._dust = dust_of(winner.disk, self._snapshot, setup.grid_only)
        self._emission = setup.light(self._dust, fineness=COARSE)
        self._model = self.best["flux_scale"] * profiler(self._emission)

    @cached_property
    def ranking(self) -> QTable:
        """Every snapshot, best first."""
        return as_table(self._records, RANKING_KEYS)

    @cached_property
    def cases(self) -> QTable:
        """The best snapshot of each case, best first."""
        return as_table(self._best_of_cases(), RANKING_KEYS)

    @property
    def observed_rings(self) -> QTable:
        """The rings of the data. A width is the standard deviation, with the beam taken out."""
        return as_table(_ring_records(self._target.rings), _RING_KEYS)

    @property
    def model_rings(self) -> QTable:
        """The rings of the model, measured in the same way."""
        return as_table(_ring_records(self._target.rings_in(self._model)), _RING_KEYS)

    @cached_property
    def profile(self) -> QTable:
        """The data, the model and the residual, at the data's radii."""
        data, error = self._target.data, self._target.error
        values = {"intensity": data.intensity, "error": error, "model": self._model}
        values["residual"] = data.intensity - self._model
        columns = {name: column * INTENSITY for name, column in values.items()}
        table = {"radius_au": data.radii * u.au, **columns, "compared": self._target.compared}
        return QTable(table, meta=self.assumptions)

    @cached_property
    def images(self) -> tuple[Array, Array, PixelGrid] | None:
        """For an image: the data and the model in Jy/beam, and their pixels."""
        if self._sky is None:
            return None
        (data, grid), view = self._sky, self.setup.view
        return data * view.beam.area, self.best["flux_scale"] * render(self._emission, view, grid), grid

    @cached_property
    def assumptions(self) -> Record:
        """What was compared, and all that was assumed of the best case."""
        compared = {
            "data": self._target.data.source,
            "compared_au": list(self.span),
            "beams": self._target.beams,
        }
        return compared | {"flux_scale_error": FLUX_ERROR} | self.setup.assumptions(self._dust)

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons not to take the result at face value."""
        best, disk, found = self.best, self._dust.disk, []
        if self._target.data.error is None:
            found.append(
                f"The data have no errors, so {ASSUMED_ERROR:.0%} of their brightest point was taken. Trust "
                "the ranking more than the size of chi^2, or give a column of errors or --noise."
            )
        if best["chi2_per_beam"] > _POOR_FIT:
            found.append(
                f"No snapshot fits: the best has a chi^2 of {best['chi2_per_beam']:.3g} per beam, not 1."
            )
        if abs(best["flux_scale"] - 1) > 3 * FLUX_ERROR:
            found.append(
                f"The best model needs {best['flux_scale']:.2g} times its flux, which calibration cannot "
                "explain. Check the units and the wavelength; then change the dust's mass or opacity."
            )
        if self.span[0] < disk.inner or self.span[1] > disk.outer:
            found.append(
                f"The run covers only {disk.inner:.4g} to {disk.outer:.4g} au of the compared radii."
            )
        found += width_warnings(self._dust, self._snapshot, find_rings(self._snapshot))
        found += self._faults[:_MOST_REASONS]
        more = len(self._faults) - _MOST_REASONS
        return found + [f"{more} more cases or snapshots have faults."] * (more > 0)

    def summary(self) -> Record:
        """The JSON of `mpisgi compare`."""
        ringed = [record for record in self._records if record["ring_mismatch"] is not None]
        return {
            "observed_rings": _ring_records(self._target.rings),
            "observed_pattern": pattern(self._target.rings),
            "best": self.best,
            "model_rings": _ring_records(self._target.rings_in(self._model)),
            "most_alike": min(ringed, key=lambda record: record["ring_mismatch"], default=None),
            "cases": self._best_of_cases(),
            "snapshots": len(self._records),
            "assumptions": self.assumptions,
            "notes": [SEED_NOTE],
            "warnings": self.warnings,
        }

    def write(self, folder: str | Path | None = None) -> list[Path]:
        """Write the tables and the picture, by default to DIR/compared, and return the files."""
        from mpisgi.observing.pictures import draw_comparison

        folder = Path(self._home / "compared" if folder is None else folder).expanduser()
        paths = write_results(folder, {"ranking": self.ranking, "best": self.profile}, self.summary())
        draw_comparison(folder / "comparison.png", self)
        return [*paths, folder / "comparison.png"]

    def _best_of_cases(self) -> list[Record]:
        firsts: dict[str, Record] = {}
        for record in self._records:
            firsts.setdefault(record["case"], record)
        return list(firsts.values())

    def __repr__(self) -> str:
        return "<Comparison: best is {case} at {time_yr:g} yr, chi^2 {chi2:.4g}>".format(**self.best)


def _ring_records(rings: list[SeenRing]) -> list[Record]:
    rows = [(ring.radius, ring.width, ring.resolved, ring.height, ring.contrast) for ring in rings]
    return [dict(zip(_RING_KEYS, row, strict=True)) for row in rows]
