"""The gas's departure from Keplerian rotation, which molecular lines measure.

The run stores w = l - l_Kepler, so the departure is w / r. It holds the pressure gradient, the disk's own
gravity and the drag of the dust. It is that of the midplane: no line is traced.
"""

import numpy as np
from astropy import units as u
from astropy.table import QTable

from mpisgi.model.disk import Disk
from mpisgi.observing.records import Record
from mpisgi.observing.view import FWHM_OVER_SIGMA, View
from mpisgi.storage.reader import Snapshot

_MOST_POINTS = 50_000


def rotation_table(disk: Disk, snapshot: Snapshot, view: View, meta: Record) -> QTable:
    """The departure on the gas's nodes, and its mean under the beam."""
    r = snapshot.gas.values("r")
    departure = snapshot.gas.values("w") / r
    even, step = np.linspace(r[0], r[-1], min(4 * len(r), _MOST_POINTS), retstep=True)
    blur = view.resolution / FWHM_OVER_SIGMA / step
    reach = min(int(5 * blur), len(even) - 1)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / blur) ** 2)
    # Dividing by the blurred ones keeps the mean on the grid near its edges.
    total, weight = (
        np.convolve(each, kernel) for each in (np.interp(even, r, departure), np.ones_like(even))
    )
    blurred = np.interp(r, even, (total / weight)[reach : reach + len(even)])
    speed = (u.au / u.yr).to(u.m / u.s) * u.m / u.s
    columns = {
        "radius_au": r * u.au,
        "departure": departure * speed,
        "departure_in_beam": blurred * speed,
        "departure_over_keplerian": departure / (r * disk.omega(r)),
    }
    return QTable(columns, meta=meta)
