"""The bins of grain mass, and the distribution in them at the start.

The grains start with dN/da ~ a^-3.5 (Mathis, Rumpl & Nordsieck 1977), from the smallest bin up to the size
that gives them the configured mean radius by mass. So they start to drift as a single size would. A DustPy
dump gives its own distribution instead.
"""

from math import ceil, log10, pi

import numpy as np

from mpisgi.config import Config
from mpisgi.config.limits import LARGEST_GRAIN_RADIUS
from mpisgi.constants import AU_IN_CM
from mpisgi.model.fields import Array
from mpisgi.model.structure import Structure

_WHOLE_VECTORS = 8  # the kernels take the bins in runs of this many


class SizeBins:
    """The grains' `radii` in au, and their `masses` in the solver's unit."""

    def __init__(self, config: Config) -> None:
        dust = config.dust
        self.per_decade = dust.bins_per_decade
        smallest = float(dust.smallest_radius or np.nan)
        steps = 3 * self.per_decade * log10(LARGEST_GRAIN_RADIUS / smallest)
        self.count = _WHOLE_VECTORS * ceil((steps + 1) / _WHOLE_VECTORS)
        self.log_width = np.log(10) / (3 * self.per_decade)  # in ln a
        self.radii: Array = smallest * np.exp(self.log_width * np.arange(self.count))
        self.masses: Array = 4 / 3 * pi * dust.grain_density * AU_IN_CM * self.radii**3

    def power_law(self, mean_radius: Array) -> Array:
        """The starting shares, in a row for each of these mean radii. The last bin is only partly full."""
        weights = np.sqrt(self.radii / self.radii[0])
        weights[0] *= 0.5  # the distribution starts in the middle of that bin
        mean = np.clip(mean_radius, self.radii[0], None)[:, np.newaxis]
        moments = weights * (self.radii - mean)
        before = np.cumsum(moments, axis=1) - moments
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = weights * np.where(moments > 0, np.clip(-before / moments, 0, 1), 1.0)
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def starting_shares(disk: Structure, r: Array) -> Array:
    """A row of shares for each radius."""
    bins, table = SizeBins(disk.config), disk.config.dust.table
    if not (table and table.sizes and table.size_shares and disk.config.starting_sizes):
        return bins.power_law(disk.initial_grain_radius(r))
    rows = np.array([rebinned(np.array(row), np.array(table.sizes), bins.radii) for row in table.size_shares])
    places = np.log(r), np.log(table.radius)
    return np.column_stack([np.interp(*places, column) for column in rows.T])


def rebinned(amounts: Array, radii: Array, new_radii: Array) -> Array:
    """The shares in other bins, if each amount lies evenly in ln a. The end bins take all beyond them."""
    middles, new_middles = np.log(radii), np.log(new_radii)
    edges = np.interp(np.arange(len(radii) + 1) - 0.5, np.arange(len(radii)), middles)
    edges[[0, -1]] = 2 * middles[[0, -1]] - edges[[1, -2]]
    below = np.interp(0.5 * (new_middles[1:] + new_middles[:-1]), edges, np.append(0.0, np.cumsum(amounts)))
    shares = np.maximum(np.diff(below, prepend=0.0, append=np.cumsum(amounts)[-1]), 0)
    return np.asarray(shares / shares.sum())
