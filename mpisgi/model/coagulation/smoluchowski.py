"""Smoluchowski's equation on bins that are even in ln m, written for the bins' shares f of the mass.

    df_k/dt = sum over i of (f_i Q_ik - f_k Q_ki)

Q_ik is the rate at which collisions carry mass from bin i to bin k. It is linear in the partners' numbers.
The outcomes are those of DustPy (Stammler & Birnstiel 2022). For grains of masses M >= m,

    sticking         gives one grain of M + m
    fragmentation    if M < 10 m, breaks both into fragments with dN/dm ~ m^(-11/6), up to M
    erosion          if M > 10 m, leaves M - m, and 2 m of such fragments, up to m

A new grain falls between two bins. Sharing it between those two widens the distribution, so that it grows too
fast. It is shared among four, with the weights that keep the mass, the number, the second moment and the mean
of ln m. The outer two weights are negative. So they are applied as a correction to the flux between
neighbouring bins, which is limited where it would make a rate negative.

With no negative rate, a step that is implicit in f keeps every share positive, and the mass exact, however
long it is (a Patankar scheme).
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from mpisgi.model.fields import Array

FRAGMENT_SLOPE = -11 / 6
TOLERANCE = 1e-2  # of the mass that a substep's first estimate misplaces. The result's error is far smaller.


class Landing(NamedTuple):
    """Where a new grain lands, for partners that are 0, 1, 2, ... bins apart.

    That is `whole` + `part` bins from the larger partner. The sharing among four bins is that between two,
    less half of a second difference about each of them, with the weights `lower` and `upper`.
    """

    whole: Array
    part: Array
    lower: Array
    upper: Array


class Outcomes:
    """What collisions make, on `count` bins of which `per_decade` span a factor of ten in mass."""

    most_held_back = 0.9  # of the flux into a bin. With all of it, a front could not enter an empty one.
    empty = 1e-12  # a share below this does not count as the top of the distribution
    spill_weight = 1e3  # in a substep's error, of the share that reaches the last of the spare bins

    def __init__(self, count: int, per_decade: int) -> None:
        self.count, self.per_decade = count, per_decade
        self.spare_bins = (per_decade + 1) // 2  # above that top, into which a substep may grow
        apart, width = np.arange(count), log(10) / per_decade
        self.ratio = np.exp(-width * apart)  # m / M
        # The pairs that lie on the border between erosion and fragmentation do half of each.
        self.erodes = np.clip(apart - per_decade + 0.5, 0, 1)
        self.merged = _landing(np.log1p(self.ratio) / width, width)
        # An eroded grain moves down. The weights are those of the mirror image, which moves up.
        self.eroded = _landing(-np.log1p(-self.ratio * (self.erodes > 0)) / width, -width)
        # The mass of fragments up to the middle of each bin, and in the whole of it.
        power = (FRAGMENT_SLOPE + 2) * width
        edges = np.exp(power * np.maximum(np.arange(count + 1) - 0.5, 0))
        self.in_bin, self.in_lower_half = np.diff(edges), np.exp(power * apart) - edges[:-1]
        self.up_to = np.expm1(power * apart)
        self.in_lower_half[0] = self.up_to[0] = 1.0  # the smallest grains cannot break


def _landing(shift: Array, width: float) -> Landing:
    whole = np.floor(shift)
    part = shift - whole
    # How far the sharing between two bins overstates the means of m and of 1 / m, in second differences.
    up, down = (
        (part * np.expm1(step) - np.expm1(part * step)) / (np.cosh(step) - 1) for step in (width, -width)
    )
    upper = (up - down) / (2 * np.sinh(width))
    return Landing(whole, part, up - np.exp(width) * upper, upper)


def transfer_rates(
    outcomes: Outcomes, sticking: Array, breaking: Array, shares: Array, masses: Array
) -> Array:
    """Q. The symmetric `sticking` and `breaking` give a grain's rate of each, per unit of shares / masses."""
    count, numbers = len(shares), shares / masses
    rates = _sticking_rates(outcomes, sticking * numbers, shares)
    rates += _breaking_rates(outcomes, breaking * numbers, shares)
    rates[np.diag_indices(count)] = 0.0
    return rates


