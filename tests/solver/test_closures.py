"""A term's closures: what they leave alone, that the kernels use them, and that readers see them."""

import astropy.units as u
import numpy as np
import pytest
from own_terms.closures import Stirred, Unchanged
from solver_support import fields, run_to, simulate, take_steps

import mpisgi

SMALL = {"grid__cells": 64, "grid__inner": "10 au", "grid__outer": "200 au"}
PLANET = {"planets": [{"mass": "0.3 Mjup", "radius": "40 au"}]}
GROWING = SMALL | {"dust__grain_radius": "0.1 mm", "dust__fragmentation_speed": "3 m/s"}


def term(acts_on="both", **closures):
    methods = {name: lambda self, *arguments, f=f: f(*arguments) for name, f in closures.items()}
    return type("Closure", (mpisgi.Term,), {"acts_on": acts_on, **methods})()


def times(factor):
    return lambda cells, time, value: factor * value


def profiles(state, r=np.geomspace(15, 120, 30)):  # noqa: B008
    columns = [(state.gas, "sigma"), (state.dust, "sigma"), (state.dust, "grain_radius")]
    values = np.array([np.interp(r, f.centers, getattr(f, name)) for f, name in columns if hasattr(f, name)])
    return values + 0.01 * values.mean(axis=1, keepdims=True)  # the dust that is left in a gap does not count


@pytest.mark.parametrize("method", ["implicit", "explicit"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        PLANET | {"time__end": "1 Myr"},
        {"grid__geometry": "sheet"},
        {"dust__velocity_dispersion": 0.05, "gas__eos": "piecewise"},
    ],
    ids=["disk", "planet", "sheet", "stiff"],
)
def test_a_closure_that_returns_the_built_in_value_changes_no_bit(settings, method):
    plain, closed = (
        simulate({}, terms, time__method=method, **SMALL | settings) for terms in ([], [Unchanged()])
    )
    for simulation in (plain, closed):
        take_steps(simulation, 150)
    assert closed.time_yr == plain.time_yr
    assert closed.diagnostics() == plain.diagnostics()
    for name in ("gas", "dust"):
        one, other = plain.snapshot().group(name), closed.snapshot().group(name)
        for field in (*one.fields, *one.derived):
            np.testing.assert_array_equal(other.values(field), one.values(field), err_msg=field)


