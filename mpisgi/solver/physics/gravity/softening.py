"""The softening lengths h. They belong to the target, but with thickness also depend on the fluid that pulls.

A layer with the density exp(-|z| / H) pulls on its midplane with 1 / (1 + k H) of the razor-thin force. That
is the average of the softened force exp(-k h) over h, with the weight exp(-h / H) / H.
"""

from functools import partial
from math import inf

import numpy as np

from mpisgi import kernels
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import initial_width, width_law
from mpisgi.solver.mesh.fluid import Fluid
from mpisgi.solver.mesh.piecewise import add_up
from mpisgi.solver.physics.pressure import tabulate

# These weights and values of h / H give that average to 0.6% up to k H = 30.
_LAYER_WEIGHTS = np.array([0.0849, 0.2365, 0.4214, 0.2572])
_LAYER_HEIGHTS = np.array([0.0329, 0.2074, 0.7387, 2.387])

# For each rule: h over the initial width at rest, and the least and the most that stretching may scale it by.
_BY_WIDTH = {"cell": (1.0, 1.0, inf), "quarter-cell": (0.25, 0.0, 1.0)}
# With several dust fluids, `cell` softening exceeds this many initial widths only where all the dust is thin.
_MOST_BLUR = 4.0


class RazorThin:
    """One length for each node, whatever pulls on it: a fixed one, or a fraction of the node's width."""

    weights = np.ones(1)

    def __init__(self, disk: Disk) -> None:
        self._rule, self._species = disk.config.gravity.softening, disk.species
        self._of_all_dust: tuple[Array, Array] | None = None
        self._width_laws = {name: width_law(disk, name) for name in disk.fluids}

    def at_rest(self, fluid: FluidName, r: Array) -> Array:
        """The length of the fluid's nodes at these radii, were its cells as wide as at the start."""
        if self._rule not in _BY_WIDTH:
            return np.full(len(r), float(self._rule))
        (base, slope), fraction = self._width_laws[fluid], _BY_WIDTH[self._rule][0]
        return fraction * base + fraction * slope * r

    def on_nodes(self, fluid: Fluid) -> Array:
        """The length of each node of the subdomain."""
        at_rest = self.at_rest(fluid.name, fluid.initial_radius)
        if self._rule not in _BY_WIDTH:
            return at_rest
        # A node's width is taken over its width at rest, which splitting and merging cells leave as it is.
        return kernels.stretched_softening(fluid.nodes, fluid.rest_width, at_rest, *_BY_WIDTH[self._rule][1:])

    def follow(self, fluids: list[Fluid]) -> None:
        """Take note of the fluids' present widths, before each sum."""
        self._present = {fluid.name: self.on_nodes(fluid) for fluid in fluids}
        self._dusts, self._of_all_dust = [fluid for fluid in fluids if fluid.name != "gas"], None

    def on_owned_nodes(self, target: Fluid) -> Array:
        """A row for each weight, whatever pulls."""
        return self._present[target.name][None, target.owned]

    def on_rings(self, target: Fluid, r: Array) -> Array:
        """The same at a fluid's own rings `r`."""
        lengths = self._present[target.name]
        if len(r) > len(lengths):
            lengths = kernels.values_at(r, target.r, lengths)
        if self._rule == "cell":
            # The other dust fluids feel this field too, so a gap in this one alone must not blur it away.
            limit = _MOST_BLUR * self.at_rest(target.name, r)
            if (lengths > limit).any():
                lengths = np.minimum(lengths, np.maximum(limit, self._for_all_dust(r)))
        return lengths[None]

    def _for_all_dust(self, r: Array) -> Array:
        """The harmonic mean of the dust fluids' lengths, weighted by their shares of the initial mass."""
        if self._of_all_dust is None:
            self._of_all_dust = add_up(
                [(f.r, self._species[f.name].mass_fraction / self._present[f.name]) for f in self._dusts]
            )
        return 1 / kernels.values_at(r, *self._of_all_dust)


class Thickness:
    """Each fluid pulls as a layer of its own thickness, taken at the radius that is pulled."""

    weights = _LAYER_WEIGHTS

    def __init__(self, disk: Disk) -> None:
        self._disk, self._of_gas = disk, tabulate(disk, partial(disk.thickness, "gas"))

    def follow(self, fluids: list[Fluid]) -> None:
        """A thickness does not depend on the cells' widths."""

    def on_nodes(self, fluid: Fluid) -> Array:
        """The thickness at each node of the subdomain."""
        if fluid.scale_height is not None:
            return fluid.scale_height
        thickness = self._of_gas(self._disk.local_radius(fluid.r))
        return thickness * fluid.node_factors["sound_speed"] if fluid.node_factors else thickness

    def on_rings(self, source: Fluid, r: Array) -> Array:
        """A row for each weight, at the source's own rings `r`. Other fluids interpolate its field."""
        thickness = self.on_nodes(source)
        if len(r) > len(thickness):
            thickness = kernels.values_at(r, source.r, thickness)
        return kernels.layer_softening(thickness, r, _LAYER_HEIGHTS)


Softening = RazorThin | Thickness


def shows_single_rings(disk: Disk) -> bool:
    """Whether dust that drifts past the gas's nodes would feel them one by one, and gather at each.

    Rings a distance s apart give a force that ripples by 2 exp(-2 pi h / s), which is 9% at h = s / 2.
    """
    rule = disk.config.gravity.softening
    if isinstance(rule, str):
        return rule == "quarter-cell"
    drifts = not disk.uniform or bool(disk.config.gas.headwind)
    return drifts and rule < 0.5 * float(initial_width(disk, "gas", disk.outer))


def softening_for(disk: Disk) -> Softening:
    """The rule that the configuration names."""
    return Thickness(disk) if disk.config.gravity.softening == "thickness" else RazorThin(disk)
