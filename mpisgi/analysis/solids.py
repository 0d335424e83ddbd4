"""How much gas and dust there is and where, the size of the grains, and the planetesimals."""

import numpy as np

from mpisgi.analysis.profile import Profile
from mpisgi.analysis.snapshots import NotMeasurable
from mpisgi.constants import AU_IN_CM, EARTH_MASS_IN_G
from mpisgi.model.fields import PLANETESIMALS, Array
from mpisgi.storage.reader import Run

AU_IN_MM = 10 * AU_IN_CM


def mass_earth(profile: Profile) -> float:
    """The mass of a fluid on the grid, or of the planetesimals, in Earth masses."""
    return float(profile["mass"].sum()) / EARTH_MASS_IN_G


def radius_enclosing(profile: Profile, share: float) -> float:
    """The radius inside which this share of the mass lies."""
    inside = np.append(0.0, np.cumsum(profile["mass"]))
    return float(np.interp(share * inside[-1], inside, profile.r))


def mean_by_mass(dust: Profile, name: str) -> float:
    """The mean of a cell field over all the dust."""
    return float(np.average(dust[name], weights=dust["mass"] + np.finfo(float).tiny))


def planetesimal_masses(run: Run) -> Array:
    """Their mass in each snapshot, in Earth masses. Raises NotMeasurable if none have formed."""
    if run[-1].planetesimals is None:
        raise NotMeasurable("The run makes no planetesimals: it has no planetesimals.rule.")
    masses = np.array(
        [mass_earth(Profile(each, PLANETESIMALS)) if each.planetesimals else 0.0 for each in run]
    )
    if not masses[-1] > 0:
        rule = run[-1].structure.config.planetesimals.rule
        raise NotMeasurable(f'No planetesimals have formed: the rule "{rule}" has held nowhere.')
    return masses