def _sticking_rates(outcomes: Outcomes, meetings: Array, shares: Array) -> Array:
    count, landing = len(shares), outcomes.merged
    own, partner = np.indices(meetings.shape)
    apart = abs(own - partner)
    below = np.maximum(own, partner) + landing.whole[apart].astype(int)
    below, above = np.minimum(below, count - 1), np.minimum(below + 1, count - 1)
    rates, widening = np.zeros_like(meetings), np.zeros(count)
    np.add.at(rates, (own, below), meetings * (1 - landing.part[apart]))
    np.add.at(rates, (own, above), meetings * landing.part[apart])
    rates[np.diag_indices(count)] = 0.0
    np.add.at(widening, below, shares[own] * meetings * landing.lower[apart])
    np.add.at(widening, above, shares[own] * meetings * landing.upper[apart])
    widening[[0, -1]] = 0.0
    correction = 0.5 * np.diff(widening)  # of the flux from each bin to the next
    hastened = np.minimum(np.maximum(correction, 0) / (shares[:-1] + 1e-300), rates.sum(axis=1)[:-1])
    held_back = np.minimum(
        np.maximum(-correction, 0) / ((shares @ rates)[1:] + 1e-300), outcomes.most_held_back
    )
    moved = rates[:, 1:] * held_back
    rates[:, 1:] -= moved
    rates[:, :-1] += moved
    return rates + np.diag(hastened, 1)


def _breaking_rates(outcomes: Outcomes, meetings: Array, shares: Array) -> Array:
    count, landing = len(shares), outcomes.eroded
    own, partner = np.indices(meetings.shape)
    apart = abs(own - partner)
    erosions = meetings * outcomes.erodes[apart]
    # The rates at which each bin's mass becomes fragments, by the bin of the largest fragment.
    shattered = np.zeros_like(meetings)
    np.add.at(shattered, (own, np.maximum(own, partner)), meetings - erosions)
    chipped = np.where(own > partner, outcomes.ratio[apart], 1.0)
    np.add.at(shattered, (own, np.minimum(own, partner)), erosions * chipped)
    spread = np.where(partner < own, outcomes.in_bin[partner], 0.0) + np.diag(outcomes.in_lower_half[:count])
    rates = shattered @ (spread / outcomes.up_to[own])

    remnants = erosions * (1 - chipped)
    shrinking, lower, upper = ((remnants * weight[apart]).sum(axis=1) for weight in landing[1:])
    widening = shares * lower + np.append((shares * upper)[1:], 0.0)
    widening[[0, -1]] = 0.0
    correction = -0.5 * np.diff(widening) / (shares[1:] + 1e-300)
    shrinking = shrinking[1:]
    return rates + np.diag(
        shrinking + np.clip(correction, -outcomes.most_held_back * shrinking, shrinking), -1
    )


def linear_step(rates: Array, shares: Array, dt: float) -> Array:
    """The shares after `dt` at fixed rates.

    Each bin's outflow is taken at the middle of the step, which is of second order. A bin that would empty
    within the step has it taken nearer the end, which keeps its share positive.
    """
    leaving = dt * rates.sum(axis=1)
    early = 1 / np.sqrt(4 + leaving * leaving)
    moved = dt * rates.T - np.diag(leaving)
    return np.linalg.solve(np.eye(len(shares)) - moved * (1 - early), shares + moved @ (early * shares))


def collide(
    outcomes: Outcomes,
    sticking: Array,
    breaking: Array,
    shares: Array,
    masses: Array,
    dt: float,
    tolerance: float = TOLERANCE,
) -> Array:
    """One cell's shares after `dt`, in as many substeps as `tolerance` needs.

    A substep is taken with the partners of its start, and then again with the mean of those and the result.
    """
    shares, step = shares.copy(), dt
    while dt > 0:
        step = dt / np.ceil(0.999 * dt / step)
        count = min(int(np.flatnonzero(shares > outcomes.empty)[-1]) + 1 + outcomes.spare_bins, len(shares))
        old, kernels = shares[:count], (sticking[:count, :count], breaking[:count, :count])
        first = linear_step(transfer_rates(outcomes, *kernels, old, masses[:count]), old, step)
        new = linear_step(transfer_rates(outcomes, *kernels, 0.5 * (old + first), masses[:count]), old, step)
        spill = outcomes.spill_weight * new[-1] if count < len(shares) else 0.0
        error = (0.5 * abs(new - first).sum() + spill) / tolerance
        if error <= 1:
            shares[:count], dt = new, dt - step
        step *= min(max(0.85 / sqrt(error + 1e-30), 0.2 if error > 1 else 1.0), 4.0)
    return shares
