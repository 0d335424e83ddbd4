"""Sheets with a headwind, on which runs of the dust can be set against linear theory."""

from math import pi, sqrt

import numpy as np
from solver_support import (
    GM,
    G,
    configure,
    fields,
    run_to,
)

from mpisgi.model.disk import Disk

AU_IN_CM, YEAR_IN_S = 1.495978707e13, 31557600.0
MICRON = 1e-4 / AU_IN_CM
SOUND_SPEED_IN_CM_PER_S = sqrt(1.380649e-16 * 20 / (2.3 * 1.67262192e-24))  # at 20 K
SOUND_SPEED = SOUND_SPEED_IN_CM_PER_S * YEAR_IN_S / AU_IN_CM

# 100 au from a star of one solar mass, in 10 g/cm^2 of gas at 20 K.
GAS = {
    "gas__eos": "isothermal",
    "gas__surface_density": "10 g/cm^2",
    "gas__temperature": "20 K",
    "gas__mean_molecular_weight": 2.3,
    "dust__grain_density": "1.67 g/cm^3",
    "dust__epstein": "dustpy",
    "perturbation__kind": "none",
}
SHEET = GAS | {"grid__geometry": "sheet", "grid__cells": 16, "gravity__solver": "none"}


def radius_for(stokes):
    """The grain radius that has this Stokes number in that gas."""
    return f"{stokes * 10 / (pi / 2 * 1.67)!r} cm"


def eigenmode_sheet(toomre_q, kh, headwind=0.05):
    """One wavelength of a sheet. The star's mass sets Q, and None leaves out self-gravity."""
    omega = sqrt(GM / 100**3)
    settings = SHEET | {
        "grid__cells": 64,
        "grid__wavelengths": 1,
        "gas__headwind": f"{headwind * SOUND_SPEED_IN_CM_PER_S!r} cm/s",
        "perturbation__kind": "eigenmode",
        "perturbation__amplitude": 1e-6,
    }
    if toomre_q:
        omega = toomre_q * pi * G * 10 / SOUND_SPEED
        settings |= {"star__mass": f"{omega**2 * 100**3 / GM!r} Msun", "gravity__solver": "ring"}
        settings |= {"gravity__softening": "quarter-cell", "gravity__correction": "slope"}
    if kh:
        settings["perturbation__wavelength"] = f"{2 * pi * SOUND_SPEED / omega / kh!r} au"
    return settings


def complex_rate(simulation, settings, duration=20):
    """n / Omega of the total dust's longest wave, fitted from Omega t = 4 on."""
    disk = Disk(configure(**settings))
    omega, amplitudes, turns = float(disk.omega(100)), [], np.linspace(4, duration, 9)
    for turn in turns:
        now = run_to(simulation, turn / omega)
        amplitudes.append(sum(_wave(getattr(now, name), 2 * pi / disk.length) for name in disk.dusts))
    growth = np.polyfit(turns, np.log(np.abs(amplitudes)), 1)[0]
    return complex(growth, np.polyfit(turns, np.unwrap(np.angle(amplitudes)), 1)[0])


def total_dust(simulation):
    """The first cell's Sigma, summed over the dust fluids."""
    return sum(fluid.sigma[0] for name, fluid in vars(fields(simulation)).items() if name.startswith("dust"))


def _wave(fluid, k):
    return np.sum(fluid.sigma * np.diff(np.exp(-1j * k * fluid.r)))
