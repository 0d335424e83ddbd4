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
    """The widths of the cells in au, and the run's gravity settings.

    With `differences`, the errors of second order in k w count too: the cells feel a wave as one of a lower
    wavenumber, and its mass is spread over two nodes.
    """

    settings: Gravity
    gas_cell: Array | float
    dust_cell: Array | float
    differences: bool = False
    stretch: Array | float = 1.0  # the dust cell's width over the width that it started with

    @property
    def highest_wavenumber(self) -> Array | float:
        """Of the wave that is two dust cells long."""
        return pi / self.dust_cell

    def wavenumber(self, k: Array) -> Array:
        """What a difference across a cell gives in the place of k."""
        return 2 / self.dust_cell * np.sin(_phase(k, self.dust_cell) / 2) if self.differences else k

    def gravity(self, k: Array, thickness: ArrayLike, from_dust: bool) -> tuple[Array, Array]:
        """The share of a razor-thin layer's pull that reaches the gas, and the dust."""
        cell = self.dust_cell if from_dust else self.gas_cell
        if self.settings.softening != "thickness":
            on_gas, on_dust = self._length(self.gas_cell, 1.0), self._length(self.dust_cell, self.stretch)
            return self._softened(k, cell, on_gas), self._softened(k, cell, on_dust)
        # The sum over the rings of a layer is corrected to second order.
        share = (np.cos(_phase(k, cell) / 2) if self.differences else 1.0) / (1 + k * np.asarray(thickness))
        return share, share

    def _length(self, cell: Array | float, stretch: Array | float) -> Array | float:
        """`cell` softening never falls below its first value, and `quarter-cell` never rises above it."""
        rule = self.settings.softening
        if not isinstance(rule, str):
            return rule
        return _CELLS_IN_SOFTENING[rule] * (np.maximum if rule == "cell" else np.minimum)(
            cell, cell / stretch
        )

    def _softened(self, k: Array, source_cell: Array | float, length: Array | float) -> Array:
        rule, correction = self.settings.softening, self.settings.correction
        eta = length / source_cell
        phase = _phase(k, source_cell)
        share = np.exp(-phase * eta) * np.expm1(-2 * (pi - phase) * eta) / np.expm1(-2 * pi * eta)
        # A correction cancels the loss of first order, so the second order is all that it leaves.
        if self.differences or correction != "none":
            share = share * np.cos(phase / 2)
        own_eta = _CELLS_IN_SOFTENING[rule] if isinstance(rule, str) else eta
        return share + _correction_strength(correction, own_eta) * 2 / pi * np.sin(phase / 2)


def _phase(k: Array, cell: Array | float) -> Array:
    return np.minimum(k * cell, pi)


def _correction_strength(correction: str, eta: Array | float) -> Array | float:
    """C. The paper's appendix B puts 3/4 of a cell's mass half a cell away, and takes 1/4 a cell away."""
    if correction == "slope":
        return pi * eta / np.tanh(pi * eta)
    return 0.375 / (0.25 + eta * eta) - 0.25 / (1 + eta * eta) if correction == "paper" else 0.0
