"""Each kernel path against SciPy's exact elliptic integrals."""

import importlib
import sys

import numpy as np
import pytest
import support
from kernel_support import (
    random_radii,
)
from references.eulerian_disk import ring_pull

from mpisgi.kernels import available_instruction_sets

ONE = np.ones(1)


@pytest.fixture(params=available_instruction_sets())
def path(request):
    return importlib.import_module(f"mpisgi.kernels.{request.param}")


@pytest.mark.parametrize(
    ("inner", "outer", "softening"), [(60, 140, 0.3), (0.1, 900, 1), (99.9, 100.1, 1e-4)]
)
def test_sum_matches_exact_elliptic_integrals(path, inner, outer, softening):
    rng = np.random.default_rng(3)
    r, mass = random_radii(rng, 255, 2, inner, outer), rng.normal(size=256)
    h = softening * rng.uniform(0.25, 4, 256)
    exact = ring_pull(r[:, None], r, h[:, None]) @ mass
    sums = path.sum_rings(r, mass, r, h, ONE, np.abs(mass).sum())
    # Hastings' polynomials are good to 2e-8 for each ring.
    assert np.abs(-sums / np.pi - exact).max() < 1e-7 * np.abs(exact).max()


def test_single_pairs_match_whatever_lane_they_fall_in(path):
    rng = np.random.default_rng(4)
    r, a, h = rng.uniform(60, 140, 37), rng.uniform(60, 140, 37), rng.uniform(0.01, 3, 37)
    pulls = path.ring_pairs(r, a, h)
    np.testing.assert_allclose(-pulls / np.pi, ring_pull(r, a, h), rtol=1e-6)
    np.testing.assert_array_equal(path.ring_pairs(r[3:], a[3:], h[3:]), pulls[3:])


def test_the_order_of_the_rings_changes_no_bit(path):
    rng = np.random.default_rng(5)
    r, mass, h = random_radii(rng, 127, 1), rng.uniform(-1, 1, 128), np.full(128, 0.5)
    parts = np.split(rng.permutation(128), [30, 41])
    for kernel, *sheet in ((path.sum_rings,), (path.sum_lines, 60.0, 80.0)):
        shuffled = sum(kernel(r[part], mass[part], r, h, ONE, 128.0, *sheet) for part in parts)
        np.testing.assert_array_equal(shuffled, kernel(r, mass, r, h, ONE, 128.0, *sheet))


@pytest.mark.parametrize("lengths", [[0.1], [0.01, 0.1, 0.7, 3.0]])
def test_line_masses_match_a_sum_over_their_images(path, lengths):
    rng = np.random.default_rng(6)
    r, mass, period = np.sort(rng.uniform(99, 103.5, 13)), rng.normal(size=13), 4.0
    weights, h = rng.uniform(0, 0.25, len(lengths)), np.outer(lengths, rng.uniform(1, 2, 13))
    distance = r[:, None, None] - r[:, None] + period * np.arange(-5000, 5001)
    images = weights @ ((distance / (distance**2 + h[:, :, None, None] ** 2)).sum(axis=3) @ mass)
    sums = path.sum_lines(r, mass, r, h, weights, np.abs(mass).sum(), 99.0, period)
    # The images that are left out add about 1 / 5000 of a line's pull at a distance of one period.
    np.testing.assert_allclose(np.pi / period * sums, images, atol=1e-3 * np.abs(images).max())


@pytest.mark.parametrize(("inner", "outer"), [(60, 140), (0.1, 900), (99.9, 100.1)])
@pytest.mark.parametrize("widths", [0.01, 1, 30])
def test_the_tree_matches_exact_elliptic_integrals(path, inner, outer, widths):
    rng = np.random.default_rng(7)
    rings, mass = random_radii(rng, 300, 3, inner, outer), rng.normal(size=301)
    r = np.append(rings[::2], random_radii(rng, 70, 1, inner, outer))
    h = widths * r * np.log(outer / inner) / 300 * rng.uniform(0.3, 3, len(r))
    lengths, weights = np.maximum(np.outer([0.1, 0.5, 1, 4], h), h * r / outer), rng.uniform(size=4)
    exact = weights @ (ring_pull(r[:, None], rings, lengths[:, :, None]) @ mass)
    sums = path.sum_tree(path.Tree(rings, mass), r, lengths, weights)
    assert np.abs(-sums / np.pi - exact).max() < 1e-5 * np.abs(exact).max()  # as the manual promises


def test_a_tree_that_is_built_in_parts_has_the_same_bits(path):
    rng = np.random.default_rng(8)
    r, mass, h = random_radii(rng, 2000, 3), rng.normal(size=2001), rng.uniform(0.01, 0.3, 2001)
    whole = path.sum_tree(path.Tree(r, mass), r, h, ONE)
    parts = [slice(0, 700), slice(700, 703), slice(703, 1500), slice(1500, 2001)]
    for index, own in enumerate(parts):
        trees = [path.Tree(r[part], mass[part]) for part in parts]
        pieces = [tree.pieces(0, r[own][0], r[own][-1]) for tree in trees]
        none = np.empty((0, path.PIECE_DOUBLES))
        inside, outside = (
            np.concatenate([none, *pieces[:index]]),
            np.concatenate([none, *pieces[index + 1 :]]),
        )
        assert len(inside) + len(outside) < 200  # a few boxes to a level, and not the 2,000 rings
        trees[index].merge(inside, outside)
        np.testing.assert_array_equal(path.sum_tree(trees[index], r[own], h[own], ONE), whole[own])


@pytest.mark.parametrize("fault", [np.nan, np.inf, -5.0, 0.0, 100.0])
def test_the_tree_survives_a_broken_state(path, fault):
    """The step reports such a state after the sum, which must therefore end and keep to its own memory."""
    r = np.linspace(60, 140, 200)
    r[50:120:2] = r[150:180] = fault
    assert path.sum_tree(path.Tree(r, np.ones(200)), r, np.abs(r) / 100, ONE).shape == (200,)


def test_a_kernel_refuses_an_array_that_is_too_short(path):
    with pytest.raises(ValueError, match="at least 8 doubles"):
        path.ring_pairs(np.ones(8), np.ones(7), np.ones(8))


@pytest.mark.parametrize("name", available_instruction_sets()[1:])
def test_narrower_paths_pass_the_solver_s_own_tests(name):
    files = [support.ROOT / "tests/solver" / file for file in ("test_drag.py", "test_multipole.py")]
    result = support.execute(
        sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *files, env={"MPISGI_SIMD": name}
    )
    assert result.returncode == 0, result.stdout
