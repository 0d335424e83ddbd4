"""Keys that are each valid, but cannot work together."""

from collections.abc import Iterator

from mpisgi.config.limits import LARGEST_GRAIN_RADIUS, MAX_SNAPSHOTS
from mpisgi.config.planets import planet_conflicts
from mpisgi.config.points import Points
from mpisgi.config.schema import USUAL_MERGE_BELOW
from mpisgi.config.section import toml_value
from mpisgi.config.settings import Settings
from mpisgi.constants import AU_IN_CM


def conflicts(config: Settings) -> Iterator[str]:
    """A message for each conflict, the most basic first."""
    yield from _grid(config)
    yield from _sheet(config) if config.grid.geometry == "sheet" else _disk(config)
    yield from _gas(config)
    yield from _dust(config)
    yield from _turbulence(config)
    yield from _points(config)
    yield from planet_conflicts(config)
    yield from _exterior(config)
    yield from _method(config)
    yield from _schedule(config)


def _grid(config: Settings) -> Iterator[str]:
    grid = config.grid
    if grid.inner is not None and grid.outer is not None and grid.inner >= grid.outer:
        yield (
            f"grid.inner ({toml_value(grid.inner)}) must be less than grid.outer ({toml_value(grid.outer)}). "
            "Change one of them."
        )
    if grid.remesh and grid.split_above < 4 * (grid.merge_below or USUAL_MERGE_BELOW):
        yield (
            "grid.split_above must be at least 4 times grid.merge_below, or cells are split and merged "
            "in turn. Move the two apart."
        )


def _disk(config: Settings) -> Iterator[str]:
    if config.grid.boundary == "periodic":
        yield 'A disk cannot be periodic. Set grid.boundary to "fixed" or "open", or grid.geometry = "sheet".'
    if config.grid.inner == 0:
        yield "grid.inner must be positive in a disk. Move the edge away from the star."
    if config.star.mass == 0:
        yield 'star.mass must be positive in a disk. Give the star a mass, or set grid.geometry = "sheet".'
    if config.gas.headwind:
        yield (
            "gas.headwind is for a sheet: in a disk the headwind follows from the pressure gradient. "
            'Remove it and set gas.density_slope, or set grid.geometry = "sheet".'
        )


def _sheet(config: Settings) -> Iterator[str]:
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
        "gas.mass": gas.mass,
        "gas.gaps": gas.gaps,
        "turbulence.alpha_slope": config.turbulence.alpha_slope,
        "gravity.background": config.gravity.background,
        "[[planets]]": config.planets,
        "points in radius": config.has_points,
    }
    if used := [name for name, value in needs_disk.items() if value]:
        yield (
            f"A sheet is uniform and closed, so it cannot have {', '.join(used)}. "
            'Remove that, or set grid.geometry = "disk".'
        )
    if gas.headwind and grid.boundary != "periodic":
        yield 'gas.headwind drives a flow that walls would block. Set grid.boundary = "periodic".'
    if config.star.mass == 0:
        cause = "With star.mass = 0 nothing rotates, so"
        if gas.toomre_q is not None:
            yield f"{cause} gas.toomre_q gives no density. Set gas.surface_density instead."
        if config.has_dust and config.drag.method != "none":
            yield f'{cause} the dust has no stopping time. Set dust.to_gas = 0 or drag.method = "none".'
        if config.turbulence.alpha or config.turbulence.dust_alpha or config.gravity.softening == "thickness":
            yield f'{cause} there is no scale height. Remove turbulence.alpha and "thickness" softening.'
        if gas.aspect_ratio is not None:
            yield f"{cause} gas.aspect_ratio gives no sound speed. Set gas.sound_speed instead."
        if gas.headwind:
            yield f"{cause} nothing balances gas.headwind. Remove it."
        if config.planetesimals.rule != "none":
            yield f'{cause} planetesimals have no rate of forming. Set planetesimals.rule = "none".'


def _gas(config: Settings) -> Iterator[str]:
    gas = config.gas
    if gas.mass is not None and config.grid.wavelengths is not None:
        yield "gas.mass needs given edges. Set grid.inner and grid.outer in place of grid.wavelengths."
    if gas.taper_radius is None and gas.taper_exponent not in (None, 1):
        yield "gas.taper_exponent needs a taper. Set gas.taper_radius, or gas.taper_exponent = 1."
    if gas.frozen and not config.has_dust:
        yield "With gas.frozen and no dust nothing can move. Set dust.to_gas above 0, or gas.frozen = false."
    if gas.frozen and config.drag.method == "overlap":
        yield 'Overlap drag always pushes back on the gas, so gas.frozen needs drag.method = "balanced".'


