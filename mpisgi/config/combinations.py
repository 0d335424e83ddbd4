"""Keys that are each valid, but cannot work together."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mpisgi.config.limits import MAX_SNAPSHOTS
from mpisgi.config.section import toml_value

if TYPE_CHECKING:
    from mpisgi.config.config import Config


def conflicts(config: "Config") -> Iterator[str]:
    """A message for each conflict, the most basic first."""
    yield from _grid(config)
    yield from _sheet(config) if config.grid.geometry == "sheet" else _disk(config)
    yield from _turbulence(config)
    yield from _exterior(config)
    yield from _schedule(config)


def _grid(config: "Config") -> Iterator[str]:
    grid = config.grid
    if grid.inner is not None and grid.outer is not None and grid.inner >= grid.outer:
        yield (
            f"grid.inner ({toml_value(grid.inner)}) must be less than grid.outer ({toml_value(grid.outer)}). "
            "Change one of them."
        )
    if grid.remesh and grid.split_above < 4 * grid.merge_below:
        yield (
            "grid.split_above must be at least 4 times grid.merge_below, or cells are split and merged "
            "in turn. Move the two apart."
        )


def _disk(config: "Config") -> Iterator[str]:
    if config.grid.boundary == "periodic":
        yield 'A disk cannot be periodic. Set grid.boundary to "fixed" or "open", or grid.geometry = "sheet".'
    if config.grid.inner == 0:
        yield "grid.inner must be positive in a disk. Move the edge away from the star."
    if config.star.mass == 0:
        yield 'star.mass must be positive in a disk. Give the star a mass, or set grid.geometry = "sheet".'


def _sheet(config: "Config") -> Iterator[str]:
    grid, gas = config.grid, config.gas
    needs_disk = {
        'grid.boundary = "open"': grid.boundary == "open",
        'grid.spacing = "log"': grid.spacing == "log",
        "grid.remesh": grid.remesh,
        "gas.profile": gas.profile,
        "dust.profile": config.dust.profile,
        "gas.density_slope": gas.density_slope,
        "gas.temperature_slope": gas.temperature_slope,
        "gas.taper_radius": gas.taper_radius,
        "gravity.background": config.gravity.background,
    }
    if used := [name for name, value in needs_disk.items() if value]:
        yield (
            f"A sheet is uniform and closed, so it cannot have {', '.join(used)}. "
            'Remove that, or set grid.geometry = "disk".'
        )
    if config.star.mass == 0:
        cause = "With star.mass = 0 nothing rotates, so"
        if gas.toomre_q is not None:
            yield f"{cause} gas.toomre_q gives no density. Set gas.surface_density instead."
        if config.has_dust and config.drag.method != "none":
            yield f'{cause} the dust has no stopping time. Set dust.to_gas = 0 or drag.method = "none".'
        if config.turbulence.alpha or config.gravity.softening == "thickness":
            yield f'{cause} there is no scale height. Remove turbulence.alpha and "thickness" softening.'


def _turbulence(config: "Config") -> Iterator[str]:
    needs_alpha = {
        "turbulence.diffusion": config.turbulence.diffusion,
        "turbulence.viscosity": config.turbulence.viscosity,
        'dust.velocity_dispersion = "turbulent"': config.dust.velocity_dispersion == "turbulent",
        'gravity.softening = "thickness"': config.gravity.softening == "thickness" and config.has_dust,
    }
    for name, used in needs_alpha.items():
        if used and config.turbulence.alpha == 0:
            yield f"{name} needs the strength of the turbulence. Set turbulence.alpha above 0, such as 1e-3."


def _exterior(config: "Config") -> Iterator[str]:
    perturbation = config.perturbation
    if perturbation.driven_exterior:
        remedy = "or perturbation.driven_exterior = 0."
        if perturbation.kind != "eigenmode":
            yield f'A driven exterior continues an eigenmode. Set perturbation.kind = "eigenmode", {remedy}'
        if config.grid.boundary != "fixed":
            yield f'A driven exterior lies beyond fixed edges. Set grid.boundary = "fixed", {remedy}'


def _schedule(config: "Config") -> Iterator[str]:
    end, output = config.time.end, config.output
    snapshots = end / output.snapshot_every + len(output.times) + 1
    if snapshots > MAX_SNAPSHOTS:
        yield (
            f"time.end over output.snapshot_every, with output.times, asks for {snapshots:.6g} snapshots, "
            f"past the limit of {MAX_SNAPSHOTS:,}. Raise output.snapshot_every."
        )
    if config.time.step is not None and end + config.time.step == end:
        yield "time.step is too small ever to reach time.end. Raise it, or set time.cfl instead."
