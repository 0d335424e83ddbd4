"""Mock observations of a small disk."""

from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy.ndimage import gaussian_filter

import mpisgi

TRAP = Path(__file__).with_name("trap.toml")
SKY = {"distance": "100 pc", "inclination": 30, "position_angle": 40, "beam": 0.05, "wavelength": "1.25 mm"}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in SKY.items()]
DEPTH, RADIUS, ALPHA = "gas.gaps.1.depth", "gas.gaps.1.radius", "turbulence.alpha"
_NOISE_BLUR = 1 / np.sqrt(16 * np.log(2))  # in beams; it gives noise whose autocorrelation is the beam


def observed(changes=None, config=TRAP, **sky):
    simulation = mpisgi.Simulation(config, set=changes)
    simulation.integrate()
    return mpisgi.observe(simulation.snapshot(), **SKY | sky)


def _beam_noise(random, shape, beam_in_pixels):
    """Of unit variance."""
    blur, point = _NOISE_BLUR * beam_in_pixels, np.zeros(shape)
    point.flat[0] = 1
    gain = np.linalg.norm(gaussian_filter(point, blur, mode="wrap"))
    return gaussian_filter(random.normal(size=shape), blur, mode="wrap") / gain


def write_profile(path, seen, error=0.02, scale=1.0, random=None):
    """`error` is a fraction of the peak. Without `random` no noise is added."""
    radii, light = (seen.profile[name].value[::2] for name in ("radius_au", "intensity"))
    error, beam = error * light.max(), seen.setup.view.resolution / radii[1]
    noise = 0 if random is None else error * _beam_noise(random, radii.shape, beam)
    rows = np.transpose([radii, scale * light + noise, 0 * light + error])
    np.savetxt(path, rows, header="r [au]  I [Jy/arcsec2]  error [Jy/arcsec2]")
    return path


def write_image(path, seen, scale, random):
    image, beam = seen.image.value, seen.setup.view.beam.major / seen.grid.size
    noise = 0.1 * image.max() * _beam_noise(random, image.shape, beam)
    fits.writeto(path, scale * image + noise, seen.header)
    return path


def write_uv_table(path, seen, scale, random, rows=3000):
    length, angle = np.exp(random.uniform(np.log(2e4), np.log(2e6), rows)), random.uniform(0, 7, rows)
    u, v, error = length * np.sin(angle), length * np.cos(angle), 0.1 * seen.flux.value
    values = scale * seen.visibilities_at(u, v).value + random.normal(0, error, (rows, 2)) @ [1, 1j]
    columns = u, v, values.real, values.imag, np.full(rows, error**-2)
    np.savetxt(path, np.transpose(columns), header="u [lambda]\tv [lambda]\tRe(V) [Jy]\tIm(V) [Jy]\tWeight")
    return path
