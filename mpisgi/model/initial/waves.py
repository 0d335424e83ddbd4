"""The wave that seeds a run: its length, where its crest lies, and its linear mode."""

from functools import cached_property
from math import ceil, floor, pi

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.errors import InputError
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import BoundedDisk
from mpisgi.model.linear.modes import Mode, mode_at

DEFAULT_WAVELENGTH = 20.0

# Lengths typed to four digits still count as a whole number of waves.
_FIT_TOLERANCE = 1e-3


class SeededDisk(BoundedDisk):
    """A disk with the wave of its perturbation. Each property raises InputError if there is no such wave."""

    @cached_property
    def wavenumber(self) -> float:
        """That of a wave or an eigenmode. On a periodic sheet it is one that fits."""
        if not self.periodic:
            return 2 * pi / self._wanted_wavelength
        waves, fundamental = self.length / self._wanted_wavelength, 2 * pi / self.length
        fitting = {max(floor(waves), 1), ceil(waves)}
        if abs(waves - round(waves)) < _FIT_TOLERANCE * min(waves, 10):
            return round(waves) * fundamental
        if self.config.grid.wavelengths is not None:
            raise InputError(
                f"grid.wavelengths = {waves:g} does not fit a periodic sheet. Give a whole number."
            )
        if self.config.perturbation.wavelength is None and self.config.perturbation.kind == "eigenmode":
            modes = [mode_at(self, self.reference_radius, count * fundamental) for count in sorted(fitting)]
            return max(modes, key=lambda mode: mode.growth_rate).wavenumber
        raise InputError(
            f"perturbation.wavelength ({self._wanted_wavelength:g} au) fits {waves:.4g} times into the "
            f"periodic sheet, not a whole number of times. Set it to "
            f'"{self.length / max(round(waves), 1):.8g} au", or size the sheet with grid.wavelengths.'
        )

    @cached_property
    def crest(self) -> float:
        """The radius of a density maximum. Unless given, it is one that leaves a fixed inner edge at rest."""
        perturbation = self.config.perturbation
        if perturbation.crest is not None:
            return float(perturbation.crest)
        is_wave = perturbation.kind in ("wave", "eigenmode")
        if not is_wave or self.config.grid.boundary != "fixed" or perturbation.envelope is not None:
            return self.reference_radius
        half_wave = pi / self.wavenumber
        return self.inner + half_wave * round((self.reference_radius - self.inner) / half_wave)

    @cached_property
    def eigenmode(self) -> Mode:
        """The fastest linear mode of that wavenumber at the reference radius."""
        return mode_at(self, self.reference_radius, self.wavenumber)

    def seed_height(self, r: ArrayLike) -> Array:
        """The unit of length of the random seed: the gas's scale height, unless the grid is too short."""
        return np.minimum(self.thickness("gas", r), self.length / 4)

    def heights_from_reference(self, r: ArrayLike) -> Array:
        """The integral of dr / H from the reference radius. It does not depend on the cells."""
        return np.interp(np.asarray(r, dtype=np.float64), *self._heights_table)

    @cached_property
    def _heights_table(self) -> tuple[Array, Array]:
        r = (np.linspace if self.sheet else np.geomspace)(self.inner, self.outer, 8193)
        heights = np.append(0, np.cumsum(np.diff(r) / self.seed_height((r[1:] + r[:-1]) / 2)))
        return r, heights - np.interp(self.reference_radius, r, heights)

    @cached_property
    def _wanted_wavelength(self) -> float:
        perturbation = self.config.perturbation
        if perturbation.wavelength is not None:
            return float(perturbation.wavelength)
        if perturbation.kind == "wave":
            return DEFAULT_WAVELENGTH
        mode = self._fastest_mode()
        if mode is None:
            cause = f"the disk is stable at {self.reference_radius:g} au"
        elif mode.unbounded:
            cause = "ever shorter waves grow faster in dust this cold"
        else:
            return mode.wavelength
        user = "The eigenmode" if perturbation.kind == "eigenmode" else "grid.wavelengths"
        raise InputError(f"{user} has no fastest mode to go by: {cause}. Set perturbation.wavelength.")

    def _length_of(self, wavelengths: float) -> float:
        length = wavelengths * self._wanted_wavelength
        if length / 2 >= self.reference_radius and not self.sheet:
            raise InputError(
                f"grid.wavelengths = {wavelengths:g} spans {length:.4g} au around the reference "
                'radius, and so reaches the star. Take fewer, or set grid.geometry = "sheet".'
            )
        return length
