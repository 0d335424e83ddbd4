"""The wall time and the memory of a run, and what would shorten it. Nothing here starts MPI."""

import os

import numpy as np

from mpisgi.errors import Notice
from mpisgi.model.disk import Disk
from mpisgi.model.fields import FluidName
from mpisgi.model.initial.grid import cell_count, initial_width
from mpisgi.model.linear.radial_scan import sample_radii

# In seconds, on one core with AVX2. A node is one of any fluid.
_START = 0.8
_SNAPSHOT = 5e-3
_STEP = {"implicit": 200e-6, "explicit": 15e-6}  # for each dust fluid, whatever its cells
_NODE = {"implicit": 100e-9, "explicit": 18e-9}
_GRAVITY_OF_FLUID, _GRAVITY_OF_NODE = 50e-6, 250e-9
_PAIR = {"disk": 3.2e-9, "sheet": 1e-9}
_THICKNESS_FACTOR = 3.3
_NODES_PER_EXPLICIT_WAIT = 216  # the explicit method sums gravity once in (nodes / this) steps
_SUMS_PER_IMPLICIT_STEP = 1.3
_SLOW = 300.0

_BYTES_PER_RANK = 90 * 2**20  # Python and the libraries


def total_cells(disk: Disk) -> int:
    """Those that all the fluids start with."""
    return sum(cell_count(disk, fluid) for fluid in disk.fluids)


def sound_crossing_time(disk: Disk, fluid: FluidName) -> float:
    """The shortest of any initial cell, in years."""
    r = sample_radii(disk, 65)
    speed = disk.sound_speed(r) if fluid == "gas" else disk.isothermal_speed(fluid, r) + 1e-300
    return float(np.min(initial_width(disk, fluid, r) / speed))


def explicit_step(disk: Disk) -> float:
    """In the unperturbed disk, in years."""
    time, orbit = disk.config.time, 1 / (float(disk.omega(disk.inner)) or 1e-300)
    crossing = sound_crossing_time(disk, "dust" if disk.config.gas.frozen else "gas")
    return time.step or (time.cfl or 0.5) * min(crossing, orbit)


def step_seconds(disk: Disk, nodes: float) -> float:
    """The time that one step takes when the fluids have this many nodes in all."""
    gravity, method = disk.config.gravity, disk.config.time.method
    seconds = _STEP[method] * max(len(disk.dusts), 1) + _NODE[method] * nodes
    if gravity.solver == "none":
        return seconds
    all_pairs = gravity.solver == "ring" or disk.sheet
    per_node = _PAIR[disk.config.grid.geometry] * nodes if all_pairs else _GRAVITY_OF_NODE
    one_sum = _GRAVITY_OF_FLUID * len(disk.fluids) + per_node * nodes
    one_sum *= _THICKNESS_FACTOR if gravity.softening == "thickness" else 1.0
    waits = method == "explicit" and gravity.refresh == "auto" and gravity.solver != "ring"
    sums = _SUMS_PER_IMPLICIT_STEP if method == "implicit" else 1.0
    return seconds + one_sum * sums / (max(nodes / _NODES_PER_EXPLICIT_WAIT, 1) if waits else 1)


def run_seconds(disk: Disk, steps: int, nodes: float) -> float:
    """The wall time on one core, good to a factor of about 3."""
    return _START + steps * step_seconds(disk, nodes) + _writing_seconds(disk)


def _writing_seconds(disk: Disk) -> float:
    return _SNAPSHOT * disk.config.time.end / disk.config.output.snapshot_every * len(disk.fluids) / 2


def cheaper(disk: Disk, seconds: float, has_rings: bool) -> list[str]:
    """The changes that would shorten a slow run; none for a quick one."""
    config = disk.config
    explicit = config.time.method == "explicit"
    by_cells = config.gravity.softening in ("cell", "quarter-cell")
    changes = {
        'set time.method = "implicit", with balanced drag and no time.step': explicit and disk.has_dust,
        'set gravity.solver = "multipole"': config.gravity.solver == "ring",
        "raise output.snapshot_every": _writing_seconds(disk) > seconds / 2,
        "set gravity.softening to a length, so that rings stay wider": has_rings and by_cells,
        "set time.stop_at_contrast, if only the rings' birth matters": has_rings,
        "raise time.step_factor to 2, and compare": not explicit and config.time.step_factor <= 1,
        "lower dust.bins": len(disk.dusts) > 4,
        "lower grid.cells, or run on more ranks": config.grid.cells > 1024,
        "lower time.end": True,
    }
    return [change for change, helps in changes.items() if helps and seconds > _SLOW]


def memory_needed(disk: Disk) -> int:
    """The bytes that a run on one rank needs, until remeshing adds cells.

    The bytes of a cell are fitted to the peak resident sizes of the presets at 100,000 cells.
    """
    config = disk.config
    per_cell = (
        390
        + 230 * (config.grid.boundary == "open")
        + 100 * (config.gravity.softening == "thickness")
        + 110 * (config.turbulence.diffusion or config.turbulence.viscosity)
        + 60 * config.dust.growth
    )
    return _BYTES_PER_RANK + total_cells(disk) * per_cell


def describe_memory(disk: Disk) -> str:
    """The memory needed, in words."""
    return f"about {_in_words(memory_needed(disk))}, and {_in_words(_BYTES_PER_RANK)} for each further rank"


def lacking_memory(disk: Disk, machines: int = 1) -> Notice | None:
    """A notice if the grid cannot fit in this many machines like the present one."""
    needed, size = memory_needed(disk) / machines, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return Notice("memory", needed=_in_words(needed), size=_in_words(size)) if needed > size else None


def _in_words(size: float) -> str:
    return f"{size / 2**20:.0f} MiB" if size < 2**30 else f"{size / 2**30:.1f} GiB"
