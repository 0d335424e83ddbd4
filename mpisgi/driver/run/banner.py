"""The first and last words of a job."""

import math
import shlex
import signal
from pathlib import Path
from typing import TYPE_CHECKING

from mpisgi.config import Config
from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.driver.report.summary import derived_quantities, warnings
from mpisgi.driver.run.starting_point import StartingPoint
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.stopping.walltime import format_duration
from mpisgi.errors import MpisgiError
from mpisgi.kernels import instruction_set
from mpisgi.model.disk import Disk
from mpisgi.storage import hdf5
from mpisgi.storage.folder import Reason
from mpisgi.storage.reader import Run
from mpisgi.version import __version__

if TYPE_CHECKING:
    from mpisgi.analysis import Ring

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


def banner(out: Path, start: StartingPoint, simulation: Simulation, seconds_left: float) -> str:
    """The disk, the method and the machine, then the warnings, and where the job starts."""
    config = start.config
    disk = Disk(config)
    mode = "parallel (mpio)" if hdf5.PARALLEL else "serial (rank 0 writes for all ranks)"
    rows = [
        *derived_quantities(disk),
        ("method", _method(config)),
        ("ranks", str(simulation.comm.size)),
        ("instruction set", instruction_set()),
        ("HDF5", f"{mode}, version {hdf5.VERSION}"),
    ]
    if math.isfinite(seconds_left):
        rows.append(("wall time allowed", format_duration(seconds_left)))
    width = max(len(label) for label, _ in rows)
    lines = [f"mpisgi {__version__}, writing to {out}"]
    lines += [f"  {label:<{width}}  {value}" for label, value in rows]
    lines += [f"Warning: {warning}" for warning in warnings(disk)]
    lines += [*simulation.solver.notes, *start.notes]
    if config.name == "paper":
        lines.append("This is the paper's method as printed. `paper-fast` runs the same disk far faster.")
    if start.file is not None:
        lines.append(
            f"{'Restarting' if start.restart else 'Branching'} from {start.file}, {_place(simulation)}"
        )
    return "\n".join(lines)


def _method(config: Config) -> str:
    time = config.time
    if time.method == "implicit":
        return f"implicit, with time.step_factor = {time.step_factor:g}"
    step = f"time.cfl = {time.cfl:g}" if time.step is None else f"time.step = {time.step:g} yr"
    return f"explicit (symplectic leapfrog), with {step}"


def _place(simulation: Simulation) -> str:
    return f"at {simulation.time_yr:,.6g} yr, step {simulation.steps:,}"


def closing(reason: Reason, signal_number: int, simulation: Simulation, steps: int, seconds: float) -> str:
    """Why and where the job ended."""
    ending = f"Stopped by {signal.Signals(signal_number).name}" if reason == "signal" else _ENDINGS[reason]
    return (
        f"{ending} {_place(simulation)}, after {steps:,} steps in {format_duration(seconds)}\n"
        f"The last steps were set by {simulation.solver.step_limit}."
    )


def how_to_go_on(out: Path) -> str:
    """The command that restarts the run."""
    return f"To go on from the checkpoint: mpisgi --restart --out {shlex.quote(str(out))}"


def findings(config: Config, out: Path) -> str:
    """The rings and planetesimals of the last snapshot, and how to draw them."""
    lines = []
    if config.has_dust:
        try:
            run = Run(out)
            lines = [*_rings(run), *_planetesimals(run)]
        except MpisgiError as error:
            lines = [f"Rings were not looked for: {error}"]
    return "\n".join([*lines, f"For pictures: mpisgi plot {shlex.quote(str(out))}"])


def _rings(run: Run) -> list[str]:
    from mpisgi.analysis import find_rings

    rings = find_rings(run)
    if not rings:
        return ["No dust ring stands out at the end."]
    lines = [f"{len(rings)} dust ring{'s, densest first' if len(rings) > 1 else ''}:"]
    lines += map(_describe, rings[:_RINGS_LISTED])
    if len(rings) > _RINGS_LISTED:
        lines.append(f"  and {len(rings) - _RINGS_LISTED} more, which `mpisgi analyze` lists")
    if not all(ring.resolved for ring in rings):
        lines.append(
            "Warning: the peak and width of an unresolved ring depend on the grid. Raise grid.cells."
        )
    return lines


def _describe(ring: "Ring") -> str:
    cells = (
        f"{ring.cells_across} cell{'s' * (ring.cells_across > 1)}{'' if ring.resolved else ', unresolved'}"
    )
    return (
        f"  at {ring.radius:.2f} au, contrast {ring.contrast:.3g}, FWHM {ring.fwhm:.3g} au ({cells}), "
        f"{ring.sigma:.3g} g/cm^2, {ring.mass_earth:.3g} Earth masses, {_ORIGINS[ring.origin]}"
    )


def _planetesimals(run: Run) -> list[str]:
    planetesimals = run[-1].planetesimals
    if planetesimals is None:
        return []
    mass = planetesimals.values("mass").sum() / EARTH_MASS_IN_G
    return [
        f"{mass:.3g} Earth masses of planetesimals have formed." if mass else "No planetesimals have formed."
    ]
