"""Refuses terms that cannot work, and results that cannot be used."""

import difflib
import re
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import CLOSURES, FACTOR_SUFFIX, FIELDS, Array, FluidName
from mpisgi.model.term import CellField, Term

METHODS = ("acceleration", "torque", "mass_source", "update", "longest_step", *CLOSURES)
NAME_PREFIX = "term:"  # of the scalars that record a run's terms in its files
# The solver's own names for its fields, and what the reader derives.
_TAKEN = {*FIELDS, *(field.attribute for field in FIELDS.values())} | {
    *(name + FACTOR_SUFFIX for name in CLOSURES),
    *(
        "grain_radius",
        "recent_speed",
        "centers",
        "temperature",
        "scale_height",
        "stokes",
        "fields",
        "values",
    ),
}


class BadResultError(Exception):
    """A term returned something that cannot be used. The message completes "its method ..."."""


def defines(term: Term, method: str) -> bool:
    """Whether the term has a version of its own of this method."""
    own = getattr(term, method)
    if method in CLOSURES and not callable(own):  # a term may well keep a number as `self.alpha`
        return _hides(term, method)
    return getattr(own, "__func__", None) is not getattr(Term, method)


def _hides(term: Term, method: str) -> bool:
    """Whether a value that the term keeps has the name of a closure that its class defines."""
    of_class = getattr(type(term), method)
    return (
        not callable(getattr(term, method)) and callable(of_class) and of_class is not getattr(Term, method)
    )


def fluids_of(disk: Disk, term: Term) -> tuple[FluidName, ...]:
    """The fluids on which the term acts."""
    gas: tuple[FluidName, ...] = () if disk.config.gas.frozen else ("gas",)
    choices = {"gas": gas, "dust": disk.dusts, "both": gas + disk.dusts}
    acts_on = getattr(term, "acts_on", None)
    if not isinstance(acts_on, str) or acts_on not in choices:
        found = "has no acts_on" if acts_on is None else f"has acts_on = {acts_on!r}"
        raise InputError(f'the term {term.name} {found}. Set it to "gas", "dust" or "both".')
    if not choices[acts_on]:
        cause = "gas.frozen holds still" if acts_on == "gas" else "this run does not have"
        raise InputError(f"the term {term.name} acts on the {acts_on}, which {cause}. Leave the term out.")
    return choices[acts_on]


def closures_of(disk: Disk, term: Term) -> set[str]:
    """The closures that the term replaces. Refuses one that this run would never use."""
    config, fluids = disk.config, {fluid.partition("_")[0] for fluid in fluids_of(disk, term)}
    needs = {
        "alpha": (config.turbulence.alpha, "turbulence.alpha above 0"),
        "dust_alpha": (config.turbulence.stirs_dust, "turbulence.dust_alpha above 0"),
        "fragmentation_speed": (config.dust.growth, "dust.growth"),
        "stopping_time": (config.drag.method != "none", "drag"),
    }
    closures = [name for name in CLOSURES if defines(term, name)]
    for name in closures:
        if _hides(term, name):
            raise InputError(
                f"the term {term.name} has both a value and a method called {name}. Rename the value."
            )
        if CLOSURES[name] not in fluids:
            raise InputError(
                f"the term {term.name} replaces {name}, which belongs to the {CLOSURES[name]}, but does not "
                f'act on that. Set acts_on to "{CLOSURES[name]}" or "both", in a run where that fluid moves.'
            )
        is_met, need = needs.get(name, (True, ""))
        if not is_met:
            raise InputError(f"the term {term.name} replaces {name}, which has no effect without {need}.")
    return set(closures)


def check_terms(terms: Sequence[Term]) -> None:
    """Refuse anything but distinctly named terms that each do something, with distinct fields."""
    names, fields = set(), set(_TAKEN)
    for term in terms:
        _check_one(term)
        if term.name in names:
            raise InputError(
                f"two terms are called {term.name}. Set the `name` of one of them to something else."
            )
        names.add(term.name)
        for field in term.fields:
            if not re.fullmatch(r"[A-Za-z]\w*", str(field.name), re.ASCII) or field.name in fields:
                raise InputError(
                    f"the term {term.name} cannot call a field {field.name!r}. "
                    "Choose a name of letters, digits and underscores that no other field has."
                )
            fields.add(field.name)
            _check_units(term, field)


