"""The solver of tridiagonal systems, of numbers and of 2 x 2 blocks, against a dense solve."""

import numpy as np
import pytest

from mpisgi import kernels


def random_system(rng, count, size, periodic, stiffness=1e3):
    """E, C, the next node's A, and b, of  E_j x_j + A_j (x_j - x_(j-1)) + C_j (x_j - x_(j+1)) = b_j."""

    def blocks(least, most):
        scales = least * (most / least) ** rng.random((count, 1, 1))
        return scales * (np.eye(size) + rng.uniform(-0.2, 0.2, (count, size, size)))

    own, outward = blocks(0.1, 10), blocks(1e-3, stiffness)
    inward = outward * rng.uniform(0.95, 1.05, (count, 1, 1))
    outward[-1] *= periodic
    inward[-1] *= periodic
    return own, outward, inward, rng.normal(size=(count, size))


def solve_densely(own, outward, inward, source):
    count, size = source.shape
    matrix = np.zeros((count, size, count, size))
    for node in range(count):
        after = (node + 1) % count
        matrix[node, :, node] += own[node] + outward[node]
        matrix[node, :, after] -= outward[node]
        matrix[after, :, after] += inward[node]
        matrix[after, :, node] -= inward[node]
    return np.linalg.solve(matrix.reshape(count * size, -1), source.ravel()).reshape(count, size)


def solve_in_parts(system, cuts):
    """As ranks would, that own the nodes between these cuts."""
    count, size = system[-1].shape
    rows = np.concatenate([part.reshape(count, -1) for part in system], axis=1).T
    owned = list(map(range, cuts[:-1], cuts[1:]))
    offsets = np.cumsum([0, *(kernels.subtree_count(run.start, run.stop) for run in owned)]).tolist()
    spans = np.zeros(offsets[-1] * kernels.span_doubles(size) + 1)
    parts = [
        kernels.Tridiagonal(size, len(run), 0, owned, rank, spans, offsets) for rank, run in enumerate(owned)
    ]
    for part, run in zip(parts, owned, strict=True):
        part.equations[:, : len(run)] = rows[:, run]
        part.reduce()
    for part in parts:
        part.expand()
    return np.concatenate([part.unknowns[:, : len(run)].T for part, run in zip(parts, owned, strict=True)])


@pytest.mark.parametrize("count", [8, 9, 61, 256, 701])
@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("periodic", [False, True])
def test_the_solution_is_that_of_a_dense_solve(count, size, periodic):
    system = random_system(np.random.default_rng(count), count, size, periodic)
    expected = solve_densely(*system)
    np.testing.assert_allclose(
        solve_in_parts(system, [0, count]), expected, atol=1e-9 * np.abs(expected).max()
    )


@pytest.mark.parametrize("count", [61, 701, 4096, 7001])
@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("periodic", [False, True])
def test_the_bits_are_the_same_however_the_nodes_are_dealt_out(count, size, periodic):
    rng = np.random.default_rng(count)
    system = random_system(rng, count, size, periodic)
    whole = solve_in_parts(system, [0, count])
    for _ in range(5):
        cuts = np.unique([0, *(8 * rng.integers(0, count // 8, 6)), count]).tolist()
        np.testing.assert_array_equal(solve_in_parts(system, cuts), whole)


@pytest.mark.parametrize("size", [1, 2])
def test_links_that_are_too_stiff_for_a_dense_solve_lose_no_digits(size):
    """Such links tie all the nodes together, so they share the solution of the summed equations."""
    own, _, _, source = random_system(np.random.default_rng(1), 100, size, True)
    links = np.broadcast_to(1e18 * np.eye(size), own.shape)
    expected = np.linalg.solve(own.sum(axis=0), source.sum(axis=0))
    np.testing.assert_allclose(
        solve_in_parts((own, links, links, source), [0, 100]) / expected, 1, rtol=1e-11
    )
