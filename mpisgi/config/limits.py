"""Bounds far above real use, past which input is refused before anything is allocated."""

from mpisgi.constants import AU_IN_CM
from mpisgi.errors import InputError

MIN_CELLS = 8
MAX_CELLS = 100_000_000
MAX_BINS_PER_DECADE = 20  # with more, an eroded grain could fall by over a bin
# In au: 100 m, which the bins of coagulation reach. Larger bodies neither drift nor sweep up much.
LARGEST_GRAIN_RADIUS = 1e4 / AU_IN_CM
MAX_SNAPSHOTS = 100_000
MAX_FILE_BYTES = 16 * 2**20
MAX_MODES = 4096
MAX_BINS = 64
_MOST_IN_A_FILE = {"rows": 100_000, "columns": 1000, "values": 2_000_000, "visibilities": 50_000_000}


def check_size(**counts: int) -> None:
    """Refuse a file with too many `rows`, `columns`, `values` or `visibilities`."""
    for what, count in counts.items():
        if count > (limit := _MOST_IN_A_FILE[what]):
            raise InputError(f"it has more {what} than the limit of {limit:,}. Save only what is needed.")
