"""A configuration's disk in a few lines, so that a user sees what the defaults made of their keys."""

from collections.abc import Callable, Iterator
from math import inf, isfinite

import numpy as np

from mpisgi import constants
from mpisgi.config import Config
from mpisgi.config.points import Points
from mpisgi.config.section import toml_value
from mpisgi.driver.advice import describe_memory
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import cell_count, initial_width
from mpisgi.model.linear.modes import Mode
from mpisgi.model.linear.radial_scan import quoted_theory, radial_scan
from mpisgi.model.planets import gap_of
from mpisgi.model.profiles import mass_between

_INFLOW = {
    "reservoir": "what lies beyond the edges can drift in",
    True: "more drifts in without limit",
    False: "no more drifts in",
}
_SEEDS = {
    "random": "random dust waves of 1 to 3 scale heights",
    "noise": "noise at each node",
    "wave": "one wave",
    "eigenmode": "a linear mode",
    "modes": "random waves in a band",
}


def describe_disk(disk: Disk) -> list[tuple[str, str]]:
    """Labelled rows for the banner and for `check`."""
    config = disk.config
    rows = [("Gas", _gas(disk)), ("Temperature", _temperature(disk))]
    if disk.has_dust:
        rows.append(("Dust", _dust(disk)))
    rows.append(("Turbulence", _turbulence(disk)))
    rows += _planets(disk)
    seed = config.perturbation
    if seed.kind != "none":
        rows.append(("Seed", f"{_SEEDS[seed.kind]}, of amplitude {seed.amplitude:g}"))
    times = f"{config.time.end:,.7g} yr, with a snapshot every {config.output.snapshot_every:,.7g} yr"
    rows += [("Time", times), ("Grid", _grid(disk)), *describe_profiles(config)]
    return [*rows, *_local_values(disk), *_instability(disk), ("Memory", describe_memory(disk))]


def describe_profiles(config: Config) -> list[tuple[str, str]]:
    """Labelled rows for `check` and the banner: each file, the columns taken from it, and any notes."""
    rows = []
    for fluid, table in (("gas", config.gas.table), ("dust", config.dust.table)):
        if table is not None:
            span = f"{len(table.radius)} rows from {table.radius[0]:.4g} to {table.radius[-1]:.4g} au"
            rows.append((f"{fluid} profile", f"{table.source}, {span}"))
            rows += [("", column) for column in table.columns or ()]
            rows += [("", f"note: {note}") for note in table.notes or ()]
            rows += [("", f"note: the dump's run had {key} = {value}") for key, value in table.settings or ()]
    gas, dust = config.gas.table, config.dust.table
    if gas and dust and gas.surface_density == dust.surface_density:
        rows.append(("", "note: the dust has the same numbers as the gas, so the dust-to-gas ratio is 1"))
    return rows


def describe_mode(mode: Mode) -> str:
    """Its name, wavelength and growth rate."""
    if mode.unbounded:
        return f"{mode.kind}; ever shorter waves grow faster, since the dust is too cold to stop them"
    if not isfinite(mode.k_h):
        return f"{mode.kind}; without rotation the longest waves that gravity binds all grow"
    return (
        f"{mode.kind}, wavelength {mode.wavelength:.4g} au (kH = {mode.k_h:.4g}), "
        f"growth rate {mode.growth_rate_over_omega:.5g} Omega"
    )


def describe_stability(radii: Array, unstable: np.ndarray) -> str:
    """Where the disk is stable, to the spacing of these radii."""
    if unstable.all() or not unstable.any():
        return "unstable at every radius" if unstable.all() else "stable at every radius"
    changes = np.flatnonzero(np.diff(unstable)) + 1
    stretches = [each.tolist() for each in np.split(radii, changes)][int(unstable[0]) :: 2]
    places = [f"from {run[0]:.4g} to {run[-1]:.4g}" if run[1:] else f"at {run[0]:.4g}" for run in stretches]
    return f"stable {' and '.join(places)} au, unstable elsewhere"


def _mass(disk: Disk, fluid: str) -> float:
    return mass_between(lambda r: disk.surface_density(fluid, r), disk.inner, disk.outer)


