"""The standard disk in DustPy. It needs only DustPy, so that it can run under another Python.

    python dustpy_disk.py OUT.npz [BINS_PER_DECADE [INNER_AU HEAVIEST_G]]

It writes the processor time, the steps, and the distribution at 0.1 and 0.3 Myr.
"""

import socket
import sys
import time

import numpy as np

TIMES = (1e5, 3e5)


def _refuse(*arguments, **keywords):
    raise OSError("the benchmark uses no network")


def main(out, bins_per_decade=7, inner=5, heaviest=1e3):
    socket.socket.connect = socket.getaddrinfo = _refuse  # DustPy looks for a newer version as it is imported
    import dustpy
    from dustpy.constants import au, year

    sim = dustpy.Simulation()
    grid, dust = sim.ini.grid, sim.ini.dust
    grid.rmin, grid.rmax, grid.Nr = inner * au, 400 * au, round(100 * np.log(400 / inner) / np.log(80))
    grid.Nmbpd, grid.mmax = int(bins_per_decade), heaviest
    dust.vFrag, dust.allowDriftingParticles = 1000.0, True
    sim.initialize()
    sim.writer, sim.verbosity = None, 0
    steps, sigma, start = [], [], time.process_time()
    sim.updater.systole = lambda frame: steps.append(float(frame.t))
    for end in TIMES:
        sim.t.snapshots = np.array([end * year])
        sim.run()
        sigma.append(np.array(sim.dust.Sigma))
        seconds, edges, sizes = time.process_time() - start, sim.grid.ri / au, sim.dust.a[0]
        np.savez(out, seconds=seconds, steps=len(steps), edges=edges, sizes=sizes, sigma=sigma)


if __name__ == "__main__":
    main(sys.argv[1], *map(float, sys.argv[2:]))
