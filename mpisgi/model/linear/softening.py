"""What a run's softening and cells do to the gravity of a wave. None of this is physics.

Line masses a cell's width w apart, softened by h = eta w, pull on a wave with this share of the true force:

    R = sinh((pi - k w) eta) / sinh(pi eta)

That is exp(-kh) unless h is below a cell, where the lattice adds to the loss. An own-cell correction adds
2 G C times the step in Sigma across a node, which gives C k w / pi back.
"""

from dataclasses import dataclass
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.config.schema import Gravity
from mpisgi.model.fields import Array

_CELLS_IN_SOFTENING = {"cell": 1.0, "quarter-cell": 0.25}


@dataclass(frozen=True)
class GridEffects:
    """The run's gravity settings, and the widths of the cells in au."""

    settings: Gravity
    gas_cell: Array | float
    dust_cell: Array | float

    @property
    def highest_wavenumber(self) -> Array | float:
        """Of the wave that is two dust cells long."""
        return pi / self.dust_cell

    def gravity(self, k: Array, thickness: ArrayLike, from_dust: bool) -> tuple[Array, Array]:
        """The share of a razor-thin layer's pull that reaches the gas, and the dust."""
        if self.settings.softening == "thickness":
            share = 1 / (1 + k * np.asarray(thickness))
            return share, share
        source = self.dust_cell if from_dust else self.gas_cell
        return self._softened(k, source, self.gas_cell), self._softened(k, source, self.dust_cell)

    def _softened(self, k: Array, source_cell: Array | float, target_cell: Array | float) -> Array:
        rule, correction = self.settings.softening, self.settings.correction
        eta = (_CELLS_IN_SOFTENING[rule] * target_cell if isinstance(rule, str) else rule) / source_cell
        phase = np.minimum(k * source_cell, pi)
        share = np.exp(-phase * eta) * np.expm1(-2 * (pi - phase) * eta) / np.expm1(-2 * pi * eta)
        # A correction cancels the loss of first order, so the second order is all that it leaves.
        if correction != "none":
            share = share * np.cos(phase / 2)
        own_eta = _CELLS_IN_SOFTENING[rule] if isinstance(rule, str) else eta
        return share + _correction_strength(correction, own_eta) * 2 / pi * np.sin(phase / 2)


def _correction_strength(correction: str, eta: Array | float) -> Array | float:
    """C. The paper's appendix B puts 3/4 of a cell's mass half a cell away, and takes 1/4 a cell away."""
    if correction == "slope":
        return pi * eta / np.tanh(pi * eta)
    return 0.375 / (0.25 + eta * eta) - 0.25 / (1 + eta * eta) if correction == "paper" else 0.0
