"""The standard disk in DustPy. This needs nothing but DustPy, so that it can run under another Python.

It writes the processor time, the steps, and the distribution at each of the times.
"""

import argparse
import socket
import time
from typing import Any, NoReturn

import numpy as np


def _refuse(*arguments: object, **keywords: object) -> NoReturn:
    raise OSError("the benchmark uses no network")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", help="an npz file")
    parser.add_argument("--bins-per-decade", type=int, default=7)
    parser.add_argument("--cells", type=int, default=100)
    parser.add_argument("--inner", type=float, default=5.0, help="in au")
    parser.add_argument("--outer", type=float, default=400.0, help="in au")
    parser.add_argument("--heaviest", type=float, default=1e3, help="the mass of the last bin, in g")
    parser.add_argument("--longest-step", type=float, default=np.inf, help="in years")
    parser.add_argument("--times", type=float, nargs="+", default=[1e5, 3e5], help="in years")
    args = parser.parse_args()

    # DustPy looks for a newer version of itself as it is imported.
    socket.socket.connect = socket.getaddrinfo = _refuse  # type: ignore[method-assign]
    dustpy: Any = __import__("dustpy")
    au, year = dustpy.constants.au, dustpy.constants.year
    sim = dustpy.Simulation()
    grid, dust = sim.ini.grid, sim.ini.dust
    grid.rmin, grid.rmax, grid.Nr = args.inner * au, args.outer * au, args.cells
    grid.Nmbpd, grid.mmax = args.bins_per_decade, args.heaviest
    dust.vFrag, dust.allowDriftingParticles = 1000.0, True
    sim.initialize()
    sim.writer, sim.verbosity = None, 0
    sim.t.updater = lambda sim: min(dustpy.std.sim.dt(sim), args.longest_step * year)
    steps, sigma, start = [], [], time.process_time()
    sim.updater.systole = lambda sim: steps.append(float(sim.t))
    for end in args.times:
        sim.t.snapshots = np.array([end * year])
        sim.run()
        sigma.append(np.array(sim.dust.Sigma))
    seconds, edges, sizes = time.process_time() - start, sim.grid.ri / au, sim.dust.a[0]
    np.savez(args.out, seconds=seconds, steps=len(steps), edges=edges, sizes=sizes, sigma=sigma)


if __name__ == "__main__":
    main()
