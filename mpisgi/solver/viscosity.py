"""Turbulent viscosity of the gas. The torque that passes through the edges goes into the ledger."""

import numpy as np

from mpisgi import kernels
from mpisgi.solver.domain import Domain
from mpisgi.solver.ledger import Ledger
from mpisgi.solver.super_steps import SuperSteps


def gas_viscosity(domain: Domain, viscosity: "kernels.Table", ledger: Ledger) -> SuperSteps:
    gas = domain.gas
    acceleration, torque = kernels.aligned_zeros(len(gas.r)), kernels.aligned_zeros(len(gas.r))
    edge_torques = np.zeros(2)
    pairs = [(gas.v_r, acceleration), (gas.excess_l, torque)]
    if not domain.disk.periodic:
        pairs.append((ledger.account("gas", "torque"), edge_torques))
    term = kernels.Viscosity(gas.nodes, viscosity, acceleration, torque, edge_torques)
    return SuperSteps(domain, term, pairs)
