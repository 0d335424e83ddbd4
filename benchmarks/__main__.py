"""python -m benchmarks [NAME ...] [--json FILE] [--beside CHECKOUT]"""

import argparse
import json
import os
from dataclasses import asdict
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import (
    accuracy,
    coagulation,
    dust,
    fitting,
    gravity,
    in_memory,
    kernel,
    observing,
    runs,
    steps,
    sweep,
)
from benchmarks.figures import Figure
from mpisgi.kernels import instruction_set


def sweep_ranks() -> list[Figure]:
    return [Figure("sweep of 8 cases: two ranks over one", sweep.measure()["speed_up"], at_least=1.7)]


BENCHMARKS = {
    "in-memory": in_memory.in_memory,
    "kernel": kernel.against_scalar_sum,
    "ring": steps.ring_step,
    "paper-fast": runs.paper_fast,
    "gravity": gravity.sums,
    "dust": dust.dust,
    "coagulation": coagulation.beside_dustpy,
    "observing": observing.observing,
    "accuracy": accuracy.multipole,
    "cells": runs.more_cells,
    "ranks": steps.two_ranks,
    "memory": steps.memory,
    "sweep": sweep_ranks,
    "fit": fitting.two_ranks,
    "costs": steps.costs,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Run on an idle machine.")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; default all"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures there")
    parser.add_argument(
        "--beside",
        type=Path,
        metavar="CHECKOUT",
        help="also compare with another version, built in place there",
    )
    args = parser.parse_args()
    if args.beside and not (args.beside / "mpisgi").is_dir():
        parser.error(f"{args.beside} has no folder mpisgi")
    if unknown := set(args.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")

    print(f"kernels: {instruction_set()}")
    results: dict[str, object] = {"instruction_set": instruction_set()}
    chosen = {name: BENCHMARKS[name] for name in args.names or BENCHMARKS}
    if args.beside:
        chosen["beside"] = partial(runs.beside, args.beside)
    for name, benchmark in chosen.items():
        figures = benchmark()
        print(f"\n{name}", *figures, sep="\n  ", flush=True)
        results[name] = [asdict(figure) | {"met": figure.met} for figure in figures]
        if args.json:
            args.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
