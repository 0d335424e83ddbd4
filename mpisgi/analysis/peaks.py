"""The peaks of a radial profile, whether of a density or of a brightness."""

import numpy as np

from mpisgi.model.fields import Array


def prominent_peaks(values: Array, contrast: float) -> tuple[np.ndarray, Array]:
    """The indices of the peaks that are over `contrast` times their bases, and those bases.

    On each side of a peak the profile has a lowest value before it rises higher or ends. The base is the
    higher of the two. So a ripple on a flank has a high base, and a pile against an end is no peak.
    """
    from scipy.signal import find_peaks  # slow to import

    tops, found = find_peaks(values, prominence=0)
    bases = np.maximum(values[found["left_bases"]], values[found["right_bases"]])
    prominent = values[tops] > contrast * bases
    return tops[prominent], bases[prominent]
