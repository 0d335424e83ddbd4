"""What a step costs in time and memory, by cells and ranks."""

from benchmarks import kernel
from benchmarks.figures import Figure
from benchmarks.launch import python, timed_steps
from mpisgi.kernels import instruction_set


def _seconds(cells: int, steps: int, ranks: int = 1, preset: str = "paper-fast") -> float:
    return float(timed_steps(cells, steps, 8, ranks, preset)["seconds_a_step"])


def ring_step() -> list[Figure]:
    one, two = (_seconds(2048, 5, ranks, "paper") for ranks in (1, 2))
    return [
        Figure("paper: a step over its kernel", one / kernel.vector_sum(instruction_set()), at_most=1.15),
        Figure("paper: two ranks over one", one / two, at_least=1.8),
    ]


def more_cells() -> list[Figure]:
    few, many = _seconds(20_480, 400), _seconds(204_800, 400)
    return [
        Figure("ms a step at 20,480 cells", 1e3 * few),
        Figure("a step at 204,800 cells over one at 20,480", many / few, at_most=13),
    ]


def two_ranks() -> list[Figure]:
    figures = []
    for cells, steps, target in ((2048, 4000, 1.4), (20_480, 600, 1.8)):
        speed_up = _seconds(cells, steps) / _seconds(cells, steps, ranks=2)
        figures.append(Figure(f"two ranks over one at {cells:,} cells", speed_up, at_least=target))
    return figures


def memory() -> list[Figure]:
    figures = []
    for ranks in (1, 2, 4):
        used = timed_steps(1_000_000, 2, 1, ranks)["mebibytes_by_rank"]
        figures += [
            Figure(
                f"a million cells on {ranks}: MiB in all, beyond the interpreters'", sum(used), at_most=1024
            ),
            Figure(f"a million cells on {ranks}: MiB on the largest rank", max(used)),
        ]
    for preset, steps in (("paper", 50), ("paper-fast", 10_000)):
        gained = timed_steps(2048, steps, 10, preset=preset)["mebibytes_gained"]
        figures.append(Figure(f"{preset}: MiB gained over {10 * steps:,} steps", gained, at_most=1))
    return figures


def costs() -> list[Figure]:
    lines = python("benchmarks.costs", ranks=2).splitlines()
    return [Figure(name, float(value)) for name, _, value in (line.rpartition(" ") for line in lines)]
