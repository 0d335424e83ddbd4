"""Code units and constants.

Lengths are in au, times in Julian years and surface densities in g/cm^2, so the unit of mass is 1 g/cm^2 x
1 au^2. The values are those of IAU 2015 and CODATA 2018. They are written out, and a test holds them to
astropy's, so that a run does not load astropy on every rank, nor change when astropy adopts new ones.
"""

AU_IN_CM = 1.495978707e13
YEAR_IN_S = 31557600.0
MASS_UNIT_IN_G = AU_IN_CM**2
SPEED_UNIT_IN_CM_PER_S = AU_IN_CM / YEAR_IN_S
ANGULAR_MOMENTUM_UNIT = MASS_UNIT_IN_G * AU_IN_CM * SPEED_UNIT_IN_CM_PER_S  # in g cm^2/s

GRAVITATIONAL_CONSTANT = 6.6743e-8 * YEAR_IN_S**2 / AU_IN_CM
SOLAR_GM = 1.3271244e26 * YEAR_IN_S**2 / AU_IN_CM**3
EARTH_MASS_IN_G = 3.986004e20 / 6.6743e-8

# A ring is resolved if at least this many cells, to the nearest whole number, lie across its FWHM.
RESOLVED_CELLS = 5
