"""Every key of a configuration. Validation, `mpisgi init` and the reference page all come from here.

A default that follows other keys has its rule in defaults.py, and `unset` says that rule in words.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, InstanceOf

from mpisgi.config import units
from mpisgi.config.kinds import ColumnName, ListOf, Number, Quantity, Text
from mpisgi.config.limits import MAX_BINS, MAX_BINS_PER_DECADE, MAX_CELLS, MIN_CELLS
from mpisgi.config.points import Points, ValueOrPoints
from mpisgi.config.profile_table import ProfileTable
from mpisgi.config.section import Inline, Section, key

# The thinnest that a cell may become, in initial widths, where nothing else decides it.
USUAL_MERGE_BELOW = 0.05

_Length = Annotated[float, Quantity(units.LENGTH)]
_Position = Annotated[float, Quantity(units.LENGTH, zero=True)]
_Duration = Annotated[float, Quantity(units.TIME)]
_Speed = Annotated[float, Quantity(units.SPEED)]
_SpeedOrZero = Annotated[float, Quantity(units.SPEED, zero=True), Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]
_NonNegative = Annotated[float, Field(ge=0)]
_AboveOne = Annotated[float, Field(gt=1)]
_ZeroToOne = Annotated[float, Field(ge=0, le=1)]
_Fraction = Annotated[float, Field(gt=0, le=1)]
_Slope = Annotated[float, Field(ge=-20, le=20)]
_Cells = Annotated[int, Field(ge=MIN_CELLS, le=MAX_CELLS)]
_Varying = float | InstanceOf[Points]
_ALPHA = Number(whole=False, ge=0, le=1)
_Path = Annotated[str, Text("a path")]
_Units = Annotated[tuple[str, ...], ListOf(Text("a unit"))]
_Column = Annotated[int | str, ColumnName()]


class ProfileColumns(Section):
    radius: _Column | None = key(None, "The radius.", 1)
    density: _Column | None = key(None, "The surface density.", "Sigma")
    temperature: _Column | None = key(None, "The gas's temperature.", "T")
    alpha: _Column | None = key(None, "The turbulence's alpha.", "alpha")
    dust_to_gas: _Column | None = key(None, "The dust-to-gas ratio.", "eps")
    grain_radius: _Column | None = key(None, "The grains' radius at the start.", "a")


class Gap(Section):
    radius: _Length = key(..., "The middle of the gap.")
    width: _Length = key(..., "The standard deviation of its Gaussian shape.")
    depth: Annotated[float, Field(ge=-1000, lt=1)] = key(
        ..., "The fraction of the gas that is missing in the middle. A negative depth is a bump."
    )
    held: bool = key(True, "Keep it against viscosity, as a planet would.")


class Planet(Section):
    mass: Annotated[float, Quantity(units.PLANET_MASS, zero=True)] = key(..., "Its full mass.", "1 Mjup")
    radius: _Length = key(..., "The radius of its orbit when it appears.", "30 au")
    start: Annotated[float, Quantity(units.TIME, zero=True)] = key("0 yr", "When it appears.")
    growth_time: Annotated[float, Quantity(units.TIME, zero=True)] = key(
        "0 yr", "From its start, its mass rises evenly from nothing over this time."
    )
    final_radius: _Length | None = key(
        None, "From its start, it migrates to here at a constant speed.", "20 au", unset="it stays in place"
    )
    migration_time: _Duration | None = key(
        None, "How long it takes to reach final_radius.", "500 kyr", unset="until time.end"
    )


_Columns = Annotated[Mapping[str, int | str], Inline(ProfileColumns, as_mapping=True)]
_Gaps = Annotated[tuple[InstanceOf[Gap], ...], ListOf(Inline(Gap))]


class Star(Section):
    mass: Annotated[float, Quantity(units.MASS, zero=True)] = key(
        "1 Msun", "The central mass. Zero, on a sheet, turns rotation off."
    )
    luminosity: Annotated[float | None, Quantity(units.LUMINOSITY)] = key(
        None,
        "Gives the gas T^4 = flaring_angle L / (8 pi sigma r^2), where no other key gives a temperature.",
        "1 Lsun",
        unset="1 Lsun",
    )


class Grid(Section):
    alternatives = ((("inner", "outer"), ("wavelengths",)),)

    geometry: Literal["disk", "sheet"] = key(
        "disk", "A whole disk, or a flat patch of it at the reference radius."
    )
    inner: _Position | None = key(
        None,
        "The inner edge.",
        "10 au",
        unset="3 au, or 1/20 of a smaller disk's radius; a table's first row",
    )
    outer: _Length | None = key(
        None, "The outer edge.", "300 au", unset="where the taper has fallen to e^-7; a table's last row"
    )
    wavelengths: _Positive | None = key(
        None, "The grid's length in wavelengths of the perturbation, around the reference radius.", 4
    )
    cells: _Cells = key(256, "The number of cells in each fluid.", unset="256, or more for a narrow gap")
    reference_radius: _Length = key(
        "100 au", "Where the gas has the given sound speed and density, and where linear theory is taken."
    )
    boundary: Literal["fixed", "periodic", "open"] = key(
        None,
        "Walls, a periodic sheet, or a disk's edges that both fluids cross.",
        "open",
        unset="open for a disk, periodic for a sheet",
    )
    spacing: Literal["uniform", "log"] = key(
        "log",
        "Initial cells of equal width, or of equal ratio of radii.",
        unset="log, but uniform on a sheet",
    )
    remesh: bool = key(True, "Split cells that grow wide, merge those that grow thin.", unset="on in a disk")
    split_above: _AboveOne = key(
        4.0, "With open edges and no remesh, split a cell wider than this many initial widths."
    )
    merge_below: _ZeroToOne | None = key(
        None,
        "With remesh, keep no cells thinner than about this many initial widths.",
        USUAL_MERGE_BELOW,
        unset="cells are as thin as a ring needs",
    )


class Gas(Section):
    alternatives = (
        (("sound_speed",), ("temperature",), ("aspect_ratio",)),
        (("toomre_q",), ("surface_density",), ("mass",), ("profile",)),
        (("density_slope", "taper_radius", "taper_exponent"), ("profile",)),
    )

    sound_speed: _Speed | None = key(
        None, "The isothermal sound speed c_0 at the reference radius.", "186.6 m/s"
    )
    temperature: Annotated[_Varying | None, ValueOrPoints(Quantity(units.TEMPERATURE))] = key(
        None, "The temperature at the reference radius, or at each of some radii.", "10 K"
    )
    aspect_ratio: _Fraction | None = key(None, "H/r at the reference radius, with H = c_s / Omega.", 0.07)
    flaring_angle: _Fraction | None = key(
        None, "The angle, in radians, at which star.luminosity falls on the disk.", 0.05, unset="0.02"
    )
    mean_molecular_weight: _Positive = key(2.37, "In proton masses; turns a temperature into c_0.")
    eos: Literal["piecewise", "isothermal"] = key(
        "isothermal", "The paper's equation of state, with c_s = 1.63 c_0, or one with c_s = c_0."
    )
    toomre_q: _Positive | None = key(None, "Toomre's Q of the gas at the reference radius.", 3.0)
    surface_density: Annotated[float | None, Quantity(units.SURFACE_DENSITY)] = key(
        None, "The surface density at the reference radius.", "9.645 g/cm^2"
    )
    mass: Annotated[float | None, Quantity(units.MASS)] = key(
        None, "The mass of the gas between the grid's edges.", "0.05 Msun", unset="0.01 Msun"
    )
    density_slope: _Slope | None = key(-1.0, "The exponent of radius in the surface density: -1 means 1/r.")
    temperature_slope: _Slope | None = key(-0.5, "The exponent of radius in the temperature.")
    taper_radius: _Length | None = key(
        None,
        'The surface density also falls as exp(-(r / taper_radius)^taper_exponent); "none" has no taper.',
        "150 au",
        unset="60 au, but none if density_slope is given with grid.outer, surface_density or toomre_q",
    )
    taper_exponent: Annotated[float, Field(gt=0, le=20)] | None = key(1.0, "How sharp the taper is.")
    gaps: _Gaps = key(
        (),
        "Each multiplies the surface density by 1 - depth exp(-(r - radius)^2 / (2 width^2)).",
        [{"radius": "80 au", "width": "10 au", "depth": 0.5, "held": True}],
    )
    profile: _Path | None = key(
        None,
        "A table or DustPy dump of the surface density, and the temperature and alpha if it has them.",
        "disk.csv",
    )
    profile_units: _Units | None = key(
        None,
        "The units of the table's radius, surface density and temperature.",
        ["au", "g/cm^2", "K"],
        unset="from the table's header",
    )
    profile_columns: _Columns | None = key(
        None,
        "Which columns of the table to read, each by its title, its number from 1 or its HDF5 path.",
        {"radius": 1, "density": "Sigma_gas", "temperature": 4},
        unset="found from the titles",
    )
    inflow: bool = key(True, "Gas may enter through open edges.")
    frozen: bool = key(False, "The gas keeps its initial state and feels no drag.")
    headwind: _SpeedOrZero = key(
        "0 m/s", "On a sheet, eta v_Kepler: how far the gas lags behind a Keplerian orbit."
    )
    table: ProfileTable | None = None


class Dust(Section):
    alternatives = ((("to_gas",), ("profile",)), (("grain_radius",), ("stokes",)))

    to_gas: _NonNegative | None = key(0.01, "The dust-to-gas ratio. 0 runs the gas alone.")
    velocity_dispersion: Literal["turbulent"] | _NonNegative | _SpeedOrZero = key(
        "turbulent",
        "The dust's c_d: from turbulence.alpha, as a fraction of the local c_s, or as a speed.",
        unset="turbulent, but 0.01 without turbulence",
    )
    grain_radius: _Length | None = key(
        "1 um",
        "The grains' radius. With bins, the largest; with growth, the first.",
        "1 mm",
        unset="1 um with growth, else 1 mm",
    )
    grain_density: Annotated[float, Quantity(units.DENSITY)] = key(
        "1.675 g/cm^3", "The density of a grain's material; used with grain_radius."
    )
    stokes: _Positive | None = key(None, "A Stokes number that is held fixed. With bins, the largest.", 0.1)
    epstein: Literal["paper", "dustpy"] = key(
        "dustpy",
        "The constant in St = constant x grain_density x grain_radius / Sigma: sqrt(2 pi) or pi / 2.",
    )
    growth: Literal["coagulation"] | bool = key(
        True,
        "Grains grow by sticking, until collisions break them: one size in each cell, or with coagulation a "
        "whole distribution.",
        unset="on with turbulence, unless stokes, bins, or grain_radius without fragmentation_speed is set",
    )
    fragmentation_speed: Annotated[_Varying, ValueOrPoints(Quantity(units.SPEED))] = key(
        "10 m/s", "With growth, the speed at which collisions break grains."
    )
    smallest_radius: _Length | None = key(
        None,
        "With coagulation, the radius of the smallest fragments.",
        "0.1 um",
        unset="0.1 um, or grain_radius if that is less; with a DustPy dump, its own",
    )
    bins_per_decade: Annotated[int, Field(ge=4, le=MAX_BINS_PER_DECADE)] = key(
        7, "With coagulation, the number of bins in a factor of ten in a grain's mass."
    )
    bins: Annotated[int, Field(ge=1, le=MAX_BINS)] = key(
        1, "The number of dust fluids, each with its own grain size."
    )
    size_range: _Fraction = key(0.001, "With bins, the smallest size over the largest.")
    size_slope: _Slope = key(-3.5, "With bins, the exponent of size in dN/da.")
    cells: _Cells = key(None, "The number of cells in each dust fluid.", 1024, unset="grid.cells")
    profile: _Path | None = key(None, "A table or DustPy dump of the dust's surface density.", "disk.csv")
    profile_units: _Units | None = key(
        None,
        "The units of the table's radius and surface density.",
        ["au", "g/cm^2"],
        unset="from the table's header",
    )
    profile_columns: _Columns | None = key(
        None,
        "Which columns of the table to read, as for the gas.",
        {"radius": 1, "density": "Sigma_peb"},
        unset="found from the titles",
    )
    inflow: Literal["reservoir"] | bool = key(
        "reservoir",
        "Dust enters through open edges at its steady rate; with reservoir, only what lies beyond them.",
        unset="reservoir; with no taper or table, off if gas.mass gives the density, else on",
    )
    table: ProfileTable | None = None

    @property
    def coagulates(self) -> bool:
        """Whether each cell holds a whole distribution of sizes."""
        return self.growth == "coagulation"


class Gravity(Section):
    solver: Literal["multipole", "ring", "none"] = key(
        "multipole", "Self-gravity by the fast sum, by the sum over all pairs of rings, or not at all."
    )
    softening: Literal["cell", "quarter-cell", "thickness"] | _Length = key(
        "thickness",
        "One cell (the paper's 3.2), a quarter (its 3.1), each layer's thickness, or a length.",
        unset="thickness, but cell without turbulence or with a correction",
    )
    correction: Literal["none", "paper", "slope"] = key(
        "none", "The own-cell correction: the paper's appendix B, or slope, which suits linear growth."
    )
    wide_cells: Literal["strips", "rings"] = key(
        None,
        "A cell that has grown wide pulls as an even strip, or as the paper's two thin rings at its nodes.",
        "rings",
        unset="rings with the correction paper, else strips",
    )
    refresh: Literal["auto", "every-step"] = key(
        "auto", "When to sum gravity anew: auto is as accuracy needs with multipole, every step with ring."
    )
    background: bool = key(
        None, "Add the pull of the initial disk itself.", True, unset="on with open edges and self-gravity"
    )


class Drag(Section):
    method: Literal["balanced", "overlap", "none"] = key(
        "balanced", "Balanced is right at any step; overlap, the paper's, needs steps under a stopping time."
    )
    headwind: Literal["midplane", "column"] = key(
        "midplane", "The pressure whose gradient the dust feels: the midplane's, or the whole column's."
    )


class Turbulence(Section):
    alpha: Annotated[_Varying | Literal["table"], ValueOrPoints(_ALPHA, "table")] = key(
        1e-3,
        "The strength of the turbulence at the reference radius, or at each of some radii.",
        unset="0.001, or the alpha column of gas.profile",
    )
    dust_alpha: Annotated[_Varying | None, ValueOrPoints(_ALPHA)] = key(
        None,
        "The alpha of the dust's diffusion, thickness, dispersion and collisions. Then alpha sets only the "
        "viscosity.",
        1e-4,
        unset="alpha",
    )
    alpha_slope: _Slope = key(0.0, "The exponent of radius in alpha.")
    diffusion: bool = key(True, "Diffuse the dust.", unset="on if the dust's alpha is above 0")
    diffuses: Literal["ratio", "density"] = key(
        "ratio", "What diffusion evens out: the dust-to-gas ratio, or the dust's own density."
    )
    viscosity: bool = key(True, "Give the gas the viscosity alpha c_s H.", unset="on if alpha is above 0")

    @property
    def stirs_dust(self) -> bool:
        """Whether the dust's alpha is above zero."""
        return bool(self.alpha if self.dust_alpha is None else self.dust_alpha)

    @property
    def dusts_key(self) -> str:
        """The key that sets the dust's alpha."""
        return "turbulence.alpha" if self.dust_alpha is None else "turbulence.dust_alpha"