def _gas(disk: Disk) -> str:
    gas, star = disk.config.gas, f"a star of {disk.config.star.mass:g} Msun"
    if disk.sheet:
        return f"a uniform patch, {disk.reference_radius:g} au from {star}" if disk.gm else "uniform"
    shape = f"Sigma ~ r^{gas.density_slope:g}" if gas.density_slope else "Sigma constant"
    if gas.table:
        shape = "Sigma from the table"
    elif gas.taper_radius:
        taper = f"r / {gas.taper_radius:g} au"
        shape += f" x exp(-{taper if gas.taper_exponent == 1 else f'({taper})^{gas.taper_exponent:g}'})"
    else:
        shape += ", with no taper"
    if gas.gaps:
        shape += f", gaps at {', '.join(f'{gap.radius:g}' for gap in gas.gaps)} au"
    mass = _mass(disk, "gas") * constants.GRAVITATIONAL_CONSTANT / constants.SOLAR_GM
    return f"{mass:.3g} Msun on the grid, round {star}; {shape}{'; frozen' if gas.frozen else ''}"


def _temperature(disk: Disk) -> str:
    gas = disk.config.gas
    if gas.table and gas.table.temperature:
        return f"from the table; {disk.temperature(disk.quoted_radius):.3g} K at {disk.quoted_radius:g} au"
    if isinstance(gas.temperature, Points):
        return _value_or_points(gas.temperature)
    text = f"{disk.temperature(disk.reference_radius):.3g} K"
    if gas.temperature_slope:
        text += f" x (r / {disk.reference_radius:g} au)^{gas.temperature_slope:g}"
    if not (gas.sound_speed or gas.temperature or gas.aspect_ratio):
        text += f", from {disk.config.star.luminosity:g} Lsun at a flaring angle of {gas.flaring_angle:g}"
    return text + ("" if gas.eos == "isothermal" else ", with the paper's equation of state")


def _dust(disk: Disk) -> str:
    dust = disk.config.dust
    amount = "from the table" if dust.table else f"{dust.to_gas:g} of the gas"
    if not disk.sheet:
        earths = _mass(disk, "dust") * constants.MASS_UNIT_IN_G / constants.EARTH_MASS_IN_G
        amount = f"{earths:.3g} Earth masses, {amount}"
    if dust.stokes is not None:
        size = f"St = {dust.stokes:g}"
    elif dust.grain_radius is None:
        size = "the table's sizes"
    else:
        microns = dust.grain_radius * constants.AU_IN_CM * 1e4
        size = f"{microns:.3g} um" if microns < 999 else f"{microns / 1000:.4g} mm"
    if dust.growth:
        grains = f"grows from {size}, breaks at {_value_or_points(dust.fragmentation_speed)}"
        if dust.coagulates:
            grains += f"; a distribution, with {dust.bins_per_decade} bins in a decade of mass"
    else:
        grains = f"{dust.bins} sizes up to {size}" if dust.bins > 1 else f"held at {size}"
    inflow = [_INFLOW[dust.inflow]] if disk.config.grid.boundary == "open" else []
    return "; ".join([amount, grains, *inflow])


def _turbulence(disk: Disk) -> str:
    turbulence = disk.config.turbulence
    if not (turbulence.alpha or turbulence.dust_alpha):
        return "none"
    effects = {
        "viscosity": turbulence.viscosity and not disk.config.gas.frozen,
        "diffusion": turbulence.diffusion and disk.has_dust,
        "the dust's dispersion": disk.config.dust.velocity_dispersion == "turbulent" and disk.has_dust,
    }
    slope = f" x (r / {disk.reference_radius:g} au)^{turbulence.alpha_slope:g}" * bool(turbulence.alpha_slope)
    text = f"alpha = {_value_or_points(turbulence.alpha)}{slope}"
    if turbulence.dust_alpha is not None:
        text += ", for viscosity" * effects.pop("viscosity")
        text += f"; dust_alpha = {_value_or_points(turbulence.dust_alpha)}"
    used = ", ".join(name for name, is_on in effects.items() if is_on)
    return f"{text}, for {used}" if used else text


def _value_or_points(value: float | str | Points) -> str:
    if isinstance(value, str):
        return "that of the table"
    if not isinstance(value, Points):
        return str(toml_value(value)) if hasattr(value, "text") else f"{value:g}"
    shown = [f"{_value_or_points(each)} at {radius:g} au" for radius, each in value]
    return ", ".join(shown if len(shown) < 6 else [shown[0], "...", shown[-1]])