def _check_units(term: Term, field: CellField) -> None:
    if not field.units:
        return
    from astropy.units import Unit

    try:
        Unit(field.units, format="generic")
    except (ValueError, TypeError):
        raise InputError(
            f"the term {term.name}'s field {field.name} has units = {field.units!r}, "
            'which astropy cannot read. Write them as text, such as "g / cm2".'
        ) from None


def _check_one(term: object) -> None:
    if isinstance(term, type) and issubclass(term, Term):
        raise InputError(f"terms has the class {term.__name__}. Give an instance: {term.__name__}().")
    if not isinstance(term, Term):
        raise InputError(f"terms has {term!r}, which is no mpisgi.Term. Derive its class from mpisgi.Term.")
    if not isinstance(term.fields, list | tuple) or not all(
        isinstance(each, CellField) for each in term.fields
    ):
        raise InputError(f"the term {term.name}'s `fields` must be a list of mpisgi.CellField.")
    missing = [method for method in METHODS if not defines(term, method)]
    for name in dir(type(term)):
        meant = difflib.get_close_matches(name, missing, 1, 0.85)
        if meant and name not in METHODS and name[0] != "_" and callable(getattr(type(term), name)):
            raise InputError(
                f"the term {term.name} has a method {name}, which would never be called. Did you mean "
                f"{meant[0]}? If not, start its name with an underscore."
            )
    if len(missing) == len(METHODS) and not term.fields:
        raise InputError(f"the term {term.name} does nothing. Define one of {', '.join(METHODS)}.")


def check_same_terms(terms: Sequence[Term], stored: Mapping[str, float]) -> None:
    """Refuse to restart a run with other terms than it had."""
    had = sorted(key.removeprefix(NAME_PREFIX) for key in stored if key.startswith(NAME_PREFIX))
    has = sorted(term.name for term in terms)
    if had != has:
        raise InputError(
            f"the run was made with {_listed(had)}, and this restart has {_listed(has)}. Restart it from a "
            "script, by mpisgi.run(..., restart=True, terms=[...]) with the same terms, or branch from "
            "one of its snapshots to change them."
        )


def _listed(names: Sequence[str]) -> str:
    return f"the term{'s' * (len(names) > 1)} {', '.join(names)}" if names else "no terms"


def as_values(result: object, r: Array, owned: slice, places: str, *, is_step: bool = False) -> Array:
    """One number for each of `r`. Only the owned must be sound, since ghosts copy their owners."""
    if result is None:
        raise BadResultError("returned None. Does it lack a `return`?")
    if hasattr(result, "unit"):
        raise BadResultError("returned a quantity with a unit. Return plain numbers in au, yr and g/cm^2")
    values = np.asarray(result)
    if values.dtype.kind not in "fiub":
        raise BadResultError(f"returned {type(result).__name__} of {values.dtype}, not real numbers")
    if values.shape not in ((), r.shape):
        raise BadResultError(
            f"returned an array of shape {values.shape}. It must have the shape of {places}.r, {r.shape}, "
            "or be one number"
        )
    values = np.broadcast_to(values.astype(np.float64, copy=False), r.shape)
    sound = values[owned] > 0 if is_step else np.isfinite(values[owned])
    if not sound.all():
        first = np.argmin(sound)
        value = str(values[owned][first]).replace("nan", "NaN")
        raise BadResultError(f"returned {value} at r = {r[owned][first]:.6g} au")
    return values


def as_closure(name: str, result: object, r: Array, owned: slice) -> Array:
    """A closure's value for each of the cells at `r`. Only the gas's alpha may be zero."""
    values = as_values(result, r, owned, "cells")
    sound = values[owned] >= 0 if name == "alpha" else values[owned] > 0
    if name.endswith("alpha"):
        sound &= values[owned] <= 1
    if not sound.all():
        first = np.argmin(sound)
        limits = {"alpha": "from 0 to 1", "dust_alpha": "above 0, and at most 1"}.get(name, "above 0")
        raise BadResultError(
            f"returned {values[owned][first]:.6g} at r = {r[owned][first]:.6g} au. It must be {limits}"
        )
    return values


def describe_failure(error: BaseException) -> str:
    """The rest of a sentence that starts with the method's name, with the user's line that raised."""
    if isinstance(error, BadResultError):
        return str(error)
    package = Path(__file__).parents[3]
    frames = traceback.extract_tb(error.__traceback__)
    own = next((frame for frame in frames if package not in Path(frame.filename).parents), None)
    place = f" ({Path(own.filename).name}, line {own.lineno})" if own else ""
    return f"raised {type(error).__name__}: {error}{place}"
