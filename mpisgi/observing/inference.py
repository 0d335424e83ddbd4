"""Each ring of a snapshot as it is, beside what an observer would infer of it."""

from math import pi

import numpy as np

from mpisgi.analysis.profile import Profile
from mpisgi.analysis.rings import Ring, rings_of
from mpisgi.constants import AU_IN_CM, EARTH_MASS_IN_G, MASS_UNIT_IN_G, RESOLVED_CELLS
from mpisgi.observing.layers import DustDisk
from mpisgi.observing.opacity import Opacity
from mpisgi.observing.radiation import planck
from mpisgi.observing.records import Record
from mpisgi.observing.seen_rings import SeenRing
from mpisgi.observing.view import FWHM_OVER_SIGMA
from mpisgi.storage.snapshot import Snapshot

RING_KEYS = (
    *(
        "radius_au",
        "width_au",
        "mass_earth",
        "line_mass_g_per_cm",
        "line_mass_over_critical",
        "optical_depth",
        "albedo",
    ),
    *("detected", "blended", "resolved", "inferred_radius_au", "inferred_width_au", "inferred_mass_earth"),
    *("inferred_line_mass_g_per_cm", "inferred_line_mass_over_critical", "inferred_optical_depth"),
)
# Softening weakens the gravity of a wave by about kh, which is a third for a ring ten softening lengths wide.
_SOFTENED_BELOW = 10.0


def true_rings(snapshot: Snapshot) -> list[Ring]:
    """From the inside out. Unlike `find_rings`, this takes a snapshot that fails its checksums."""
    return sorted(rings_of(Profile(snapshot, "dust")), key=lambda ring: ring.radius)


def ring_records(
    rings: list[Ring], seen: list[SeenRing], dust: DustDisk, opacity: Opacity, wavelength: float
) -> list[Record]:
    """One record for each true ring. Rings that the beam blends share one inference."""
    matches = [_match(ring, seen) for ring in rings]
    records = []
    for ring, match in zip(rings, matches, strict=True):
        sigma, absorption, scattering = _column_at(dust, opacity, wavelength, ring.radius)
        record: Record = dict.fromkeys(RING_KEYS) | {
            "radius_au": ring.radius,
            "width_au": ring.fwhm / FWHM_OVER_SIGMA,
            "mass_earth": ring.mass_earth,
            "line_mass_g_per_cm": ring.line_mass,
            "line_mass_over_critical": ring.line_mass_over_critical,
            "optical_depth": absorption,
            "albedo": scattering / (absorption + scattering),
            "detected": match is not None,
            "blended": match is not None and matches.count(match) > 1,
            "resolved": match is not None and match.resolved,
        }
        if match is not None:
            source = float(planck(wavelength, dust.temperature(match.radius)))
            line_mass = match.thin_line_mass(source, absorption / sigma)
            per_critical = (ring.line_mass_over_critical or 0.0) / ring.line_mass
            record |= {
                "inferred_radius_au": match.radius,
                "inferred_width_au": match.width,
                "inferred_mass_earth": 2 * pi * match.radius * line_mass * MASS_UNIT_IN_G / EARTH_MASS_IN_G,
                "inferred_line_mass_g_per_cm": line_mass * AU_IN_CM,
                "inferred_line_mass_over_critical": line_mass * AU_IN_CM * per_critical or None,
                "inferred_optical_depth": match.optical_depth(source),
            }
        records.append(record)
    return records


def _match(ring: Ring, seen: list[SeenRing]) -> SeenRing | None:
    near = [each for each in seen if abs(each.radius - ring.radius) < 1.2 * each.blurred_width]
    return min(near, key=lambda each: abs(each.radius - ring.radius), default=None)


def _column_at(dust: DustDisk, opacity: Opacity, wavelength: float, radius: float) -> list[float]:
    """The surface density of all the dust, and its vertical depths of absorption and scattering."""
    total = np.zeros(3)
    for layer in dust.layers:
        after = int(np.searchsorted(layer.edges, radius, "right"))
        cell = slice(max(after - 1, 0), after)  # empty beyond the layer
        if len(sigma := layer.sigma[cell]):
            total += sigma * np.append(1.0, opacity(wavelength, layer.largest[cell], layer.sizes))
    return total.tolist()


def width_warnings(snapshot: Snapshot, rings: list[Ring]) -> list[str]:
    """Say so if numerics set the widths of rings. A black ring's flux is in proportion to its width."""
    gravity, warnings = snapshot.config.gravity, []
    if rings and gravity.solver != "none" and gravity.softening != "thickness":
        fluid = snapshot.dusts[-1]
        lengths = np.interp([ring.radius for ring in rings], fluid.values("r"), fluid.values("softening"))
        softened = [ring for ring, h in zip(rings, lengths, strict=True) if ring.fwhm < _SOFTENED_BELOW * h]
        if softened:
            warnings.append(
                f"The softening, not physics, sets the width and so the flux of {_listed(softened)}. For "
                'widths to compare with observations, use turbulence and gravity.softening = "thickness".'
            )
    if coarse := [ring for ring in rings if not ring.resolved]:
        warnings.append(
            f"Fewer than {RESOLVED_CELLS} cells lie across {_listed(coarse)}, so the grid sets the width and "
            "the flux there. Run with more cells, or a smaller grid.merge_below."
        )
    return warnings


def _listed(rings: list[Ring]) -> str:
    radii = ", ".join(f"{ring.radius:.4g}" for ring in rings)
    return f"the ring{'s' * (len(rings) > 1)} at {radii} au"