def _planets(disk: Disk) -> Iterator[tuple[str, str]]:
    for number, planet in enumerate(disk.config.planets, start=1):
        text = f"{toml_value(planet.mass)} at {planet.radius:g} au"
        text += f", from {planet.start:,.7g} yr" * bool(planet.start)
        text += f", growing for {planet.growth_time:,.7g} yr" * bool(planet.growth_time)
        if planet.final_radius and planet.migration_time:
            text += f", reaching {planet.final_radius:g} au after {planet.migration_time:,.7g} yr"
        gap = gap_of(disk, planet, inf)
        width, wait = 2 * gap.half_width, gap.half_width**2 / float(disk.viscosity(gap.radius))
        text += f"; its steady gap keeps {gap.depth:.3g} of the gas over {width:.3g} au"
        yield f"Planet {number}", f"{text}, which viscosity crosses in {wait:.2g} yr"


def _grid(disk: Disk) -> str:
    grid, cells = disk.config.grid, f"{cell_count(disk, 'gas')} gas"
    if disk.has_dust:
        cells += f" and {cell_count(disk, 'dust')} dust"
    return f"{grid.geometry}, {disk.inner:.6g} to {disk.outer:.6g} au, {grid.boundary} edges, {cells} cells"


def _local_values(disk: Disk) -> list[tuple[str, str]]:
    r, turbulence = disk.quoted_radius, disk.config.turbulence
    m_per_s = constants.SPEED_UNIT_IN_CM_PER_S / 100

    def of_each(value: Callable[[str, float], Array], unit: str, scale: float = 1.0) -> str:
        fluids = ("gas", "dust") if disk.has_dust else ("gas",)
        return ", ".join(f"{scale * value(fluid, r):.4g} {unit} ({fluid})" for fluid in fluids)

    rows = [
        ("Values at", f"{r:.6g} au"),
        ("Sigma_0", of_each(disk.surface_density, "g/cm^2")),
        (
            "c_0",
            f"{of_each(disk.isothermal_speed, 'm/s', m_per_s)}; c_s {m_per_s * disk.sound_speed(r):.4g} m/s",
        ),
    ]
    if disk.gm == 0:  # without rotation there is no Q, H or St
        return rows
    rows += [("Q", f"{disk.toomre_q(r):.4g}"), ("H", of_each(disk.thickness, "au"))]
    if disk.has_dust:
        stokes = ", ".join(f"{each:.4g}" for each in disk.stokes_of_each(r))
        rows.append(("St", f"{stokes}; stopping time {disk.stokes(r) / disk.omega(r):.4g} yr"))
    if turbulence.viscosity:
        rows.append(("Viscosity", f"{disk.viscosity(r):.4g} au^2/yr"))
    if turbulence.diffusion and disk.has_dust:
        rows.append(("Dust diffusivity", f"{disk.diffusivity(r):.4g} au^2/yr"))
    return rows


def _instability(disk: Disk) -> list[tuple[str, str]]:
    here, scan = quoted_theory(disk), radial_scan(disk)
    mode = here.notable_mode
    rows = [("Fastest mode", describe_mode(mode) if mode else "none: the disk is stable here")]
    if disk.config.dust.coagulates:
        rows.insert(0, ("Linear theory", "for one size, the mean. A distribution can be far more stable"))
    if mode and not mode.unbounded and disk.gm:
        cells = mode.wavelength / initial_width(disk, disk.fluids[-1], here.radius)
        in_run = f"{1 / here.in_run[0]:.5g} yr" if here.in_run else "no growth"
        rows.append(("e-folding time", f"{here.growth_time:.5g} yr; {in_run} with the run's softening"))
        rows.append(("Resolution", f"{cells:.1f} cells per fastest wavelength"))
    if speed := here.drift_speed:
        rows.append(("Drift time", f"{here.drift_time:.5g} yr, with the dust at {speed:.3g} au/yr"))
    if not disk.sheet:
        rows.append(("Across the disk", f"{describe_stability(scan.radii, scan.rates > 0)} at the start"))
    return rows
