"""The keys of planets, points in radius and a table's alpha, as users write them."""

import astropy.units as u
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpisgi
from mpisgi.config import load, loads, loads_stored, parse_overrides, physics_differences
from mpisgi.driver.advice import advice
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.planets import gap_of
from mpisgi.model.profiles import Joined

TWO = """
[[planets]]
mass = "1 Mjup"
radius = "30 au"

[[planets]]
mass = "20 Mearth"
radius = "80 au"
start = "200 kyr"
final_radius = "60 au"

[turbulence]
alpha = [["30 au", 1e-3], ["20 au", 1e-4]]
"""


def changed(*assignments):
    return loads(TWO, parse_overrides(assignments))


def test_planets_and_points_are_read_and_stored():
    config = loads(TWO)
    assert config.value("planets.1.mass") == pytest.approx((u.Mjup / u.Msun).decompose().scale)
    assert config.planets[1].migration_time == 800_000
    assert config.turbulence.alpha == ((20, 1e-4), (30, 1e-3))
    assert loads_stored(config.to_toml()) == config
    # A stored run that is made longer keeps its planet's path.
    assert physics_differences(config, loads_stored(config.to_toml(), {"time.end": "2 Myr"})) == []


@pytest.mark.parametrize(
    "spelling",
    [
        {"planets": [{"mass": 1 * u.Mjup, "radius": 30 * u.au}]},
        {"planets": {"mass": "1 Mjup", "radius": "30 au"}},
        {"planets.1.mass": "1 M_jup", "planets.1.radius": "30 au"},
    ],
)
def test_a_script_may_spell_a_planet_in_any_way(spelling):
    assert load(spelling).planets == load({}, spelling).planets == loads(TWO).planets[:1]


def test_overrides_change_add_and_remove_planets():
    assert physics_differences(loads(TWO), changed("planets.2.mass=30 Mearth")) == [
        'planets.2.mass: "20 Mearth" -> "30 Mearth"'
    ]
    assert [each.start for each in changed("planets.start=1 kyr").planets] == [1000, 1000]
    assert changed("planets.3={mass = 1 Mearth, radius = 9 au}").planets[2].radius == 9
    assert [each.radius for each in changed("planets.1=none").planets] == [80]
    assert changed("planets.2.final_radius=none").planets[1].migration_time is None
    assert changed("planets=none").planets == ()
    assert changed("turbulence.alpha=[[20 au, 1e-4], [30 au, 1e-3]]") == loads(TWO)


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        ("planets.1.mass=1", "planets.1.mass = 1 has no unit"),
        ("planets.1.mas=1 Mjup", "planets.1.mas. Did you mean mass"),
        ("planet.1.mass=1 Mjup", "as in planets.1.mass"),
        ("planets.4.mass=1 Mjup", "no planets.4"),
        ("planets.3.mass=1 Mjup", "planets.3 has no radius"),
        ("planets=3", r"its own \[\[planets\]\]"),
        ("planets.1.mass=1 Msun", "over 2% of the star's"),
        ("grid.inner=40 au", "planets.1.radius.*beyond the grid.*grid.inner"),
        ("grid.inner=10 au;planets.2.final_radius=5 au", "planets.2.final_radius.*beyond the grid"),
        ("planets=[{mass = 5 Mjup, radius = 30 au}];grid.outer=35 au", "reaches the outer edge"),
        ("planets.1.mass=3 Mjup;grid.inner=29 au", 'planet 1 reaches the inner edge.*grid.inner to "1.* au"'),
        ("grid.inner=25 au;time.method=explicit", "planet 1 reaches the inner edge"),
        ("planets.2=none;grid.inner=24 au;grid.outer=38 au", "planet 1 reaches the outer edge"),
        ("planets.2.mass=4 Mjup;grid.outer=85 au", "planet 2 reaches the outer edge"),  # only at its start
        ("planets.2.start=2 Myr", "Give it a migration_time"),
        ("planets.1.migration_time=1 Myr", "no final_radius"),
        ("turbulence.alpha=0", "inviscid disk"),
        ("turbulence.viscosity=false", "inviscid disk"),
        ("gas.frozen=true", "gas.frozen holds still"),
        ("grid.geometry=sheet", "cannot have .*planets.*points in radius"),
        ("turbulence.alpha=[[20, 1e-4]]", "radius of point 1 has no unit"),
        ("turbulence.alpha=[[20 au, 0]]", "value of point 1 must be above 0"),
        ("turbulence.dust_alpha=[[20 au, 1e-3], [30 au, 2]]", "value of point 2 is past the limit"),
        ("turbulence.alpha=[[20 au, 1e-4], [20 au, 1e-3]]", "two points at 20 au"),
        ("turbulence.alpha=[1e-4, 1e-3]", "pairs of a radius and a value"),
        ("turbulence.alpha_slope=1", "cannot have an alpha_slope"),
        ("gas.temperature=[[20 au, 30]]", "value of point 1 has no unit"),
        ("gas.temperature=[[20 au, 30 K]];gas.temperature_slope=-1", "cannot have a temperature_slope"),
        ("gas.temperature=[[10 au, 200 K], [10.1 au, 20 K]]", "Put them over 1.* au apart"),
        ("turbulence.alpha=table", "column titled alpha"),
        ("turbulence.dust_alpha=0;dust.growth=true", "Set turbulence.dust_alpha above 0"),
    ],
)
def test_what_cannot_work_is_refused(assignments, message):
    with pytest.raises(InputError, match=message):
        Disk(changed(*assignments.split(";")))


