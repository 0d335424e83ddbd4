"""How a picture shows a fluid's density: in g/cm^2 or as a contrast, and over what range.

Drained dust falls by hundreds of decades. So a scale stops a little below the density of nearly all the mass,
and anything fainter takes the scale's lowest value.
"""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize

from mpisgi.analysis import style
from mpisgi.analysis.peaks import ABRUPT_WIDENING
from mpisgi.analysis.plots.scene import CONTRAST, DENSITY, EXCESS, Scale, Scene
from mpisgi.analysis.profile import Profile
from mpisgi.model.fields import Array

_EMPTY = 1e-300  # stands for zero, which has no logarithm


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
