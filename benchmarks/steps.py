"""What a step costs in time and memory, by cells and ranks."""

from benchmarks.figures import Figure
from benchmarks.launch import python, timed_steps


def _ratio(name: str) -> float:
    return float(python("benchmarks.pairs", name, ranks=2))


def ring_step() -> list[Figure]:
    return [
        Figure("paper: a step over its kernel", _ratio("ring-overhead"), at_most=1.15),
        Figure("paper: two ranks over one", _ratio("ring-ranks"), at_least=1.8),
        Figure("two kernels side by side over one, with no messages", _ratio("two-cores")),
    ]


def two_ranks() -> list[Figure]:
    return [
        Figure("a step: two ranks over one at 2,048 cells", _ratio("ranks-2048")),
        Figure("a step: two ranks over one at 20,480 cells", _ratio("ranks-20480")),
    ]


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
    # Both stop before rings form, whose gaps rightly need more rings in gravity's sum.
    for preset, steps in (("paper", 50), ("paper-fast", 10)):
        gained = timed_steps(2048, steps, 10, preset=preset)["mebibytes_gained"]
        figures.append(Figure(f"{preset}: MiB gained over {10 * steps:,} steps", gained, at_most=1))
    return figures


def costs() -> list[Figure]:
    lines = python("benchmarks.costs", ranks=2).splitlines()
    return [Figure(name, float(value)) for name, _, value in (line.rpartition(" ") for line in lines)]
