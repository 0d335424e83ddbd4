"""How fast drag stops a grain of radius a and material density rho.

    St = t_s Omega = (C rho a / Sigma) max(1, 4 a / 9 lambda)

The first factor is Epstein's drag. Its C is sqrt(2 pi) in Tominaga et al. (2018, section 3.2), and pi / 2 in
DustPy. The product C rho a is called the Epstein column here: it is the surface density of gas in which that
drag gives St = 1. The second factor is Stokes drag, on grains larger than the mean free path in the midplane,

    lambda = 1 / (sqrt(2) n sigma) = sqrt(pi) mu m_p H / (sigma Sigma)

A run may instead hold St fixed.
"""

from math import pi, sqrt
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.constants import AU_IN_CM
from mpisgi.model.fields import Array
from mpisgi.model.gas_profiles import PROTON_MASS_IN_G

EPSTEIN_CONSTANTS = {"paper": sqrt(2 * pi), "dustpy": pi / 2}
MOLECULAR_CROSS_SECTION_IN_CM2 = 2e-15

_Size = TypeVar("_Size", float, Array)


def epstein_column(convention: str, grain_density: float, grain_radius: _Size) -> _Size:
    """C rho a in g/cm^2, from a density in g/cm^3 and a radius in au."""
    return EPSTEIN_CONSTANTS[convention] * grain_density * grain_radius * AU_IN_CM


def free_path_column(mean_molecular_weight: float) -> float:
    """9 lambda Sigma / 4 H in g/cm^2. Grains feel Stokes drag where a / H exceeds this over Sigma."""
    return 2.25 * sqrt(pi) * mean_molecular_weight * PROTON_MASS_IN_G / MOLECULAR_CROSS_SECTION_IN_CM2


def stopping_rate(omega: ArrayLike, stokes: ArrayLike) -> Array:
    """1 / t_s, where `omega` is the Keplerian angular speed."""
    return np.divide(omega, stokes, dtype=np.float64)