@pytest.mark.parametrize("mass", ["1 Mjup", "20 Mjup"])
@pytest.mark.parametrize("alpha", [1e-4, 1e-2])
def test_the_default_edges_are_far_from_the_floor_of_any_gap(mass, alpha):
    planets = [{"mass": mass, "radius": radius} for radius in ("1 au", "300 au")]
    disk = Disk(load({"planets": planets, "turbulence.alpha": alpha}))
    for planet in disk.config.planets:
        assert gap_of(disk, planet, np.inf)(np.array([disk.inner, disk.outer])).max() < 10


def test_defaults_follow_the_alpha_that_concerns_them():
    inviscid, calm = (
        load({"turbulence": {"alpha": 0, "dust_alpha": 1e-4}}),
        load({"turbulence.dust_alpha": 0}),
    )
    assert (inviscid.turbulence.viscosity, inviscid.turbulence.diffusion, inviscid.dust.growth) == (
        False,
        True,
        True,
    )
    assert (calm.turbulence.viscosity, calm.turbulence.diffusion, calm.dust.growth) == (True, False, False)


def test_a_widened_gap_is_reported():
    assert "widened-gap" in dict(advice(Disk(changed("turbulence.alpha=1e-4"))))
    assert "widened-gap" not in dict(advice(Disk(changed("turbulence.alpha=1e-2"))))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0.01, 2), st.floats(1e-4, 1)), min_size=1, max_size=6))
def test_a_curve_passes_its_points_and_stays_between_them(steps):
    radii, values = np.exp(np.cumsum([step for step, _ in steps])), [value for _, value in steps]
    curve = Joined(list(zip(radii, values, strict=True)))
    assert curve(np.array([0.1, *radii, 1e9])) == pytest.approx([values[0], *values, values[-1]], rel=1e-12)
    for inner, outer, ends in zip(radii, radii[1:], zip(values, values[1:], strict=False), strict=False):  # noqa: RUF007
        between = curve(np.linspace(inner, outer, 50))
        assert (between >= 0.999999 * min(ends)).all() and (between <= 1.000001 * max(ends)).all()
    around = np.log(curve(radii[:, None] * np.exp([-1e-6, 0, 1e-6])))
    assert np.abs(np.diff(around, 2)).max() < 1e-9  # no corner


def test_far_points_of_temperature_give_a_power_law():
    gas = mpisgi.Simulation({"gas.temperature": [["1 au", "300 K"], ["900 au", "10 K"]]}).snapshot().gas
    assert gas.values("temperature") == pytest.approx(300 / np.sqrt(gas.values("centers")), rel=1e-9)


def test_a_tables_alpha_is_read_unless_a_key_is_given(tmp_path):
    r, path = np.geomspace(5, 200, 40), tmp_path / "disk.csv"

    def disk(alpha, **keys):
        np.savetxt(
            path, np.c_[r, 100 / r, alpha], delimiter=",", header="r [au],Sigma [g/cm2],alpha", comments=""
        )
        return Disk(load({"gas.profile": path, **keys}))

    read = disk(1e-5 * r)
    assert read.alpha(50.0) == read.dust_alpha(50.0) == pytest.approx(5e-4)
    assert loads_stored(read.config.to_toml()) == read.config
    assert "other numbers" in physics_differences(read.config, disk(2e-5 * r).config)[0]
    given = disk(1e-5 * r, **{"turbulence.alpha": 0.01})
    assert given.alpha(50.0) == 0.01
    assert "alpha column" in given.config.idle_settings[0]
    assert disk(2 + r / 200).alpha(50.0) == 1e-3  # a spectral index
    with pytest.raises(InputError, match="the alpha is"):
        disk(1e-3 * ((r < 20) | (r > 30)))
    with pytest.raises(InputError, match="cannot exceed 1"):
        disk(r / 100)
