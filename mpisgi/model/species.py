"""The dust fluids: one, or a size distribution dN/da ~ a^slope cut into bins.

The bins' edges e are even in log a. With p = slope + 4, a bin holds the mass Delta(e^p), and its grains
have the mass-weighted mean size

    a = p / (p + 1) Delta(e^(p+1)) / Delta(e^p)
"""

from dataclasses import dataclass
from math import exp, expm1, fsum, log

from mpisgi.config.schema import Dust
from mpisgi.model.fields import FluidName, dust_names
from mpisgi.model.stopping_time import epstein_column


@dataclass(frozen=True)
class DustSpecies:
    """One dust fluid. It has either a `grain_radius` with its `epstein_column`, or a fixed `stokes`."""

    name: FluidName
    mass_fraction: float  # of all the dust, at the start
    grain_radius: float | None  # in au; for grains that grow, at the start and at the reference radius
    stokes: float | None
    epstein_column: float | None  # in g/cm^2, so that St = epstein_column / Sigma


def size_bins(count: int, size_range: float, slope: float) -> list[tuple[float, float]]:
    """Each bin's share of the mass, and its size over the largest, from the smallest up.

    A single bin is no distribution: its grains all have the given size.
    """
    if count == 1:
        return [(1.0, 1.0)]
    step, power = -log(size_range) / count, slope + 4
    upper_edges = [step * (index + 1 - count) for index in range(count)]  # as logarithms
    heaviest = max(power * edge for edge in upper_edges)
    masses = [exp(power * edge - heaviest) for edge in upper_edges]
    mean_over_edge = _mean_decay((power + 1) * step) / _mean_decay(power * step)
    total = fsum(masses)
    return [
        (mass / total, mean_over_edge * exp(edge)) for mass, edge in zip(masses, upper_edges, strict=True)
    ]


def _mean_decay(x: float) -> float:
    """The mean of exp(-t) from 0 to x. In this form p = 0, p = -1 and bins of no width need no cases."""
    return -expm1(-x) / x if x else 1.0


def dust_species(dust: Dust, largest_radius: float | None) -> tuple[DustSpecies, ...]:
    """The fluids of a configuration's dust, smallest grains first."""
    species = []
    bins = size_bins(dust.bins, dust.size_range, dust.size_slope)
    for name, (fraction, size) in zip(dust_names(dust.bins), bins, strict=True):
        if largest_radius is None:
            species.append(DustSpecies(name, fraction, None, size * (dust.stokes or 0), None))
        else:
            column = epstein_column(dust.epstein, dust.grain_density, size * largest_radius)
            species.append(DustSpecies(name, fraction, size * largest_radius, None, column))
    return tuple(species)
