"""The experiments of Tominaga, Inutsuka & Takahashi (2018), one to a module, and the tests that we add."""

from mpisgi.reproduce import (
    collapse,
    marginal_disk,
    real_disks,
    secular,
    seeds,
    sheet,
    sound_wave,
    spectral,
    wide_disk,
)

EXPERIMENTS = {
    "sound-wave": sound_wave.EXPERIMENT,
    "marginal-disk": marginal_disk.EXPERIMENT,
    "sheet": sheet.EXPERIMENT,
    "secular": secular.EXPERIMENT,
    "collapse": collapse.EXPERIMENT,
    "spectral": spectral.EXPERIMENT,
    "wide-disk": wide_disk.EXPERIMENT,
    "real-disks": real_disks.EXPERIMENT,
    "seeds": seeds.EXPERIMENT,
}
# The eight seeds take longer than all the rest, and judge nothing.
DEFAULT_NAMES = tuple(name for name in EXPERIMENTS if name != "seeds")
