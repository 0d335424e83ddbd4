"""Short ways to set up a `mpisgi.Simulation`, and to read it as bare arrays."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

import mpisgi
from mpisgi.config import load
from mpisgi.storage.held_frame import HeldFrame

# astropy's values, in au, years and g/cm^2.
G = 6.6743e-8 * 31557600.0**2 / 1.495978707e13
GM = 39.476926408897626
ROUND_OFF = 1e-12  # of a budget, after some thousands of steps

CASES = Path(__file__).parents[1] / "cases/disks"
# Two disks with the paper's equations, whose rings form while the dust drifts.
DRIFTING, TURBULENT_DISK = (CASES.parent / f"release/{name}.toml" for name in ("drifting", "turbulent"))


def configure(config="paper-fast", **settings):
    """`grid__cells=64` sets grid.cells. Unless they are asked for, no snapshot times cut the steps."""
    keys = {key.replace("__", "."): value for key, value in settings.items()}
    return load(config, {"output.snapshot_every": "1 Myr", "output.times": []} | keys)


def simulate(config="paper-fast", terms=(), **settings):
    return mpisgi.Simulation(configure(config, **settings), terms=terms)


def run_to(simulation, time):
    simulation.integrate(time)
    return fields(simulation)


def take_steps(simulation, count):
    last = simulation.steps + count
    while simulation.steps < last:
        simulation.advance(last - simulation.steps)


def fields(simulation):
    """The present snapshot without units, as `.gas.sigma`, `.dust_1.r` and so on."""
    snapshot, groups = simulation.snapshot(), {}
    for group in filter(None, (snapshot.gas, *snapshot.dusts, snapshot.planetesimals)):
        values = {name: group.values(name) for name in (*group.fields, "centers")}
        groups[group.name] = SimpleNamespace(
            **values, contrast=values["sigma"] / values.get("sigma0", np.nan)
        )
    return SimpleNamespace(**groups)


def altered(simulation, change):
    """A simulation that goes on from this one's state, once `change` has edited its arrays."""
    frame, config = HeldFrame.joining([simulation.solver.frame(checkpoint=True)]), simulation.config
    change(frame.contents)
    return mpisgi.Simulation.from_frame(frame, config, simulation.comm, simulation.terms, parent=config)


def peak(fluid):
    """The highest contrast, and its radius."""
    return fluid.contrast.max(), fluid.centers[fluid.contrast.argmax()]


def budget_errors(before, after):
    """How far the two masses and the angular momentum are from what the edges booked, relative to each."""
    after = after | {"dust_mass_g": after["dust_mass_g"] + after["planetesimal_mass_g"]}
    names = [("gas_mass", "_g"), ("dust_mass", "_g"), ("angular_momentum", "")]
    return [
        abs((after[f"{name}{unit}"] + after[f"{name}_out{unit}"] - after[f"{name}_in{unit}"]) / start - 1)
        for name, unit in names
        if (start := before[f"{name}{unit}"])
    ]
