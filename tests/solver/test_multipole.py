"""The tree against all pairs, on smooth, noisy and collapsed states."""

import numpy as np
import pytest
from solver_support import (
    altered,
    fields,
    simulate,
)

# The error that the manual allows the tree, over the largest force.
TOLERANCE = 1e-5


def collapse(state):
    """Three rings of contrast 200, far narrower than a gas cell, between gaps of 0.01."""
    dust, r = state["dust"], np.linspace(60, 140, 400_001)
    density = 0.01 + sum(200 * (1 - np.tanh((r - centre) / 0.06) ** 2) for centre in (95.3, 111.1, 128.7))
    mass = np.append(0, np.cumsum((density * r)[1:]))
    inside = np.append(0, np.cumsum(dust["cell_mass"]))
    dust["displacement"] = np.interp(inside / inside[-1], mass / mass[-1], r) - dust["home"]


def tree_error(preset, change=None, **settings):
    forces = []
    for solver in ("ring", "multipole"):
        simulation = simulate(preset, gravity__solver=solver, **{"grid__cells": 1021} | settings)
        state = fields(altered(simulation, change) if change else simulation)
        forces.append(np.append(state.gas.g, state.dust.g))
    return np.abs(forces[1] - forces[0]).max() / np.abs(forces[0]).max()


@pytest.mark.parametrize("softening", ["cell", "quarter-cell", "0.3 au"])
@pytest.mark.parametrize("correction", ["none", "paper"])
def test_every_softening_and_correction(softening, correction):
    settings = {"gravity__softening": softening, "gravity__correction": correction}
    assert 0 < tree_error("paper-fast", **settings) < TOLERANCE
    assert 0 < tree_error("paper-fast", collapse, **settings) < TOLERANCE


def test_thick_layers():
    settings = {"gravity__softening": "thickness", "turbulence__alpha": 1e-3}
    assert 0 < tree_error("paper-fast", collapse, **settings) < TOLERANCE


def test_a_logarithmic_grid_over_two_decades():
    settings = {"grid__inner": "1.4 au", "grid__spacing": "log", "gravity__softening": "cell"}
    assert 0 < tree_error("ring-benchmark", dust__cells=700, **settings) < TOLERANCE
