"""A configuration's disk in a few lines, so that a user sees what the defaults made of their keys."""

from mpisgi.config.section import toml_value
from mpisgi.constants import AU_IN_CM, EARTH_MASS_IN_G, GRAVITATIONAL_CONSTANT, MASS_UNIT_IN_G, SOLAR_GM
from mpisgi.model.disk import Disk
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
    seed = config.perturbation
    if seed.kind != "none":
        rows.append(("Seed", f"{_SEEDS[seed.kind]}, of amplitude {seed.amplitude:g}"))
    times = f"{config.time.end:,.7g} yr, with a snapshot every {config.output.snapshot_every:,.7g} yr"
    return [*rows, ("Time", times)]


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
    mass = _mass(disk, "gas") * GRAVITATIONAL_CONSTANT / SOLAR_GM
    return f"{mass:.3g} Msun on the grid, round {star}; {shape}{'; frozen' if gas.frozen else ''}"


def _temperature(disk: Disk) -> str:
    gas = disk.config.gas
    if gas.table and gas.table.temperature:
        return f"from the table; {disk.temperature(disk.quoted_radius):.3g} K at {disk.quoted_radius:g} au"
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
        amount = f"{_mass(disk, 'dust') * MASS_UNIT_IN_G / EARTH_MASS_IN_G:.3g} Earth masses, {amount}"
    if dust.stokes is not None:
        size = f"St = {dust.stokes:g}"
    elif dust.grain_radius is None:
        size = "the table's sizes"
    else:
        microns = dust.grain_radius * AU_IN_CM * 1e4
        size = f"{microns:.3g} um" if microns < 999 else f"{microns / 1000:.4g} mm"
    if dust.growth:
        grains = f"grows from {size}, breaks at {toml_value(dust.fragmentation_speed)}"
    else:
        grains = f"{dust.bins} sizes up to {size}" if dust.bins > 1 else f"held at {size}"
    inflow = [_INFLOW[dust.inflow]] if disk.config.grid.boundary == "open" else []
    return "; ".join([amount, grains, *inflow])


def _turbulence(disk: Disk) -> str:
    turbulence = disk.config.turbulence
    if not turbulence.alpha:
        return "none"
    effects = {
        "viscosity": turbulence.viscosity and not disk.config.gas.frozen,
        "diffusion": turbulence.diffusion and disk.has_dust,
        "the dust's dispersion": disk.config.dust.velocity_dispersion == "turbulent" and disk.has_dust,
    }
    slope = (
        f" x (r / {disk.reference_radius:g} au)^{turbulence.alpha_slope:g}" if turbulence.alpha_slope else ""
    )
    used = ", ".join(name for name, is_on in effects.items() if is_on)
    return f"alpha = {turbulence.alpha:g}{slope}{f', for {used}' if used else ''}"
