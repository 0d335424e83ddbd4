"""What the pictures of a run show, and the axes, scales and labels that they share.

Drained dust falls by hundreds of decades. So a scale stops a little below the density of nearly all the mass,
and anything fainter takes the scale's lowest value.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from mpisgi.analysis import style
from mpisgi.analysis.peaks import ABRUPT_WIDENING
from mpisgi.analysis.profile import Profile, check_dust_name, disk_of, is_uniform, leading_fluid
from mpisgi.analysis.rings import MIN_CONTRAST, check_min_contrast
from mpisgi.analysis.snapshots import RunLike, nearest, numbers, sound_run, times_in, times_of
from mpisgi.analysis.tracks import Track, final_tracks
from mpisgi.config import units
from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array, FluidName

Shown = Literal["auto", "sigma", "contrast"]
QUANTITIES: tuple[Shown, ...] = get_args(Shown)

CONTRAST = {"gas": r"$\Sigma\,/\,\Sigma_0$", "dust": r"$\Sigma_\mathrm{d}\,/\,\Sigma_\mathrm{d,0}$"}
EXCESS = {"gas": r"$\delta\Sigma\,/\,\Sigma_0$", "dust": r"$\delta\Sigma_\mathrm{d}\,/\,\Sigma_\mathrm{d,0}$"}
DENSITY_UNIT = r"(g cm$^{-2}$)"
DENSITY = {"gas": rf"$\Sigma$ {DENSITY_UNIT}", "dust": rf"$\Sigma_\mathrm{{d}}$ {DENSITY_UNIT}"}
_EMPTY = 1e-300  # stands for zero, which has no logarithm


@dataclass(frozen=True)
class Scale:
    """What an axis shows of a quantity: (value - origin) / unit."""

    label: str
    origin: float = 0.0
    unit: float = 1.0
    logarithmic: bool = False

    def __call__(self, values: Iterable[float] | float) -> Array:
        return (np.asarray(values) - self.origin) / self.unit


class Scene:
    """A run as far as the last time that is shown, with the choices of `plot_run`."""

    def __init__(
        self,
        run: RunLike,
        min_contrast: float = MIN_CONTRAST,
        quantity: Shown = "auto",
        fluid: FluidName = "dust",
        times: Any = None,
        time_range: Any = None,
        radii: Any = None,
        limits: Any = None,
    ) -> None:
        if quantity not in QUANTITIES:
            raise InputError(f"A picture cannot show {quantity!r}. Choose from: {', '.join(QUANTITIES)}.")
        check_min_contrast(min_contrast)
        whole = sound_run(run)
        self.disk = disk = disk_of(whole[0])
        check_dust_name(disk, fluid)
        self.min_contrast, self.dust, self.leading = min_contrast, fluid, leading_fluid(disk, fluid)
        # Unless the disk is uniform, the contrast has peaks where the dust has none.
        self.shows_sigma = not is_uniform(disk) if quantity == "auto" else quantity == "sigma"
        self.limits = _range(limits, units.SURFACE_DENSITY if self.shows_sigma else None, "limits")
        if self.limits and not 1e-99 < self.limits[0] < self.limits[1] < 1e99:
            raise InputError(f"{argument('limits')} must lie between 1e-99 and 1e99, on a logarithmic scale.")

        self.chosen = (
            [] if times is None else sorted({nearest(whole, t) for t in times_in(whole, times, "times")})
        )
        ends = times_of(whole)[[0, self.chosen[-1] if self.chosen else -1]].tolist()
        start, end = self.time_range = _range(time_range, units.TIME, "time_range") or ends
        if time_range is not None and not (start < ends[1] and end > ends[0]):
            raise InputError(f"{argument('time_range')} misses the run, from {ends[0]:g} to {ends[1]:g} yr.")
        self.run = sound_run(whole, ends[1] if self.chosen else min(end, ends[1]))
        self.times, self.is_cropped = times_of(self.run), time_range is not None
        name, length = style.time_unit(end)
        self.time = Scale(f"Time ({name})", unit=length)

        self.zoom = _range(radii, units.LENGTH, "radii")
        inner, outer = self.zoom or (disk.inner, disk.outer)
        self.radii = inner, outer = max(inner, disk.inner), min(outer, disk.outer)
        if inner >= outer:
            raise InputError(
                f"{argument('radii')} misses the grid, from {disk.inner:g} to {disk.outer:g} au."
            )
        # A patch is too narrow for its curvature, or its radii's leading digits, to show.
        self.is_patch = disk.sheet or disk.length < 0.05 * disk.outer
        self.radius = Scale(
            "Radius (au)", logarithmic=outer > (5 if disk.config.grid.spacing == "log" else 25) * inner
        )
        if self.is_patch:
            self.radius = Scale(f"$r$ − {disk.reference_radius:g} au  (au)", disk.reference_radius)

    def profile(self, fluid: FluidName, index: int = -1) -> Profile:
        """One fluid of one snapshot."""
        return Profile(self.run[index], fluid)

    @property
    def tracks(self) -> list[Track]:
        """Those of the last snapshot's rings, densest first. Raises NotMeasurable if there are none."""
        return final_tracks(self.run, self.min_contrast, self.dust)

    def radius_axis(self, axes: Axes) -> Scale:
        """Make the horizontal axis the radius."""
        radius = self.radius
        axes.set(
            xscale="log" if radius.logarithmic else "linear", xlabel=radius.label, xlim=radius(self.radii)
        )
        style.plain_log_ticks(axes.xaxis)
        return radius

    def time_axis(self, axes: Axes) -> Scale:
        """Make the horizontal axis the time."""
        axes.set(xlabel=self.time.label, xlim=self.time(self.time_range))
        return self.time