class Planetesimals(Section):
    rule: Literal["none", "roche", "midplane", "toomre", "streaming"] = key(
        "none",
        "Dust turns where it exceeds the Roche density or the gas's midplane density, has Q under 1, or "
        "passes the threshold of the streaming instability.",
    )
    efficiency: _Fraction = key(
        0.1, "Where the rule holds, dust is turned at the rate efficiency x St x Omega."
    )


class Perturbation(Section):
    kind: Literal["random", "noise", "wave", "eigenmode", "modes", "none"] = key(
        "random",
        "Random dust waves of 1 to 3 scale heights, noise at each node, one dust wave, a linear mode, or "
        "random dust waves in a band.",
        unset="random; wave if a wavelength is given, and modes if a band is",
    )
    amplitude: _NonNegative = key(
        1e-3, "Of the dust's relative density, rms if random; for noise, of the cell width and sound speed."
    )
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = key(1, "Chooses the random numbers.")
    wavelength: _Length | None = key(
        None, "Of a wave or an eigenmode.", "20 au", unset="20 au for a wave, else the fastest mode's"
    )
    crest: _Position | None = key(
        None,
        "The radius of a density maximum, and the middle of the envelope.",
        "130 au",
        unset="the reference radius, shifted so that a fixed inner edge is at rest",
    )
    envelope: _Length | None = key(
        None, "Multiplies the perturbation by exp(-((r - crest) / envelope)^2).", "40 au"
    )
    shortest_wavelength: _Length | None = key(
        None, "The short end of the band of modes.", "2.5 au", unset="1/32 of the grid's length"
    )
    longest_wavelength: _Length | None = key(
        None, "The long end of the band of modes.", "40 au", unset="the grid's length"
    )
    driven_exterior: Annotated[int, Field(ge=0, le=100_000)] = key(
        0, "Cells beyond each fixed edge in which the eigenmode grows at its linear rate, and pulls."
    )


