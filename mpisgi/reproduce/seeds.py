"""The wide disk with the first eight seeds, to show how much of its result is the noise's choice."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpisgi.analysis import NotMeasurable, style
from mpisgi.analysis.plots.scene import CONTRAST
from mpisgi.analysis.profile import Profile
from mpisgi.analysis.snapshots import sound_run
from mpisgi.reproduce.experiment import Check, Experiment, Options, PlannedRun
from mpisgi.reproduce.wide_disk import checks, wide_disk
from mpisgi.storage.reader import Run

_SEEDS = range(1, 9)


def cases(options: Options) -> dict[Any, PlannedRun]:
    """The wide disk, by seed."""
    return {seed: wide_disk(replace(options, seed=seed)) for seed in _SEEDS}


def evaluate(runs: Mapping[Any, Run], figures: Path, options: Options) -> Iterator[Check]:
    """The median of each of the wide disk's numbers, with its range and the seeds that miss it."""
    runs = {seed: sound_run(run) for seed, run in runs.items()}
    _draw(figures / "seeds.png", runs)
    by_quantity: dict[str, dict[int, Check]] = {}
    for seed, run in runs.items():
        try:
            for check in checks(run, options):
                by_quantity.setdefault(check.quantity, {})[seed] = check
        except NotMeasurable as reason:
            yield Check(f"Seed {seed}", "", np.nan, remark=str(reason))
    for quantity, by_seed in by_quantity.items():
        values = [check.ours for check in by_seed.values()]
        remark = f"median; from {min(values):.3g} to {max(values):.3g}"
        if outside := [str(seed) for seed, check in by_seed.items() if check.failed]:
            remark += f"; out of range with seed {', '.join(outside)}"
        yield Check(quantity, next(iter(by_seed.values())).paper, float(np.median(values)), remark=remark)


def _draw(path: Path, runs: dict[int, Run]) -> None:
    with style.figure(path, (11.0, 6.4)) as figure:
        panels = figure.subplots(len(runs) // 2, 2, sharex=True, sharey=True)
        for axes, (seed, run) in zip(panels.flat, runs.items(), strict=True):
            dust = Profile(run[-1], "dust")
            axes.semilogy(dust.centers, dust.contrast, linewidth=1.2)
            axes.text(0.03, 0.75, f"seed {seed}", transform=axes.transAxes)
            axes.margins(x=0)
        figure.supxlabel("Radius (au)")
        figure.supylabel(f"Dust  {CONTRAST['dust']}  at the end")


EXPERIMENT = Experiment("The wide disk over seeds 1 to 8: `{preset}`", cases, evaluate)
