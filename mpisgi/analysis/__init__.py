"""Measurements of a run, a list of snapshots or one snapshot.

Results are plain numbers and arrays in au, yr and g/cm², unless a name ends in another unit. A measurement
that the run cannot give raises `NotMeasurable`, whose message says why. The pictures are in `plots`.
"""

import importlib

from mpisgi.analysis.collapse import fit_collapse
from mpisgi.analysis.flux import PebbleFlux, pebble_flux
from mpisgi.analysis.growth import measure_growth
from mpisgi.analysis.migration import compare_with_drift, force_balance, model_migration, split_gravity
from mpisgi.analysis.rings import Ring, find_rings
from mpisgi.analysis.snapshots import NotMeasurable, SkippedSnapshotWarning
from mpisgi.analysis.summary import export_tables, summarize
from mpisgi.analysis.tracks import Track, follow_rings

__all__ = [
    "NotMeasurable",
    "PebbleFlux",
    "Ring",
    "SkippedSnapshotWarning",
    "Track",
    "compare_with_drift",
    "export_tables",
    "find_rings",
    "fit_collapse",
    "follow_rings",
    "force_balance",
    "measure_growth",
    "model_migration",
    "pebble_flux",
    "split_gravity",
    "summarize",
]


def __getattr__(name: str) -> object:
    if name != "plots":  # which is imported on use, since matplotlib is slow to load
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return importlib.import_module(f"{__name__}.plots")
