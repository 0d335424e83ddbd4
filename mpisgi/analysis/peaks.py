"""The peaks of a radial profile, whether of a density or of a brightness, and their shapes between cells."""

import operator
from collections.abc import Callable, Iterator
from math import exp, log
from typing import NamedTuple

import numpy as np

from mpisgi.model.fields import Array

# A cell this many times wider than its neighbour is a gap's floor, which begins at their shared node.
ABRUPT_WIDENING = 4.0
_STEEPEST_FLANK = 30.0  # the ratio of densities over three cells beyond which a flank is a jump


class Shape(NamedTuple):
    """A peak's top, and the radii at which it has fallen to half."""

    radius: float
    height: float
    inner: float
    outer: float

    @property
    def fwhm(self) -> float:
        """The full width at half the height."""
        return self.outer - self.inner


def prominent_peaks(values: Array, contrast: float) -> tuple[np.ndarray, Array]:
    """The indices of the peaks that are over `contrast` times their bases, and those bases.

    On each side of a peak the profile has a lowest value before it rises higher or ends. The base is the
    higher of the two. So a ripple on a flank has a high base, and a pile against an end is no peak.
    These are the prominences of `scipy.signal`, whose import would add a second to every run's closing lines.
    """
    steps = np.flatnonzero(np.diff(values))
    turns = np.flatnonzero(np.diff(values[steps + 1] > values[steps]))
    extremes = np.concatenate([[0], (steps[turns] + 1 + steps[turns + 1]) // 2, [len(values) - 1]])
    heights = values[extremes]
    # Of two equal summits, the first counts as the higher.
    inward = list(_lowest_since_higher(heights.tolist(), operator.ge))
    outward = list(_lowest_since_higher(heights[::-1].tolist(), operator.gt))[::-1]
    bases = np.maximum(inward, outward)
    prominent = (heights > bases) & (heights > contrast * bases)
    return extremes[prominent], bases[prominent]


def _lowest_since_higher(heights: list[float], is_higher: Callable[[float, float], bool]) -> Iterator[float]:
    summits: list[tuple[float, float]] = []
    for height in heights:
        lowest = height
        while summits and not is_higher(summits[-1][0], height):
            lowest = min(lowest, summits.pop()[1])
        summits.append((height, lowest))
        yield lowest


def peak_shape(nodes: Array, means: Array, top: int) -> Shape:
    """Measure a peak of the cells' `means`, which fall below half of `means[top]` on both sides.

    Where the cells resolve it, its logarithm is a parabola over any three of them, as a Gaussian's is.
    """
    radius, height = float(nodes[top] + nodes[top + 1]) / 2, float(means[top])
    if (parabola := _log_parabola(nodes, means, top, 2.0)) and parabola[0] < 0:
        a, b, c = parabola
        reach = float(nodes[top + 1]) - radius
        x = min(max(-b / (2 * a), -reach), reach)
        radius, height = radius + x, exp((a * x + b) * x + c)
    return Shape(radius, height, *(_crossing(nodes, means, top, step, height / 2) for step in (-1, 1)))


def _crossing(nodes: Array, means: Array, top: int, step: int, level: float) -> float:
    """Where the profile first falls to `level`, inward of the top if `step` is -1 and outward if it is 1."""
    below = top + step * max(int((means[top::step] < level).argmax()), 1)
    above = below - step
    near, far = (float(nodes[cell + 1] - nodes[cell]) for cell in (above, below))
    distance = near if far > ABRUPT_WIDENING * near else (near + far) / 2
    x = step * distance * float((means[above] - level) / (means[above] - means[below]))
    if parabola := _log_parabola(nodes, means, above, _STEEPEST_FLANK):
        a, b, c = parabola
        if (slope := 2 * a * x + b) * step < 0:  # one Newton step from the straight line's crossing
            x -= min(max(((a * x + b) * x + c - log(level)) / slope, -distance / 2), distance / 2)
    return float(nodes[above]) + near / 2 + x


def _log_parabola(
    nodes: Array, means: Array, cell: int, steepest: float
) -> tuple[float, float, float] | None:
    """a, b and c of ln Sigma = a x^2 + b x + c about a cell's middle; None at a jump in Sigma or in width."""
    values, edges = means[cell - 1 : cell + 2], nodes[cell - 1 : cell + 3]
    widths = edges[1:] - edges[:-1]
    if values.max() > steepest * values.min() or widths.max() > ABRUPT_WIDENING * widths.min():
        return None
    x = edges[:-1] + widths / 2 - (edges[1] + widths[1] / 2)

    def through(y: Array) -> tuple[float, float, float]:
        left, right = (y[::2] - y[1]) / x[::2]
        a = (right - left) / (x[2] - x[0])
        return float(a), float(right - a * x[2]), float(y[1])

    a, b, _ = through(np.log(values))
    # A cell's mean exceeds the value at its middle by width^2 Sigma'' / 24.
    return through(np.log(values) - widths**2 / 24 * (2 * a + (2 * a * x + b) ** 2))
