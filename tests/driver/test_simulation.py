"""The public Simulation, against the run in a folder that it must equal."""

import os
import pickle
import signal

import astropy.units as u
import numpy as np
import pytest

import mpisgi
from mpisgi.cli import main

SHORT = {"grid.cells": 96, "time.end": "3 kyr", "output.snapshot_every": "700 yr", "output.times": ["1 kyr"]}
GAP = {"radius": "60 au", "width": "15 au", "depth": 0.5}


def bits(snapshot):
    groups = [snapshot.gas, *snapshot.dusts, *filter(None, [snapshot.planetesimals])]
    fields = {(each.name, name): each.values(name).tobytes() for each in groups for name in each.fields}
    return snapshot.time_yr, snapshot.step, fields


class Tracer(mpisgi.Term):
    acts_on = "dust"
    fields = (mpisgi.CellField("birthplace", units="au", initial=lambda r: r),)


@pytest.mark.parametrize("preset", ["quickstart", "planet-gap", "growing-disk"])
def test_it_has_the_bits_of_a_run_and_writes_nothing(preset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorded = mpisgi.Simulation(preset, SHORT).record()
    straight = mpisgi.Simulation(preset, SHORT)
    straight.integrate(2.1 * u.kyr)
    midway = straight.snapshot()
    straight.step()
    straight.integrate()
    assert list(tmp_path.iterdir()) == []

    run = mpisgi.run(preset, "run", set=SHORT, quiet=True)
    assert run.times.value.tolist() == [0, 700, 1000, 1400, 2100, 2800, 3000]
    assert [*map(bits, recorded)] == [*map(bits, run)]
    assert (bits(midway), bits(straight.snapshot())) == (bits(run[4]), bits(run[-1]))
    assert list(recorded.history[-1]) == list(run.history[-1])
    assert (recorded.status, recorded.config, type(midway)) == ("finished", run.config, type(run[0]))
    assert (midway.dust.stokes == run[4].dust.stokes).all()


def test_a_copy_and_a_saved_state_go_on_to_the_same_bits(tmp_path):
    sim = mpisgi.Simulation("planet-gap", SHORT, [Tracer()])
    sim.integrate("900 yr")
    sim.save(tmp_path / "state.h5")
    sim.step()
    sim.save(tmp_path / "state.h5")
    others = [sim.copy(), mpisgi.Simulation.load(tmp_path / "state.h5", terms=[Tracer()])]
    for each in (sim, *others):
        each.integrate(3500)
    assert sim.time == 3500 * u.yr
    assert [bits(each.snapshot()) for each in others] == [bits(sim.snapshot())] * 2
    snapshot = pickle.loads(pickle.dumps(sim.snapshot()))
    assert (snapshot.terms, snapshot.dust.birthplace.unit) == (["Tracer"], u.au)


def test_a_copy_with_other_physics_is_the_branch_of_a_run(tmp_path):
    sim, change = mpisgi.Simulation("quickstart", SHORT), {"dust.to_gas": 0.05}
    sim.integrate(1000)
    sim.save(tmp_path / "state.h5")
    run = mpisgi.run(out=tmp_path / "run", branch_from=tmp_path / "state.h5", set=change, quiet=True)
    assert bits(sim.copy(set=change).record()[-1]) == bits(run[-1])


def test_saving_replaces_no_file_of_the_users(tmp_path):
    (tmp_path / "state.h5").write_text("mine")
    with pytest.raises(mpisgi.InputError, match="there already"):
        mpisgi.Simulation("quickstart", SHORT).save(tmp_path / "state.h5")
    assert (tmp_path / "state.h5").read_text() == "mine"


def test_every_form_of_a_configuration_gives_the_same_disk(tmp_path):
    config = mpisgi.configure("quickstart", {"grid.cells": 64, "time.end": "2 kyr"})
    (tmp_path / "disk.toml").write_text(config.to_toml())
    nested = {"preset": "quickstart", "grid": {"cells": 64}, "time": {"end": 2 * u.kyr}}
    for form in (config, tmp_path / "disk.toml", nested):
        assert mpisgi.Simulation(form).config == config


def test_a_snapshot_is_a_copy():
    sim = mpisgi.Simulation("quickstart", SHORT)
    first = sim.snapshot()
    before = bits(first)
    first.dust.values("sigma")[:] = 0
    sim.integrate(500)
    assert bits(first) == before != bits(sim.snapshot())
    assert sim.snapshot().first is first


@pytest.mark.parametrize("time", [100, -1, np.nan, 3 * u.au, "soon", [1, 2]])
def test_a_bad_time_is_refused(time):
    sim = mpisgi.Simulation("quickstart", SHORT)
    sim.integrate(200)
    with pytest.raises(mpisgi.InputError, match="time"):
        sim.integrate(time)
    assert sim.time_yr == 200


def test_an_interrupt_falls_between_steps():
    class Interrupt(mpisgi.Term):
        acts_on, at = "dust", np.inf

        def acceleration(self, nodes, time):
            if time > self.at:
                self.at = np.inf
                os.kill(os.getpid(), signal.SIGINT)
            return 0 * nodes.r

    calm, interrupted = (mpisgi.Simulation("quickstart", SHORT, [Interrupt()]) for _ in range(2))
    interrupted.terms[0].at = 100
    with pytest.raises(KeyboardInterrupt):
        interrupted.integrate()
    assert 100 < interrupted.time_yr < 3000
    assert bits(interrupted.record()[-1]) == bits(calm.record()[-1])


def test_errors_speak_of_arguments_in_python_and_of_options_in_a_shell(small, finished, capsys):
    with pytest.raises(mpisgi.InputError, match="by restart=True, replace it by overwrite=True"):
        mpisgi.run(small, finished)
    assert main([str(small), "--out", str(finished)]) == 2
    assert "by --restart, replace it by --overwrite" in capsys.readouterr().err


@pytest.mark.mpi
def test_the_bits_are_the_same_on_a_communicator(mpi_tmp_path):
    from mpi4py import MPI

    alone, shared = (
        mpisgi.Simulation("planet-gap", SHORT, [Tracer()], comm) for comm in (None, MPI.COMM_WORLD)
    )
    shared.integrate(1000)
    shared.copy().save(mpi_tmp_path / "state.h5")
    loaded = mpisgi.Simulation.load(mpi_tmp_path / "state.h5", terms=[Tracer()], comm=MPI.COMM_WORLD)
    assert bits(loaded.record()[-1]) == bits(alone.record()[-1])


def test_a_branch_that_adds_a_gap_keeps_the_dust():
    sim = mpisgi.Simulation({"gas": {"mass": "0.02 Msun"}, "grid": {"cells": 64}})
    before, after = sim.snapshot(), sim.copy(set={"gas.gaps": [GAP]}).snapshot()
    assert (after.dust.mass == before.dust.mass).all()
    assert (after.gas.sigma / before.gas.sigma).min() < 0.6
