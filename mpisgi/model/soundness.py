"""Refusals of profiles that are unknown, unusable or unstable somewhere on the grid."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mpisgi.config.points import Points
from mpisgi.config.schema import Gap
from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.model.planets import gaps_on_path
from mpisgi.model.profiles import gap_shape, gradient
from mpisgi.model.structure import Structure

# A table written to six digits, or in other units, still reaches an edge that it was meant to.
_COVERAGE_TOLERANCE = 1e-5
# The share of the gas that a planet leaves at an edge on its gap's wall, and at one that is clear of the gap.
_ON_WALL, _CLEAR = 0.01, 0.8


def check_structure(disk: Structure, inner: float, outer: float) -> None:
    """Refuse profiles that are unknown or unusable somewhere between two radii."""
    r = np.linspace(inner, outer, 257)
    for fluid in ("gas", "dust") if disk.has_dust else ("gas",):
        _check_coverage(disk, fluid, inner, outer)
        _check_density(disk, fluid, r, f"Move the grid's edges, or change {_shape_keys(disk, fluid)}")
    if len(disk.dusts) > 1:
        for fluid in (disk.dusts[0], disk.dusts[-1]):
            _check_density(disk, fluid, r, "Raise dust.size_range, or bring dust.size_slope nearer to -4")
    alpha = disk.alpha(r)
    if alpha.max() > 1 and disk.config.turbulence.alpha == "table":
        raise InputError(
            f"The alpha column of gas.profile is {alpha.max():.3g} at {r[alpha.argmax()]:.4g} au, and cannot "
            "exceed 1. Correct it, or set turbulence.alpha to a number."
        )
    if alpha.max() > 1:
        raise InputError(
            f"turbulence.alpha_slope makes alpha {alpha.max():.3g} at {r[alpha.argmax()]:.4g} au, and it "
            "cannot exceed 1. Lower turbulence.alpha, or flatten the slope."
        )
    if isinstance(points := disk.config.gas.temperature, Points):
        _check_temperature_steps(disk, points, inner, outer)
    if disk.config.grid.boundary == "open" and inner < outer:
        for number in range(1, len(disk.config.planets) + 1):
            _check_planets_edges(disk, number, inner, outer)
    # The sharpest gap comes first, so that a gentle neighbour is not blamed for it.
    gaps = enumerate(disk.config.gas.gaps, start=1)
    for number, gap in sorted(gaps, key=lambda each: -abs(np.log1p(-each[1].depth)) / each[1].width ** 2):
        _check_rayleigh(disk, number, gap, inner, outer)


def _check_temperature_steps(disk: Structure, points: Points, inner: float, outer: float) -> None:
    for (first, before), (last, after) in pairwise(points):
        height = float(disk.thickness("gas", (first + last) / 2))
        least = height * abs(np.log(after / before))
        if last - first < least and first < outer and inner < last:
            raise InputError(
                f"gas.temperature changes by more than an e-fold in a scale height between {first:g} and "
                f"{last:g} au, which no thin disk can hold. Put them over {1.1 * least:.2g} au apart."
            )


def _check_planets_edges(disk: Structure, number: int, inner: float, outer: float) -> None:
    """An open edge may lie on a gap's wall, if the gas that leaves the gap has room on the other side.

    The explicit step steers its edges toward the smooth disk, so there both must be clear.
    """
    gaps = gaps_on_path(disk, disk.config.planets[number - 1])
    least = _CLEAR if disk.config.time.method == "explicit" else _ON_WALL
    for name, radius, way in (("inner", inner, -1), ("outer", outer, 1)):
        r = radius * np.exp(way * np.linspace(0, 5, 101))
        left = 1 / np.max([gap(r) for gap in gaps], axis=0)
        if left[0] < least:
            enough = r[-1 if left[-1] < _CLEAR else np.argmax(left >= _CLEAR)]
            raise InputError(
                f"The gap of planet {number} reaches the {name} edge at {radius:g} au, and leaves only "
                f'{left[0]:.2g} of the gas there. Move grid.{name} to "{enough:.3g} au", or farther.'
            )
        if left[0] < _CLEAR:
            least = _CLEAR


def _shape_keys(disk: Structure, fluid: str) -> str:
    exponent = "" if disk.config.gas.taper_exponent in (None, 1) else "gas.taper_exponent, "
    return f"gas.taper_radius, {exponent}gas.density_slope or {fluid}.profile"


def _check_density(disk: Structure, fluid: str, r: Array, remedy: str) -> None:
    with np.errstate(all="ignore"):
        density = disk.surface_density(fluid, r)
    unusable = ~((density > 1e-60) & (density < 1e60))
    if unusable.any():
        raise InputError(
            f"The {fluid}'s surface density is {density[unusable][0]:.3g} g/cm^2 at {r[unusable][0]:.4g} au. "
            f"{remedy}."
        )


def _check_coverage(disk: Structure, fluid: str, inner: float, outer: float) -> None:
    table = getattr(disk.config, fluid).table
    if table is None:
        return
    for verb, radius, edge, shortfall in (
        ("starts", table.extent[0], "grid.inner", table.extent[0] / inner - 1),
        ("ends", table.extent[1], "grid.outer", 1 - table.extent[1] / outer),
    ):
        if shortfall > _COVERAGE_TOLERANCE:
            needed = f"the grid, {inner:g} to {outer:g} au" if inner < outer else f"{inner:g} au"
            raise InputError(
                f"{fluid}.profile: {table.source}: the profile {verb} at {radius:.6g} au, so it does not "
                f"cover {needed}. Extend it, or move {edge if inner < outer else 'grid.reference_radius'}."
            )


def _check_rayleigh(disk: Structure, number: int, gap: Gap, inner: float, outer: float) -> None:
    """Gas is unstable where its angular momentum falls outward, which is where kappa^2 < 0."""
    others = disk.config.gas.gaps[: number - 1] + disk.config.gas.gaps[number:]

    def unstable_radii(gap: Gap) -> Array:
        r = gap.radius + gap.width * np.linspace(-6, 6, 481)
        r = r[(r >= inner) & (r <= outer)]
        # A profile that is unstable by itself is not the gap's fault.
        return r[_is_stable(disk, (), r, gap.width) & ~_is_stable(disk, (*others, gap), r, gap.width)]

    unstable = unstable_radii(gap)
    if len(unstable) == 0:
        return
    widths = [gap.width * 1.05**power for power in range(1, 100)]
    trials = (gap.model_copy(update={"width": width}) for width in widths if width < gap.radius / 2)
    enough = next((trial.width for trial in trials if len(unstable_radii(trial)) == 0), None)
    remedy = "Widen it" if enough is None else f'Widen it to "{1.01 * enough:.3g} au"'
    raise InputError(
        f"Gap {number} of gas.gaps, at {gap.radius:.4g} au, is so steep that the gas is Rayleigh unstable: "
        f"kappa^2 is negative near {unstable[0]:.4g} au, where the scale height is "
        f"{float(disk.thickness('gas', unstable[0])):.3g} au. {remedy}, or bring its depth nearer to 0."
    )


def _is_stable(disk: Structure, gaps: Sequence[Gap], r: Array, width: float) -> np.ndarray:
    """Where l^2 = G M r + r^3 (dP/dr) / Sigma would rise outward, if the disk had these gaps for its own."""

    def log_pressure(r: Array) -> Array:
        return np.log(disk.pressure("gas", r) * gap_shape(gaps, r) / gap_shape(disk.config.gas.gaps, r))

    step = min(1e-3, 0.01 * width / r.max(initial=width))

    def momentum_squared(r: Array) -> Array:
        support = disk.pressure("gas", r) / disk.surface_density("gas", r) * gradient(log_pressure, r, step)
        return disk.gm * r + r * r * r * support

    return gradient(momentum_squared, r, step) > 0
