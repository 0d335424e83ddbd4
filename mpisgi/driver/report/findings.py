"""What a finished run has formed, for its closing lines."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from mpisgi.config import Config
from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.errors import MpisgiError
from mpisgi.storage.reader import Run, open_run

if TYPE_CHECKING:
    from mpisgi.analysis import Ring

_RINGS_LISTED = 8
_ORIGINS = {
    "instability": "grown by instability",
    "trap": "in a trap",
    "drift": "gathered by the drift",
    "initial": "there from the start",
}


def findings(config: Config, out: Path) -> str:
    """The rings and planetesimals of the last snapshot, and how to draw them."""
    lines = []
    if config.has_dust:
        try:
            run = open_run(out)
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
