"""The first and last words of a job."""

import math
import shlex
import signal
from collections.abc import Iterator
from pathlib import Path

from mpisgi.config import Config
from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.driver.advice import advice
from mpisgi.driver.description import describe_disk
from mpisgi.driver.run.starting_point import StartingPoint
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.wording import aligned, counted, duration
from mpisgi.errors import MpisgiError
from mpisgi.kernels import instruction_set
from mpisgi.model.disk import Disk
from mpisgi.storage import hdf5
from mpisgi.storage.folder import Reason
from mpisgi.storage.reader import Run
from mpisgi.version import __version__

_RINGS_LISTED = 8
_ORIGINS = {
    "instability": "grown by instability",
    "trap": "in a trap",
    "drift": "gathered by the drift",
    "initial": "there from the start",
}
_ENDINGS: dict[Reason, str] = {
    "end": "Finished",
    "contrast": "Finished on reaching time.stop_at_contrast",
    "max-steps": "Stopped by --max-steps",
    "walltime": "Stopped before the wall time ran out",
    "stop-file": "Stopped by the file STOP",
}


def banner(out: Path, start: StartingPoint, seconds_left: float) -> list[str]:
    """The disk, the method and the machine, then the warnings, and where the job starts."""
    simulation, time, disk = start.simulation, start.simulation.config.time, Disk(start.simulation.config)
    step_key = "step_factor" if time.method == "implicit" else "cfl" if time.step is None else "step"
    rows = [
        *describe_disk(disk),
        ("method", f"{time.method}, with time.{step_key} = {getattr(time, step_key):g}"),
        ("ranks", str(simulation.comm.size)),
        ("instruction set", instruction_set()),
        ("HDF5", f"{hdf5.mode()}, version {hdf5.VERSION}"),
    ]
    if math.isfinite(seconds_left):
        rows.append(("wall time allowed", duration(seconds_left)))
    lines = [f"mpisgi {__version__}, writing to {out}", *aligned(rows, "  ")]
    lines += [
        *(f"Warning: {words}" for _, words in advice(disk)),
        *simulation.solver.notes,
        *simulation.notes,
    ]
    if disk.config.name == "paper":
        lines.append("This is the paper's method as printed. `paper-fast` runs the same disk far faster.")
    if start.file is not None:
        lines.append(f"{'Restarting' if start.restart else 'Branching'} from {start.file}, {_at(simulation)}")
    return lines


def _at(simulation: Simulation) -> str:
    return f"at {simulation.time_yr:,.6g} yr, step {simulation.steps:,}"


def closing(
    out: Path, reason: Reason, number: int, simulation: Simulation, steps: int, seconds: float
) -> str:
    """Why and where the job ended. `number` is that of the signal, if one stopped it."""
    ending = f"Stopped by {signal.Signals(number).name}" if reason == "signal" else _ENDINGS[reason]
    text = (
        f"{ending} {_at(simulation)}, after {steps:,} steps in {duration(seconds)}\n"
        f"The last steps were set by {simulation.solver.step_limit}."
    )
    if reason not in ("end", "contrast"):
        text += f"\nTo go on from the checkpoint: mpisgi --restart --out {shlex.quote(str(out))}"
    return text


def findings(config: Config, out: Path) -> str:
    """The rings and planetesimals of the last snapshot, and how to draw them."""
    try:
        lines = list(_solids(Run(out))) if config.has_dust else []
    except MpisgiError as error:
        lines = [f"Rings were not looked for: {error}"]
    return "\n".join([*lines, f"For pictures: mpisgi plot {shlex.quote(str(out))}"])


def _solids(run: Run) -> Iterator[str]:
    from mpisgi.analysis import find_rings

    rings = find_rings(run)
    yield (
        f"{counted(len(rings), 'dust ring')}, densest first:"
        if rings
        else "No dust ring stands out at the end."
    )
    for ring in rings[:_RINGS_LISTED]:
        cells = counted(ring.cells_across, "cell") + ("" if ring.resolved else ", unresolved")
        origin = f"in the trap of planet {ring.planet}" if ring.planet else _ORIGINS[ring.origin]
        yield (
            f"  at {ring.radius:.2f} au, contrast {ring.contrast:.3g}, FWHM {ring.fwhm:.3g} au ({cells}), "
            f"{ring.sigma:.3g} g/cm^2, {ring.mass_earth:.3g} Earth masses, {origin}"
        )
    if len(rings) > _RINGS_LISTED:
        yield f"  and {len(rings) - _RINGS_LISTED} more, which `mpisgi analyze` lists"
    if not all(ring.resolved for ring in rings):
        yield "Warning: the peak and width of an unresolved ring depend on the grid. Raise grid.cells."
    if (planetesimals := run[-1].planetesimals) is not None:
        mass = planetesimals.values("mass").sum() / EARTH_MASS_IN_G
        yield f"{mass:.3g} Earth masses of planetesimals have formed."