@pytest.mark.parametrize(
    ("method", "time"), [("implicit", 1e5), pytest.param("explicit", 2e3, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("closure", "base", "keys"),
    [
        ({"temperature": times(2)}, {"gas__temperature": "10 K"}, {"gas__temperature": "20 K"}),
        (
            {"temperature": lambda cells, time, value: 20 * (cells.r / 100) ** -0.9},
            {},
            {"gas__temperature": "20 K", "gas__temperature_slope": -0.9},
        ),
        ({"alpha": times(5)}, {}, {"turbulence__alpha": 5e-3}),
        ({"alpha": times(5)}, {"turbulence__dust_alpha": 1e-3}, {"turbulence__alpha": 5e-3}),
        ({"dust_alpha": times(0.2)}, {}, {"turbulence__dust_alpha": 2e-4}),
        ({"fragmentation_speed": times(0.3)}, {}, {"dust__fragmentation_speed": "0.9 m/s"}),
        ({"stopping_time": times(2)}, {"dust__growth": False}, {"dust__grain_radius": "0.2 mm"}),
    ],
)
def test_a_closure_does_what_its_key_does(closure, base, keys, method, time):
    settings = GROWING | PLANET | base | {"time__method": method}
    runs = [
        simulate({}, **settings),
        simulate({}, [term(**closure)], **settings),
        simulate({}, **settings | keys),
    ]
    plain, closed, keyed = (np.log(profiles(run_to(each, time))) for each in runs)
    assert np.abs(closed - keyed).max() < 0.05 * np.abs(plain - keyed).max()


def test_a_temperature_that_doubles_shows_in_the_snapshots_and_the_image(tmp_path):
    flare = term("gas", temperature=lambda cells, time, value: value * (2 if time > 12_345 else 1))
    settings = {"dust.grain_radius": "0.1 mm", "time.end": "20 kyr", "output.snapshot_every": "10 kyr"}
    _, before, after = mpisgi.run({}, out=tmp_path / "run", set=settings, terms=[flare], quiet=True)
    hot = mpisgi.Simulation(settings | {"star.luminosity": "16 Lsun"})
    hot.integrate(2e4)
    for snapshot, kelvins in ((before, 12.4), (after, 24.9)):
        assert np.interp(100 * u.au, snapshot.gas.centers, snapshot.gas.temperature).value == pytest.approx(
            kelvins, rel=0.01
        )
    cool, warm, expected = (
        mpisgi.observe(each, distance=140 * u.pc, beam=0.1) for each in (before, after, hot.snapshot())
    )
    assert warm.image.sum() > 2 * cool.image.sum()
    assert warm.image.sum().value == pytest.approx(expected.image.sum().value, rel=0.02)
    speeds = [
        np.interp(100 * u.au, each.rotation["radius_au"], each.rotation["departure"])
        for each in (warm, expected)
    ]
    assert speeds[0].value == pytest.approx(speeds[1].value, rel=0.02)


def test_a_long_step_does_not_pass_over_a_jump():
    """The viscosity is on for 30 kyr, in a run whose steps would be longer than that."""
    burst = term("gas", alpha=lambda cells, time, value: 1e-2 * (400_000 < time <= 430_000))
    quiet, plain = (
        simulate({}, [burst], dust__to_gas=0, **SMALL),
        simulate({}, dust__to_gas=0, turbulence__alpha=1e-2, **SMALL),
    )
    ends = run_to(quiet, 1e6), run_to(plain, 3e4)
    one, other = (np.interp([20, 50, 100], each.gas.centers, each.gas.contrast) - 1 for each in ends)
    assert one == pytest.approx(other, rel=0.05)


def test_a_shadow_with_sharp_edges_has_its_temperature_and_long_steps():
    shadow = term(
        "gas", temperature=lambda cells, time, value: value * np.where(abs(cells.r - 50) < 20, 0.5, 1)
    )
    shaded, lit = simulate({}, [shadow], dust__to_gas=0), simulate({}, dust__to_gas=0)
    shaded.solver.advance(1e4, 400)
    assert shaded.time_yr == 1e4  # cells that were thrown back and forth would need steps of under a year
    one, other = (
        np.interp([20, 30, 50, 120], each.values("centers"), each.values("temperature"))
        for each in (shaded.snapshot().gas, lit.snapshot().gas)
    )
    assert one / other == pytest.approx([1, 0.5**0.5, 0.5, 1], abs=0.06)  # an edge is known to half a cell


def test_a_copy_goes_on_to_the_same_bits():
    simulation = simulate({}, [Stirred()], **GROWING)
    take_steps(simulation, 15)
    twin = simulation.copy()
    for each in (simulation, twin):
        take_steps(each, 15)
    np.testing.assert_array_equal(fields(twin).dust.sigma, fields(simulation).dust.sigma)


@pytest.mark.parametrize(
    ("closure", "settings", "message"),
    [
        (term("dust", temperature=times(2)), {}, "temperature, which belongs to the gas"),
        (term(alpha=times(2)), {"turbulence__alpha": 0}, "without turbulence.alpha above 0"),
        (term(fragmentation_speed=times(2)), {"dust__stokes": 0.1}, "without dust.growth"),
        (term(temperature=times(-1)), {}, r"temperature returned -\d.* au. It must be above 0"),
        (term(dust_alpha=times(2000)), {}, "dust_alpha returned 2 at .* at most 1"),
        (term(stopping_time=lambda cells, time, value: cells.v_r), {}, "cannot read v_r or l"),
        (term(temperature=lambda cells, time, value: None), {}, "lack a `return`"),
    ],
)
def test_a_closure_that_cannot_work_is_refused(closure, settings, message):
    with pytest.raises(mpisgi.errors.MpisgiError, match=message):
        simulate({}, [closure], **SMALL | settings)


def test_a_term_may_keep_a_number_under_a_closures_name():
    class Wind(mpisgi.Term):
        acts_on, alpha, temperature = "gas", 1e-6, 1e4

        def mass_source(self, cells, time):
            return -self.alpha * cells.sigma

    simulation = simulate({}, [Wind()], turbulence__alpha=0, dust__to_gas=0, **SMALL)
    assert np.median(run_to(simulation, 1e4).gas.contrast) == pytest.approx(np.exp(-0.01), rel=1e-3)