def spread_evenly(count: int, most: int) -> list[int]:
    """At most `most` of `count` indices, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()


def _range(value: Any, dimension: units.Dimension | None, name: str) -> list[float] | None:
    ends = None if value is None else numbers(value, dimension, name)
    if ends is not None and not (len(ends) == 2 and 0 <= ends[0] < ends[1]):
        raise InputError(
            f"{argument(name, value)} must be two values that are not negative, the lower first."
        )
    return ends


class DensityScale:
    """One scale for a fluid in several snapshots. A contrast that stays below 2 is shown as the excess."""

    def __init__(self, scene: Scene, profiles: Iterable[Profile], sigma: bool | None = None) -> None:
        self._sigma = scene.shows_sigma if sigma is None else sigma
        extremes = []
        for profile in profiles:
            start, stop = profile.grid.cells_at(np.array(scene.radii))[0]
            shown = slice(start, stop + 1) if start <= stop and scene.zoom else slice(None)
            values = self._values(profile)[shown]
            bulk = np.quantile(values, 0.01, weights=profile["mass"][shown] + _EMPTY, method="inverted_cdf")
            extremes.append((0.0 if any(profile.free_ends) else values.min(), bulk, values.max()))
        self.lowest, bulk, _ = np.min(extremes, axis=0).tolist()
        self.highest = max(float(np.max(extremes)), 1e-250)
        # The floors of colours and of an axis. A ring that holds all the mass must not hide its surroundings.
        self._floors = 0.03, 1e-3
        if self._sigma:
            floor = min(max(bulk / 3, 1e-6 * self.highest), 1e-3 * self.highest)
            self._floors = floor, floor / 10
        is_leading = (profile.kind == "gas") == (scene.leading == "gas")
        self._limits = scene.limits if is_leading and self._sigma == scene.shows_sigma else None
        self.scale = Scale(EXCESS[profile.kind], origin=1.0)
        if self._sigma or self.highest > 2 or self._limits:
            self.scale = Scale((DENSITY if self._sigma else CONTRAST)[profile.kind], logarithmic=True)
        self.label = f"{fluid_title(profile)}  {self.scale.label}"
        self.colormap = style.DENSITY_COLORMAP if self.scale.logarithmic else "RdBu_r"

    def outline(self, profile: Profile) -> tuple[Array, Array]:
        """Radii, and the values on this scale, of a line through the cells."""
        r, values = outline(profile, self._values(profile), _EMPTY)
        return r, self.scale(np.maximum(values, _EMPTY))

    def norm(self) -> Normalize:
        """The scale as colours."""
        if self.scale.logarithmic:
            return LogNorm(*(self._limits or self._range(self._floors[0])))
        return CenteredNorm(halfrange=max(self.highest - 1, 1 - self.lowest, 1e-15))

    def on_axis(self, axes: Axes) -> None:
        """Make the scale the vertical axis."""
        axes.set_ylabel(self.label)
        if self.scale.logarithmic:
            low, high = self._range(self._floors[1])
            margin = (high / low) ** 0.05
            axes.set(yscale="log", ylim=self._limits or (low / margin, high * margin))
            style.plain_log_ticks(axes.yaxis)
        else:
            axes.update_datalim([(0, self.lowest - 1), (0, self.highest - 1)], updatex=False)
            axes.autoscale_view(scalex=False)

    def _values(self, profile: Profile) -> Array:
        return profile.sigma if self._sigma else profile.contrast

    def _range(self, floor: float) -> tuple[float, float]:
        low = max(self.lowest, floor)
        # A disk that has drained altogether lies below the floor, and a flat one has no range.
        return (low, max(self.highest, 1.001 * low)) if self.highest >= low else (low, 100 * low)


def fluid_title(profile: Profile) -> str:
    """The fluid's name, for a label."""
    return "All dust" if profile.is_total else profile.fluid.capitalize().replace("_", " fluid ")


def outline(profile: Profile, cell_values: Array, outside: float) -> tuple[Array, Array]:
    """A line through the cells' middles, in order of radius, that is `outside` where the fluid has gone.

    It runs flat along a cell that is far wider than its neighbour, since a slope would make a narrow ring
    beside an emptied gap look as wide as the gap.
    """
    r, widths = profile.r, profile.widths
    flat_inward = np.flatnonzero(widths[1:] > ABRUPT_WIDENING * widths[:-1]) + 1
    flat_outward = np.flatnonzero(widths[:-1] > ABRUPT_WIDENING * widths[1:])
    radii = [profile.centers, r[flat_inward], r[flat_outward + 1]]
    values = [cell_values, cell_values[flat_inward], cell_values[flat_outward]]
    for end, free, away in zip((0, -1), profile.free_ends, (-np.inf, np.inf), strict=True):
        if free:
            radii.append(np.array([r[end], np.nextafter(r[end], away)]))
            values.append(np.array([cell_values[end], outside]))
    places = profile.wrap(np.concatenate(radii))
    order = np.argsort(places, kind="stable")
    return places[order], np.concatenate(values)[order]
