"""Brings a fluid that has drifted right round a periodic sheet back to where it began."""

import numpy as np

from mpisgi.parallel.collectives import exact_sums, gather_rows
from mpisgi.solver.budgets import Budgets, sums_by_tile
from mpisgi.solver.mesh.domain import Domain, Shares


def wrapped_shares(domain: Domain, budgets: Budgets) -> Shares | None:
    """The state with each fluid whose first node has gone a whole period moved back, or None. Collective.

    Moving every node by a period changes no force, but keeps the fluids over each other.
    """
    period, fluids = domain.geometry.period or np.inf, domain.fluids.values()
    travelled = gather_rows(
        domain.comm, np.array([fluid.displacement[fluid.owned.start] for fluid in fluids])
    )
    all_laps = np.trunc(travelled[0] / period)
    if not all_laps.any():
        return None
    shares = domain.shares()
    for (name, share), laps in zip(shares.items(), all_laps, strict=True):
        if laps:
            shift = np.full(1, -laps * period)
            gain = domain.geometry.kepler_shift(shift, shift)
            share["displacement"] = share["displacement"] + shift
            share["excess_l"] = share["excess_l"] + gain
            # In the shearing flow, each image has the angular momentum of its own place.
            [mass] = exact_sums(domain.comm, [sums_by_tile(share["cell_mass"])])
            budgets.account(name, "torque")[0] += mass * gain[0]
    return shares
