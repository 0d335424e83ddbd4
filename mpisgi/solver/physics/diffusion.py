"""Turbulent diffusion of the dust, which Tominaga et al. (2018) leave to future work.

    dr/dt = v_r - D d ln(Sigma_d / Sigma)/dr

With turbulence.diffuses = "density" the gas's Sigma is left out. The nodes carry their l as they move, so
angular momentum is kept exactly.
"""

from mpisgi import kernels
from mpisgi.solver.budgets import Budgets
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.physics.surroundings import DustSurroundings
from mpisgi.solver.physics.term import DiffusiveMotion, SolverTerm


class DustDiffusion(SolverTerm):
    name = "diffusion"

    def __init__(self, surroundings: DustSurroundings, evens_ratio: bool) -> None:
        self._surroundings, self._evens_ratio = surroundings, evens_ratio

    def bind(self, domain: Domain, budgets: Budgets) -> None:
        self.motions = list(map(self._motion, domain.dusts))

    def _motion(self, dust: Fluid) -> DiffusiveMotion:
        values, speed = self._surroundings.values[dust.name], dust.zeros()
        gas_slope = values.log_slope if self._evens_ratio else dust.zeros()
        return DiffusiveMotion(
            dust, kernels.Diffusion(dust.nodes, values.diffusivity, gas_slope, speed), speed
        )
