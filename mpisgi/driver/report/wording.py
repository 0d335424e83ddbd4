"""The words for each code of a warning. A notice's facts fill the braces, and each ends with its cure."""

from mpisgi.errors import Notice

WORDS = {
    # Limits of a thin, axisymmetric disk
    "unstable-gas": (
        "The gas itself is gravitationally unstable near {radius:.3g} au, where Q is {q:.2g}. It will "
        "collapse with the dust, and a real disk would form spirals there, which rings cannot describe. "
        "Raise gas.toomre_q, or lower the gas's mass."
    ),
    # Consequences of the physics that was asked for
    "paper-eos": (
        "The paper's equation of state makes c_s, H and Q 1.63 times what the temperature suggests. "
        'For a real disk, set gas.eos = "isothermal".'
    ),
    "hot-dust": (
        "dust.velocity_dispersion is {ratio:.3g} times the gas's sound speed. A bare number is a fraction of "
        'c_s; a speed needs its unit, such as "30 m/s".'
    ),
    "cold-dust": (
        "In dust this cold the shortest waves grow fastest, and nothing stops a pile from crushing its "
        "cells, so the cells set the result. Raise dust.velocity_dispersion, or set turbulence.diffusion = "
        "true."
    ),
    "early-planetesimals": (
        'planetesimals.rule = "{rule}" holds from the start between {inner:.3g} and {outer:.3g} au, so '
        "planetesimals will form there without any ring. Choose a stricter rule, lower dust.to_gas, or raise "
        "turbulence.alpha."
    ),
    "filling-gap": (
        "Viscosity will fill the gap at {radius:.3g} au: half of its depth is gone within {time:,.0f} yr. "
        "To keep it, describe it in gas.gaps with held = true, or set turbulence.viscosity = false."
    ),
    "loud-noise": (
        "The noise is so loud that it leaves pressure bumps in the gas, which trap the dust. The seed makes "
        "those rings, and no instability does. Lower perturbation.amplitude, or set perturbation.kind = "
        '"modes", which leaves the gas alone.'
    ),
    "wall": (
        'The dust drifts, and will pile up in a false ring against a fixed edge. Set grid.boundary = "open".'
    ),
    "starved-edge": (
        "The dust pushes the gas away from the inner edge, and nothing replaces it. The pressure bump that "
        "this leaves can trap a false ring there. Set gas.inflow = true."
    ),
    # Consequences of the numerical method that was asked for
    "unstable-step": (
        "time.step ({step:.3g} yr) is longer than sound takes to cross a cell ({crossing:.3g} yr), so the "
        "run will be unstable. Shorten it, or set time.cfl instead."
    ),
    "unresolved-orbit": "time.step ({step:.3g} yr) does not resolve an orbit at {radius:.4g} au. Shorten it.",
    "overlap-step": (
        'With drag.method = "overlap" the time step ({step:.3g} yr) exceeds the stopping time '
        '({stopping_time:.3g} yr), which makes drift and growth too fast. Set drag.method = "balanced", or a '
        "shorter time.step."
    ),
    "coarse-seed": "The perturbation's wave of {wavelength:.4g} au has only {cells:.2g} cells. Raise {key}.",
    "coarse-grid": (
        "The grid is too coarse: the fastest wavelength, {wavelength:.2g} au at {radius:.4g} au, has "
        "{cells:.2g} cells, and needs {needed}. Raise {key} to {enough} or more."
    ),
    "coarse-gravity": (
        "Gravity is too coarse: at every radius the softening takes away more than 60% of the growth rate. "
        "Shorten gravity.softening, raise {key}, or, for linear growth, set gravity.softening = "
        '"quarter-cell" and gravity.correction = "slope".'
    ),
    "endless-collapse": (
        "With {setting} nothing stops a ring's collapse, so the step will shrink until the run crawls or "
        'stops. Set time.stop_at_contrast, or set gravity.softening to "thickness" or a length, with no '
        "correction."
    ),
    "crushed-cells": (
        "Dust will pile up near {radius:.3g} au. That crushes the cells there, which can stop the run, and "
        "leaves few cells around them. Set grid.remesh = true."
    ),
    "few-bins": (
        "The size distribution is not converged: at {radius:.4g} au the growth rate is {rate:.3g} Omega with "
        "{bins} bins, and {finer_rate:.3g} Omega with four times as many. Raise dust.bins until the rate "
        "stops changing, or narrow dust.size_range."
    ),
    "short-step": "The {account}",  # the solver words it, as it does the error that may follow
    "trial-failed": "A trial on {cells} cells stopped: {error}",
    "memory": (
        "The grid needs about {needed} of memory, and the machine has {size}. Lower grid.cells, or run with "
        "more memory or on more nodes."
    ),
    # Keys that do nothing, or may not do what was meant
    "idle-key": "{sentence}",
    "idle-alpha": (
        "turbulence.alpha does nothing by itself. Set turbulence.diffusion, turbulence.viscosity, "
        'dust.velocity_dispersion = "turbulent" or gravity.softening = "thickness".'
    ),
    "idle-correction": (
        'gravity.correction = "{correction}" is left out: it would restore the pull of a razor-thin disk, '
        'which gravity.softening = "thickness" is meant to weaken.'
    ),
    "tabulated-temperature": "gas.profile has temperatures, which take the place of {keys}.",
}


def in_words(notice: Notice) -> str:
    """What is wrong, and which key would help."""
    return WORDS[notice.code].format(**notice.facts)


def roughly(value: float, digits: int = 2) -> str:
    """A number to so many digits, with thousands set apart."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def counted(number: int, noun: str) -> str:
    """The number with its noun, in the plural if need be."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
