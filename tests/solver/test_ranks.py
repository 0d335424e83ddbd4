"""Nothing depends on the number of ranks, to the bit."""

import json
import sys

import numpy as np
import pytest
import rank_cases
import support
from kernel_support import (
    random_columns,
    random_radii,
)
from mpi4py import MPI
from solver_support import (
    DRIFTING,
    configure,
)

import mpisgi
from mpisgi.model.disk import Disk
from mpisgi.parallel.decomposition import Tiling, decompose, even_share
from mpisgi.solver.mesh.domain import Domain, HaloWidth


def digests_of(cases, folder, timeout):
    result = support.mpirun(
        7, sys.executable, "-m", "mpi4py", rank_cases.__file__, folder, *cases, timeout=timeout
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout.splitlines()[-1])


@pytest.fixture(scope="module")
def digests(tmp_path_factory):
    return digests_of(rank_cases.CASES, tmp_path_factory.mktemp("ranks"), 400)


@pytest.fixture(scope="module")
def more_digests(tmp_path_factory):
    return digests_of(rank_cases.MORE_CASES, tmp_path_factory.mktemp("ranks"), 1800)


def assert_the_same_bits(found):
    by_ranks = {ranks: found[ranks] for ranks in ("1", "2", "3", "7", "7 then 1")}
    assert by_ranks == dict.fromkeys(by_ranks, found["1"])


@pytest.mark.parametrize("case", rank_cases.CASES)
def test_same_bits_on_1_2_3_and_7_ranks_and_across_a_restart(digests, case):
    assert_the_same_bits(digests[case])


@pytest.mark.parametrize(
    "event", ["new nodes", "planetesimals", "rejected steps", "reservoir used", "halo widened"]
)
def test_those_cases_meet_what_could_make_ranks_differ(digests, event):
    assert any(found[event] for found in digests.values())


@pytest.mark.slow
@pytest.mark.parametrize("case", rank_cases.MORE_CASES)
def test_same_bits_in_longer_runs(more_digests, case):
    assert_the_same_bits(more_digests[case])


@pytest.mark.mpi(min_size=2)
def test_same_bits_while_drifting_dust_forces_new_cuts():
    """The dust passes some 100 gas cells, several times the depth of the ghosts."""
    settings = rank_cases.RACING | {
        "grid__boundary": "fixed",
        "gravity__solver": "none",
        "dust__to_gas": 0.01,
    }
    config = configure(DRIFTING, dust__velocity_dispersion=0.3, **settings)
    digests, domains = [], set()
    for comm in (MPI.COMM_SELF, MPI.COMM_WORLD):
        simulation = mpisgi.Simulation(config, comm=comm)
        for time in range(500, 8001, 500):
            simulation.integrate(time)
            domains.add((comm.size, simulation.solver.frame(checkpoint=False).fluids["dust"].start))
        digests.append(rank_cases.digest(simulation))
    assert max(MPI.COMM_WORLD.allgather(len(domains))) > 3
    assert digests[0] == digests[1]


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("geometry", ["disk", "sheet"])
@pytest.mark.parametrize("seed", range(15))
def test_ghosts_are_their_owners_values_and_cover_what_is_owned(seed, geometry):
    comm, rng, periodic = MPI.COMM_WORLD, np.random.default_rng(seed), geometry == "sheet"
    whole, shares = {}, {}
    for name in ("gas", "dust"):
        cells = int(rng.integers(8 * comm.size, 700))
        columns = random_columns(rng, random_radii(rng, cells, 3))
        whole[name] = {field: values[: cells + 1 - periodic] for field, values in columns.items()}
        share = even_share(cells + 1 - periodic, comm.rank, comm.size)
        shares[name] = {field: values[share.start : share.stop] for field, values in whole[name].items()}
    domain = Domain(Disk(configure(grid__geometry=geometry)), comm, shares, HaloWidth(8, bool(seed % 2)))

    for fluid in domain.fluids.values():
        owned = 2 * fluid.v_r[fluid.owned]
        fluid.v_r[:] = np.nan
        fluid.v_r[fluid.owned] = owned
    domain.refresh_ghosts()
    everything_owned = np.concatenate([fluid.r[fluid.owned] for fluid in domain.fluids.values()])
    for name, fluid in domain.fluids.items():
        laps, index = np.divmod(np.array(fluid.indices), fluid.total)
        np.testing.assert_array_equal(fluid.v_r, 2 * whole[name]["v_r"][index])
        np.testing.assert_allclose(fluid.r, whole[name]["initial_radius"][index] + 80 * laps, atol=1e-11)
        assert fluid.at_edge[0] or fluid.r[2] <= everything_owned.min()
        assert fluid.at_edge[1] or fluid.r[-3] >= everything_owned.max()


@pytest.mark.parametrize("seed", range(20))
def test_every_rank_owns_a_run_of_each_fluid_on_any_grid(seed):
    rng = np.random.default_rng(seed)
    radii = [random_radii(rng, int(rng.integers(8, 3000)), 4) for _ in range(2)]
    tilings = [Tiling(r[:-8:8], 8, len(r), None) for r in radii]
    most = min(len(tiling.starts) for tiling in tilings)
    for ranks in {1, int(rng.integers(1, most + 1)), most}:
        for tiling, layout in zip(tilings, decompose(tilings, ranks, 1, 2), strict=True):
            assert [node for run in layout.owned for node in run] == list(range(tiling.nodes))
            for run, subdomain in zip(layout.owned, layout.subdomain, strict=True):
                assert len(run) >= 8 and run.start % 8 == 0
                assert subdomain.start <= run.start and run.stop <= subdomain.stop


def test_every_image_of_a_tile_starts_in_that_tile():
    tiling = Tiling(random_radii(np.random.default_rng(1), 50, 1)[:-1], 8, 400, 80.0)
    tiles = np.arange(-200, 200)
    np.testing.assert_array_equal(tiling.tile_at(tiling.radius(tiles)), tiles)