class Time(Section):
    alternatives = ((("cfl",), ("step",)),)

    end: Annotated[float, Quantity(units.TIME, zero=True)] = key("1 Myr", "When the run finishes.")
    method: Literal["auto", "implicit", "explicit"] = key(
        "auto",
        "Auto is implicit, unless cfl or step is given, or the drag is not balanced.",
    )
    step_factor: Annotated[float, Field(gt=0, le=10)] = key(
        1.0, "Scales the implicit step; values above 1.5 count as 1.5. Halve it to test convergence."
    )
    cfl: _Fraction | None = key(0.5, "The Courant number of the explicit method.")
    step: _Duration | None = key(None, "A fixed time step, for the explicit method.", "0.1 yr")
    stop_at_contrast: _AboveOne | None = key(
        None, "Finish when the dust's density reaches this many times its unperturbed value.", 10
    )


class Output(Section):
    snapshot_every: _Duration = key(
        "10 kyr", "The time between snapshots. The start and the end have one too.", unset="1/100 of time.end"
    )
    times: Annotated[tuple[float, ...], ListOf(Quantity(units.TIME, zero=True))] = key(
        (), "Further times for snapshots."
    )
    checkpoint_every: Annotated[float, Quantity(units.WALL_TIME, zero=True)] = key(
        "10 min", "The wall time between checkpoints."
    )