def _dust(config: Settings) -> Iterator[str]:
    dust = config.dust
    if not config.has_dust:
        if dust.growth:
            yield "dust.growth needs dust. Set dust.to_gas above 0, or dust.growth = false."
        if config.planetesimals.rule != "none":
            yield 'planetesimals.rule needs dust. Set dust.to_gas above 0, or planetesimals.rule = "none".'
        return
    if dust.growth and dust.stokes is not None:
        yield (
            "dust.growth changes the Stokes number, which dust.stokes holds fixed. "
            'Set dust.grain_radius instead, such as "1 um".'
        )
    if dust.coagulates:
        yield from _coagulation(config)
    elif dust.growth and dust.bins > 1:
        yield (
            "dust.growth follows one size in each cell and moves no mass between bins, so it cannot go with "
            f"dust.bins = {dust.bins}. Set dust.bins = 1, or dust.growth = false."
        )
    if dust.bins > 1 and config.drag.method == "overlap":
        yield (
            f"Overlap drag couples the gas to one dust fluid, and dust.bins is {dust.bins}. "
            'Set drag.method = "balanced", or dust.bins = 1.'
        )


def _coagulation(config: Settings) -> Iterator[str]:
    dust = config.dust
    if dust.bins > 1:
        yield (
            'dust.growth = "coagulation" has bins of its own, which exchange mass, so it cannot go with the '
            f"fixed sizes of dust.bins = {dust.bins}. Remove dust.bins; dust.bins_per_decade sets those bins."
        )
    smallest, sizes = dust.smallest_radius or 0, config.starting_sizes or [dust.grain_radius or 0]
    if not 1e-7 <= smallest * AU_IN_CM * (1 + 1e-9) <= 1 + 1e-6:
        yield "dust.smallest_radius must lie between 1 nm and 1 cm. It is the radius of the finest fragments."
    if dust.grain_radius and dust.grain_radius < smallest * (1 - 1e-9):
        yield (
            "dust.grain_radius is the grains' mean radius at the start, so it cannot be less than "
            "dust.smallest_radius. Change one of them."
        )
    if max(sizes) > 0.1 * LARGEST_GRAIN_RADIUS:
        yield "With coagulation, grains must start with a mean radius under 10 m. Lower dust.grain_radius."
    if config.drag.method == "none":
        yield 'Coagulation takes the speeds of collisions from drag. Set drag.method = "balanced".'


def _turbulence(config: Settings) -> Iterator[str]:
    rule, turbulence = config.planetesimals.rule, config.turbulence
    needs_alpha = {
        "dust.growth": config.dust.growth,
        f'planetesimals.rule = "{rule}"': rule in ("roche", "midplane", "streaming"),
        "turbulence.diffusion": config.turbulence.diffusion,
        'dust.velocity_dispersion = "turbulent"': config.dust.velocity_dispersion == "turbulent",
        'gravity.softening = "thickness"': config.gravity.softening == "thickness" and config.has_dust,
    }
    used = [name for name, is_on in needs_alpha.items() if is_on and not turbulence.stirs_dust]
    key = "dust_alpha" if used and turbulence.dust_alpha is not None else "alpha"
    if used := used or ["turbulence.viscosity"] * (turbulence.viscosity and not turbulence.alpha):
        yield (
            f"{' and '.join(used)} cannot work without the strength of the turbulence. "
            f"Set turbulence.{key} above 0, such as 1e-3, or change that."
        )


def _points(config: Settings) -> Iterator[str]:
    gas, turbulence = config.gas, config.turbulence
    if turbulence.alpha == "table" and not (gas.table and gas.table.alpha):
        yield 'turbulence.alpha = "table" needs a gas.profile with a column titled alpha. Give a number.'
    if isinstance(turbulence.alpha, Points | str) and turbulence.alpha_slope:
        yield "turbulence.alpha is given at each radius, so it cannot have an alpha_slope. Set that to 0."
    if isinstance(gas.temperature, Points) and gas.temperature_slope:
        yield "gas.temperature is given at each radius, so it cannot have a temperature_slope. Set that to 0."


def _exterior(config: Settings) -> Iterator[str]:
    perturbation = config.perturbation
    if perturbation.driven_exterior:
        remedy = "or perturbation.driven_exterior = 0."
        if perturbation.kind != "eigenmode":
            yield f'A driven exterior continues an eigenmode. Set perturbation.kind = "eigenmode", {remedy}'
        if config.grid.boundary != "fixed":
            yield f'A driven exterior lies beyond fixed edges. Set grid.boundary = "fixed", {remedy}'


def _method(config: Settings) -> Iterator[str]:
    if config.time.method != "implicit":
        return
    if config.time.step is not None:
        yield (
            "The implicit method chooses its own steps, so it cannot have time.step. "
            'Remove that and scale them by time.step_factor, or set time.method = "explicit".'
        )
    if config.has_dust and config.drag.method == "overlap":
        yield (
            "Overlap drag needs steps under a stopping time, which the implicit method does not take. "
            'Set drag.method = "balanced", or time.method = "explicit".'
        )


def _schedule(config: Settings) -> Iterator[str]:
    end, output = config.time.end, config.output
    snapshots = end / output.snapshot_every + len(output.times) + 1
    if snapshots > MAX_SNAPSHOTS:
        yield (
            f"time.end over output.snapshot_every, with output.times, asks for {snapshots:.6g} snapshots, "
            f"past the limit of {MAX_SNAPSHOTS:,}. Raise output.snapshot_every."
        )
    if config.time.step is not None and end + config.time.step == end:
        yield "time.step is too small ever to reach time.end. Raise it, or set time.cfl instead."
